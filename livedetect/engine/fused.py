"""Samples to decisions in one compiled call, for any model with a learned or the shared tracker.

At a 3 ms hop, going through the interpreter between the stages costs several times their own work. So does handing
over their sixty arrays with cold caches, which is why those are packed once, and nothing but two numbers comes back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numba.experimental import structref

from livedetect.buffers import copy
from livedetect.compiled import linking_kernel, unchecked
from livedetect.engine.stages import LearnedStages, SharedStages, advance
from livedetect.spectrum.front_end import FrontEndState, next_frames


class Results(NamedTuple):
    frames: np.ndarray
    activations: np.ndarray  # each template's, in the last frame
    changes: np.ndarray


class EngineState(NamedTuple):
    front: FrontEndState
    stages: LearnedStages | SharedStages
    results: Results


@structref.register
class _PackedType(numba.types.StructRef):
    pass


class Packed(structref.StructRefProxy):
    """One pointer to the whole state."""

    state: EngineState


structref.define_proxy(Packed, _PackedType, ["state"])


@linking_kernel
def _pack(state: EngineState) -> Packed:
    return Packed(state)


@linking_kernel
def _run(samples: np.ndarray, first: int, updates: int, packed: Packed) -> tuple[int, int]:
    state = packed.state
    frames, short = next_frames(samples, state.front)
    if not len(frames):
        return 0, 0
    activations, changes = advance(frames, short, first, updates, state.stages)
    copy(frames.reshape(-1), state.results.frames.reshape(-1))
    copy(activations[-1], state.results.activations)
    copy(changes.reshape(-1), state.results.changes.reshape(-1))
    return len(frames), len(changes)


def fuse(state: EngineState) -> tuple[Callable[[np.ndarray, int, int, Packed], tuple[int, int]], Packed]:
    """A function and its last argument. It checks no types: give it contiguous float32 samples.

    It returns how many frames and changes there were, and leaves the rest in `state.results`.
    """
    packed = _pack(state)
    return unchecked(_run, np.zeros(1, np.float32), 0, 0, packed), packed
