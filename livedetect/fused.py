"""Samples to decisions in one compiled call, for the β model with a learned tracker.

It is the same kernels, on the same state, that the engine otherwise calls one by one. At a 3 ms hop, going through
the interpreter between them costs several times their own work. So does handing over their sixty arrays with cold
caches, which is why those are packed once, and nothing but two numbers comes back.
"""

import numba
import numpy as np
from numba.experimental import structref

from livedetect.compiled import kernel, linking_kernel
from livedetect.decomposition.beta import decompose
from livedetect.decomposition.rise import rise_over
from livedetect.spectrum.buffers import copy
from livedetect.spectrum.front_end import next_frames
from livedetect.tracking.cues import encode_cues
from livedetect.tracking.decisions import decide
from livedetect.tracking.network import believe


@structref.register
class _PackedType(numba.types.StructRef):
    pass


class _Packed(structref.StructRefProxy):
    """One pointer to all the states."""

    states: tuple


structref.define_proxy(_Packed, _PackedType, ["states"])


@kernel
def _pack(states: tuple) -> _Packed:
    return _Packed(states)


@linking_kernel
def _run(samples: np.ndarray, first: int, updates: int, packed: _Packed) -> tuple[int, int]:
    front, decomposer, earlier, rise_decomposer, encoder, network, decisions, rules, results = packed.states
    frames, short = next_frames(samples, front)
    if not len(frames):
        return 0, 0
    activations, rise = decompose(frames, decomposer, updates), rise_over(frames, earlier)
    cues = encode_cues(frames, short, rise, activations, decompose(rise, rise_decomposer, updates), encoder)
    changes = decide(believe(cues, network), first, decisions, rules)
    copy(frames[-1], results[0])
    copy(activations[-1], results[1])
    copy(changes.reshape(-1), results[2].reshape(-1))
    return len(frames), len(changes)


def fuse(states: tuple) -> tuple:
    """A function and its last argument. It checks no types: give it contiguous float32 samples.

    It returns how many frames and changes there were. The last state is where it leaves the latest frame, its
    activations, and the changes.
    """
    packed = _pack(states)
    return _run.compile((numba.float32[::1], numba.int64, numba.int64, numba.typeof(packed))), packed  # type: ignore[attr-defined]
