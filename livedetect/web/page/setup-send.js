// The third step: a patch, a MIDI port, an OSC address, and the history.

import { app, choose } from "./app.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { isLessonLearned } from "./setup-sounds.js";

const HOW_TO_OPEN = { maxpat: "Open it in Max", pd: "Open it in Pd", scd: "Open it in SuperCollider, select everything and evaluate it" };
let wantedPatch = null, patchedKit = null, patchNews = "", commandsBefore = null;

// A patch has a place for each sound and knows the ports, so it waits until the daemon has all of those.
function downloadWhenReady(facts, state) {
  const port = (address) => address?.split(":").at(-1);
  const isReady = state && !state.isLost && state.labels.length && port(state.osc[0]) === port(facts.osc[0]);
  if (!wantedPatch || !isReady || !isLessonLearned(state)) return;
  const href = `patch.${wantedPatch}`;
  Object.assign(element("a"), { href, download: "" }).click();
  patchNews = `${state.stream ? "ensemble" : state.values.name}.${wantedPatch} is in your downloads. ${HOW_TO_OPEN[wantedPatch]}. Each sound plays a tone, so wear headphones.`;
  commandsBefore = facts.command_count;
  patchedKit = facts.kit;
  byId("program").value = wantedPatch;
  wantedPatch = null;
}

function showSend(facts, state) {
  downloadWhenReady(facts, state);
  if (facts.kit !== patchedKit) [patchNews, commandsBefore] = ["", null];
  const hasAnswered = commandsBefore !== null && facts.command_count > commandsBefore;
  const waiting = facts.kit ? "The patch comes as soon as your sounds are learned…" : "First choose your sounds, in step 2.";
  setText(byId("patch-news"), wantedPatch ? waiting : hasAnswered ? "The patch has answered. Play!" : patchNews);
  const ports = new Map([["", "no MIDI"], [facts.midi, facts.midi || "no MIDI"], ...(app.survey?.midi_ports ?? [])]);
  setChildren(byId("midi-port"), [[...ports], facts.midi], () => [...ports].map(([port, name]) => new Option(name, port, false, port === facts.midi)));
  const noPort = facts.platform === "win32" ? "To reach a DAW, make a port with a program such as loopMIDI." : "";
  setText(byId("midi-help"), facts.midi ? "Now choose that port as a MIDI input in your DAW." : noPort);
  const address = byId("osc-address");
  if (address.shown !== facts.osc.join(", ")) address.value = address.shown = facts.osc.join(", ");
  if (!app.isBusy) byId("keep-history").checked = facts.history;
  if (!app.isBusy) byId("send-features").checked = facts.features;
}

for (const button of byId("step-send").querySelectorAll("[data-patch]")) {
  button.onclick = async () => {
    if (await choose("patch")) wantedPatch = button.dataset.patch;
  };
}
byId("midi-form").onsubmit = (event) => {
  event.preventDefault();
  choose("midi", byId("midi-port").value);
};
byId("osc-form").onsubmit = (event) => {
  event.preventDefault();
  choose("osc", byId("osc-address").value);
};
byId("send-features").onchange = (event) => choose("features", event.target.checked);
byId("keep-history").onchange = (event) => choose("history", event.target.checked);
setText(byId("no-history"), "To keep every event, press Set up, and tick the history under Send.");
app.views.push(showSend);
