"""One stream's onsets of the last day, by minute and label. A file carries them over a restart."""

import json
import os
import threading
import time
from collections import Counter
from pathlib import Path

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_text
from livedetect.files.atomic import make_folder, replacing

FORMAT = "livedetect counts"
VERSION = 1
KEPT_MINUTES = 24 * 60


class Counts:
    """The counts, and their file. Any thread may call it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._writing = threading.Lock()
        self._minutes: dict[int, Counter[str]] = {}
        self._changed = False

    def load(self) -> None:
        if not os.path.exists(self._path):
            return
        try:
            content = json.loads(read_text(self._path, MOST_TEXT_BYTES))
            if (content["format"], content["version"]) != (FORMAT, VERSION):
                raise ValueError("another format")
            self._minutes = {
                int(minute): Counter({label: int(count) for label, count in counts.items()})
                for minute, counts in content["minutes"].items()
            }
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise UserError(f"{self._path} cannot be read ({error}), so the counts start from zero.") from None

    def add(self, label: str, wall: float) -> None:
        minute = int(wall // 60)
        with self._lock:
            if minute not in self._minutes:
                self._minutes = {m: counts for m, counts in self._minutes.items() if abs(minute - m) < KEPT_MINUTES}
                self._minutes[minute] = Counter()
            self._minutes[minute][label] += 1
            self._changed = True

    def save(self) -> None:
        with self._writing:
            with self._lock:
                if not self._changed:
                    return
                text = json.dumps({"format": FORMAT, "version": VERSION, "minutes": self._minutes})
                self._changed = False
            make_folder(self._path.parent)
            with replacing(self._path) as file:
                file.write(text.encode())

    def by_minute(self) -> list[tuple[int, str, int]]:
        with self._lock:
            return [(minute, *count) for minute, counts in self._minutes.items() for count in counts.items()]

    def rows(self, minutes: int, columns: int = 60) -> list[tuple[str, list[int]]]:
        """Return the onsets of each label in equal parts of the last minutes, the busiest label first."""
        rows: dict[str, list[int]] = {}
        now = int(time.time() // 60)
        with self._lock:
            for minute, counter in self._minutes.items():
                for label, count in counter.items() if 0 <= now - minute < minutes else ():
                    rows.setdefault(label, [0] * columns)[-1 - (now - minute) * columns // minutes] += count
        return sorted(rows.items(), key=lambda row: -sum(row[1]))
