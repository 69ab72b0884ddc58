"""Samples to decisions in one compiled call, for the β model with a learned tracker.

It is the same kernels, on the same state, that the engine otherwise calls one by one. At a 3 ms hop, going through
the interpreter between them costs several times their own work.
"""

import numpy as np

from livedetect.compiled import linking_kernel
from livedetect.decomposition.beta import decompose
from livedetect.decomposition.rise import rise_over
from livedetect.spectrum.front_end import next_frames
from livedetect.tracking.cues import encode_cues
from livedetect.tracking.decisions import decide
from livedetect.tracking.network import believe


@linking_kernel
def run_stages(
    samples: np.ndarray, first: int, updates: int, states: tuple
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frames, their activations, and the tracker's changes."""
    front, decomposer, earlier, rise_decomposer, encoder, network, decisions, rules = states
    frames, short = next_frames(samples, front)
    activations, rise = decompose(frames, decomposer, updates), rise_over(frames, earlier)
    cues = encode_cues(frames, short, rise, activations, decompose(rise, rise_decomposer, updates), encoder)
    return frames, activations, decide(believe(cues, network), first, decisions, rules)
