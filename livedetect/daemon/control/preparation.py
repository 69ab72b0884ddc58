"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.core.settings.presets import load_preset
from livedetect.daemon.config.file import Config, load_config
from livedetect.daemon.config.places import place_for
from livedetect.daemon.config.setup import BLANK, Setup, setup_for
from livedetect.daemon.separation.protocol import chosen_labels
from livedetect.dictionary.file import BUNDLED
from livedetect.dictionary.kit import Kit, Values
from livedetect.dictionary.values import as_learned, label_in
from livedetect.engine.plan import Plan
from livedetect.kits.opening import Opened, opened
from livedetect.kits.protocol import Kept, Opening
from livedetect.kits.unsaved import described_leftovers
from livedetect.outputs.history.file import check_history
from livedetect.outputs.midi_port import MidiPort


class Prepared(NamedTuple):
    config: Config
    setups: dict[str, Setup]
    openings: dict[str, Opening]
    kept: dict[str, Kept]


def _setup(start: Opened, given: Values) -> Setup:
    """A label that the flags name must be there, unless it was named before it was forgotten."""
    dictionary = as_learned(start.dictionary) if start.dictionary else BLANK
    then = dictionary.kit.given or {}
    dictionary.tuned({key: value for key, value in given.items() if not label_in(key)})
    for key, value in given.items():
        if (label := label_in(key)) and label not in dictionary.labels and then.get(key) != value:
            purpose = {"mute": " to mute", "sensitivity": ""}.get(key.partition(".")[0], " to give a MIDI key")
            raise UserError(f"The dictionary has no label '{label}'{purpose}. {suggestion(label, dictionary.labels)}")
    return setup_for(start.place.name, Plan(replace(dictionary, kit=Kit())), start.values(given))


def prepare(path: Path | None, flags: Mapping[str, Any]) -> Prepared:
    config, setups, openings, kept = load_config(path, flags), {}, {}, {}
    for name, stream in config.streams.items():
        start = opened(place_for(config, name))
        setups[name] = _setup(start, stream.given)
        openings[name] = Opening(name, start, stream.given, {}, config.teach_preset, config.teach_effort)
        titles = {own.program: own.title for own in start.snapshots}
        kept[name] = Kept(name, False, start.values(stream.given), titles, described_leftovers(start.path))
    if not all(setup.labels for setup in setups.values()) and not (config.control or config.web or config.examples):
        raise UserError(
            f"Name a dictionary: a file made by 'livedetect learn', or {', '.join(BUNDLED)}. For example: "
            "livedetect run drums. To start with none and teach it, add --web 8080."
        )
    if config.dictionaries and not Path(config.dictionaries).is_dir():
        raise UserError(
            f"'dictionaries' names {config.dictionaries}, which is not a folder. Create it, or correct the name."
        )
    if config.history and Path(config.history).is_file():
        check_history(Path(config.history))
    if config.teach_preset:
        load_preset(config.teach_preset)
    if config.midi_control:
        MidiPort(config.midi_control, incoming=True)
    if config.input.startswith("file:"):
        from livedetect.files.audio import AudioFile

        AudioFile(Path(config.input.removeprefix("file:")), max(config.channels)).close()
    chosen_labels(config, setups)
    return Prepared(config, setups, openings, kept)
