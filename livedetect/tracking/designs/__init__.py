"""The table of the trackers' designs, by the setting `sounds`.

A dictionary names its design and does not carry it, so stored files depend on every number here but the guard's.
"""

from livedetect.core.settings import Settings
from livedetect.tracking.designs import events, hits, notes
from livedetect.tracking.designs.parts import KindDesigns

DESIGNS = {
    "notes": notes.DESIGNS,
    "hits": hits.DESIGNS,
    "events": events.DESIGNS,
}


def designs_for(settings: Settings) -> KindDesigns:
    return DESIGNS[settings.sounds]
