"""Keeps out the sound of other players, the bleed, given their own microphones."""

from collections.abc import Sequence

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_REFERENCES
from livedetect.spectrum.echo import Stage, canceller_for


def check_bleed(channel: int | None, reference: Sequence[int], bleed: Sequence[int]) -> None:
    if channel in bleed:
        raise UserError(
            f"Channel {channel} cannot be both our microphone and another player's. Name ours with --channel, "
            "and give --bleed the others."
        )
    for both in set(reference) & set(bleed):
        raise UserError(
            f"Channel {both} is in both --reference and --bleed. If it is a microphone, leave it in --bleed."
        )
    if len(set(bleed)) < len(bleed) or len(bleed) > MOST_REFERENCES:
        raise UserError(
            f"--bleed takes up to {MOST_REFERENCES} different channels. Name the nearest, as in --bleed 2,3."
        )


def stage_for(rate: int, references: int, neighbours: int) -> Stage:
    """Return what stands before the engine. It is given the reference's channels, and then the other microphones."""
    if not neighbours:
        return canceller_for(rate, references)
    from livedetect.spectrum.bleed.stage import BleedStage

    return BleedStage(rate, references, neighbours)
