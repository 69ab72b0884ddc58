"""The MIDI notes and channels that users choose for labels."""

from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.labels import pitch_of
from livedetect.core.settings.schema import number


def checked_note(label: str, value: Any) -> int:
    pitch = pitch_of(str(value).strip())
    try:
        return int(number("note", value, 0, 127, whole=True)) if pitch is None else pitch
    except UserError:
        raise UserError(
            f"The note of '{label}' must be a whole number from 0 to 127, or a name such as C3, not '{value}'."
        ) from None


def checked_channel(label: str, value: Any) -> int:
    """Return a user's MIDI channel, which counts from 1 as on every instrument."""
    try:
        return int(number("channel", value, 1, 16, whole=True))
    except UserError:
        raise UserError(f"The MIDI channel of '{label}' must be a whole number from 1 to 16, not '{value}'.") from None
