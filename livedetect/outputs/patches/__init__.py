"""A patch for the labels of one stream or several, in Max, Pd or SuperCollider."""

from collections.abc import Callable

from livedetect.outputs.patches import max_patch, pd_patch, supercollider

WRITERS: dict[str, Callable[..., str]] = {
    ".maxpat": max_patch.write,
    ".pd": pd_patch.write,
    ".scd": supercollider.write,
}
"""Each writer takes an outline for each stream, all with the same ports."""
