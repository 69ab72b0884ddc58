"""What is normal for one room, and the file that keeps it across restarts."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.limits import MOST_TEXT_BYTES
from livedetect.core.text import read_text
from livedetect.daemon.alarms.loudspeakers import Gains
from livedetect.daemon.alarms.microphone import LEVELS
from livedetect.files.atomic import make_folder, replacing

FORMAT = "livedetect normal"
VERSION = 1


class Normal(NamedTuple):
    gains: Gains | None = None
    levels: np.ndarray | None = None
    longest_rest: float = 0.0


def read_normal(path: Path) -> Normal:
    if not os.path.exists(path):
        return Normal()
    try:
        content = json.loads(read_text(path, MOST_TEXT_BYTES))
        require((content["format"], content["version"]) == (FORMAT, VERSION), "another format")
        gains = np.array(content["gains"], float)
        levels = np.array(content["levels"], float)
        longest_rest = float(content["longest_rest"])
        require(levels.shape == (LEVELS,) and (gains.size == 0 or gains.ndim == 3), "a table has the wrong size")
        require(all(np.isfinite(each).all() for each in (gains, levels, longest_rest)), "a number is out of range")
        return Normal(Gains(*gains) if gains.size else None, levels, longest_rest)
    except (UserError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise UserError(f"{path} cannot be read ({error}), so what is normal for the room is learned anew.") from None


def write_normals(normals: dict[Path, Normal]) -> None:
    for path, normal in normals.items():
        content = {
            "format": FORMAT,
            "version": VERSION,
            "gains": np.array(normal.gains or []).tolist(),
            "levels": np.array(normal.levels).tolist(),
            "longest_rest": normal.longest_rest,
        }
        make_folder(path.parent)
        with replacing(path) as file:
            file.write(json.dumps(content).encode())
