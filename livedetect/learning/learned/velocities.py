"""Gives a recording's notes the velocities that a dictionary hears, so that adapting it keeps them."""

from dataclasses import replace

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.evaluation.matching import pair_onsets
from livedetect.learning.examples.material import Recording

HEADROOM_DB = -24  # so that no velocity stops at 1


def with_velocities(take: Recording, base: Dictionary) -> Recording:
    """Give a recording's notes the velocities that the base hears in them. A note that it misses is a soft one.

    True velocities, as from MIDI, are kept, and only brought to the base's scale.
    """
    settings = base.settings.changed({"gain_db": HEADROOM_DB, "floor_db": -120, "sensitivity": 0.6, "tuning_hz": 0})
    onsets = [e for e in Engine(base, settings.rate, settings).process(take.samples) if e.offset is None]
    heard = {true: found.velocity for true, found in pair_onsets(take.events, onsets, settings.kind.tolerance)}
    if not heard:
        return take
    touch = float(base.full_velocity[0]) * 10 ** (-HEADROOM_DB / 20)
    if len({event.velocity for event in heard}) > 1:
        scale = float(np.median([velocity / max(true.velocity, 0.01) for true, velocity in heard.items()]))
        events = [replace(event, velocity=scale * max(event.velocity, 0.01)) for event in take.events]
    else:
        soft = float(np.percentile(list(heard.values()), 25))
        events = [replace(event, velocity=heard.get(event, soft)) for event in take.events]
    return take._replace(events=events, touch=touch)
