// The features of the stream that is shown: pitch, harmony, phrase and beat, and the latest onset's timbre.

import { byId, element, setText } from "./dom.js";

const NOTES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
const NONE = "–";
const SILENT_DB = -120;
const bars = NOTES.map((note) => {
  const column = element("span", note);
  byId("chroma").append(column);
  return column;
});

function pitchWords(pitch) {
  const key = Math.round(pitch);
  const cents = Math.round(100 * (pitch - key));
  return `${NOTES[key % 12]}${Math.floor(key / 12) - 1} ${cents < 0 ? "−" : "+"}${Math.abs(cents)}`;
}

const colourWords = ({ loudness, centroid, flatness }) => [`${Math.round(loudness)} dB`, `${Math.round(centroid)} Hz`, flatness.toFixed(2)];

export function showFeatures(news) {
  const [loudness, centroid, flatness] = news.loudness > SILENT_DB ? colourWords(news) : [NONE, NONE, NONE];
  const words = {
    pitch: news.pitch ? pitchWords(news.pitch) : NONE,
    chord: news.chord === "-" ? NONE : news.chord,
    phrase: news.in_phrase ? "playing" : "rest",
    tempo: news.tempo ? `${Math.round(news.tempo)} bpm` : NONE,
    density: `${news.density.toFixed(1)} a second`,
    loudness,
    centroid,
    flatness,
  };
  for (const [name, text] of Object.entries(words)) setText(byId(`feature-${name}`), text);
  bars.forEach((bar, index) => bar.style.setProperty("--strength", news.chroma[index]));
}

export const showTimbre = (news) => setText(byId("feature-timbre"), `${news.label}: ${colourWords(news).join(", ")}`);
export const showBeat = () => byId("beat").animate({ opacity: [1, 0] }, 200);

// Nothing of another stream, or of a daemon that has gone, stays on show.
export function clearFeatures() {
  showFeatures({ pitch: 0, chord: "-", tempo: 0, density: 0, loudness: SILENT_DB, chroma: NOTES.map(() => 0) });
  setText(byId("feature-timbre"), NONE);
}

export function showFeatureState({ values, isLost }) {
  byId("features").hidden = !values.features;
  if (isLost) clearFeatures();
}
