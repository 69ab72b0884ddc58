"""The daemon's configuration: a YAML file, then flags. docs/config.md lists the keys."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import spell
from livedetect.core.limits import HIGHEST_RATE, LOWEST_RATE, check_reference
from livedetect.core.settings import LEARNED_KEYS, LIVE_KEYS, PER_LABEL, Settings
from livedetect.core.settings.schema import checked, key_suggestion, number, option, text
from livedetect.core.settings.values import RESEARCH_KEYS
from livedetect.core.settings.yaml_text import plain_keys, read_yaml
from livedetect.daemon.config.hours import Hours, parse_hours
from livedetect.decomposition.models import model_of
from livedetect.dictionary.file import BUNDLED
from livedetect.dictionary.midi_keys import checked_channel, checked_note, checked_pedal
from livedetect.inputs.address import check_address
from livedetect.inputs.certificates import checked_fingerprint
from livedetect.inputs.devices import checked_api
from livedetect.ipc.addresses import Address
from livedetect.outputs.mqtt import MqttConfig
from livedetect.outputs.table import OutputKeys
from livedetect.spectrum.bleed import check_bleed

MOST_STREAMS, MOST_CHANNELS = 64, 256
STREAM_NAME = re.compile(r"[A-Za-z0-9_-]{1,40}")
_BY_LABEL = {"label_sensitivity": PER_LABEL, "label_note": "note.", "label_channel": "channel."}
_STREAM_KEYS = ("dictionary", "kit_name", "channel", "reference", "bleed", "hours", "mute", *_BY_LABEL, *LIVE_KEYS)


@dataclass(frozen=True)
class StreamConfig:
    dictionary: str = ""
    channel: int = 0  # none named
    mute: frozenset[str] = frozenset()
    settings: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)  # MIDI's: `note.LABEL` and `channel.LABEL`
    reference: tuple[int, ...] = ()
    kit_name: str = ""  # of one that starts empty
    hours: Hours | None = None
    bleed: tuple[int, ...] = ()
    save_as: str = ""  # the stream's own, which is taken as it is

    @property
    def name(self) -> str:
        return Path(self.dictionary).stem or self.kit_name or "new"

    @property
    def given(self) -> dict[str, Any]:
        """What the flags and the config file say, as they say it."""
        given = self.settings | self.keys | {f"mute.{label}": True for label in self.mute}
        return {_spelled(key): value for key, value in given.items()}


def _spelled(key: str) -> str:
    name, dot, label = key.partition(".")
    return name + dot + spell(label)


def _label_in(key: str) -> str:
    return spell(key.partition(".")[2])


@dataclass(frozen=True)
class Config(OutputKeys):
    input: str = option("default")
    input_rate: int = option(0, LOWEST_RATE, HIGHEST_RATE)
    input_certificate: str = option("")
    loop: bool = option(False)
    play: str = option("")
    api: str = option("")
    period: int = option(0, 0, 8192)
    jack_name: str = option("livedetect")
    real_time: bool = option(True)
    silence_db: float = option(-85.0, -120, 0)
    activation_rate: float = option(50.0, 0, 1000)
    features: bool = option(False)
    record: str = option("", path=True)
    recordings: str = option("", path=True)
    control: str = option("")
    midi_control: str = option("")
    midi_next: str = option("")
    midi_previous: str = option("")
    dictionaries: str = option("", path=True)
    web: str = option("")
    web_token: str = option("")
    review: bool = option(False)
    fresh: bool = option(False)
    examples: str = option("", path=True)
    save_as: str = option("", path=True)
    teach_preset: str = option("")
    teach_effort: float = option(0.35, 0.01, 10)
    separate: tuple[str, ...] = ()
    streams: dict[str, StreamConfig] = field(default_factory=dict)

    @property
    def references(self) -> list[int]:
        """The channels that some stream has as its reference."""
        return list(dict.fromkeys(channel for stream in self.streams.values() for channel in stream.reference))

    @property
    def side_channels(self) -> list[int]:
        """The references, and then the other players' microphones that no stream listens to."""
        known = [stream.channel for stream in self.streams.values()] + self.references
        others = dict.fromkeys(channel for stream in self.streams.values() for channel in stream.bleed)
        return self.references + [channel for channel in others if channel not in known]

    @property
    def channels(self) -> list[int]:
        """The channels that are captured: each stream's microphone, and then the side channels."""
        return [stream.channel for stream in self.streams.values()] + self.side_channels

    @property
    def cancels(self) -> bool:
        return any(stream.reference or stream.bleed for stream in self.streams.values())

    def reference_rows(self, stream: str) -> list[int]:
        """Return where a stream's reference is among `channels`."""
        return [len(self.streams) + self.references.index(channel) for channel in self.streams[stream].reference]

    def bleed_rows(self, stream: str) -> list[int]:
        """Return where the other players' microphones are among `channels`."""
        return [self.channels.index(channel) for channel in self.streams[stream].bleed]


def load_config(path: Path | None, flags: Mapping[str, Any]) -> Config:
    """Read the config file, if any. Flags win over it, in every stream too. Its paths are relative to itself."""
    values = {}
    if path:
        content = read_yaml(path)
        try:
            values = _anchored(content, path.parent)
            _build(values, {})
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
    return _build(values, flags)


def _mapping(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value or {}, dict):
        raise UserError(f"'{key}' must hold indented lines of the form 'key: value', not {value!r}.")
    return value or {}


def _list(key: str, value: Any) -> list[str]:
    return [text(key, item) for item in (value if isinstance(value, list) else [value]) if item != ""]


def _secret_list(key: str, value: Any) -> tuple[str, ...]:
    try:
        return tuple(_list(key, value))
    except UserError:  # whose message would show the value
        raise UserError(f"'{key}' must be an address, or a list of addresses. Put each in quotes.") from None


def _anchored(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return a section of the config with plain keys, and with its paths made relative to `folder`."""
    values = plain_keys(content)
    paths = {f.name for f in (*fields(Config), *fields(MqttConfig)) if f.metadata.get("path")}
    for key, value in values.items():
        if key == "streams":
            values[key] = {
                name: _anchored(_mapping(name, section), folder) for name, section in _mapping(key, value).items()
            }
        elif key == "mqtt":
            values[key] = _anchored(_mapping(key, value), folder)
        elif value and (key in paths or (key == "dictionary" and value not in BUNDLED)):
            values[key] = str(folder / Path(text(key, value)).expanduser())
        elif key == "input" and text(key, value).startswith("file:"):
            values[key] = f"file:{folder / Path(value.strip().removeprefix('file:')).expanduser()}"
    return values


def check_stream_name(name: str) -> None:
    if not STREAM_NAME.fullmatch(name) or name == "teach":
        raise UserError(
            f"The stream name '{name}' cannot be part of an OSC address. "
            "Use up to 40 of a-z, 0-9, - and _, and not 'teach'."
        )


def _is_for_stream(key: str) -> bool:
    return key in _STREAM_KEYS or key in LEARNED_KEYS or key.startswith(tuple(_BY_LABEL.values()))


def _build(values: Mapping[str, Any], flags: Mapping[str, Any]) -> Config:
    general = {key: value for key, value in {**values, **flags}.items() if not _is_for_stream(key)}
    osc = tuple(dict.fromkeys(Address.parse(item, "OSC") for item in _list("osc", general.pop("osc", "9000"))))
    broker = _mapping("mqtt", general.pop("mqtt", "")) | {
        key.removeprefix("mqtt."): general.pop(key) for key in list(general) if key.startswith("mqtt.")
    }
    sections = _mapping("streams", general.pop("streams", ""))
    separate = tuple(map(spell, _list("separate", general.pop("separate", []))))
    notify = _secret_list("notify", general.pop("notify", []))
    if not isinstance(general.get("heartbeat", ""), str):
        raise UserError("'heartbeat' must be one web address.")
    plain = checked(Config, general, ("notify", "separate", "osc", "mqtt", "streams", *_STREAM_KEYS), RESEARCH_KEYS)
    plain["api"] = checked_api(plain.get("api", ""))
    plain["input_certificate"] = checked_fingerprint(plain.get("input_certificate", ""), plain.get("input", ""))
    for key in ("midi_next", "midi_previous"):
        plain[key] = checked_pedal(key, plain.get(key, ""))
    if plain["midi_next"] and plain["midi_next"] == plain["midi_previous"]:
        raise UserError(f"'midi_next' and 'midi_previous' are both {plain['midi_next']}. Give each its own pedal.")
    if len(sections) > MOST_STREAMS:
        raise UserError(f"{len(sections)} streams are more than the limit of {MOST_STREAMS}. Run several daemons.")
    for name, section in sections.items():
        check_stream_name(name)
        for key in section:
            if not _is_for_stream(key) and key != "save_as":
                hint = key_suggestion(key, _STREAM_KEYS, RESEARCH_KEYS)
                raise UserError(f"Unknown key '{key}' in the stream '{name}'. {hint}")
    streams = _streams(sections, values, flags)
    config = Config(
        **plain,
        separate=separate,
        osc=osc,
        notify=notify,
        mqtt=MqttConfig(**checked(MqttConfig, broker)) if broker else None,
        streams=streams,
    )
    _check_addresses(config)
    return config


def _check_addresses(config: Config) -> None:
    if config.control:
        control = Address.parse(config.control, "control")
        if any(to.port == control.port and (to.is_loopback or to == control) for to in config.osc):
            raise UserError(
                f"Control and OSC output both use port {control.port}, so the daemon would talk to itself. Change one."
            )
    if config.web_token and not re.fullmatch(r"[A-Za-z0-9_.~-]{12,200}", config.web_token):
        raise UserError("'web_token' must be 12 or more of a-z, A-Z, 0-9, - and _.")
    if config.web and not Address.parse(config.web, "the web page").is_loopback and not config.web_token:
        raise UserError(
            f"Other computers could reach the web page on {config.web}, so it needs a token. "
            f"Add --set web_token={secrets.token_urlsafe(12)}"
        )
    check_address(config.input)
    if (config.loop or config.play) and not config.input.startswith("file:"):
        raise UserError("--loop and --play are for a file. Add --input file:PATH, or leave them out.")
    if not config.input or not re.fullmatch(r"[\w .-]{1,40}", config.jack_name):
        raise UserError("'input' must not be empty, and 'jack_name' takes up to 40 letters, digits, - and _.")


def _channels(key: str, named: Any) -> tuple[int, ...]:
    if not isinstance(named, list | tuple):
        named = filter(str.strip, text(key, named).split(","))
    return tuple(int(number(key, word, 1, MOST_CHANNELS, whole=True)) for word in named)


def _bleed(named: Any, name: str, streams: Mapping[str, StreamConfig]) -> tuple[int, ...]:
    """Return the channels that a stream's `bleed` means. `true` stands for those of the other streams."""
    stream = streams[name]
    word = str(named).strip().lower()
    if word in ("true", "yes", "on"):
        if not name:
            raise UserError("'bleed: true' means the other streams' channels, and there are none. Name a channel.")
        others = dict.fromkeys(other.channel for other in streams.values())
        named = [channel for channel in others if channel not in (stream.channel, *stream.reference)]
    bleed = () if word in ("false", "no", "off") else _channels("bleed", named)
    check_bleed(stream.channel or 1, stream.reference, bleed)
    return bleed


def _streams(
    sections: Mapping[str, Any], values: Mapping[str, Any], flags: Mapping[str, Any]
) -> dict[str, StreamConfig]:
    """Return each stream's config, from its section, the keys at the top of the file, and the flags."""
    sections = sections or {"": {}}
    streams = {
        name: _stream([{"channel": position} if name else {}, values, section, flags])
        for position, (name, section) in enumerate(sections.items(), 1)
    }
    return {
        name: replace(
            streams[name],
            bleed=_bleed({**values, **section, **flags}.get("bleed", ""), name, streams),
            save_as=text("save_as", section.get("save_as", "")),
        )
        for name, section in sections.items()
    }


def _stream(layers: list[Mapping[str, Any]]) -> StreamConfig:
    """Return a stream's config from layers of keys, of which the later ones win."""
    values: dict[str, Any] = {}
    for layer in layers:
        values |= {key: value for key, value in layer.items() if _is_for_stream(key)}
        for key, prefix in _BY_LABEL.items():
            values |= {prefix + label: value for label, value in _mapping(key, values.pop(key, "")).items()}
    keys = {
        prefix + _label_in(key): check(_label_in(key), values.pop(key))
        for prefix, check in (("note.", checked_note), ("channel.", checked_channel))
        for key in list(values)
        if key.startswith(prefix)
    }
    dictionary = text("dictionary", values.pop("dictionary", ""))
    kit_name = text("kit_name", values.pop("kit_name", ""))
    channel = int(number("channel", values.pop("channel"), 1, MOST_CHANNELS, whole=True)) if "channel" in values else 0
    reference = _channels("reference", values.pop("reference", ""))
    values.pop("bleed", None)
    check_reference(channel or 1, reference)
    mute = frozenset(spell(label) for label in _list("mute", values.pop("mute", [])))
    hours = parse_hours(values.pop("hours", ""))
    model_of(Settings().changed({key: value for key, value in values.items() if key not in LEARNED_KEYS}))
    return StreamConfig(dictionary, channel, mute, values, keys, reference, kit_name, hours)
