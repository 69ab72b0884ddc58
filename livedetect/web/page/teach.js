// The teach controls.

import { command } from "./daemon.js";
import { BACKGROUND, byId, element, setText } from "./dom.js";

const KINDS = {
  "": "any sounds", drums: "hits", scene: "everyday sounds", pitched: "notes", piano: "struck notes, like a piano's",
};
let configuredPreset = "", shownPreset;

function words({ state, label, hits, remark }) {
  const clipped = remark === "clipping" ? " Clipping: turn the gain down." : "";
  if (["learning", "ready"].includes(state)) remark = remark.replace(/ \(the preset '\w+'\)/, ""); // a name for patches
  const room = label === BACKGROUND;
  if (label === "_playing" && state === "recording") return `${hits} s. ${hits < 60 ? "Play high and low." : "That will do."}${clipped}`;
  if (label === "_playing" && state === "taken") return `Kept ${hits} s of playing.${clipped}`;
  return {
    idle: "Press Record, play the sound about eight times, soft and loud, and press Stop.",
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
  if (news.state === "recording" && !recording) byId("record").scrollIntoView({ block: "nearest" });
  byId("record").textContent = news.state === "recording" ? "Stop" : "Record";
}

export function showAdvice({ text }) {
  byId("advice").append(element("li", text));
}

export function showProgress({ stage, done }) {
  const [text, bar] = byId("progress").children;
  byId("progress").hidden = !stage;
  setText(text, `${stage.charAt(0).toUpperCase()}${stage.slice(1)}…`);
  if (done) bar.value = done;
  else bar.removeAttribute("value");
}

// A preset for research is chosen elsewhere, and only shown here.
export function showPreset(preset = configuredPreset) {
  if (shownPreset === (shownPreset = preset)) return;
  const kinds = Object.entries({ [preset]: "as in your settings", ...KINDS });
  byId("preset").replaceChildren(...kinds.map(([name, words]) => new Option(words, name || "auto", false, name === preset)));
}

fetch("presets").then((response) => response.json()).then(({ configured, osc, midi }) => {
  configuredPreset = configured;
  showPreset(shownPreset || configured);
  byId("osc").textContent = osc.join(", ") || "nowhere";
  document.body.classList.toggle("has-midi", midi);
}).catch(() => {});

byId("teach").onsubmit = (event) => {
  event.preventDefault();
  if (byId("record").ariaPressed === "true") command("teach/stop");
  else if (byId("name").value.trim()) command("teach/start", byId("name").value);
  else byId("name").focus();
};
byId("presets").onsubmit = (event) => {
  event.preventDefault();
  command("teach/preset", byId("preset").value);
};
for (const verb of ["background", "play", "undo", "recover"]) byId(verb).onclick = () => command(`teach/${verb}`);
byId("discard").onclick = () => confirm("Throw those recordings away?") && command("teach/discard");
