"""The learned tracker holds its network, and templates of the spectrum's rise."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.kernels.compiled import composition
from livedetect.core.settings import Settings
from livedetect.decomposition.models import MODEL_KEYS, decompose, decomposer_for, for_rises
from livedetect.decomposition.rise import frames_before_rise, rise_over
from livedetect.decomposition.templates import Templates
from livedetect.spectrum.transform import Transform, short_transform
from livedetect.tracking.designs import designs_for
from livedetect.tracking.designs.parts import GuardRules, TrackerDesign
from livedetect.tracking.layers import read_layers, stored_layers
from livedetect.tracking.learned.cues import EncoderState, encode_cues
from livedetect.tracking.learned.decisions import DecisionState, changes_from, decisions_state
from livedetect.tracking.learned.memory import MemoryState, memory_state, remember
from livedetect.tracking.learned.network import NetworkState, network_state, predict
from livedetect.tracking.learned.notes import track_notes
from livedetect.tracking.learned.wiring import CueSources, Wiring, wire
from livedetect.tracking.tracker import Basis, ReadArray, Tracker


class LearnedParts(NamedTuple):
    basis: Basis
    wiring: Wiring


class CueState(NamedTuple):
    earlier: np.ndarray  # the frames that rises are taken over
    rise_model: Any
    encoder: EncoderState
    memory: MemoryState


@composition
def cues_from(frames: Any, short: Any, activations: Any, updates: int, state: CueState) -> np.ndarray:
    rise = rise_over(frames, state.earlier)
    cues = encode_cues(frames, short, rise, activations, decompose(rise, state.rise_model, updates), state.encoder)
    remember(cues, state.memory)
    return cues


class LearnedState(NamedTuple):
    cues: CueState
    network: NetworkState
    decisions: DecisionState

    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        cues = cues_from(frames, short, activations, updates, self.cues)
        return changes_from(predict(cues, self.network), first, self.decisions, rules)


class NoteState(LearnedState):
    def step(self, frames: Any, short: Any, activations: Any, first: int, updates: int, rules: Any) -> np.ndarray:
        cues = cues_from(frames, short, activations, updates, self.cues)
        return track_notes(cues, first, self.network, self.decisions, rules)


@dataclass(frozen=True, eq=False)
class LearnedTracker(Tracker):
    design: TrackerDesign
    rises: Templates = field(default_factory=Templates)
    layers: tuple[np.ndarray, ...] = ()
    envelopes: tuple[tuple[int, np.ndarray], ...] = ()
    """Label index and band envelopes of a few examples, so that `learn --from` can go on rehearsing them."""
    memory: tuple[np.ndarray, ...] = ()
    """Its layers, if the design has one."""
    learner = "livedetect.learning.learned.fit"

    @classmethod
    def read(cls, header: Mapping[str, Any], array: ReadArray, settings: Settings) -> Self:
        designs = designs_for(settings).by_name
        name = header.get("design", "first")
        require(name in designs, "its tracker's design is not known")
        design = designs[name]
        memory_layers = len(design.memory.hidden) + 2 if design.memory.size else 0
        return cls(
            design,
            Templates(array("rise_templates", np.float32, 2), array("rise_owners", np.int64, 1)),
            read_layers(header, array),
            tuple((int(owner), array(f"sketch_{i}", np.uint8, 2)) for i, owner in enumerate(header["sketch_owners"])),
            tuple(array(f"memory_{i}", np.float32, 2) for i in range(memory_layers)),
        )

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        header, arrays = stored_layers(self.layers)
        header |= {"design": self.design.name, "sketch_owners": [owner for owner, _ in self.envelopes]}
        arrays |= {"rise_templates": self.rises.spectra, "rise_owners": self.rises.owners}
        arrays |= {f"memory_{i}": layer for i, layer in enumerate(self.memory)}
        return header, arrays | {f"sketch_{i}": bands for i, (_, bands) in enumerate(self.envelopes)}

    def check(self, basis: Basis) -> None:
        labels = len(basis.labels)
        shapes = [layer.shape for layer in self.layers + self.memory]
        self.rises.check(labels, len(basis.transform.centres))
        require(all(0 <= owner < labels and bands.size for owner, bands in self.envelopes), "envelopes do not fit")
        wiring = self.prepare(basis).wiring
        require(shapes == wiring.layer_shapes + wiring.memory_shapes, "the tracker does not fit the settings")

    def relabelled(self, new_owners: np.ndarray) -> Self:
        labels = len(new_owners) - 1
        has_fewer_labels = new_owners.max() + 1 < labels
        if has_fewer_labels or self.design.register_inputs:
            raise UserError(
                "A learned tracker depends on its labels and their pitches. "
                "Rearrange the examples and learn again, or mute the label."
            )
        return self

    @property
    def follows_notes(self) -> bool:
        return self.design.follows_notes

    @property
    def adapts(self) -> bool:
        return self.design.adaptation is not None

    @property
    def calibration(self) -> tuple[float, float]:
        return self.design.calibration

    @property
    def narrow_band(self) -> float:
        return self.design.narrow_band

    def guard_rules(self, settings: Settings) -> GuardRules:
        return self.design.guard

    def longest_wait(self, settings: Settings) -> float:
        return self.design.longest_wait

    def short_transform(self, settings: Settings) -> Transform:
        return short_transform(settings, self.design.short_window_ms, self.design.short_bands)

    def prepare(self, basis: Basis) -> LearnedParts:
        centres = basis.transform.centres, self.short_transform(basis.settings).centres
        return LearnedParts(basis, wire(self.design, CueSources(basis.labels, *centres, basis.templates, self.rises)))

    def start_cues(self, parts: LearnedParts, settings: Settings, room: np.ndarray) -> CueState:
        """Make the state of all that comes before the network, which a rehearsal runs too."""
        wiring = parts.wiring
        fall = 10 ** (-self.design.reference_fall * settings.hop_seconds / 20)
        smoothed = np.zeros(len(wiring.steps), np.float32)
        encoder = EncoderState(wiring.pool.matrix, wiring.steps, fall, smoothed, room, wiring.with_room)
        earlier = frames_before_rise(settings, len(room))
        memory = memory_state(self.memory, wiring)
        return CueState(earlier, self._rise_model(parts, settings), encoder, memory)

    def _rise_model(self, parts: LearnedParts, settings: Settings) -> Any:
        return decomposer_for(self.rises, for_rises(settings), parts.basis.transform).state

    def start(self, parts: LearnedParts, settings: Settings, room: np.ndarray) -> LearnedState:
        wiring = parts.wiring
        state = NoteState if self.follows_notes else LearnedState
        network = network_state(self.layers, wiring.taps, len(wiring.steps), wiring.history)
        return state(self.start_cues(parts, settings, room), network, decisions_state(parts.basis.labels, self.design))

    def tuned(self, state: LearnedState, parts: LearnedParts, settings: Settings, before: Settings) -> LearnedState:
        if all(getattr(settings, key) == getattr(before, key) for key in MODEL_KEYS):
            return state
        return state._replace(cues=state.cues._replace(rise_model=self._rise_model(parts, settings)))

    def faded(self, state: LearnedState, levels: np.ndarray) -> np.ndarray:
        return levels * state.decisions.labels["share"].astype(np.float32)

    def compile_last_steps(self, stages: Any) -> None:
        cues, network, decisions = stages.tracker
        no_rows = stages.frames[:0]
        if self.follows_notes:
            track_notes(network.earlier[:0], 0, network, decisions, stages.rules)
        else:
            changes_from(predict(network.earlier[:0], network), 0, decisions, stages.rules)
        remember(network.earlier[:0], cues.memory)
        encode_cues(no_rows, no_rows, no_rows, no_rows, no_rows, cues.encoder)
