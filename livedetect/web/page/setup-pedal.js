// A foot switch for the set list: its MIDI port, and which of its pedals steps which way.

import { app, choose } from "./app.js";
import { byId, setChildren, setText } from "./dom.js";

function help({ midi_control: port }, pedal) {
  if (!port) return "Its pedals can go to the next piece of your set list, and to the previous one.";
  return pedal ? `You have pressed ${pedal}. What should it do?` : "Press one of its pedals.";
}

function showPedal(facts, state) {
  const used = facts.midi_control;
  const ports = [...new Set(["", used, ...(app.survey?.midi_inputs ?? [])])];
  setChildren(byId("pedal-port"), [ports, used], () => ports.map((port) => new Option(port || "no foot switch", port, false, port === used)));
  setText(byId("pedal-help"), help(facts, state?.pedal));
  byId("pedal-steps").hidden = !used || !state?.pedal;
  for (const step of byId("pedal-steps").children) step.ariaPressed = String(facts.pedals[step.value] === state?.pedal);
}

byId("pedal-form").onsubmit = (event) => {
  event.preventDefault();
  choose("midi_control", byId("pedal-port").value);
};
for (const step of byId("pedal-steps").children) step.onclick = () => choose("pedal", step.value, app.state.pedal);
app.views.push(showPedal);
