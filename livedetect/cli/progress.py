"""A progress bar in a terminal; otherwise a line for each stage."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

BAR_WIDTH = 20


class ProgressLine:
    """One line that is written over, between others that stay. Outside a terminal, it names each stage once."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._width = 0
        self._named: set[str] = set()

    def show(self, stage: str, done: float) -> None:
        if not stage:
            self.clear()
        elif self._file.isatty():
            filled = round(BAR_WIDTH * done)
            line = f"  [{'#' * filled}{'-' * (BAR_WIDTH - filled)}] {stage}".ljust(self._width)
            self._width = len(line)
            print(line, end="\r", file=self._file, flush=True)
        elif stage not in self._named:
            self._named.add(stage)
            print(f"  {stage}...", file=self._file, flush=True)

    def clear(self) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=self._file, flush=True)
        self._width = 0


@contextmanager
def progress_bar(announce: bool = True) -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes a stage's name and how much of it is done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = (
            TextColumn("{task.description:18}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1.0001)
            yield lambda stage, done: bar.update(task, description=stage, completed=done)
        return
    seen = set()

    def say(stage: str, done: float) -> None:
        if announce and stage not in seen:
            seen.add(stage)
            print(f"{stage}...", file=sys.stderr, flush=True)

    yield say
