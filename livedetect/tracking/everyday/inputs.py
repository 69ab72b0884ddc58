"""The everyday network's inputs for one label, in their stored order. `cues` works them out.

A *group* is a label, or one of the owners that are none. The two *views* are what stands above the room, and above
what has been there lately.
"""

from typing import NamedTuple

from livedetect.tracking.everyday.matching import SCORES
from livedetect.tracking.layout import InputLayout

# These describe a group's part of the decomposition.
_shares = InputLayout()
SHARE_OVER_ROOM = _shares.add()  # its share of each view,
SHARE_OVER_RECENT = _shares.add()
SHARE_OF_HEIGHTS = _shares.add()  # and of the bands that stand out
HEIGHT = _shares.add()  # its level over the room's, on a log scale
DOMINANCE = _shares.add()  # its share of the bands in which it is loud,
MISFIT = _shares.add()  # the model's error in those,
CLEARNESS = _shares.add()  # and how far it stands above the room in them
SHARE_OF_PATCH = _shares.add()
SHARES = _shares.size

# These say how its best patch agrees with the sound, in one view.
_details = InputLayout()
SHAPE = _details.add()  # a cosine of the values,
PARTIALS = _details.add()  # of their differences from band to band,
MOVEMENT = _details.add()  # and from step to step
RIPPLE = _details.add()  # how much more the sound differs from band to band
BEGINNING = _details.add()  # is high where a take begins
DETAILS = _details.size

# These are the distances of the best matches, by one score.
_distances = InputLayout()
TO_LABEL = _distances.add()
TO_RIVAL = _distances.add()
TO_ANYTHING_ELSE = _distances.add()
TO_BACKGROUND = _distances.add()
DISTANCES = _distances.size


class LabelFacts(NamedTuple):
    """These describe a label's takes, and never change."""

    inner_distance: float  # from each other
    outer_distance: float  # from anything that is no label
    steadiness: float
    ripple: float  # is high for a tone
    length: float
    rarity: float  # 1 over the number of takes
    has_inner_distance: float  # 0 for a single short take


_inputs = InputLayout()
OF_SHARES = _inputs.add(SHARES)
OF_DETAILS = _inputs.add(2 * DETAILS)  # by view
OF_DISTANCES = _inputs.add(SCORES * DISTANCES)  # by score
OF_FACTS = _inputs.add(len(LabelFacts._fields))
LEVEL_OVER_ROOM = _inputs.add()  # of each view, against the room's
LEVEL_OVER_RECENT = _inputs.add()
MEAN_HEIGHT = _inputs.add()  # of the bands
RIVAL_SHARE = _inputs.add()  # the largest of another label
TALK_OVER_OTHER = _inputs.add()  # how much better talk matches than other things do
TALK_SHARE = _inputs.add()
OTHER_SHARE = _inputs.add()
BACKGROUND_SHARE = _inputs.add()
GROWTH = _inputs.add()  # this step's level, against that of the last steps
INPUTS = _inputs.size
