"""A checksum of all the source that a kernel can use: its own file, and whatever that imports from this package."""

import re
import zlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
# A kernel sees only global names, so imports inside functions do not count. Parsing the files would slow every start.
_IMPORT = re.compile(rb"^from (livedetect[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(file: str) -> int:
    """Return a number that changes with this file, and with each that it imports, directly or through others."""
    checksums: dict[Path, int] = {}
    waiting = [Path(file)]
    while waiting:
        path = waiting.pop()
        if path not in checksums:
            checksums[path], imported = _read(path)
            waiting += imported
    return zlib.crc32(str(sorted(checksums.values())).encode())


@cache
def _read(path: Path) -> tuple[int, list[Path]]:
    """Return a file's checksum, and the files that it imports."""
    source = path.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(source):
        place = _ROOT.joinpath(*module.decode().split("."))
        # Each imported name may be a module itself.
        for target in (place, *(place / name for name in re.findall(r"\w+", names.decode()))):
            candidates += [target.with_suffix(".py"), target / "__init__.py"]
    return zlib.crc32(source), [candidate for candidate in candidates if candidate.is_file()]
