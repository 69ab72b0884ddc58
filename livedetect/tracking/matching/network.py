"""The network that reads a comparison, and gives each class the log odds that it has just been struck."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.layers import LINEAR, Layers, dense, forward, ready_layers
from livedetect.tracking.matching import comparison, onsets, patches
from livedetect.tracking.matching.comparison import CONTEXT, FACTS, HIDDEN, Comparison
from livedetect.tracking.matching.patches import GROUPS

ZONES = 3  # of the spectrum, each pooled apart
BAND_IN, BAND_OUT, CONTEXT_OUT, CLASS_OUT = 48, 24, 32, 96
POOLED = (ZONES + 1) * BAND_OUT
SHAPES = (
    *((onsets.INPUTS + 1, 64), (65, 32), (33, onsets.AGES + 1)),
    *((comparison.MAPS * patches.PER_GROUP + 1, BAND_IN), (BAND_IN + 1, BAND_OUT)),
    *((CONTEXT + 1, 64), (65, CONTEXT_OUT)),
    (POOLED + FACTS + CONTEXT_OUT + 1, CLASS_OUT),
    *((2 * CLASS_OUT + 1, HIDDEN), (HIDDEN + 1, 1)),
    (GROUPS, BAND_IN),
)
"""The shipped layers have these shapes, in the order that `ready_networks` reads."""


class Networks(NamedTuple):
    onsets: Layers
    bands: Layers  # read each group of bands of a class's maps alike
    group_biases: np.ndarray
    context: Layers
    classes: Layers  # join a class's pooled bands, its facts and the context
    rivals: Layers  # set each class beside the strongest of the others


def ready_networks(layers: Sequence[np.ndarray]) -> Networks:
    return Networks(
        onsets=ready_layers(layers[:3]),
        bands=ready_layers(layers[3:5]),
        group_biases=layers[10],
        context=ready_layers(layers[5:7]),
        classes=ready_layers(layers[7:8]),
        rivals=ready_layers(layers[8:10]),
    )


@kernel
def log_odds(found: Comparison, count: int, networks: Networks) -> np.ndarray:
    """Run the network for the first `count` classes of the comparison, and leave its hidden values there."""
    maps = found.maps[:count].reshape(count * GROUPS, -1)
    bands = dense(maps, networks.bands[0], LINEAR)
    for n in range(len(bands)):
        for j in range(BAND_IN):
            bands[n, j] = max(bands[n, j] + networks.group_biases[n % GROUPS, j], np.float32(0))
    bands = dense(bands, networks.bands[1], 0.0)
    context = forward(found.context.reshape(1, -1), networks.context)[0]
    joined = np.zeros((count, POOLED + FACTS + CONTEXT_OUT), np.float32)
    for slot in range(count):
        for group in range(GROUPS):
            zone = group * ZONES // GROUPS * BAND_OUT
            for j in range(BAND_OUT):
                value = bands[slot * GROUPS + group, j]
                joined[slot, zone + j] += value * np.float32(ZONES / GROUPS)
                joined[slot, ZONES * BAND_OUT + j] = max(joined[slot, ZONES * BAND_OUT + j], value)
        for j in range(FACTS):
            joined[slot, POOLED + j] = min(max(found.facts[slot, j], -4), 4)
        for j in range(CONTEXT_OUT):
            joined[slot, POOLED + FACTS + j] = max(context[j], 0)
    by_class = dense(joined, networks.classes[0], 0.0)
    beside = np.zeros((count, 2 * CLASS_OUT), np.float32)
    for slot in range(count):
        for other in range(count):
            start = 0 if other == slot else CLASS_OUT
            for j in range(CLASS_OUT):
                beside[slot, start + j] = max(beside[slot, start + j], by_class[other, j])
    hidden = dense(beside, networks.rivals[0], 0.0)
    copy(hidden.reshape(-1), found.hidden.reshape(-1))
    return dense(hidden, networks.rivals[1], LINEAR)[:, 0].copy()
