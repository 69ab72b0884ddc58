"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Hashable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED
from livedetect.engine.analysis import Plan
from livedetect.errors import UserError
from livedetect.live.config import Config
from livedetect.live.parts_wanted import chosen_labels
from livedetect.live.restoring import Restored, restored
from livedetect.live.setup import BLANK, Setup
from livedetect.outputs.midi_port import MidiPort
from livedetect.outputs.protocol import Output
from livedetect.settings.presets import load_preset


class Prepared(NamedTuple):
    config: Config
    streams: dict[str, Restored]
    outputs: dict[Hashable, Output]

    @property
    def setups(self) -> dict[str, Setup]:
        return {name: own.setup for name, own in self.streams.items()}


def prepare(config: Config) -> Prepared:
    plan_of = cache(lambda name: Plan(Dictionary.load(name) if name else BLANK, fusing=True))
    streams = {name: restored(config, name, plan_of) for name in config.streams}
    if not all(own.setup.labels for own in streams.values()) and not (config.control or config.web or config.examples):
        raise UserError(
            f"Name a dictionary: a file made by 'livedetect learn', or {', '.join(BUNDLED)}. For example: "
            "livedetect run drums. To start with none and teach it, add --web 8080."
        )
    if config.dictionaries and not Path(config.dictionaries).is_dir():
        raise UserError(
            f"'dictionaries' names {config.dictionaries}, which is not a folder. Create it, or correct the name."
        )
    if config.teach_preset:
        load_preset(config.teach_preset)
    if config.midi_control:
        MidiPort(config.midi_control, incoming=True)
    if config.input.startswith("file:"):
        from livedetect.files.audio import AudioFile

        AudioFile(Path(config.input.removeprefix("file:")), max(s.channel for s in config.streams.values())).close()
    chosen_labels(config, {name: own.setup for name, own in streams.items()})
    return Prepared(config, streams, config.make_outputs(list(config.streams)))
