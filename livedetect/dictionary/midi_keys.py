"""The MIDI notes and channels that users choose for labels, and the pedals of their foot switches."""

import re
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


def checked_pedal(key: str, value: str) -> str:
    """Return a foot switch's note or controller as `note 60` or `cc 64`. Nothing stays nothing."""
    if not value:
        return ""
    match = re.fullmatch(r"(cc|note)? *(\S+)", value.strip(), re.IGNORECASE)
    if match:
        kind = (match[1] or "note").lower()
        found = int(match[2]) if re.fullmatch(r"[0-9]{1,3}", match[2]) else None
        if found is None and kind == "note":
            found = pitch_of(match[2])
        if found is not None and found <= 127:
            return f"{kind} {found}"
    raise UserError(f"'{key}' must be a note or a controller up to 127, such as C3, note 60 or cc 64, not '{value}'.")


def checked_channel(label: str, value: Any) -> int:
    """Return a user's MIDI channel, which counts from 1 as on every instrument."""
    try:
        return int(number("channel", value, 1, 16, whole=True))
    except UserError:
        raise UserError(f"The MIDI channel of '{label}' must be a whole number from 1 to 16, not '{value}'.") from None
