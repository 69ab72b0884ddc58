// Recording the input, and playing a recording in its place. Both are for all streams.

import { commandTo, request } from "./daemon.js";
import { button, byId, element, named, setChildren, setText } from "./dom.js";

const LIST_MS = 2000;
let values = {}, recordings = [];

const length = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

function row({ name, seconds }) {
  const isPlaying = name === values.replaying;
  const play = button(isPlaying ? "Stop" : "Play", `Play ${name}`, () => commandTo("", "replay", ...(isPlaying ? [] : [name])));
  play.ariaPressed = String(isPlaying);
  const item = element("li", "", "line");
  item.append(named(name), element("small", length(seconds)), play);
  return item;
}

const showList = () => setChildren(byId("recordings"), [recordings, values.replaying], () => recordings.map(row));

async function refresh() {
  const answer = await request("recordings").then((response) => response.json()).catch(() => null);
  if (!answer) return;
  recordings = answer.recordings;
  setText(byId("recordings-folder"), `They are kept in ${answer.folder}`);
  showList();
}

export function showTapeDeck(state) {
  const before = values;
  values = state.isLost ? {} : state.values;
  const { records_input: isRecording = false, replaying = "" } = values;
  byId("record-input").ariaPressed = String(isRecording);
  setText(byId("record-input"), isRecording ? "Stop recording" : "Record the input");
  byId("tape-deck").hidden = !isRecording && !replaying;
  byId("tape-deck").classList.toggle("recording", isRecording);
  setText(byId("tape-deck").firstChild, isRecording ? "● All that the microphone hears is being recorded." : `Playing ${replaying} in a loop. The microphone is not heard.`);
  if (before.records_input !== values.records_input) refresh();
  showList();
}

byId("record-input").onclick = () => commandTo("", "record", values.records_input ? 0 : 1);
byId("tape-deck-stop").onclick = () => (values.records_input ? commandTo("", "record", 0) : commandTo("", "replay"));
setInterval(() => "records_input" in values && refresh(), LIST_MS);
