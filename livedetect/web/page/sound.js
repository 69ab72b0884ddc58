// The chosen sound: its name, its settings, and its hits and corrections, to be seen, heard and deleted.

import { command, play, showNotice } from "./daemon.js";
import { button, byId, colourOf, element, setChildren, setValue } from "./dom.js";
import { showVelocity } from "./velocity.js";

let label, slot = -1, listed = null;

function tile(hit, number) {
  const name = `${hit.is_correction ? "correction" : "hit"} ${number} of ${label}${hit.odd ? ", which is unlike the others" : ""}`;
  const outline = Object.assign(element("canvas"), { width: 4 * hit.outline.length, height: 40 });
  const context = outline.getContext("2d");
  context.fillStyle = colourOf(slot);
  hit.outline.forEach((height, i) => context.fillRect(4 * i, 20 - 19 * height, 3, 38 * height));
  const hear = button("", `Hear ${name}`, () => play(`sounds/${hit.key}`));
  hear.append(outline, hit.odd ? "▶ odd one" : `▶ ${Math.round(hit.peak_db)} dB`);
  const shown = element("span", "", hit.odd ? "hit odd" : "hit");
  shown.append(hear, button("×", `Delete ${name}`, () => command("teach/delete", hit.key)));
  return shown;
}

function row(hits, heading) {
  const tiles = element("div");
  tiles.append(...hits.map((hit, i) => tile(hit, i + 1)));
  return [element("small", heading), tiles];
}

export function showHits(news) {
  listed = news;
  const ofLabel = (news?.hits ?? []).filter((hit) => hit.label === label);
  const alike = (news?.alike ?? []).filter((pair) => pair.includes(label));
  setChildren(byId("alike"), alike, () => alike.map(([a, b]) => element("li", `${a} and ${b} sound much alike.`)));
  setChildren(byId("hits"), [ofLabel, slot, !news], () => {
    const [hits, corrections] = [false, true].map((kind) => ofLabel.filter((hit) => hit.is_correction === kind));
    const count = hits.length ? `${hits.length} ${hits.length > 1 ? "hits" : "hit"}` : "no hits of yours";
    const heading = news ? `Sound ${slot} in OSC, with ${count}. Record adds more.` : "Fetching its hits…";
    return [...row(hits, heading), ...(corrections.length ? row(corrections, "Your corrections") : [])];
  });
}

// With no label, the controls are those for a new sound.
export function showSound(chosen, itsSlot) {
  [label, slot] = [chosen, itsSlot];
  byId("name").value = label ?? "";
  byId("sound").classList.toggle("new", slot < 0);
  byId("sound").style.setProperty("--colour", slot < 0 ? "" : colourOf(slot));
  const names = { "own-sensitivity": "Sensitivity of", mute: "Mute", note: "MIDI note of", channel: "MIDI channel of" };
  for (const [id, name] of Object.entries(names)) byId(id).ariaLabel = `${name} ${label ?? ""}`;
  if (slot >= 0) command("teach/hits"); // it starts the teacher's process, so it waits to be needed
  showHits(listed);
}

// A note or channel that the user has not chosen is shown as its field's placeholder.
export function showSoundValues({ values, notes, channels }, key) {
  const sensitivity = new Map(Object.entries(values.label_sensitivity)).get(label) ?? 0.5;
  setValue(byId("own-sensitivity"), sensitivity);
  byId("own-shown").value = sensitivity.toFixed(2);
  showVelocity(values, label, slot);
  byId("mute").ariaPressed = String(values.muted.includes(label));
  for (const [field, given, used] of [[byId("note"), notes, key[1]], [byId("channel"), channels, key[2]]]) {
    field.placeholder = used ?? "";
    if (field !== document.activeElement) field.value = Object.hasOwn(given, label) ? given[label] : "";
  }
}

byId("own-sensitivity").oninput = (event) => command("sensitivity", label, Number(event.target.value));
byId("mute").onclick = (event) => command("mute", label, event.target.ariaPressed === "true" ? 0 : 1);
byId("note").onchange = byId("channel").onchange = () =>
  command("key", label, ...["note", "channel"].map((id) => byId(id).value.trim() || "auto"));
byId("forget").onclick = () => command("teach/forget", label);

function newName() {
  const name = byId("name").value.trim();
  return slot >= 0 && name !== label ? name : "";
}

// Enter would otherwise press Record, and teach a new sound of that name.
byId("name").onkeydown = (event) => {
  if (event.key !== "Enter" || event.isComposing || !newName() || byId("record").ariaPressed === "true") return;
  event.preventDefault();
  command("teach/rename", label, newName());
};
byId("rename").onclick = () => {
  if (newName()) return command("teach/rename", label, newName());
  showNotice("Type the new name, and then press Rename.");
  byId("name").select();
};
