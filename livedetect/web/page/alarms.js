// Every stream's alarms, at the top of the page, and the button that tests `notify`.

import { commandTo } from "./daemon.js";
import { byId, element, setChildren, setText } from "./dom.js";

// The user may say that these are as it should be.
export const OF_THE_ROOM = ["loudspeakers", "piece", "microphone", "reference"];

function alarmRow({ stream, kind, text, since }) {
  const row = element("li");
  row.dataset.kind = kind;
  const when = new Date(1000 * since).toLocaleString([], { weekday: "short", hour: "2-digit", minute: "2-digit", hour12: false });
  row.append(element("span", `${stream && `${stream}: `}${text} Since ${when}.`));
  if (OF_THE_ROOM.includes(kind)) {
    const accept = element("button", "This is normal now");
    accept.onclick = () => commandTo(stream, "accept");
    row.append(accept);
  }
  return row;
}

export function showAlarms(shown, states) {
  // Failing outputs have a line of their own, which is the same for all streams.
  const alarms = states.flatMap((state) => state.status.alarms).filter(({ kind }) => kind !== "output");
  setChildren(byId("alarms"), alarms, () => alarms.map(alarmRow));
  byId("test-notify").hidden = !shown.notifies;
  const how = "To be told of an alarm by mail or on your phone, add notify to the config file.";
  setText(byId("notified"), shown.notifies ? "Tries the addresses that are told of an alarm." : how);
}

byId("test-notify").onclick = () => commandTo("", "notify");
