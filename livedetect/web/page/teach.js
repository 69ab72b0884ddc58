// The teach controls.

import { command } from "./daemon.js";
import { BACKGROUND, byId, element, setChildren, setText } from "./dom.js";

const CHOOSING_MS = 10000; // from choosing a kind to pressing Use
// The takes that have a button of their own, by its id and verb. While one is recorded, that button ends it.
const TAKES = { background: { label: BACKGROUND, name: "Room" }, play: { label: "_playing", name: "Play for a minute" } };
const KINDS = {
  "": "for livedetect to tell", drums: "hits", scene: "everyday sounds", pitched: "notes", piano: "struck notes, like a piano's",
};

export function words({ state, label, hits, remark }) {
  const clipped = remark === "clipping" ? " Clipping: turn the gain down." : "";
  if (["learning", "ready"].includes(state)) remark = remark.replace(/ \(the preset '\w+'\)/, ""); // a name for patches
  const room = label === BACKGROUND;
  if (label === "_playing" && state === "recording") return `${hits} s. ${hits < 60 ? "Play high and low." : "That will do."}${clipped}`;
  if (label === "_playing" && state === "taken") return `Kept ${hits} s of playing.${clipped}`;
  return {
    idle: "Press Record, play the sound about eight times, soft and loud, and press Stop.",
    recording: room ? "Recording the room…" : `${label}: ${hits} heard${clipped && "." + clipped}`,
    taken: room ? "The room is recorded." : `Kept ${hits} of ${label}.${clipped}`,
    learning: remark || "New sounds answer already, and grow surer as it rehearses.",
    ready: remark || "Ready.",
    saved: `Saved as ${remark}`,
    lost: "livedetect is not answering. What you have taught is kept.",
  }[state] ?? remark;
}

export function showTeaching({ teaching, advice, progress, kit }) {
  const isRecording = teaching.state === "recording";
  const record = byId("record");
  if (isRecording && record.ariaPressed !== "true" && teaching.label !== BACKGROUND) record.scrollIntoView({ block: "nearest" });
  for (const [id, { label, name }] of Object.entries(TAKES)) {
    const isItsTake = isRecording && teaching.label === label;
    byId(id).ariaPressed = String(isItsTake);
    setText(byId(id), isItsTake ? "Stop" : name);
  }
  record.ariaPressed = String(isRecording);
  setText(record, isRecording ? "Stop" : "Record");
  setText(byId("teaching"), words(teaching).trim());
  byId("teaching").dataset.state = teaching.state;
  setChildren(byId("advice"), advice, () => advice.map((text) => element("li", text)));
  showProgress(progress);
  showPreset(kit.preset);
}

function showProgress({ stage, done }) {
  const [text, bar] = byId("progress").children;
  byId("progress").hidden = !stage;
  setText(text, `${stage.charAt(0).toUpperCase()}${stage.slice(1)}…`);
  if (done) bar.value = done;
  else bar.removeAttribute("value");
}

// A preset for research is chosen elsewhere, and only shown here. A choice stays only while the user is making it.
function showPreset(preset) {
  const kinds = Object.entries({ [preset]: "as in your settings", ...KINDS });
  setChildren(byId("preset"), preset, () => kinds.map(([name, words]) => new Option(words, name || "auto", false, name === preset)));
  if (performance.now() < byId("preset").moved + CHOOSING_MS || byId("preset") === document.activeElement) return;
  byId("preset").value = preset || "auto";
}

byId("teach").onsubmit = (event) => {
  event.preventDefault();
  if (byId("record").ariaPressed === "true") command("teach/stop");
  else if (byId("name").value.trim()) command("teach/start", byId("name").value);
  else byId("name").focus();
};
byId("presets").onsubmit = (event) => {
  event.preventDefault();
  command("teach/preset", byId("preset").value);
  byId("preset").moved = -Infinity;
};
for (const id of Object.keys(TAKES)) byId(id).onclick = () => command(`teach/${byId(id).ariaPressed === "true" ? "stop" : id}`);
