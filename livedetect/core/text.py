"""The one place where text files are decoded."""

import codecs
from pathlib import Path

from livedetect.core.errors import UserError

_SNIFFED_BYTES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
    if len(data) > most_bytes:
        raise UserError(f"{path} is larger than the limit of {most_bytes >> 20} MB. Is it the right file?")
    return data


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows by its zero bytes, which are the upper halves of Latin letters.
    head = data[:_SNIFFED_BYTES]
    if head.count(0) <= len(head) / 4:
        return "utf-8"
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def read_text(path: Path, most_bytes: int) -> str:
    """Read UTF-8, -16 or -32, with any line ends. A legacy code page cannot be told from another, so it is refused."""
    data = read_bytes(path, most_bytes)
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise UserError(
            f"{path}, line {line}: byte {data[error.start]:#x} is not {encoding.upper()} text. Save the file as UTF-8."
        ) from None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
