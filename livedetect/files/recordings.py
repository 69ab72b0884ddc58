"""The recordings in a folder."""

from contextlib import suppress
from pathlib import Path

MOST_LISTED = 100


def recordings_in(folder: Path) -> dict[str, Path]:
    """Return the WAV files by name. Ours are named by their time, so the newest comes first."""
    with suppress(OSError):
        return {path.stem: path for path in sorted(folder.glob("*.wav"), key=lambda path: path.stem, reverse=True)}
    return {}


def recording_lengths(folder: Path) -> dict[str, float]:
    """Return the seconds of the newest recordings that can be read, by name."""
    import soundfile

    lengths = {}
    for name, path in list(recordings_in(folder).items())[:MOST_LISTED]:
        with suppress(soundfile.LibsndfileError, OSError), path.open("rb") as file:
            lengths[name] = soundfile.info(file).duration
    return lengths
