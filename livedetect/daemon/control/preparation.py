"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.core.settings.presets import load_preset
from livedetect.daemon.alarms.normal import Normal, read_normal
from livedetect.daemon.config.file import Config, load_config
from livedetect.daemon.config.places import normal_file, place_for
from livedetect.daemon.config.setup import BLANK, Setup, setup_for
from livedetect.daemon.separation.protocol import chosen_labels
from livedetect.dictionary.file import BUNDLED
from livedetect.dictionary.kit import Kit, Values
from livedetect.dictionary.values import as_learned, label_in, respelled
from livedetect.engine.plan import Plan
from livedetect.engine.talk_check import TalkCheck
from livedetect.ipc.messages import KitState, Marks
from livedetect.kits import journal
from livedetect.kits.marks import marks_of
from livedetect.kits.opening import Opened, opened, preset_of
from livedetect.kits.protocol import Opening
from livedetect.outputs.history.file import check_history
from livedetect.outputs.midi_port import MidiPort
from livedetect.outputs.notify.targets import targets_of


class Prepared(NamedTuple):
    config: Config
    setups: dict[str, Setup]
    openings: dict[str, Opening]
    kits: dict[str, KitState]  # until the teacher tells of them
    with_unsaved_sounds: set[str]  # the streams of which an earlier run has left more than settings
    marks: dict[str, Marks]
    normals: dict[str, Normal]
    warnings: list[str]


def _setup(start: Opened, given: Values) -> Setup:
    """Return a stream's first setup. A label that the flags name must be there, unless it was forgotten since."""
    dictionary = as_learned(start.dictionary) if start.dictionary else BLANK
    given_then = dictionary.kit.given or {}
    dictionary.tuned({key: value for key, value in given.items() if not label_in(key)})
    for key, value in given.items():
        label = label_in(key)
        if label and label not in (*dictionary.labels, *dictionary.kit.left_out) and given_then.get(key) != value:
            purpose = {"mute": " to mute", "sensitivity": ""}.get(key.partition(".")[0], " to give a MIDI key")
            raise UserError(f"The kit has no label '{label}'{purpose}. {suggestion(label, dictionary.labels)}")
    return setup_for(start.place.name, Plan(replace(dictionary, kit=Kit())), start.values(given))


def prepare(path: Path | None, flags: Mapping[str, Any]) -> Prepared:
    """Read the config and the kits, and check them."""
    config = load_config(path, flags)
    prepared = Prepared(config, {}, {}, {}, set(), {}, {}, [])
    for name, stream in config.streams.items():
        start = opened(place_for(config, name))
        given = respelled(stream.given, start.dictionary.labels if start.dictionary else ())
        prepared.setups[name] = _setup(start, given)
        prepared.marks[name] = marks_of(name, start.place.name, start.kit, prepared.setups[name].labels)
        places = partial(place_for, config, name)
        prepared.openings[name] = Opening(name, start, given, config.teach_preset, config.teach_effort, places)
        found = journal.leftovers(start.path)
        prepared.kits[name] = KitState(
            name,
            kits=(start.place.name,),
            snapshots={snapshot.program: snapshot.title for snapshot in start.snapshots},
            leftovers=journal.described(found),
            left_out=start.kit.left_out,
            preset=preset_of(start.kit, start.dictionary) if start.dictionary else config.teach_preset,
        )
        if any(entries.has_sounds or entries.open_take for _, entries in found):
            prepared.with_unsaved_sounds.add(name)
        try:
            prepared.normals[name] = read_normal(normal_file(config, name))
        except UserError as error:
            prepared.normals[name] = Normal()
            prepared.warnings.append(str(error))
    _check(config, prepared.setups)
    return prepared


def _check(config: Config, setups: dict[str, Setup]) -> None:
    if not all(setup.labels for setup in setups.values()) and not (config.control or config.web or config.examples):
        raise UserError(
            f"Name a kit: a file made by 'livedetect learn', or {', '.join(BUNDLED)}. For example: "
            "livedetect run drums. To start with none and teach it, add --web 8080."
        )
    if config.dictionaries and not Path(config.dictionaries).is_dir():
        raise UserError(
            f"'dictionaries' names {config.dictionaries}, which is not a folder. Create it, or correct the name."
        )
    if config.history and Path(config.history).is_file():
        check_history(Path(config.history))
    targets_of(config.notify)
    if config.clips and config.clips_without_talk:
        TalkCheck()
    if config.teach_preset:
        load_preset(config.teach_preset)
    if config.midi_control:
        MidiPort(config.midi_control, incoming=True)
    if config.input.startswith("file:"):
        from livedetect.files.audio import AudioFile

        AudioFile(Path(config.input.removeprefix("file:")), max(config.channels)).close()
    chosen_labels(config, setups)
