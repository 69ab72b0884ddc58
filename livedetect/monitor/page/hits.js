// Each hit of the takes, to be seen, heard and deleted.

import { command, play } from "./daemon.js";
import { button, byId, colourOf, element, named, setChildren } from "./dom.js";

function tile(hit, number, colour) {
  const name = `hit ${number} of ${hit.label}${hit.odd ? ", which is unlike the others" : ""}`;
  const outline = Object.assign(element("canvas"), { width: 4 * hit.outline.length, height: 40 });
  const context = outline.getContext("2d");
  context.fillStyle = colour;
  hit.outline.forEach((height, i) => context.fillRect(4 * i, 20 - 19 * height, 3, 38 * height));
  const hear = button("", `Hear ${name}`, () => play(`sounds/${hit.key}`));
  hear.append(outline, hit.odd ? "▶ odd one" : `▶ ${Math.round(hit.peak_db)} dB`);
  const shown = element("span", "", hit.odd ? "hit odd" : "hit");
  shown.append(hear, button("×", `Delete ${name}`, () => command("teach/delete", hit.key)));
  return shown;
}

export function showHits({ hits, alike }, labels) {
  setChildren(byId("alike"), alike, () => alike.map(([a, b]) => element("li", `${a} and ${b} sound much alike.`)));
  setChildren(byId("hits"), [hits, labels], () =>
    [...new Set(hits.map((hit) => hit.label))].flatMap((label) => {
      const row = element("div");
      const colour = colourOf(Math.max(0, labels.indexOf(label)));
      row.append(...hits.filter((hit) => hit.label === label).map((hit, i) => tile(hit, i + 1, colour)));
      return [named(label), row];
    }),
  );
}

// Listing them starts the teacher's process, so it waits to be asked for.
export const askForHits = () => byId("takes").open && command("teach/hits");
byId("takes").ontoggle = askForHits;
