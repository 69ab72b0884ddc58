"""Labels as file names, and back."""

import re
from urllib.parse import unquote

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|%]|^[. ]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE)


def name_for(label: str) -> str:
    """Escapes, as in a URL, only what some system would not take literally."""
    return _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", label)


def label_in(name: str) -> str:
    """Undoes `name_for`, and leaves any other name as it is."""
    label = unquote(name)
    return label if name_for(label) == name else name
