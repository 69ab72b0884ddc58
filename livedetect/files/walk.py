"""The files in a folder."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

MOST_NAMED = 5


def files_in(source: Path) -> tuple[list[Path], dict[Path, str]]:
    """Return a folder's visible files by name, through links but round no circle, and the folders that did not open."""
    found = []
    seen = set()
    errors: list[OSError] = []
    for folder, subfolders, names in os.walk(source, onerror=errors.append, followlinks=True):
        seen.add(os.path.realpath(folder))
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith((".", "__MACOSX")) and os.path.realpath(Path(folder, name)) not in seen
        )
        found += [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
    return found, {Path(error.filename): f"a folder that cannot be read: {error.strerror}" for error in errors}


def some_of(names: list[str], most: int | None = MOST_NAMED) -> str:
    rest = len(names) - len(names[:most])
    listed = ", ".join(names[:most])
    return f"{listed} and {rest} more" if rest else listed


def passed_over(reasons: Mapping[Path, str], most: int | None = MOST_NAMED) -> list[str]:
    """Return a line for each reason, which names the files that were passed over for it."""
    groups = defaultdict(list)
    for path, reason in reasons.items():
        groups[reason].append(str(path))
    return [f"Passed over {some_of(names, most)}: {reason}." for reason, names in groups.items()]
