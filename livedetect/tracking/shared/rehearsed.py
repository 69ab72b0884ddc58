"""A rehearsed kit has a network that knows its sounds, and adds to each label's log odds."""

import numpy as np

from livedetect.core.kernels.compiled import kernel
from livedetect.tracking.layers import Layers, forward
from livedetect.tracking.matching.comparison import Comparison
from livedetect.tracking.matching.inputs import CLASS_COUNT, COARSE_BACKGROUND, CONTEXT, LEAST_DISTANCE, RECENT_DISTANCE
from livedetect.tracking.matching.patches import SIZE

DEPTH = 3  # layers
INPUTS = SIZE + CONTEXT - COARSE_BACKGROUND
"""It reads the whole patch, and then the context without its coarser copy of the patch."""
OF_EXAMPLES = (RECENT_DISTANCE, LEAST_DISTANCE, CLASS_COUNT)  # these change with the examples, so it reads zeros


@kernel
def add_rehearsed_odds(found: Comparison, network: Layers, labels: int, odds: np.ndarray) -> None:
    """Add the network's answers to the `odds` of the classes in a comparison."""
    inputs = np.empty((1, INPUTS), np.float32)
    for i in range(SIZE):
        inputs[0, i] = found.patch[i] / 15 + 1.7
    for i in range(COARSE_BACKGROUND, CONTEXT):
        inputs[0, SIZE + i - COARSE_BACKGROUND] = 0 if i in OF_EXAMPLES else found.context[i]
    added = forward(inputs, network)[0]
    for slot in range(len(odds)):
        if found.classes[slot] < labels:
            odds[slot] += added[found.classes[slot]]
