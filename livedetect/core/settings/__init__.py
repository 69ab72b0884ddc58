"""What can be set, and what is fixed for each kind of sound."""

from livedetect.core.settings.values import LEARNED_KEYS, LIVE_KEYS, ONSET_FUNCTIONS, PER_LABEL, Settings

__all__ = ["LEARNED_KEYS", "LIVE_KEYS", "ONSET_FUNCTIONS", "PER_LABEL", "Settings"]
