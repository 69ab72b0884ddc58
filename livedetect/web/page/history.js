// The latest events, counts over time, and clips to play.

import { ask, play } from "./daemon.js";
import { byId, clock, colourOf, element, named, setChildren } from "./dom.js";

export function showRecent(event) {
  const row = element("li");
  row.append(clock(event.time), event.label ? named(event.label) : element("b", "unknown", "unknown"));
  row.append(element("span", event.velocity.toFixed(2)));
  byId("recent").prepend(row);
  byId("recent").children[12]?.remove();
}

function countRow([label, counts], most, labels) {
  const bars = Object.assign(element("canvas"), { width: 12 * counts.length, height: 40 });
  const context = bars.getContext("2d");
  context.fillStyle = colourOf(Math.max(0, labels.indexOf(label)));
  counts.forEach((count, i) => context.fillRect(12 * i, 40, 10, -Math.ceil((40 * count) / most)));
  const row = element("div", "", "count");
  row.append(named(label), element("span", counts.reduce((a, b) => a + b)), bars);
  return row;
}

function clipButton(clip) {
  const button = element("button", "▶");
  button.append(named(clip.label), clock(clip.time));
  button.onclick = () => play(`clips/${encodeURIComponent(clip.name)}`);
  return button;
}

export async function showHistory(labels) {
  const history = await ask("history", { span: byId("span").value });
  if (!history) return;
  const most = Math.max(...history.counts.map(([, counts]) => Math.max(...counts)));
  byId("counts").replaceChildren(...history.counts.slice(0, 24).map((row) => countRow(row, most, labels)));
  byId("clip-list").hidden = !history.clips;
  if (history.clips && !byId("clips").querySelector(":focus-visible")) {
    setChildren(byId("clips"), history.clips, (clips) => clips.map(clipButton));
  }
}
