"""Everything that can be refused, done before anything that is running changes. `run --check` stops here."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from livedetect.decomposition.templates import Templates
from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED
from livedetect.engine.analysis import Plan
from livedetect.errors import UserError
from livedetect.ipc.compiled_ring import fetch
from livedetect.live.config import Config, StreamConfig
from livedetect.live.history import History
from livedetect.live.setup import EngineGroup, Setup
from livedetect.outputs.protocol import Output
from livedetect.settings import Settings
from livedetect.settings.presets import load_preset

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
    return Prepared(config, setups, config.make_outputs(list(config.streams)))


def setup_for(stream: StreamConfig, plan: Plan) -> Setup:
    dictionary = plan.dictionary
    return Setup(
        plan,
        dictionary.tuned(stream.settings),
        () if dictionary is BLANK else dictionary.labels,
        stream.mute,
        name=Path(stream.dictionary).stem or "new",
    ).check()


def compile_kernels(setup: Setup) -> None:
    """Runs each kernel once, so that none is compiled while audio flows."""
    noise = np.random.default_rng(0).standard_normal(4000, np.float32)
    History(1000).add(noise)
    fetch()
    engines = EngineGroup(setup, 22051)
    engines.process(noise)
    engines.activations()
    engines.main.fit()
