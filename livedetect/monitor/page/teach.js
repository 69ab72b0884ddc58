// The teach controls.

import { byId } from "./dom.js";

const BACKGROUND = "_background";

function words({ state, label, hits, remark }) {
  const clipped = remark === "clipping" ? " Clipping: turn the gain down." : "";
  const room = label === BACKGROUND;
  return {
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
  byId("teaching").textContent = words(news);
  byId("teaching").dataset.state = news.state;
  byId("record").ariaPressed = String(news.state === "recording");
  byId("record").textContent = news.state === "recording" ? "Stop" : "Record";
}

export function connectTeaching(command) {
  const named = (verb) => (byId("name").value.trim() ? command(verb, byId("name").value) : byId("name").focus());
  byId("teach").onsubmit = (event) => {
    event.preventDefault();
    if (byId("record").ariaPressed === "true") command("teach/stop");
    else named("teach/start");
  };
  byId("forget").onclick = () => named("teach/forget");
  for (const verb of ["background", "undo", "save"]) byId(verb).onclick = () => command(`teach/${verb}`);
}
