"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.config.file import Config, load_config
from livedetect.config.setup import BLANK, Setup
from livedetect.core.errors import UserError
from livedetect.dictionary.file import BUNDLED
from livedetect.engine.plan import Plan, load_plan
from livedetect.outputs.midi_port import MidiPort
from livedetect.saving.restoring import Restored, restored
from livedetect.separation.protocol import chosen_labels
from livedetect.settings.presets import load_preset


class Prepared(NamedTuple):
    config: Config
    streams: dict[str, Restored]

    @property
    def setups(self) -> dict[str, Setup]:
        return {name: own.setup for name, own in self.streams.items()}


def prepare(path: Path | None, flags: Mapping[str, Any]) -> Prepared:
    config = load_config(path, flags)
    plan_of = cache(lambda name: load_plan(name) if name else Plan(BLANK))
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
    return Prepared(config, streams)
