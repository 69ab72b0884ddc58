// The scrolling spectrogram, and the roll of activations with onsets marked.

import { byId, colourOf, element } from "./dom.js";

const COLUMNS = 500;
const STOPS = [[0, 0, 0], [30, 16, 80], [140, 40, 130], [240, 100, 90], [255, 240, 180]];
const SHOWN_RANGE = 150; // of 255 steps over 120 dB

function heat(share) {
  const position = Math.max(0, Math.min(0.999, share)) * (STOPS.length - 1);
  const low = Math.floor(position);
  return STOPS[low].map((value, i) => value + (STOPS[low + 1][i] - value) * (position - low));
}

function scrolled(canvas, height) {
  if (canvas.height !== height || canvas.width !== COLUMNS) Object.assign(canvas, { width: COLUMNS, height });
  const context = canvas.getContext("2d");
  context.globalCompositeOperation = "copy";
  context.drawImage(canvas, -1, 0);
  context.globalCompositeOperation = "source-over";
  return context;
}

export class Rolls {
  show(labels, pitches) {
    const order = labels.map((_, slot) => slot).sort((a, b) => (pitches[b] ?? -1) - (pitches[a] ?? -1));
    this.rows = labels.map((_, slot) => order.indexOf(slot));
    this.colours = labels.map((_, slot) => colourOf(pitches[slot] === null ? slot : 0));
    this.thickness = labels.length > 24 ? 2 : 8;
    this.loudest = 150;
    this.strongest = 100;
    byId("roll").width = byId("spectrogram").width = COLUMNS;
    const named = order.filter((slot) => labels.length <= 12 || pitches[slot] % 12 === 0 && pitches[slot] !== null);
    byId("rows").replaceChildren(...named.map((slot) => {
      const name = element("span", labels[slot]);
      name.style.top = `${Math.max(4, (100 * (this.rows[slot] + 0.5)) / labels.length)}%`;
      return name;
    }));
  }

  // Both pictures follow the level, so that a quiet microphone is as legible as a loud one.
  add(spectrum, values) {
    this.loudest = Math.max(this.loudest - 0.02, 150, ...spectrum);
    const column = new ImageData(1, spectrum.length);
    spectrum.forEach((value, band) => {
      column.data.set([...heat(1 + (value - this.loudest) / SHOWN_RANGE), 255], 4 * (spectrum.length - 1 - band));
    });
    scrolled(byId("spectrogram"), spectrum.length).putImageData(column, COLUMNS - 1, 0);

    this.strongest = Math.max(this.strongest - 0.05, 40, ...values);
    const context = scrolled(byId("roll"), Math.max(1, this.rows.length) * this.thickness);
    values.forEach((value, slot) => {
      context.globalAlpha = (value / this.strongest) ** 1.4;
      context.fillStyle = this.colours[slot];
      context.fillRect(COLUMNS - 1, this.rows[slot] * this.thickness, 1, this.thickness - (this.thickness > 2));
    });
    context.globalAlpha = 1;
  }

  mark(slot) {
    const context = byId("roll").getContext("2d");
    context.fillStyle = "#fff";
    context.fillRect(COLUMNS - 1, this.rows[slot] * this.thickness, 1, this.thickness - (this.thickness > 2));
  }
}
