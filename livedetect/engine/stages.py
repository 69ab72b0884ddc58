"""Samples to decisions, written once. Python can interpret it, or it can be fused into one compiled call.

Fusing doubles the compiling, and pays for small blocks only. At a 3 ms hop, going through the interpreter between the
stages costs several times their own work. So does handing over their sixty arrays, which is why those are packed once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.experimental import structref

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import call, composition, kernel, unchecked
from livedetect.core.kernels.interpreted import IS_INTERPRETED
from livedetect.decomposition.models import decompose
from livedetect.spectrum.front_end import FrontEndState, next_frames, samples_to_frame
from livedetect.tracking.guard import GuardState, guard
from livedetect.tracking.levels import LevelState, follow_levels
from livedetect.tracking.rules import TrackerSettings
from livedetect.tracking.table import step
from livedetect.tracking.unknown import UnknownState, find_unknown


class Stages(NamedTuple):
    front: FrontEndState
    model: Any
    tracker: Any
    rules: TrackerSettings
    guard: GuardState
    levels: LevelState
    unknown: UnknownState
    frames: np.ndarray  # these three take the results,
    activations: np.ndarray  # of which this is each template's, in the last frame
    changes: np.ndarray


@composition
def run_stages(samples: np.ndarray, first: int, updates: int, stages: Stages, fetch: int, source: int) -> Any:
    """Run contiguous float32 samples through all stages. Return how many samples, frames and changes there were.

    With `fetch`, which only the fused call takes, the samples are yet to come. That is the address of a C function,
    which is given `source`, where to put samples, how many fit, and how many are worth waking for. It returns how many
    it has put. They are analysed as they come, with no interpreter, until something changes, there is no more room, or
    it returns 0.
    """
    heard = done = changed = 0
    while heard < len(samples) and not changed:
        count = len(samples) - heard
        if fetch:
            count = call(fetch, source, samples[heard:].ctypes.data, count, samples_to_frame(stages.front))
        if not count:
            break
        frames, short = next_frames(samples[heard : heard + count], stages.front)
        heard += count
        if len(frames):
            activations = decompose(frames, stages.model, updates)
            changes = step(stages.tracker, frames, short, activations, first + done, updates, stages.rules)
            changes = changes[: guard(frames, first + done, changes, stages.guard, stages.rules)]
            follow_levels(frames, activations, changes, first + done, stages.levels)
            copy(frames.reshape(-1), stages.frames[done:].reshape(-1))
            copy(activations[-1], stages.activations)
            copy(changes.reshape(-1), stages.changes.reshape(-1))
            changed = find_unknown(
                frames, first + done, stages.unknown, stages.levels, stages.rules, stages.changes, len(changes)
            )
            done += len(frames)
    return heard, done, changed


@structref.register
class _PackedType(numba.types.StructRef):
    pass


class Packed(structref.StructRefProxy):
    """One pointer to all the stages."""

    stages: Stages


structref.define_proxy(Packed, _PackedType, ["stages"])


@kernel
def _pack(stages: Stages) -> Packed:
    return Packed(stages)


@kernel
def _fused(samples: np.ndarray, first: int, updates: int, packed: Packed, fetch: int, source: int) -> Any:
    return run_stages(samples, first, updates, packed.stages, fetch, source)


def fuse(stages: Stages) -> tuple[Callable[..., Any], Packed | Stages]:
    """Return what takes the place of `run_stages`, and of its `stages`."""
    if IS_INTERPRETED:
        return run_stages, stages
    packed = _pack(stages)
    return unchecked(_fused, np.zeros(1, np.float32), 0, 0, packed, 0, 0), packed


def is_fused_already(stages: Stages) -> bool:
    """Say whether `fuse` would neither compile nor load anything."""
    if IS_INTERPRETED:
        return True
    kind = numba.typeof(stages)
    return any(signature[3].field_dict["stages"] == kind for signature in _fused.signatures)  # type: ignore[attr-defined]
