// Counts over time, and clips to play.

import { byId, clock, colourOf, element } from "./dom.js";

const player = new Audio();

function countRow([label, counts], most, labels) {
  const bars = Object.assign(element("canvas"), { width: 12 * counts.length, height: 40 });
  const context = bars.getContext("2d");
  context.fillStyle = colourOf(Math.max(0, labels.indexOf(label)));
  counts.forEach((count, i) => context.fillRect(12 * i, 40, 10, -Math.ceil((40 * count) / most)));
  const row = element("div", "", "count");
  row.append(element("b", label), element("span", counts.reduce((a, b) => a + b)), bars);
  return row;
}

function clipButton(clip) {
  const button = element("button", "▶");
  button.append(element("b", clip.label), clock(clip.time));
  button.onclick = () => Object.assign(player, { src: `clips/${encodeURIComponent(clip.name)}` }).play();
  return button;
}

export async function showHistory(stream, labels) {
  const query = new URLSearchParams({ stream, span: byId("span").value });
  const history = await fetch(`history?${query}`).then((response) => response.json()).catch(() => null);
  if (!history) return;
  const most = Math.max(...history.counts.map(([, counts]) => Math.max(...counts)));
  byId("counts").replaceChildren(...history.counts.slice(0, 24).map((row) => countRow(row, most, labels)));
  byId("clip-list").hidden = !history.clips;
  if (history.clips && !byId("clips").querySelector(":focus-visible")) {
    byId("clips").replaceChildren(...history.clips.map(clipButton));
  }
}
