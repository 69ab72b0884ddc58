// The state of the stream that is shown, and the controls of its listening.

import { OF_THE_ROOM } from "./alarms.js";
import { command } from "./daemon.js";
import { byId, meterShare, setMeter, setText, setValue } from "./dom.js";

const SLIDERS = {
  sensitivity: ["sensitivity", (value) => value.toFixed(2)],
  wait: ["wait_ms", (value) => `${Math.round(value)} ms`],
  gain: ["gain_db", (value) => `${value > 0 ? "+" : ""}${Math.round(value)} dB`],
  floor: ["floor_db", (value) => `${Math.round(value)} dB`],
};

export function stateOf({ state, clipping, paused, alarms }) {
  if (clipping) return "clipping";
  if (state !== "listening") return state;
  return paused ? "paused" : alarms.some(({ kind }) => OF_THE_ROOM.includes(kind)) ? "alarm" : state;
}

export function showLevel(decibels) {
  setMeter(byId("meter"), decibels);
  byId("meter").ariaValueNow = Math.round(Math.max(-120, Math.min(0, decibels)));
}

export function showStatus({ status, osc, midi, isLost }) {
  setText(byId("state"), (byId("state").dataset.state = stateOf(status)));
  document.body.classList.toggle("lost", Boolean(isLost));
  document.body.classList.toggle("has-midi", midi);
  setText(byId("osc"), osc.join(", ") || "nowhere");
  byId("decibels").textContent = isLost ? "–" : `${Math.round(status.level)} dB`;
  byId("tuned").hidden = byId("tuning-line").hidden = !status.tuning_hz;
  byId("hertz").textContent = `${Math.round(status.tuning_hz)} Hz`;
  const [removed, late] = status.reference ?? [];
  byId("reference").hidden = !status.reference;
  byId("removed").textContent = late ? `${Math.round(removed)} dB removed` : "not heard";
  byId("load").textContent = `${Math.round(100 * status.load)} %`;
  byId("dropped").textContent = status.dropped;
  byId("failing").hidden = !status.failing_outputs.length;
  setText(byId("failing"), `Failing: ${status.failing_outputs.join("; ")}`);
  byId("warnings").hidden = !status.warnings.length;
  setText(byId("warnings"), status.warnings.join(" "));
}

export function showValues(values) {
  byId("dictionary").textContent = byId("dictionary").title = values.name;
  byId("wait").max = Math.max(values.longest_wait_ms, values.wait_ms);
  for (const [id, [key, words]] of Object.entries(SLIDERS)) {
    setValue(byId(id), values[key]);
    byId(`${id}-shown`).value = byId(id).ariaValueText = words(values[key]);
  }
  byId("floor-mark").style.left = `${100 * meterShare(values.floor_db)}%`;
  byId("pause").ariaPressed = String(values.paused);
  byId("guarded").hidden = !values.is_guarded;
  setValue(byId("guard"), values.room_guard, "checked");
  byId("adapt").hidden = !values.adapts;
  if (byId("tuning") !== document.activeElement) byId("tuning").value = values.tuning_hz || "";
  setValue(byId("review"), values.reviewing, "checked");
}

for (const id of Object.keys(SLIDERS)) {
  byId(id).ariaLabel = byId(id).parentElement.firstChild.textContent.trim();
  byId(id).oninput = (event) => command(id, Number(event.target.value));
}
byId("tuning").onchange = (event) => command("tuning", event.target.value.trim() || 0);
byId("guard").onchange = (event) => command("guard", Number(event.target.checked));
byId("review").onchange = (event) => command("review", Number(event.target.checked));
byId("pause").onclick = (event) => command("pause", event.target.ariaPressed === "true" ? 0 : 1);
