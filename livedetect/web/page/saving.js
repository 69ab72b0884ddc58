// Save, Undo and Redo, the choice of a kit, and the patch. Save and the patch are for all streams.

import { chosen, command, commandTo } from "./daemon.js";
import { byId, element, setChildren, setText } from "./dom.js";

let unsavedStreams = [];

function showUnsaved(states) {
  const unsaved = states.filter((state) => state.kit.unsaved.length);
  unsavedStreams = unsaved.map((state) => state.stream);
  const what = [...new Set(unsaved.flatMap((state) => state.kit.unsaved))].join(", ");
  const kits = [...new Set(states.flatMap((state) => state.kit.unsaved_kits))].join(", ");
  const parts = [];
  if (what) parts.push(`Unsaved${states.length > 1 ? ` in ${unsavedStreams.join(", ")}` : ""}: ${what}`);
  if (kits) parts.push(`Unsaved in the kit ${kits}`);
  setText(byId("unsaved"), (byId("unsaved").title = parts.join(". ") || (states[0].isLost ? "" : "No changes")));
  byId("saving").classList.toggle("unsaved", Boolean(what));
}

// They are never `disabled`, which would take the focus from them.
function showStep(id, verb, step) {
  Object.assign(byId(id), { ariaDisabled: String(!step), title: step ? `${verb} ${step}.` : `There is nothing to ${id}.` });
}

export function showSaving({ kit, dictionaries, values }, states) {
  showUnsaved(states);
  showStep("undo", "Takes back", kit.undo);
  showStep("redo", "Repeats", kit.redo);
  byId("leftovers").hidden = !kit.leftovers;
  setText(byId("leftovers").firstChild, `Changed last time, and not saved: ${kit.leftovers}.`);
  setChildren(byId("dictionaries"), [dictionaries, values.name], () => [
    ...(dictionaries.includes(values.name) ? [] : [new Option(values.name, "", true, true)]),
    ...dictionaries.map((name) => new Option(name, name, false, name === values.name)),
  ]);
}

byId("save").onclick = () => new Set([chosen.name ?? "", ...unsavedStreams]).forEach((stream) => commandTo(stream, "teach/save"));
for (const verb of ["undo", "redo", "recover"]) byId(verb).onclick = () => command(`teach/${verb}`);
byId("discard").onclick = () => confirm("Throw those changes away?") && command("teach/discard");
byId("patch").onsubmit = (event) => {
  event.preventDefault();
  const href = `patch.${byId("program").value}`;
  Object.assign(element("a"), { href, download: "" }).click();
};
byId("switch").onsubmit = (event) => {
  event.preventDefault();
  const name = byId("dictionaries").value;
  if (name) command("dictionary", name);
};
