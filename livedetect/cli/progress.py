"""A progress bar in a terminal; otherwise a line for each stage."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
