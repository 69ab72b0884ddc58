"""A panel for each label: its events by hour and day, over when it was listening."""

import math
import warnings
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from livedetect.evaluation.picture import save
from livedetect.outputs.history.summary import DEAF, LISTENING, Summary, midnight

MOST_PANELS, MOST_DAYS, ACROSS = 12, 400, 3
GROUNDS = {"not running": "#9a9a9a", "deaf": "#f2b24a", "listening, and nothing heard": "#ffffff"}
ALARM = "#d62020"


def _panel(axes: Axes, summary: Summary, label: str, days: list[date]) -> None:
    """Draw one label's events. Each hour's ground has the colour of the state that filled most of it."""
    hours = [[(day, hour) for hour in range(24)] for day in days]
    deaf, listening = (
        np.array([[summary.running.get((h, state), 0) for h in row] for row in hours]) for state in (DEAF, LISTENING)
    )
    extent = 0, 24, len(days) - 0.5, -0.5
    since, until = (summary.stretches[0].start, summary.stretches[-1].end) if summary.stretches else (0, 0)
    starts = np.array([[datetime.combine(day, time(hour)).timestamp() for day, hour in row] for row in hours])
    asked = np.minimum(starts + 3600, until) - np.maximum(starts, since)
    ground = np.ma.masked_where(asked <= 0, np.argmax([asked - deaf - listening, deaf, listening], axis=0))
    axes.patch.set(hatch="...", edgecolor="#cccccc")  # outside the time that was asked for
    axes.imshow(
        ground,
        ListedColormap([*GROUNDS.values()]),
        vmin=0,
        vmax=2,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    counts = np.array([[summary.events[label][hour] for hour in row] for row in hours])
    scale = PowerNorm(0.5, 0, max(counts.max(), 1))
    image = axes.imshow(
        np.ma.masked_equal(counts, 0), "GnBu", scale, aspect="auto", extent=extent, interpolation="nearest"
    )
    axes.figure.colorbar(image, label="events an hour", ticks=MaxNLocator(4, integer=True))
    for alarm in summary.alarms:
        for row, day in enumerate(days):
            start, end = (min(max((wall - midnight(day)) / 3600, 0), 24) for wall in (alarm.start, alarm.end))
            if end > 0 and start < 24:
                axes.plot([start, end], [row + 0.35] * 2, color=ALARM, linewidth=2, solid_capstyle="projecting")
    rows = range(0, len(days), math.ceil(len(days) / 8))
    axes.set(xticks=range(0, 25, 6), xlabel="hour", yticks=rows, yticklabels=[f"{days[row]:%a %d %b}" for row in rows])


def draw(path: Path, title: str, summaries: Mapping[str, Summary], last: date) -> None:
    """Draw the busiest labels, on the days up to `last`."""
    first = min((day for summary in summaries.values() for day in summary.days), default=last)
    days = [last - timedelta(ago) for ago in range(min((last - first).days, MOST_DAYS - 1), -1, -1)]
    totals = {
        (name, label): summary.events[label].total() for name, summary in summaries.items() for label in summary.labels
    }
    panels = sorted(totals, key=lambda key: -totals[key])
    if not panels:
        panels = [(name, "") for name in summaries]
    panels = panels[:MOST_PANELS]
    columns = min(len(panels), ACROSS)
    rows = math.ceil(len(panels) / ACROSS)
    with (
        rc_context({"text.parse_math": False}),
        warnings.catch_warnings(action="ignore"),
    ):  # of glyphs that the font lacks
        figure = Figure((max(5.2 * columns, 7), 3.4 * rows + 0.9), layout="constrained")
        for index, (name, label) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index, title=f"{name} {label[:40] or 'no events'}".strip())
            _panel(axes, summaries[name], label, days)
        keys = [Patch(facecolor=colour, edgecolor="black", label=words) for words, colour in GROUNDS.items()]
        keys.append(Patch(color=ALARM, label="alarm"))
        figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(title)
        save(figure, path)
