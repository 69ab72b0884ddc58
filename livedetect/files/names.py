"""Labels as file names, and back."""

import re
from urllib.parse import unquote

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|%]|^[. ]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE)


def name_for(label: str) -> str:
    """Make a label a file name. Only what some system would not take literally is escaped, as in a URL."""
    return _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", label)


def label_in(name: str) -> str:
    """Undo `name_for`, and leave any other name as it is."""
    label = unquote(name)
    return label if name_for(label) == name else name
