"""What the user can choose on the page. A choice is written to the config file, which the daemon then reads again."""

import socket
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.settings.schema import truth
from livedetect.daemon.app.compilers import BUILT_IN_KITS, OWN_SOUNDS, Compilers
from livedetect.daemon.app.config_text import read_values, write_values
from livedetect.daemon.app.home import BUILT_IN, SUFFIX, Home
from livedetect.daemon.app.icon import put_on_desktop
from livedetect.daemon.app.link import DaemonLink
from livedetect.daemon.app.players import Players, channels_of, keys_for, kit_of, players_in, with_player
from livedetect.daemon.app.ports import first_free
from livedetect.daemon.app.surveyor import Surveyor
from livedetect.daemon.control.set_list import STEPS
from livedetect.files.atomic import replacing
from livedetect.inputs.address import shown
from livedetect.ipc.addresses import LOOPBACK, Address

USUAL_OSC = Address(LOOPBACK, 9000)
PERFORMANCE = "made-up performance.wav"
HISTORY = "history.db"
KITS_WITH_FEATURES = ("piano", "instruments")
NEW_ADDRESSES = "The OSC addresses have changed, so download your patch anew."
PRESET_OF_KIND = {"own": "", "place": "scene"}
ARGUMENTS: dict[str, tuple[type, ...]] = {
    "microphone": (str, int, list),
    "add_player": (str, int, str),
    "remove_player": (str, str),
    "bleed": (bool,),
    "performance": (),
    "look_again": (),
    "open_kit": (str,),
    "new_kit": (str, str),
    "copy_kit": (str, str),
    "patch": (),
    "osc": (str,),
    "midi": (str,),
    "midi_control": (str,),
    "pedal": (str, str),
    "history": (bool,),
    "features": (bool,),
    "icon": (),
}
"""The choices, with the types of their arguments. `Choices` has a method for each, which says what it has done."""


def listed(value: Any) -> list[str]:
    """Return the items of a config's value that may be one or several."""
    items = value if isinstance(value, list) else str(value).split(",")
    return [str(item).strip() for item in items if item]


def _features_in(values: Mapping[str, Any]) -> bool | None:
    """Return what a config says of the features, or None if it says nothing that is valid."""
    with suppress(KeyError, UserError):
        return truth("features", values["features"])
    return None


class Choices:
    """Makes one choice at a time. Any thread may call it."""

    def __init__(self, home: Home, daemon: DaemonLink, control: Address) -> None:
        self.home = home
        self.surveyor = Surveyor()
        self.compilers = Compilers()
        self._daemon = daemon
        self._control = control
        self._lock = threading.Lock()
        self._seen_text = self._config_bytes()
        values = self._values()
        if isinstance(values.get("kit_name"), str):
            home.unwritten[values["kit_name"]] = str(values.get("teach_preset", ""))

    def _values(self) -> dict[str, Any]:
        with suppress(UserError):  # the daemon says what is wrong with the file
            return read_values(self.home.config_path)
        return {}

    def _config_bytes(self) -> bytes:
        with suppress(OSError):
            return self.home.config_path.read_bytes()
        return b""

    def facts(self) -> dict[str, Any]:
        """Return all that the page shows of the choices."""
        values = self._values()
        players = players_in(values)
        channels = channels_of(players)
        kit = kit_of(next(iter(players.values())))
        files = self.home.files()
        return self._daemon.condition._asdict() | {
            "is_changing": self._lock.locked(),
            "warmed_up": self.compilers.done,
            "platform": sys.platform,
            "home": str(self.home.folder),
            "input": shown(str(values.get("input", ""))),
            "is_made_up": values.get("input") == f"file:{PERFORMANCE}",
            "channel": str(channels[0]),
            "players": [
                {"name": name, "channel": channel, "kit": kit_of(player)}
                for (name, player), channel in zip(players.items(), channels, strict=True)
            ],
            "bleed": bool(values.get("bleed")),
            "reference": listed(values.get("reference", "")),
            "kit": kit,
            "is_first_start": not kit and "streams" not in values,
            "kits": [
                {"name": name, "has_file": name in files, "is_new": name in self.home.unwritten and name not in files}
                for name in self.home.names()
            ],
            "osc": listed(values.get("osc", str(USUAL_OSC))),
            "midi": str(values.get("midi", "")),
            "midi_control": str(values.get("midi_control", "")),
            "pedals": {step: str(values.get(f"midi_{step}", "")) for step in STEPS},
            "features": _features_in(values) is True,
            "history": bool(values.get("history")),
        }

    def make(self, choice: str, arguments: list[Any]) -> str:
        """Carry out a choice, and say what it has done. If it fails, a UserError says why."""
        if tuple(map(type, arguments)) != ARGUMENTS.get(choice):
            raise UserError(f"There is no such choice. Choose from {', '.join(ARGUMENTS)}, with its arguments.")
        with self._lock:
            return getattr(self, f"_{choice}")(*arguments)

    def import_kit(self, name: str, data: bytes) -> str:
        with self._lock:
            return f"Imported {self.home.take_in(name, data)}."

    def tick(self) -> None:
        """Start a daemon that has crashed again. One that has refused the config file waits until that is changed."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            self.surveyor.tick()
            text = self._config_bytes()
            if not self._daemon.is_running and (self._daemon.condition.state != "stopped" or text != self._seen_text):
                self._seen_text = text
                self._daemon.stop()
                self._daemon.start()
        finally:
            self._lock.release()

    def _change(self, changes: Mapping[str, Any], check: Callable[[], None] | None = None) -> None:
        """Put changes to use. If the daemon refuses them, or `check` then raises, all is as it was."""
        path = self.home.config_path
        if "streams" in self._values() and "streams" not in changes and {"dictionary", "channel"} & set(changes):
            raise UserError(
                'There are several streams. Change them in step 1, under "Another player has a microphone".'
            )
        before = self._config_bytes()
        write_values(path, changes)
        written = self._config_bytes()
        is_in_use = False
        try:
            self._daemon.reload(keeps_kit="dictionary" not in changes)
            is_in_use = True
            if check:
                check()
        except UserError as error:
            if self._config_bytes() == written:  # otherwise the user has edited it meanwhile
                with replacing(path) as file:
                    file.write(before)
            if is_in_use:
                self._daemon.reload(keeps_kit=True)
            raise UserError(f"{str(error).removeprefix(f'{path}: ')} Nothing has changed.") from None

    def _change_input(self, changes: Mapping[str, Any]) -> None:
        """Change the input. With no working one to go back to, even one that is not heard yet is kept."""
        can_go_back = self._daemon.condition.has_input
        of_earlier_input = dict.fromkeys(("api", "input_rate", "input_certificate", "loop", "play"))
        if changes["input"] == self._values().get("input"):
            of_earlier_input = {}
        with self.surveyor.paused():
            self._change({**of_earlier_input, **changes}, self._daemon.check_input if can_go_back else None)
            self._daemon.check_input()

    def _change_output(self, changes: Mapping[str, Any]) -> None:
        failing = self._daemon.condition.failing_outputs
        self._change(changes, lambda: self._daemon.check_outputs(failing))

    # The choices.

    def _input_for(self, name: str, channels: list[int]) -> str:
        """Return the config's `input` for hearing these channels of a microphone."""
        survey = self.surveyor.latest
        microphones = {microphone.name: microphone for microphone in survey.microphones} if survey else {}
        if name not in microphones:
            raise UserError(f"There is no microphone '{name}'. Plug it in, and press Look again.")
        microphone = microphones[name]
        if not all(type(number) is int and 1 <= number <= microphone.channels for number in channels):
            raise UserError(f"{name} has {microphone.channels} channel(s). Choose among those.")
        return microphone.spec(channels)

    def _microphone(self, name: str, channel: int, reference: list[int]) -> str:
        values = self._values()
        channels = channels_of(players_in(values))
        changes: dict[str, Any] = {"reference": reference or None}
        if "streams" not in values or channel != channels[0]:
            channels = [channel]
            changes["channel"] = channel
        self._change_input({"input": self._input_for(name, channels + reference)} | changes)
        return f"Listening to {name}, channel {' and '.join(map(str, channels))}."

    def _change_players(self, microphone: str, players: Players) -> None:
        """Listen to other players. The daemon starts anew, since a kit may pass from one stream to another."""
        reference = [int(word) for word in listed(self._values().get("reference", "")) if word.isdecimal()]
        changes = {"input": self._input_for(microphone, channels_of(players) + reference)} | keys_for(players)
        with self.surveyor.paused():
            self._daemon.stop()
            self._change(changes)
            self._daemon.check_input()

    def _add_player(self, microphone: str, channel: int, kit: str) -> str:
        """Add a microphone with a kit, or with none named, with a new one."""
        name = kit or self.home.free_name(f"Channel {channel}")
        keys = self.home.config_for(name) if kit else {"kit_name": name, "save_as": name + SUFFIX}
        self._change_players(microphone, with_player(players_in(self._values()), channel, keys))
        return f"Channel {channel} is heard as mic{channel}, with the kit {name}. {NEW_ADDRESSES}"

    def _remove_player(self, microphone: str, name: str) -> str:
        players = players_in(self._values())
        if players.pop(name, None) is None or not players:
            raise UserError(f"There is no other microphone '{name}' to remove.")
        self._change_players(microphone, players)
        return f"Removed {name}. Its kit is kept. {NEW_ADDRESSES}"

    def _bleed(self, is_kept_out: bool) -> str:
        with self.surveyor.paused():
            self._change({"bleed": is_kept_out or None})
        return "Each microphone now answers only to its own player." if is_kept_out else "Each microphone hears all."

    def _performance(self) -> str:
        from livedetect.daemon.app.performance import write_performance

        write_performance(self.home.folder / PERFORMANCE)
        played = {"input": f"file:{PERFORMANCE}", "channel": None, "reference": None}
        self._change_input(played | self._keys_for("piano"))
        return "The built-in piano is listening to a made-up performance, which you cannot hear."

    def _look_again(self) -> str:
        self.surveyor.stop()
        return ""

    def _open_kit(self, name: str) -> str:
        if name in BUILT_IN:
            self.compilers.stop(OWN_SOUNDS)
        self._change(self._keys_for(name))
        return f"Opened the kit {name}."

    def _keys_for(self, name: str) -> dict[str, Any]:
        """Return a kit's config keys. The features come and go with a kit of notes, unless the user turned them off."""
        keys: dict[str, Any] = {**self.home.config_for(name)}
        if _features_in(self._values()) is not False:
            if name in KITS_WITH_FEATURES:
                keys["features"] = True
            elif self.facts()["kit"] in KITS_WITH_FEATURES:
                keys["features"] = None
        return keys

    def _new_kit(self, wanted: str, kind: str) -> str:
        if kind not in PRESET_OF_KIND:
            raise UserError(f"A new kit is for {' or '.join(map(repr, PRESET_OF_KIND))}.")
        name = self.home.free_name(wanted)
        self.compilers.stop(BUILT_IN_KITS)
        self.home.unwritten[name] = PRESET_OF_KIND[kind]
        try:
            self._change(self._keys_for(name))
        except UserError:
            del self.home.unwritten[name]
            raise
        return f"Made the kit {name}."

    def _copy_kit(self, name: str, wanted: str) -> str:
        return f"Copied {name}, as it was last saved, to {self.home.copy(name, wanted)}."

    def _patch(self) -> str:
        """Settle on a port for the first patch. After that, whatever has the port is taken for the user's patch."""
        if "osc" not in self._values():
            address = first_free(USUAL_OSC, socket.SOCK_DGRAM, "OSC", [self._control.port])
            if address == USUAL_OSC:
                write_values(self.home.config_path, {"osc": str(address)})
            else:
                self._change({"osc": str(address)})
        return ""

    def _osc(self, text: str) -> str:
        addresses = [str(Address.parse(item, "OSC")) for item in listed(text) or [text]]
        self._change_output({"osc": addresses if len(addresses) > 1 else addresses[0]})
        return f"Sending OSC to {' and '.join(addresses)}."

    def _midi(self, port: str) -> str:
        self._change_output({"midi": port or None})
        return "Sending MIDI notes." if port else "No MIDI is sent."

    def _midi_control(self, port: str) -> str:
        self._change_output({"midi_control": port or None})
        return f"Listening to the foot switch {port}." if port else "No foot switch is used."

    def _pedal(self, step: str, pedal: str) -> str:
        if step not in STEPS:
            raise UserError(f"A pedal can be for {' or '.join(STEPS)}.")
        freed = {f"midi_{other}": None for other in STEPS if self._values().get(f"midi_{other}") == pedal}
        self._change(freed | {f"midi_{step}": pedal})
        return f"That pedal now goes to the {step} piece."

    def _history(self, is_kept: bool) -> str:
        self._change_output({"history": HISTORY if is_kept else None})
        return "Every sound is now noted in the history." if is_kept else "Nothing more is added to the history."

    def _features(self, are_sent: bool) -> str:
        self._change({"features": are_sent})
        return "The features are now sent too." if are_sent else "No features are sent."

    def _icon(self) -> str:
        return f"Put {put_on_desktop(self.home.folder).name} on the desktop."
