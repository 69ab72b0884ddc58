"""An AudioMoth that records on a trigger writes each silent stretch as one block, which holds its length."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

BLOCK, BITS = 256, 32  # the count of blocks comes first, as +1 or -1, lowest bit first; the rest are zeros
MOST_BLOCKS = 1 << 27  # a day at the highest rate
_MARK = re.compile(rb"[\x01\x02]{%d}\x00{%d}" % (BITS, BLOCK - BITS))
_PIECE = 1 << 15


def is_audiomoth(name: str, head: bytes) -> bool:
    """Tell whether an AudioMoth made a file, by its name or by its `head`, which gives its maker."""
    return head[:4] == b"RIFF" and (b"AudioMoth" in head or bool(re.search(r"\d{8}_\d{6}T\.wav$", name, re.IGNORECASE)))


def expanded(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Put the silent stretches back. The blocks have the shape (samples, 1), and hold 16-bit values as floats."""
    held = np.zeros((0, 1), np.float32)
    for block in blocks:
        held = np.concatenate((held, block))
        done = 0
        steps = held[:, 0] * 32768
        signs = np.select([steps == 0, steps == 1, steps == -1], [0, 1, 2], 3).astype(np.uint8)
        for mark in _MARK.finditer(signs.tobytes()):
            count = sum(1 << place for place, sign in enumerate(mark[0][:BITS]) if sign == 1)
            if 0 < count <= MOST_BLOCKS:
                yield held[done : mark.start()]
                for left in range(count * BLOCK, 0, -_PIECE):
                    yield np.zeros((min(left, _PIECE), 1), np.float32)
                done = mark.end()
        settled = max(done, len(held) - BLOCK + 1)
        yield held[done:settled]
        held = held[settled:]
    yield held
