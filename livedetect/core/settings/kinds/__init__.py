"""The table of kinds of sound, by the setting `sounds`.

Dictionaries of format 1 do not carry their tracker's design, so they depend on every number of the ones here.
"""

from livedetect.core.settings.kinds import events, hits, notes

KINDS = {
    "notes": notes.KIND,
    "hits": hits.KIND,
    "events": events.KIND,
}
