"""The config's keys for several players, each with a channel of one input and a kit. Each player is a stream."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError

OWN_KEYS = ("channel", "dictionary", "kit_name", "save_as")
"""These stand at the top of the file for one player, and in each stream for several."""
Players = dict[str, dict[str, Any]]


def players_in(values: Mapping[str, Any]) -> Players:
    """Return each player's keys by the stream's name. Without streams there is one, who is named after the channel."""
    streams = values.get("streams")
    if not streams or not isinstance(streams, dict):
        keys = {"channel": 1} | {key: values[key] for key in OWN_KEYS if key in values}
        return {f"mic{keys['channel']}": keys}
    shared = {key: values[key] for key in ("channel", "dictionary", "kit_name") if key in values}
    return {
        name: {"channel": position} | shared | (section if isinstance(section, dict) else {})
        for position, (name, section) in enumerate(streams.items(), 1)
    }


def kit_of(player: Mapping[str, Any]) -> str:
    return Path(str(player.get("dictionary", ""))).stem or str(player.get("kit_name", ""))


def channels_of(players: Players) -> list[int]:
    """Return the players' channels. One that is no number, which the daemon will refuse, is 0."""
    texts = [str(player["channel"]) for player in players.values()]
    return [int(text) if text.isdecimal() else 0 for text in texts]


def with_player(players: Players, channel: int, kit_keys: Mapping[str, Any]) -> Players:
    added = {"channel": channel} | {key: kit_keys[key] for key in OWN_KEYS if kit_keys.get(key)}
    kits = [kit_of(player) for player in players.values()]
    if not all(kits):
        raise UserError("First choose the sounds of the first microphone, in step 2.")
    if channel in channels_of(players) or f"mic{channel}" in players:
        raise UserError(f"Channel {channel} is listened to already. Choose another.")
    if kit_of(added) in kits:
        raise UserError(f"The kit {kit_of(added)} is in use. Choose another, or copy it under Kits.")
    return players | {f"mic{channel}": added}


def keys_for(players: Players) -> dict[str, Any]:
    """Return the changes that put these players into the config. None takes a key out."""
    cleared: dict[str, Any] = dict.fromkeys((*OWN_KEYS, "teach_preset"))
    if len(players) > 1:
        return cleared | {"streams": players}
    (player,) = players.values()
    return cleared | {"streams": None, "bleed": None} | {key: value for key, value in player.items() if key != "bleed"}
