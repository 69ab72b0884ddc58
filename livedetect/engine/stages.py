"""The order of the stages after the front end, written once. `fused` compiles it, and the engine also interprets it."""

from typing import Any, NamedTuple

import numpy as np

from livedetect.compiled import composition
from livedetect.decomposition.models import decompose
from livedetect.decomposition.rise import rise_over
from livedetect.tracking.cues import EncoderState, encode_cues
from livedetect.tracking.decisions import DecisionState, decide
from livedetect.tracking.network import NetworkState, predict
from livedetect.tracking.rules import TrackerSettings


class AnalysisState(NamedTuple):
    model: Any
    earlier: np.ndarray  # the frames that rises are taken over
    rise_model: Any
    encoder: EncoderState


class TrackerState(NamedTuple):
    network: NetworkState
    decisions: DecisionState
    settings: TrackerSettings


@composition
def analyse(frames: np.ndarray, short: np.ndarray, updates: int, state: AnalysisState) -> tuple[np.ndarray, np.ndarray]:
    """Each template's activations, and the learned tracker's cues."""
    activations = decompose(frames, state.model, updates)
    rise = rise_over(frames, state.earlier)
    rise_activations = decompose(rise, state.rise_model, updates)
    return activations, encode_cues(frames, short, rise, activations, rise_activations, state.encoder)


@composition
def track(cues: np.ndarray, first: int, state: TrackerState) -> np.ndarray:
    return decide(predict(cues, state.network), first, state.decisions, state.settings)
