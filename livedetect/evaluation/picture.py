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
FOUND, TRUE = "#d1495b", "#00798c"


class Columns:
    """Gathers frames between two times. Past a picture's width it keeps each pair's maximum, so memory is bounded."""

    def __init__(self, hop_seconds: float, start: float, end: float) -> None:
        self.hop_seconds, self.start, self._end = hop_seconds, start, end
        self.rows: list[np.ndarray] = []
        self.bands = self.taken = self._seen = 0
        self._group = 1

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
                    self.rows, self._group = list(np.maximum(self.rows[::2], self.rows[1::2])), 2 * self._group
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
        vmin=levels.max() - 75,
    )
    ticks = np.linspace(0, len(centres) - 1, 6).astype(int)
    axes.set_yticks(ticks, [f"{centres[tick]:.0f}" for tick in ticks])
    axes.set_ylabel("Hz")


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
    if not columns.rows:
        raise UserError("There is no audio between --start and --end. Choose times within the file.")
    data, start, end = np.array(columns.rows), columns.start, columns.start + columns.taken * columns.hop_seconds
    found, truth = ([e for e in events if e.end >= start and e.onset <= end] for events in (found, truth))
    names = [*labels, *sorted({event.label for event in truth} - set(labels))]
    figure = Figure(figsize=(16, 8 + min(len(names), 60) / 12), layout="constrained")
    spectrum, activity, roll = figure.subplots(3, sharex=True, height_ratios=(1, 1, 1 + min(len(names), 60) / 60))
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
    for events, colour, shift, name in ((truth, TRUE, 0.18, "truth"), (found, FOUND, -0.18, "detected")):
        rows = [names.index(event.label) + shift for event in events]
        roll.hlines(rows, [event.onset for event in events], [event.end for event in events], colour, linewidth=2)
        roll.plot(
            [event.onset for event in events],
            rows,
            "o",
            color=colour,
            markersize=4,
            label=name if events or colour == FOUND else None,
        )
    roll.set(xlim=(start, end), xlabel="seconds", ylabel="events")
    roll.legend(loc="upper right")
    roll.grid(axis="y", alpha=0.3)
    used = [names.index(event.label) for event in found + truth] if len(names) > 24 else []
    low, high = min(used, default=0), max(used, default=len(names) - 1)
    for axes, last in ((activity, min(high, len(labels) - 1)), (roll, high)):
        ticks = range(min(low, last), last + 1, math.ceil((high - low + 1) / 24))
        axes.set_yticks(ticks, [names[tick] for tick in ticks])
        axes.set_ylim(ticks[0] - 0.7, last + 0.7)
    save(figure, path)
