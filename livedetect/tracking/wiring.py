"""Which cues the learned tracker sees, and from how long ago, for each kind of sound.

Stored networks depend on every number here: a change needs a new dictionary format version.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from livedetect.labels import frequency, pitch_of
from livedetect.spectrum.bands import triangles
from livedetect.spectrum.spans import Spans
from livedetect.tracking.cues import REFERENCE, SILENT, STEPS_PER_DB
from livedetect.tracking.decisions import Habits
from livedetect.tracking.network import EXTRA_OUTPUTS, Taps

ACTIVATION_DEPTH, BAND_DEPTH = 56, 72  # dB below the reference
INTERVALS = (-31, -28, -24, -19, -12, -7, -5, -2, -1, 1, 2, 5, 7, 12, 19, 24)
PARTIALS = (0, 12, 19, 24, 28, 31)
NEAR_PARTIALS = (-12, -1, 1, 7, 11, 13, 34, 36)


class Kind(NamedTuple):
    hidden: tuple[int, ...]
    short_window_ms: float  # of a second spectrum, which shows time more sharply
    reference_fall: float  # dB a second
    habits: Habits


KINDS = {
    "notes": Kind(
        hidden=(192, 96),
        short_window_ms=32,
        reference_fall=3,
        habits=Habits(
            np.array([0.0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24]),
            hindsight=5,
            gap=4,
            settling=3,
            sure=3.6,
            haste=1.5,
            doubtful=1.2,
            again=1.0,
            memory=0.65,
            present=0.3,
            unannounced=1e9,
        ),
    ),
    "hits": Kind(
        hidden=(192, 96),
        short_window_ms=6,
        reference_fall=4,
        habits=Habits(
            np.array([0.0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20]),
            hindsight=0,
            gap=2,
            settling=2,
            sure=1.8,
            haste=0.0,
            doubtful=0.5,
            again=0.7,
            memory=0.6,
            present=0.4,
            unannounced=1e9,
        ),
    ),
    "events": Kind(
        hidden=(128, 64),
        short_window_ms=8,
        reference_fall=6,
        habits=Habits(
            np.array([0.0, 2, 4, 6, 8, 10, 12, 15, 19, 24, 30, 37, 45, 54, 64]),
            hindsight=20,
            gap=15,
            settling=20,
            sure=3.0,
            haste=0.0,
            doubtful=1.0,
            again=50.0,
            memory=0.9,
            present=0.15,
            unannounced=35.0,
        ),
    ),
}


class Sources(NamedTuple):
    """What cues are pooled from. A row of sources is: level, bands, short bands, rise, and both activations.

    For everyday sounds it goes on with the room, and the ripple across the bands, which marks voiced sounds.
    """

    labels: Sequence[str]
    centres: np.ndarray
    short_centres: np.ndarray
    templates: np.ndarray
    owners: np.ndarray
    rise_templates: np.ndarray
    rise_owners: np.ndarray


@dataclass(frozen=True)
class Wiring:
    kind: Kind
    pool: Spans
    pulls: np.ndarray
    taps: Taps
    history: int
    input_names: list[Hashable]
    """Let a new network start from the weights of one with other labels."""

    @property
    def outputs_per_label(self) -> int:
        return len(self.kind.habits.age_edges) - 1 + EXTRA_OUTPUTS

    @property
    def labels_per_unit(self) -> int:
        return len(self.taps.levels) // len(self.taps.offsets)

    @property
    def layer_shapes(self) -> list[tuple[int, int]]:
        sizes = [len(self.input_names), *self.kind.hidden, self.labels_per_unit * self.outputs_per_label]
        return [(sizes[i] + 1, sizes[i + 1]) for i in range(len(sizes) - 1)]


class _Board:
    """Collects cues, and then the inputs that read them."""

    def __init__(self, sources: Sources, units: int) -> None:
        self.sources, self.units = sources, units
        bands = len(sources.centres)
        sizes = [1, bands, len(sources.short_centres), bands, len(sources.owners), len(sources.rise_owners)]
        self.bands, self.short, self.rise, self.activations, self.rise_activations, self.room = np.cumsum(sizes)
        self.spans: list[tuple[int, np.ndarray]] = []
        self.pulls: list[float] = []
        self.inputs: list[tuple[Hashable, np.ndarray, int, int]] = []
        reserved = self.cue(0, np.ones(1)), self.cue(0, np.zeros(1))
        assert reserved == (REFERENCE, SILENT)

    def cue(self, start: int, weights: np.ndarray, smoothing: float = 1) -> int:
        self.spans.append((start, weights))
        self.pulls.append(1 / smoothing)
        return len(self.spans) - 1

    def level(self, chosen: np.ndarray, smoothing: float = 1) -> int:
        return self.cue(self.activations, chosen * np.linalg.norm(self.sources.templates, axis=1), smoothing)

    def rise_level(self, chosen: np.ndarray, smoothing: float = 1) -> int:
        return self.cue(self.rise_activations, chosen * np.linalg.norm(self.sources.rise_templates, axis=1), smoothing)

    def tap(self, name: Hashable, cues: int | Sequence[int], lags: Sequence[int], depth: int) -> None:
        self.inputs += [((name, lag), np.broadcast_to(cues, self.units), lag, depth) for lag in lags]

    def tap_bands(
        self, name: str, start: int, bands: int, groups: int, lags: Sequence[int], smoothing: float = 1
    ) -> None:
        for group, row in enumerate(triangles(np.linspace(0, bands - 1, groups), np.arange(float(bands)))):
            self.tap((name, group), self.cue(start, row / np.sqrt(row.sum()), smoothing), lags, BAND_DEPTH)

    def finish(self, kind: Kind, levels: list[int], gates: Sequence[Sequence[int]], constants: np.ndarray) -> Wiring:
        names, cues, lags, depths = zip(*self.inputs, strict=True)
        offsets = np.array(cues).T - np.array(lags) * len(self.spans)
        taps = Taps(
            np.ascontiguousarray(offsets, np.int32),
            np.array(depths, np.float32) * STEPS_PER_DB,
            np.ascontiguousarray(constants, np.float32),
            np.array(gates, np.int64),
            np.array(levels, np.int64),
        )
        all_names = [*names, *range(constants.shape[1])]
        return Wiring(kind, Spans(self.spans), np.array(self.pulls, np.float32), taps, max(lags), all_names)


def _wire_notes(sources: Sources) -> Wiring:
    board = _Board(sources, len(sources.labels))
    units = range(len(sources.labels))
    pitches = [pitch_of(label) for label in sources.labels]
    firsts = np.diff(sources.owners, prepend=-2) != 0
    levels = [board.level(sources.owners == unit) for unit in units]
    rises = [board.rise_level(sources.rise_owners == unit) for unit in units]
    shapes = [sources.rise_templates[sources.rise_owners == unit].sum(axis=0) for unit in units]
    every = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 32, 44)
    board.tap("level", levels, every, ACTIVATION_DEPTH)
    board.tap("rise", rises, every[:-2], ACTIVATION_DEPTH)
    board.tap(
        "attack", [board.level(firsts & (sources.owners == unit)) for unit in units], every[:-2], ACTIVATION_DEPTH
    )
    likeness = [board.cue(board.rise, shape / max(np.linalg.norm(shape), 1e-12)) for shape in shapes]
    board.tap("likeness", likeness, every[:-2], ACTIVATION_DEPTH)
    board.tap("habit", [board.level(sources.owners == unit, 150) for unit in units], (20,), ACTIVATION_DEPTH)

    def at(cues: dict[int | None, int], interval: int) -> list[int]:
        return [SILENT if pitch is None else cues.get(pitch + interval, SILENT) for pitch in pitches]

    for interval in INTERVALS:
        board.tap(
            ("level", interval), at(dict(zip(pitches, levels, strict=True)), interval), (0, 3, 7, 15), ACTIVATION_DEPTH
        )
        board.tap(
            ("rise", interval), at(dict(zip(pitches, rises, strict=True)), interval), (0, 2, 5, 9), ACTIVATION_DEPTH
        )

    def semitones(start: int, centres: np.ndarray) -> dict[int | None, int]:
        grid = [pitch for pitch in range(140) if centres[0] <= frequency(pitch) <= centres[-1]]
        rows = triangles(np.array([frequency(pitch) for pitch in grid]), centres)
        return {pitch: board.cue(start, (row / row.max()) ** 2) for pitch, row in zip(grid, rows, strict=True)}

    long, short = semitones(board.bands, sources.centres), semitones(board.short, sources.short_centres)
    for interval in PARTIALS:
        board.tap(("partial", interval), at(long, interval), (0, 2, 4, 6, 9, 13, 19), BAND_DEPTH)
        board.tap(("short partial", interval), at(short, interval), (0, 1, 2, 3, 5, 7, 10, 14), BAND_DEPTH)
    for interval in NEAR_PARTIALS:
        board.tap(("partial", interval), at(long, interval), (0, 3, 7, 13), BAND_DEPTH)
    board.tap("all", board.cue(0, np.ones(1)), (0, 2, 5, 10, 19), ACTIVATION_DEPTH)
    board.tap("all rises", board.rise_level(sources.rise_owners >= 0), every[:-4], ACTIVATION_DEPTH)
    board.tap("noise", board.level(sources.owners < 0), (0, 3, 8), BAND_DEPTH)
    board.tap_bands("short", board.short, len(sources.short_centres), 3, (0, 1, 2, 3, 4, 6, 8, 11))
    constants = [
        [0] * 6 if pitch is None else np.exp(-(((pitch - np.linspace(24, 104, 6)) / 14) ** 2)) for pitch in pitches
    ]
    return board.finish(KINDS["notes"], levels, list(zip(levels, rises, strict=True)), np.array(constants))


def _wire_hits(sources: Sources) -> Wiring:
    board = _Board(sources, 1)
    every = (0, 1, 2, 3, 4, 6, 8, 11, 15, 22, 34, 50)
    levels = [board.level(sources.owners == index) for index in range(len(sources.labels))]
    for index, label in enumerate(sources.labels):
        board.tap(("level", label), levels[index], every, BAND_DEPTH)
        board.tap(("rise", label), board.rise_level(sources.rise_owners == index), every[:-3], BAND_DEPTH)
        board.tap(("habit", label), board.level(sources.owners == index, 400), (20,), BAND_DEPTH)
    board.tap_bands("bands", board.bands, len(sources.centres), 24, (0, 1, 2, 4, 7, 12))
    board.tap_bands("recent", board.bands, len(sources.centres), 12, (18, 40), 8)
    board.tap_bands("habit", board.bands, len(sources.centres), 12, (20,), 400)
    board.tap_bands("short", board.short, len(sources.short_centres), 12, (0, 1, 2, 3, 4, 5, 7, 9, 12, 16))
    gates = board.cue(0, np.ones(1)), board.cue(board.rise, np.ones(len(sources.centres)) / 6)
    return board.finish(KINDS["hits"], levels, [gates], np.zeros((1, 0)))


def _wire_events(sources: Sources) -> Wiring:
    board = _Board(sources, 1)
    bands = len(sources.centres)
    levels = [board.level(sources.owners == index) for index in range(len(sources.labels))]
    for index, label in enumerate(sources.labels):
        own = sources.owners == index
        board.tap(("level", label), board.level(own, 3), (0, 3, 6, 10, 15), ACTIVATION_DEPTH)
        board.tap(("recent", label), board.level(own, 15), (0, 15, 35, 60), ACTIVATION_DEPTH)
        board.tap(("habit", label), board.level(own, 80), (0, 60), ACTIVATION_DEPTH)
        board.tap(("rise", label), board.rise_level(sources.rise_owners == index, 6), (0, 8, 20), ACTIVATION_DEPTH)
    board.tap_bands("fine", board.bands, bands, 48, (0,), 6)
    board.tap_bands("bands", board.bands, bands, 16, (0, 2, 4, 7, 10, 14, 19), 2)
    board.tap_bands("recent", board.bands, bands, 12, (20, 30, 44, 62), 10)
    board.tap_bands("rises", board.rise, bands, 12, (0, 25), 20)
    board.tap_bands(
        "short", board.short, len(sources.short_centres), 3, (*range(16), 17, 19, 22, 25, 29, 33, 38, 44, 50)
    )
    board.tap_bands("ripple", board.room + bands, bands - 2, 12, (0, 7, 16), 6)
    board.tap_bands("room", board.room, bands, 12, (0,))
    gates = board.cue(0, np.ones(1)), board.cue(board.rise, np.ones(bands) / 6)
    return board.finish(KINDS["events"], levels, [gates], np.zeros((1, 0)))


def wire(sounds: str, sources: Sources) -> Wiring:
    return {"notes": _wire_notes, "hits": _wire_hits, "events": _wire_events}[sounds](sources)
