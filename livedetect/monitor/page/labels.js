// A keyboard for the labels that are pitches, and a pad for each of the others.

import { command } from "./daemon.js";
import { GAP, byId, colourOf, element, fromTemplate, setSlider } from "./dom.js";

const isBlack = (pitch) => [1, 3, 6, 8, 10].includes(pitch % 12);
const PARTS = ["b", "[type=range]", "output", "button", ".note", ".channel"];
const partsOf = (pad) => PARTS.map((part) => pad.querySelector(part));

export class Labels {
  pads = new Map();
  keys = new Map();

  show(labels, pitches) {
    Object.assign(this, { labels, pads: new Map(), keys: new Map() });
    labels.forEach((label, slot) => {
      if (pitches[slot] === null && label !== GAP) this.pads.set(slot, this.pad(slot));
    });
    byId("pads").replaceChildren(...this.pads.values());
    byId("empty").hidden = labels.length > 0;
    this.keyboard(pitches);
  }

  pad(slot) {
    const label = this.labels[slot];
    const pad = fromTemplate("pad");
    const [name, slider, , mute, note, channel] = partsOf(pad);
    pad.style.setProperty("--colour", colourOf(slot));
    name.textContent = name.title = label;
    name.onclick = () => (byId("name").value = label);
    slider.ariaLabel = `Sensitivity of ${label}`;
    slider.oninput = () => command("sensitivity", label, Number(slider.value));
    mute.ariaLabel = `Mute ${label}`;
    mute.onclick = () => command("mute", label, mute.ariaPressed === "true" ? 0 : 1);
    note.ariaLabel = `MIDI note of ${label}`;
    channel.ariaLabel = `MIDI channel of ${label}`;
    note.onchange = channel.onchange = () => command("key", label, note.value.trim() || "auto", channel.value.trim() || "auto");
    return pad;
  }

  keyboard(pitches) {
    const known = pitches.filter((pitch) => pitch !== null);
    const keyboard = byId("keyboard");
    keyboard.hidden = !known.length;
    keyboard.replaceChildren();
    if (!known.length) return;
    let [low, high] = [Math.min(...known), Math.max(...known)];
    [low, high] = [low - isBlack(low), high + isBlack(high)];
    const all = Array.from({ length: high - low + 1 }, (_, i) => low + i);
    const width = 100 / all.filter((pitch) => !isBlack(pitch)).length;
    let whites = 0;
    for (const pitch of all) {
      const slot = pitches.indexOf(pitch);
      const key = element("button", "", isBlack(pitch) ? "key black" : "key");
      key.style.left = `${(isBlack(pitch) ? whites - 0.32 : whites++) * width}%`;
      key.style.width = `${(isBlack(pitch) ? 0.64 : 1) * width}%`;
      Object.assign(key, { disabled: slot < 0, tabIndex: -1, title: this.labels[slot] ?? "", onclick: () => this.choose(slot) });
      if (slot >= 0) this.keys.set(slot, key);
      keyboard.append(key);
    }
    // The keyboard is one stop for Tab; the arrows move within it.
    const slots = [...this.keys.keys()];
    keyboard.onkeydown = (event) => {
      const next = slots[slots.indexOf(this.chosen) + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
      if (next === undefined) return;
      this.choose(next);
      this.keys.get(next).focus();
    };
    this.choose(slots[Math.floor(slots.length / 2)]);
  }

  // One pad under the keyboard holds the chosen note's controls.
  choose(slot) {
    if (this.keys.has(this.chosen)) {
      this.pads.get(this.chosen)?.remove();
      this.pads.delete(this.chosen);
    }
    this.chosen = slot;
    for (const [own, key] of this.keys) {
      key.classList.toggle("chosen", own === slot);
      key.tabIndex = own === slot ? 0 : -1;
    }
    this.pads.set(slot, this.pad(slot));
    byId("pads").prepend(this.pads.get(slot));
    if (this.latest) this.tune(...this.latest);
  }

  // A note or channel that the user has not chosen is shown as its field's placeholder.
  tune(tuning, keys, chosen) {
    this.latest = [tuning, keys, chosen];
    const own = new Map(Object.entries(tuning.label_sensitivity));
    for (const [slot, shown] of [...this.pads, ...this.keys]) {
      shown.classList.toggle("muted", tuning.muted.includes(this.labels[slot]));
    }
    for (const [slot, pad] of this.pads) {
      const label = this.labels[slot], key = keys.find(([name]) => name === label) ?? [];
      const [, slider, shown, mute, note, channel] = partsOf(pad);
      setSlider(slider, own.get(label) ?? 0.5);
      shown.value = (own.get(label) ?? 0.5).toFixed(2);
      mute.ariaPressed = String(pad.classList.contains("muted"));
      for (const [field, given, used] of [[note, chosen.notes, key[1]], [channel, chosen.channels, key[2]]]) {
        field.placeholder = used ?? "";
        if (field !== document.activeElement) field.value = Object.hasOwn(given, label) ? given[label] : "";
      }
    }
  }

  light(slot, on) {
    for (const shown of [this.pads.get(slot), this.keys.get(slot)]) shown?.classList.toggle("on", on);
  }

  showLevels(values) {
    for (const [slot, pad] of this.pads) pad.style.setProperty("--level", ((values[slot] ?? 0) / 255).toFixed(2));
  }
}
