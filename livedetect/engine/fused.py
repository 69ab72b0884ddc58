"""Samples to decisions in one compiled call, for any model with a learned or the shared tracker.

At a 3 ms hop, going through the interpreter between the stages costs several times their own work. So does handing
over their sixty arrays with cold caches, which is why those are packed once, and nothing but three numbers comes back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numba.experimental import structref

from livedetect.buffers import copy
from livedetect.compiled import call, linking_kernel, unchecked
from livedetect.engine.stages import Stages, advance
from livedetect.spectrum.front_end import FrontEndState, next_frames
from livedetect.tracking.levels import LevelState, follow_levels


class Results(NamedTuple):
    frames: np.ndarray
    activations: np.ndarray  # each template's, in the last frame
    changes: np.ndarray


class EngineState(NamedTuple):
    front: FrontEndState
    stages: Stages
    levels: LevelState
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
def _run(
    samples: np.ndarray, first: int, updates: int, packed: Packed, fetch: int, source: int
) -> tuple[int, int, int]:
    state, heard, done, changed = packed.state, 0, 0, 0
    while heard < len(samples) and not changed:
        count = call(fetch, source, samples[heard:].ctypes.data, len(samples) - heard) if fetch else len(samples)
        if not count:
            break
        frames, short = next_frames(samples[heard : heard + count], state.front)
        heard += count
        if len(frames):
            activations, changes = advance(frames, short, first + done, updates, state.stages)
            follow_levels(frames, activations, changes, first + done, state.levels)
            copy(frames.reshape(-1), state.results.frames[done:].reshape(-1))
            copy(activations[-1], state.results.activations)
            copy(changes.reshape(-1), state.results.changes.reshape(-1))
            done, changed = done + len(frames), len(changes)
    return heard, done, changed


def fuse(state: EngineState) -> tuple[Callable[[np.ndarray, int, int, Packed, int, int], tuple[int, int, int]], Packed]:
    """A function and its `packed`. It checks no types: give it contiguous float32 samples.

    It returns how many samples, frames and changes there were, and leaves the rest in `state.results`.

    With `fetch`, the samples are yet to come. That is the address of a C function, which is given `source`, where to
    put samples and how many fit, and returns how many it has put. They are analysed as they come, with no interpreter,
    until something changes, there is no more room, or it returns 0.
    """
    packed = _pack(state)
    return unchecked(_run, np.zeros(1, np.float32), 0, 0, packed, 0, 0), packed
