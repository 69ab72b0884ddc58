// More microphones on the same input, each with its own kit, and whether their bleed is kept out.

import { app, choose, say } from "./app.js";
import { button, byId, element, setChildren } from "./dom.js";
import { channelsOf, chosenMicrophone } from "./setup-microphone.js";

// The listening starts anew, which would lose what is not saved.
function change(choice, ...values) {
  if (byId("saving").classList.contains("unsaved")) return say("There are unsaved changes. Press Save first.", "bad");
  return choose(choice, chosenMicrophone(app.facts)[0], ...values);
}

function playerRow({ name, channel, kit }) {
  const row = element("li", "", "line");
  row.append(element("b", `${name}: channel ${channel}, with ${kit}`), button("Remove", `Remove ${name}`, () => change("remove_player", name)));
  return row;
}

function showPlayers(facts) {
  const microphone = chosenMicrophone(facts);
  const { players } = facts;
  byId("players").hidden = !microphone || microphone[1] < 2;
  if (!microphone) return;
  const taken = [...players.map(({ channel }) => channel), ...facts.reference.map(Number)];
  const free = channelsOf(microphone).filter((channel) => !taken.includes(channel));
  const kits = facts.kits.map(({ name }) => name).filter((name) => !players.some(({ kit }) => kit === name));
  setChildren(byId("player-list"), players, () => (players.length > 1 ? players.map(playerRow) : []));
  setChildren(byId("player-channel"), free, () => free.map((channel) => new Option(`Channel ${channel}`, channel)));
  setChildren(byId("player-kit"), kits, () => [new Option("a new kit, to teach", ""), ...kits.map((name) => new Option(name, name))]);
  byId("player-form").hidden = !free.length;
  byId("bleed").parentElement.hidden = players.length < 2;
  if (!app.isBusy) byId("bleed").checked = facts.bleed;
}

byId("player-form").onsubmit = (event) => {
  event.preventDefault();
  change("add_player", Number(byId("player-channel").value), byId("player-kit").value);
};
byId("bleed").onchange = (event) => choose("bleed", event.target.checked);
app.views.push(showPlayers);
