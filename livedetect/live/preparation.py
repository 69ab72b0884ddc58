"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from livedetect.analysis import Plan
from livedetect.dictionary import BUNDLED, Dictionary, Templates
from livedetect.errors import UserError
from livedetect.files.atomic import check_writable
from livedetect.live.config import Config, StreamConfig
from livedetect.live.history import History
from livedetect.live.setup import Ears, Setup
from livedetect.outputs.osc import OscOutput
from livedetect.outputs.protocol import Output
from livedetect.presets import load_preset
from livedetect.settings import Settings

_BLANK_SETTINGS = Settings(rate=32000, window="asymmetric", window_ms=32, bands="erb", band_count=96, updates=1)
BLANK = Dictionary(("",), _BLANK_SETTINGS, Templates(np.ones((1, 96), np.float32), np.zeros(1, np.int64)))
"""What a stream listens with before it has been taught: it gives a spectrum, and no label."""


class Prepared(NamedTuple):
    config: Config
    setups: dict[str, Setup]
    outputs: dict[Hashable, Output]


def prepare(config: Config) -> Prepared:
    names = {stream.dictionary for stream in config.streams.values()}
    if "" in names and not (config.control or config.web or config.examples):
        raise UserError(
            f"Name a dictionary: a file made by 'livedetect learn', or {', '.join(BUNDLED)}. For example: "
            "livedetect run drums. To start with none and teach it, add --web 8080."
        )
    plans = {name: Plan(Dictionary.load(name) if name else BLANK) for name in sorted(names)}
    setups = {name: setup_for(stream, plans[stream.dictionary]) for name, stream in config.streams.items()}
    if config.dictionaries and not Path(config.dictionaries).is_dir():
        raise UserError(
            f"'dictionaries' names {config.dictionaries}, which is not a folder. Create it, or correct the name."
        )
    if config.teach_preset:
        load_preset(config.teach_preset)
    if config.input.startswith("file:"):
        from livedetect.files.audio import AudioFile

        AudioFile(Path(config.input.removeprefix("file:")), max(s.channel for s in config.streams.values())).close()
    return Prepared(config, setups, _outputs(config))


def setup_for(stream: StreamConfig, plan: Plan) -> Setup:
    dictionary = plan.dictionary
    return Setup(
        plan,
        dictionary.settings.tuned(stream.settings),
        () if dictionary is BLANK else dictionary.labels,
        stream.mute,
        name=Path(stream.dictionary).stem or "new",
    ).check()


def compile_kernels(setup: Setup) -> None:
    """Runs each kernel once, so that none is compiled while audio flows."""
    noise = np.random.default_rng(0).standard_normal(4000, np.float32)
    History(1000).add(noise)
    ears = Ears(setup, 22051)
    ears.process(noise)
    ears.activations()
    ears.main.fit()


def _outputs(config: Config) -> dict[Hashable, Output]:
    outputs: dict[Hashable, Output] = {("osc", address): OscOutput(address) for address in config.osc}
    if config.midi:
        from livedetect.outputs.midi import MidiOutput

        outputs["midi", config.midi, *config.streams] = MidiOutput(config.midi, list(config.streams))
    if config.log:
        from livedetect.outputs.event_log import EventLog

        check_writable(Path(config.log))
        outputs["log", config.log, config.log_megabytes] = EventLog(Path(config.log), config.log_megabytes)
    if config.clips:
        from livedetect.outputs.clips import ClipOutput

        if Path(config.clips).is_file():
            raise UserError(f"'clips' names {config.clips}, which is a file. Name a folder.")
        outputs["clips", config.clips, config.clip_megabytes] = ClipOutput(Path(config.clips), config.clip_megabytes)
    if config.mqtt:
        from livedetect.outputs.mqtt import MqttOutput

        outputs[config.mqtt] = MqttOutput(config.mqtt)
    return outputs
