// The set list: the snapshots in their order, with the present piece and the next. It is for all streams.

import { commandTo } from "./daemon.js";
import { button, byId, element, setChildren, setText } from "./dom.js";

let titles = [];

function moveButton(arrow, name, program, neighbour) {
  const move = button(arrow, name, () => neighbour && commandTo("", "swap", program, neighbour[0]));
  return Object.assign(move, { ariaDisabled: String(!neighbour), title: name });
}

function snapshotRow([program, title], before, after, heard) {
  const recall = button(title, `Recall ${title}`, () => commandTo("", "program", program));
  Object.assign(recall, { title, ariaPressed: String(program === heard) });
  const erase = button("×", `Erase ${title}`, () => confirm(`Erase the snapshot ${title}?`) && commandTo("", "erase", title));
  const row = element("li", "", "line");
  row.append(Object.assign(element("span", program), { title: "MIDI program" }), recall);
  row.append(moveButton("↑", `Move ${title} up`, program, before), moveButton("↓", `Move ${title} down`, program, after), erase);
  return row;
}

// The focus goes along with a piece that is moved. Streams report one by one, so the piece can be missing for a moment.
// The button that has the focus meanwhile only stands in for it.
function showRows(snapshots, heard) {
  const list = byId("snapshots");
  const active = document.activeElement;
  const focused = list.contains(active) ? (active.standsInFor ?? active.ariaLabel) : null;
  setChildren(list, [snapshots, heard], () => snapshots.map((each, i) => snapshotRow(each, snapshots[i - 1], snapshots[i + 1], heard)));
  const found = [...list.querySelectorAll("button")].find((each) => each.ariaLabel === focused);
  if (found) found.focus({ preventScroll: true });
  else if (list.contains(document.activeElement)) document.activeElement.standsInFor = focused;
}

export function showSetList({ kit, piece }, states) {
  const byProgram = Object.assign({}, ...states.map((state) => state.kit.snapshots));
  const snapshots = Object.entries(byProgram).map(([program, title]) => [Number(program), title]);
  titles = snapshots.map(([, title]) => title.toLowerCase());
  showRows(snapshots, kit.program);
  const following = snapshots.find(([program]) => program > piece);
  byId("set-list").hidden = !snapshots.length;
  setText(byId("piece-now"), byProgram[piece] ?? "–");
  setText(byId("piece-next"), following?.[1] ?? "the end");
  byId("go-next").ariaDisabled = String(!following);
  byId("go-previous").ariaDisabled = String(!snapshots.some(([program]) => program < piece));
}

for (const verb of ["next", "previous"]) byId(`go-${verb}`).onclick = () => commandTo("", verb);
byId("store").onsubmit = (event) => {
  event.preventDefault();
  const title = byId("title").value.trim();
  if (titles.includes(title.toLowerCase()) && !confirm(`Replace the snapshot ${title}?`)) return;
  commandTo("", "store", title);
  byId("title").value = "";
};
