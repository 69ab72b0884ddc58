"""The order of the stages after the front end, written once. `fused` compiles it, and the engine also interprets it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from livedetect.compiled import composition
from livedetect.decomposition.models import decompose
from livedetect.decomposition.rise import rise_over
from livedetect.tracking.cues import EncoderState, encode_cues
from livedetect.tracking.decisions import DecisionState, decide
from livedetect.tracking.network import NetworkState, predict
from livedetect.tracking.notes import track_notes
from livedetect.tracking.rules import TrackerSettings
from livedetect.tracking.shared.matcher import MatcherState, match

Step = tuple[np.ndarray, np.ndarray]
"""Each template's activations, and the tracker's changes."""


class AnalysisState(NamedTuple):
    model: Any
    earlier: np.ndarray  # the frames that rises are taken over
    rise_model: Any
    encoder: EncoderState


class LearnedStages(NamedTuple):
    analysis: AnalysisState
    network: NetworkState
    decisions: DecisionState
    settings: TrackerSettings


class NoteStages(NamedTuple):
    analysis: AnalysisState
    network: NetworkState
    decisions: DecisionState
    settings: TrackerSettings


class SharedStages(NamedTuple):
    model: Any
    matcher: MatcherState
    settings: TrackerSettings


Stages = LearnedStages | NoteStages | SharedStages


@composition
def analyse(frames: np.ndarray, short: np.ndarray, updates: int, state: AnalysisState) -> tuple[np.ndarray, np.ndarray]:
    """Each template's activations, and the learned tracker's cues."""
    activations = decompose(frames, state.model, updates)
    rise = rise_over(frames, state.earlier)
    rise_activations = decompose(rise, state.rise_model, updates)
    return activations, encode_cues(frames, short, rise, activations, rise_activations, state.encoder)


@composition
def _learned(frames: np.ndarray, short: np.ndarray, first: int, updates: int, state: LearnedStages) -> Step:
    activations, cues = analyse(frames, short, updates, state.analysis)
    return activations, decide(predict(cues, state.network), first, state.decisions, state.settings)


@composition
def _notes(frames: np.ndarray, short: np.ndarray, first: int, updates: int, state: NoteStages) -> Step:
    activations, cues = analyse(frames, short, updates, state.analysis)
    return activations, track_notes(cues, first, state.network, state.decisions, state.settings)


@composition
def _shared(frames: np.ndarray, short: np.ndarray, first: int, updates: int, state: SharedStages) -> Step:
    activations = decompose(frames, state.model, updates)
    return activations, match(frames, short, activations, first, state.matcher, state.settings)


_STAGES: dict[type, Callable[..., Step]] = {LearnedStages: _learned, NoteStages: _notes, SharedStages: _shared}


def advance(frames: np.ndarray, short: np.ndarray, first: int, updates: int, state: Any) -> Step:
    """By the tracker that the state belongs to. `first` is the number of the first frame. Kernels may call it too."""
    return _STAGES[type(state)](frames, short, first, updates, state)


@overload(advance, inline="always", strict=False)
def _compiled_advance(frames: Any, short: Any, first: Any, updates: Any, state: Any) -> Callable[..., Step]:
    return _STAGES[state.instance_class]
