"""Turns a tracker's design and a dictionary's templates into the cues to compute and the inputs that read them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from livedetect.core.kernels.spans import Spans, triangles
from livedetect.core.labels import frequency, pitch_of
from livedetect.decomposition.templates import Templates
from livedetect.tracking.designs.parts import Cue, TrackerDesign
from livedetect.tracking.learned.cues import REFERENCE, SILENT, STEPS_PER_DB
from livedetect.tracking.learned.network import EXTRA_OUTPUTS, Taps

LOWEST_REGISTER, HIGHEST_REGISTER, REGISTER_WIDTH = 24, 104, 14  # MIDI numbers
RISE_GATE_WEIGHT = 1 / 6  # brings the sum of the bands' rises near to their level


class CueSources(NamedTuple):
    labels: Sequence[str]
    centres: np.ndarray
    short_centres: np.ndarray
    templates: Templates
    rises: Templates


@dataclass(frozen=True)
class Wiring:
    design: TrackerDesign
    pool: Spans
    steps: np.ndarray
    taps: Taps
    memory_taps: Taps
    history: int
    with_room: bool
    input_names: list[Hashable]
    """These name the inputs in their stored order, so that a network can start from one with other labels."""

    @property
    def outputs_per_label(self) -> int:
        return len(self.design.age_edges) - 1 + EXTRA_OUTPUTS

    @property
    def labels_per_unit(self) -> int:
        return len(self.taps.levels) // len(self.taps.offsets)

    @property
    def layer_shapes(self) -> list[tuple[int, int]]:
        sizes = [len(self.input_names), *self.design.hidden, self.labels_per_unit * self.outputs_per_label]
        return [(inputs + 1, outputs) for inputs, outputs in pairwise(sizes)]

    @property
    def memory_shapes(self) -> list[tuple[int, int]]:
        memory = self.design.memory
        if not memory.size:
            return []
        sizes = [len(self.memory_taps.depths) + memory.stretches - 1, *memory.hidden]
        for_stretches = [(inputs + 1, outputs) for inputs, outputs in pairwise(sizes)]
        joining = (memory.stretches * sizes[-1] + 1, memory.size)
        gates = (2 * memory.size + 1, 4 * memory.size)
        return [*for_stretches, joining, gates]


class _CueList:
    """Each cue is a weighted sum over a row of: the level, bands, short bands, rise, and both activations.

    If any cue needs them, the row goes on with the room, and the ripple across the bands.
    """

    def __init__(self, sources: CueSources) -> None:
        self._sources = sources
        bands = len(sources.centres)
        self._sizes = {
            "loudness": 1,
            "bands": bands,
            "short_bands": len(sources.short_centres),
            "rise_bands": bands,
            "level": len(sources.templates.owners),
            "rise": len(sources.rises.owners),
            "room": bands,
            "ripple": bands - 2,
        }
        self._starts = dict(zip(self._sizes, accumulate(self._sizes.values(), initial=0), strict=False))
        self._lengths = np.linalg.norm(sources.templates.spectra, axis=1)
        self._rise_lengths = np.linalg.norm(sources.rises.spectra, axis=1)
        self._pitches = [pitch_of(label) for label in sources.labels]
        self._semitone_rows = cache(self._semitones)
        self._columns: dict[Hashable, int] = {}
        self.spans: list[tuple[int, np.ndarray]] = []
        self.smoothings: list[int] = []
        reserved = self.add("reference", "loudness", np.ones(1)), self.add("silent", "loudness", np.zeros(1))
        assert reserved == (REFERENCE, SILENT)

    def add(self, name: Hashable, part: str, weights: np.ndarray, smoothing: int = 1) -> int:
        """Add a cue unless it is there already, and return its column."""
        if (name, smoothing) not in self._columns:
            self._columns[name, smoothing] = len(self.spans)
            self.spans.append((self._starts[part], weights))
            self.smoothings.append(smoothing)
        return self._columns[name, smoothing]

    def of_label(self, cue: Cue, label: int) -> int:
        """Return the column of one of a label's cues, which is SILENT if it reads a pitch that there is not."""
        pitch = self._pitches[label]
        if cue.source in ("partial", "short_partial"):
            return SILENT if pitch is None else self._of_partial(cue, pitch + cue.interval)
        if cue.interval:
            if pitch is None or pitch + cue.interval not in self._pitches:
                return SILENT
            label = self._pitches.index(pitch + int(cue.interval))
        name = (cue.source, label)
        if (name, cue.smoothing) in self._columns:  # its weights take long to work out
            return self._columns[name, cue.smoothing]
        return self.add(name, *self._weights_of_label(cue.source, label), cue.smoothing)

    def _of_partial(self, cue: Cue, pitch: float) -> int:
        part = "bands" if cue.source == "partial" else "short_bands"
        weights = self._semitone_rows(part, cue.interval % 1).get(pitch)
        return SILENT if weights is None else self.add((part, "pitch", pitch), part, weights)

    def _weights_of_label(self, source: str, label: int) -> tuple[str, np.ndarray]:
        sources = self._sources
        owners = sources.templates.owners
        match source:
            case "level":
                return "level", np.where(owners == label, self._lengths, 0)
            case "attack":
                is_first = np.diff(owners, prepend=-2) != 0
                return "level", np.where(is_first & (owners == label), self._lengths, 0)
            case "rise":
                return "rise", np.where(sources.rises.owners == label, self._rise_lengths, 0)
            case "rise_match":  # the rise projected onto its templates, with no rival
                shape = sources.rises.spectra[sources.rises.owners == label].sum(axis=0)
                return "rise_bands", shape / max(np.linalg.norm(shape), 1e-12)
        raise ValueError(f"no cue has the source '{source}'")

    def _semitones(self, part: str, half: float) -> dict[float, np.ndarray]:
        centres = self._sources.centres if part == "bands" else self._sources.short_centres
        grid = [pitch + half for pitch in range(140) if centres[0] <= frequency(pitch + half) <= centres[-1]]
        rows = triangles(np.array([frequency(pitch) for pitch in grid]), centres)
        return {pitch: (row / row.max()) ** 2 for pitch, row in zip(grid, rows, strict=True)}

    def common(self, cue: Cue) -> list[int]:
        """Return the columns of a cue that belongs to no label: one for each of its groups."""
        sources = self._sources
        if cue.groups:
            bands = self._sizes[cue.source]
            groups = triangles(np.linspace(0, bands - 1, cue.groups), np.arange(float(bands)))
            part = cue.source
            rows = [row / np.sqrt(row.sum()) for row in groups]
        else:
            part, *rows = {
                "loudness": ("loudness", np.ones(1)),
                "all_rises": ("rise", np.where(sources.rises.owners >= 0, self._rise_lengths, 0)),
                "background": ("level", np.where(sources.templates.owners < 0, self._lengths, 0)),
                "rise_sum": ("rise_bands", np.full(len(sources.centres), RISE_GATE_WEIGHT)),
            }[cue.source]
        return [self.add((cue.source, cue.groups, i), part, row, cue.smoothing) for i, row in enumerate(rows)]


def _registers(labels: Sequence[str], count: int) -> np.ndarray:
    """Say how near each label is to each of so many places on the keyboard."""
    centres = np.linspace(LOWEST_REGISTER, HIGHEST_REGISTER, count)
    pitches = map(pitch_of, labels)
    return np.array([0 * centres if p is None else np.exp(-(((p - centres) / REGISTER_WIDTH) ** 2)) for p in pitches])


def wire(design: TrackerDesign, sources: CueSources) -> Wiring:
    cues = _CueList(sources)
    labels = range(len(sources.labels))
    levels = [cues.of_label(Cue("its level", "level", ()), label) for label in labels]
    read: list[tuple[Hashable, Cue, list[int]]]  # whose it is, and its column for each unit
    if design.unit_per_label:
        read = [(None, cue, [cues.of_label(cue, label) for label in labels]) for cue in design.label_cues]
        gates = [[levels[label], cues.of_label(Cue("a gate", "rise", ()), label)] for label in labels]
    else:
        read = [(sources.labels[i], cue, [cues.of_label(cue, i)]) for i in labels for cue in design.label_cues]
        gates = [[cues.common(Cue("a gate", source, ()))[0] for source in ("loudness", "rise_sum")]]
    read += [(i, cue, [column] * len(gates)) for cue in design.common_cues for i, column in enumerate(cues.common(cue))]
    memory, stretches = design.memory, design.memory.stretches
    heard = [
        (None, cue, columns.tolist())
        for cue in memory.cues
        for columns in np.array(cues.common(cue))[[memory.groups_of(cue, stretch) for stretch in range(stretches)]].T
    ]
    remembered = [("memory", i) for i in range(memory.size)]
    for name in remembered:
        cues.add(name, "loudness", np.zeros(1))

    def tapped(read: Sequence[tuple[Hashable, Cue, list[int]]]) -> dict[str, Any]:
        offsets = [np.array(columns) - lag * len(cues.spans) for _, cue, columns in read for lag in cue.lags]
        depths = [cue.range_db * STEPS_PER_DB for _, cue, _ in read for _ in cue.lags]
        return {
            "offsets": np.array(np.transpose(offsets), np.int32, order="C", ndmin=2),
            "depths": np.array(depths, "f4"),
        }

    taps = Taps(
        **tapped(read),
        remembered=len(remembered),
        constants=np.ascontiguousarray(_registers(sources.labels[: len(gates)], design.register_inputs), np.float32),
        gates=np.array(gates, np.int64),
        levels=np.array(levels, np.int64),
        follows_notes=design.follows_notes,
    )
    return Wiring(
        design=design,
        pool=Spans(cues.spans),
        steps=(1 / np.array(cues.smoothings)).astype(np.float32),
        taps=taps,
        memory_taps=taps._replace(
            **tapped(heard), remembered=0, constants=np.eye(stretches, stretches - 1, dtype="f4")
        ),
        history=max(lag for _, cue, _ in read + heard for lag in cue.lags),
        with_room=any(cue.source in ("room", "ripple") for cue in design.common_cues),
        input_names=[
            *((whose, cue, lag) for whose, cue, _ in read for lag in cue.lags),
            *remembered,
            *range(design.register_inputs),
        ],
    )
