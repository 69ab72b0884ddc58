// The latest events.

import { byId, clock, element, named } from "./dom.js";

export function showRecent(event) {
  const row = element("li");
  row.append(clock(event.time), event.label ? named(event.label) : element("b", "unknown", "unknown"));
  row.append(element("span", event.velocity.toFixed(2)));
  byId("recent").prepend(row);
  byId("recent").children[12]?.remove();
}
