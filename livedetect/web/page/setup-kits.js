// The kits in the home folder.

import { app, choose, openKit, post } from "./app.js";
import { button, byId, element, named, setChildren, setText } from "./dom.js";

function copy(name) {
  const wanted = prompt(`A name for the copy of ${name}:`, `${name} copy`);
  if (wanted) choose("copy_kit", name, wanted);
}

function download(name) {
  Object.assign(element("a"), { href: `app/kit?${new URLSearchParams({ name })}`, download: "" }).click();
}

function kitRow({ name, has_file: hasFile, is_new: isNew }, openName) {
  const row = element("li", "", "row");
  const isOpen = name === openName;
  const open = button(isOpen ? "In use" : "Open", `Open ${name}`, () => openKit(name));
  open.ariaPressed = String(isOpen);
  row.append(named(name), element("small", hasFile ? "" : isNew ? "not saved yet" : "built in"), open);
  if (!isNew) row.append(button("Copy", `Copy ${name}`, () => copy(name)));
  if (hasFile) row.append(button("Download", `Download ${name}`, () => download(name)));
  return row;
}

function showKits(facts, state) {
  const openName = state?.values.name ?? facts.kit;
  setText(byId("home"), facts.home);
  setChildren(byId("kit-list"), [facts.kits, openName], () => facts.kits.map((kit) => kitRow(kit, openName)));
}

byId("import-kit").onclick = () => byId("kit-file").click();
byId("kit-file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (file) await post(`app/kit?${new URLSearchParams({ name: file.name })}`, "application/octet-stream", file);
  target.value = "";
};
byId("icon").onclick = () => choose("icon");
byId("switch").onsubmit = (event) => { // so that it is remembered
  event.preventDefault();
  if (byId("dictionaries").value) openKit(byId("dictionaries").value);
};
app.views.push(showKits);
