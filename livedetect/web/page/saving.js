// Save, what is unsaved, snapshots, the choice of a dictionary, and its patch. Save and snapshots are for all streams.

import { chosen, command, commandTo } from "./daemon.js";
import { button, byId, element, setChildren, setText } from "./dom.js";

let unsavedStreams = [], hasUnsavedSounds = false;
const mayRecall = () => !hasUnsavedSounds || confirm("The snapshot replaces the sounds that you have now. Undo brings them back.");

function snapshotRow([program, title], current) {
  const recall = button(title, `Recall ${title}`, () => mayRecall() && commandTo("", "program", Number(program)));
  Object.assign(recall, { title, ariaPressed: String(title === current) });
  const erase = button("×", `Erase ${title}`, () => confirm(`Erase the snapshot ${title}?`) && commandTo("", "erase", title));
  const row = element("li", "", "line");
  row.append(Object.assign(element("span", program), { title: "MIDI program" }), recall, erase);
  return row;
}

export function showSaving(streams) {
  const states = [...streams.values()].flatMap((known) => known.savestate ?? []);
  const unsaved = states.filter((state) => state.unsaved.length);
  const what = [...new Set(unsaved.flatMap((state) => state.unsaved))].join(", ");
  unsavedStreams = unsaved.map((state) => state.stream);
  hasUnsavedSounds = unsaved.some((state) => state.unsaved.includes("sounds"));
  setText(byId("unsaved"), what ? `Unsaved${streams.size > 1 ? ` in ${unsavedStreams.join(", ")}` : ""}: ${what}` : "No changes");
  byId("saving").classList.toggle("unsaved", Boolean(what));

  const known = streams.get(chosen.name);
  const leftovers = known?.savestate?.leftovers;
  byId("leftovers").hidden = !leftovers;
  setText(byId("leftovers").firstChild, `Recorded last time, and not saved: ${leftovers}.`);
  const current = known?.snapshot?.action !== "erased" && known?.snapshot?.name;
  const snapshots = Object.entries(Object.assign({}, ...states.map((state) => state.snapshots)));
  setChildren(byId("snapshots"), [snapshots, current], () => snapshots.map((own) => snapshotRow(own, current)));
  const name = known?.tuning?.values.name;
  setChildren(byId("dictionaries"), [known?.savestate?.dictionaries ?? [], name], ([offered]) => [
    ...(offered.includes(name) ? [] : [new Option(name, "", true, true)]),
    ...offered.map((own) => new Option(own, own, false, own === name)),
  ]);
}

byId("save").onclick = () => new Set([chosen.name ?? "", ...unsavedStreams]).forEach((stream) => commandTo(stream, "teach/save"));
byId("store").onsubmit = (event) => {
  event.preventDefault();
  commandTo("", "store", byId("title").value);
  byId("title").value = "";
};
byId("patch").onsubmit = (event) => {
  event.preventDefault();
  const href = `patch.${byId("program").value}?${new URLSearchParams({ stream: chosen.name ?? "" })}`;
  Object.assign(element("a"), { href, download: "" }).click();
};
byId("switch").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("dictionaries").value;
  if (name) command("dictionary", name);
};
