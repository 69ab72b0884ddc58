// A keyboard for the labels that are pitches, and a pad for each of the others. One of them is the chosen sound.

import { GAP, byId, colourOf, element, named } from "./dom.js";
import { showSound, showSoundValues } from "./sound.js";

const isBlack = (pitch) => [1, 3, 6, 8, 10].includes(pitch % 12);

export class Labels {
  pads = new Map();
  keys = new Map();
  labels = [];
  chosen = -1;

  constructor() {
    byId("add").onclick = () => {
      this.choose(-1);
      byId("name").focus();
    };
  }

  // The sound whose name is in the field becomes the chosen one: it has just been taught, renamed or brought back.
  show(labels, pitches) {
    const [typed, before] = [byId("name").value.trim(), this.labels[this.chosen]];
    Object.assign(this, { labels, pads: new Map(), keys: new Map() });
    labels.forEach((label, slot) => {
      if (pitches[slot] === null && label !== GAP) this.pads.set(slot, this.pad(slot));
    });
    byId("pads").replaceChildren(...this.pads.values(), byId("add"));
    byId("empty").hidden = labels.length > 0;
    this.keyboard(pitches);
    const slot = labels.findIndex((label) => label !== GAP && label.toLowerCase() === typed.toLowerCase());
    this.choose(slot < 0 ? labels.indexOf(before) : slot);
    if (slot < 0) byId("name").value = typed;
  }

  pad(slot) {
    const pad = Object.assign(element("button", "", "pad"), { onclick: () => this.choose(slot) });
    pad.style.setProperty("--colour", colourOf(slot));
    pad.append(named(this.labels[slot]), element("small", `OSC ${slot}`));
    pad.lastChild.append(element("span", "", "midi"));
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
      const from = slots.findIndex((slot) => this.keys.get(slot) === event.target);
      const next = slots[from + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
      if (next === undefined) return;
      this.choose(next);
      this.keys.get(next).focus();
    };
  }

  choose(slot) {
    this.chosen = slot;
    const stop = this.keys.has(slot) ? slot : [...this.keys.keys()][this.keys.size >> 1];
    for (const [own, key] of this.keys) {
      key.classList.toggle("chosen", own === slot);
      key.tabIndex = own === stop ? 0 : -1;
    }
    for (const [own, pad] of [...this.pads, [-1, byId("add")]]) pad.ariaPressed = String(own === slot);
    showSound(this.labels[slot], slot);
    if (this.latest) this.tune(...this.latest);
  }

  tune(tuning, keys, given) {
    this.latest = [tuning, keys, given];
    const keyOf = (slot) => keys.find(([name]) => name === this.labels[slot]) ?? [];
    for (const [slot, shown] of [...this.pads, ...this.keys]) {
      shown.classList.toggle("muted", tuning.muted.includes(this.labels[slot]));
    }
    for (const [slot, pad] of this.pads) pad.querySelector(".midi").textContent = `, MIDI ${keyOf(slot)[1] ?? "none"}`;
    if (this.chosen >= 0) showSoundValues(tuning, keyOf(this.chosen), given);
  }

  light(slot, on) {
    for (const shown of [this.pads.get(slot), this.keys.get(slot)]) shown?.classList.toggle("on", on);
  }

  showLevels(values) {
    for (const [slot, pad] of this.pads) pad.style.setProperty("--level", ((values[slot] ?? 0) / 255).toFixed(2));
  }
}
