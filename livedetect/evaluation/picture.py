"""A picture of what the engine heard."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from livedetect.core.errors import UserError
from livedetect.core.events import Event
from livedetect.files.atomic import replacing

MOST_COLUMNS = 2400
MOST_TICKS = 24
MOST_ROWS = 60  # the picture grows no taller for more labels
RANGE_DB = 75
FOUND = "#d1495b"
TRUE = "#00798c"


class Columns:
    """Gathers frames between two times. Past a picture's width it keeps each pair's maximum, so memory is bounded."""

    def __init__(self, hop_seconds: float, start: float, end: float) -> None:
        self.hop_seconds = hop_seconds
        self.start = start
        self._end = end
        self.rows: list[np.ndarray] = []  # each holds the bands, and then the activations
        self.bands = 0
        self.taken = 0  # frames between the two times
        self._seen = 0  # all frames
        self._group = 1  # frames in a row

    def add(self, frames: np.ndarray, activations: np.ndarray) -> None:
        self.bands = frames.shape[1]
        for row in np.concatenate((frames, activations), axis=1):
            self._seen += 1
            if not self.start < self._seen * self.hop_seconds <= self._end:
                continue
            if self.taken % self._group:
                np.maximum(self.rows[-1], row, out=self.rows[-1])
            else:
                if len(self.rows) == MOST_COLUMNS:
                    self.rows = list(np.maximum(self.rows[::2], self.rows[1::2]))
                    self._group *= 2
                self.rows.append(row.copy())
            self.taken += 1


def check_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise UserError(f"Cannot tell the format of {path} from its name. End it in .png, .svg or .pdf.")
    return kind


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=check_format(path), dpi=100)


def show_spectrogram(axes: Axes, frames: np.ndarray, centres: np.ndarray, start: float, end: float) -> None:
    levels = 20 * np.log10(frames.T + 1e-9)
    axes.imshow(
        levels,
        "magma",
        aspect="auto",
        origin="lower",
        extent=(start, end, -0.5, len(centres) - 0.5),
        vmin=levels.max() - RANGE_DB,
    )
    ticks = np.linspace(0, len(centres) - 1, 6).astype(int)
    axes.set_yticks(ticks, [f"{centres[tick]:.0f}" for tick in ticks])
    axes.set_ylabel("Hz")


def _show_events(axes: Axes, events: list[Event], names: list[str], colour: str, shift: float, legend: str) -> None:
    """Draw each event as a dot and a line, `shift` above its label's row."""
    rows = [names.index(event.label) + shift for event in events]
    onsets = [event.onset for event in events]
    axes.hlines(rows, onsets, [event.end for event in events], colour, linewidth=2)
    axes.plot(onsets, rows, "o", color=colour, markersize=4, label=legend)


@rc_context({"text.parse_math": False})  # labels stay text
def draw(
    path: Path,
    title: str,
    columns: Columns,
    centres: np.ndarray,
    labels: Sequence[str],
    found: list[Event],
    truth: list[Event],
) -> None:
    """Save a picture of the spectrogram, the activations and the events, one above the other."""
    if not columns.rows:
        raise UserError("There is no audio between --start and --end. Choose times within the file.")
    data = np.array(columns.rows)
    start = columns.start
    end = start + columns.taken * columns.hop_seconds
    found, truth = ([e for e in events if e.end >= start and e.onset <= end] for events in (found, truth))
    names = [*labels, *sorted({event.label for event in truth} - set(labels))]
    rows = min(len(names), MOST_ROWS)
    figure = Figure(figsize=(16, 8 + rows / 12), layout="constrained")
    spectrum, activity, roll = figure.subplots(3, sharex=True, height_ratios=(1, 1, 1 + rows / MOST_ROWS))
    figure.suptitle(title)
    show_spectrogram(spectrum, data[:, : columns.bands], centres, start, end)
    activity.imshow(
        np.sqrt(data[:, columns.bands :].T),
        "Greys",
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(start, end, -0.5, len(labels) - 0.5),
    )
    activity.set_ylabel("activations")
    if truth:
        _show_events(roll, truth, names, TRUE, 0.18, "truth")
    _show_events(roll, found, names, FOUND, -0.18, "detected")
    roll.set(xlim=(start, end), xlabel="seconds", ylabel="events")
    roll.legend(loc="upper right")
    roll.grid(axis="y", alpha=0.3)
    # With many labels, only the range of those that have events is shown.
    used = [names.index(event.label) for event in found + truth] if len(names) > MOST_TICKS else []
    low, high = min(used, default=0), max(used, default=len(names) - 1)
    for axes, last in ((activity, min(high, len(labels) - 1)), (roll, high)):
        ticks = range(min(low, last), last + 1, math.ceil((high - low + 1) / MOST_TICKS))
        axes.set_yticks(ticks, [names[tick] for tick in ticks])
        axes.set_ylim(ticks[0] - 0.7, last + 0.7)
    save(figure, path)
