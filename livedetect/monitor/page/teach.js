// The teach controls.

import { command } from "./daemon.js";
import { BACKGROUND, byId, element, setText } from "./dom.js";

let configuredPreset = "", shownPreset;

function words({ state, label, hits, remark }) {
  const clipped = remark === "clipping" ? " Clipping: turn the gain down." : "";
  const room = label === BACKGROUND;
  if (label === "_playing" && state === "recording") return `${hits} s. ${hits < 60 ? "Play high and low." : "That will do."}${clipped}`;
  if (label === "_playing" && state === "taken") return `Kept ${hits} s of playing.${clipped}`;
  return {
    idle: "Name a sound, press Record, and play it a few times.",
    recording: room ? "Recording the room…" : `${label}: ${hits} heard${clipped && "." + clipped}`,
    taken: room ? "The room is recorded." : `Kept ${hits} of ${label}.${clipped}`,
    learning: `New sounds answer already. Rehearsing to get surer… ${remark}`,
    ready: `Ready. ${remark}`,
    saved: `Saved as ${remark}`,
  }[state] ?? remark;
}

export function showTeaching(news) {
  const recording = byId("record").ariaPressed === "true";
  // Learning goes on behind a take, and must not hide it.
  if (recording && ["learning", "ready", "saved"].includes(news.state)) return;
  if (["idle", "recording"].includes(news.state)) byId("advice").replaceChildren();
  byId("teaching").textContent = words(news);
  byId("teaching").dataset.state = news.state;
  byId("record").ariaPressed = String(news.state === "recording");
  byId("record").textContent = news.state === "recording" ? "Stop" : "Record";
}

export function showAdvice({ about, text }) {
  byId("advice").append(element("li", text));
  if (about === "odd") byId("takes").open = true;
}

export function showProgress({ stage, done }) {
  const [text, bar] = byId("progress").children;
  byId("progress").hidden = !stage;
  setText(text, `${stage.charAt(0).toUpperCase()}${stage.slice(1)}…`);
  if (done) bar.value = done;
  else bar.removeAttribute("value");
}

export function showPreset(preset = configuredPreset) {
  if (shownPreset !== (shownPreset = preset)) byId("preset").value = preset || "auto";
}

fetch("presets").then((response) => response.json()).then(({ presets, configured }) => {
  byId("preset").append(...presets.map((name) => new Option(name)));
  configuredPreset = configured;
  byId("preset").value = shownPreset || configured || "auto";
}).catch(() => {});

const withName = (verb) => (byId("name").value.trim() ? command(verb, byId("name").value) : byId("name").focus());
byId("teach").onsubmit = (event) => {
  event.preventDefault();
  if (byId("record").ariaPressed === "true") command("teach/stop");
  else withName("teach/start");
};
byId("presets").onsubmit = (event) => {
  event.preventDefault();
  command("teach/preset", byId("preset").value);
};
byId("forget").onclick = () => withName("teach/forget");
for (const verb of ["background", "play", "undo"]) byId(verb).onclick = () => command(`teach/${verb}`);
