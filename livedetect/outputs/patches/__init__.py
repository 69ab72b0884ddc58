"""A patch for a dictionary's labels, in Max, Pd or SuperCollider."""

from collections.abc import Callable

from livedetect.outputs.patches import max_patch, pd_patch, supercollider
from livedetect.outputs.patches.outline import Outline

WRITERS: dict[str, Callable[[Outline], str]] = {
    ".maxpat": max_patch.write,
    ".pd": pd_patch.write,
    ".scd": supercollider.write,
}
