"""The table of kinds of sound, by the setting `sounds`."""

from livedetect.core.settings.kinds import events, hits, notes

KINDS = {
    "notes": notes.KIND,
    "hits": hits.KIND,
    "events": events.KIND,
}
