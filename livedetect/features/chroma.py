"""How strongly each of the twelve pitch classes sounds."""

from collections.abc import Mapping


def chroma_of(velocities: Mapping[int, float]) -> tuple[float, ...]:
    """Add up the sounding notes' velocities by pitch class, from C. The strongest is 1, and in silence all are 0."""
    sums = [0.0] * 12
    for pitch, velocity in velocities.items():
        sums[pitch % 12] += velocity
    strongest = max(sums) or 1.0
    return tuple(total / strongest for total in sums)
