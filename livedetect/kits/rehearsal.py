"""Rehearses a version in a process of its own, which is ended as soon as its work is outdated."""

from collections.abc import Callable, Mapping
from typing import Any

from livedetect.core.errors import explanation
from livedetect.dictionary import Dictionary
from livedetect.ipc.helper import Helper, Parent
from livedetect.ipc.messages import Progress
from livedetect.kits.versions import Version
from livedetect.learning.relearning import job_for, learned

Result = tuple[Dictionary | None, list[str]]
"""With the lines of its report, or of its failure."""


class Rehearsal:
    """One thread calls it. `later` takes a function from any thread, and has that one call it."""

    def __init__(self, later: Callable[[Callable[[], None]], None], finish: Callable[[Result], None]) -> None:
        self._later, self._finish = later, finish
        self._helper: Helper | None = None
        self.lesson: Any = None
        self.progress = Progress("", "")

    def start(self, version: Version, changes: Mapping[str, Any]) -> None:
        self.cancel()
        job = version.kit, version.slots, changes
        helper = Helper("learning", __name__, lambda: [job], lambda news: self._later(lambda: self._hear(helper, news)))
        self._helper, self.lesson, self.progress = helper, version.lesson, Progress("", "rehearsing")
        helper.open()

    def cancel(self) -> None:
        helper, self._helper, self.lesson, self.progress = self._helper, None, None, Progress("", "")
        if helper:
            helper.kill()

    def _hear(self, helper: Helper, news: Progress | Result | None) -> None:
        if helper is self._helper and isinstance(news, Progress):
            self.progress = news
        elif helper is self._helper and not isinstance(news, Progress):
            self.cancel()
            self._finish(news or (None, ["Its process was ended."]))


def main() -> None:
    parent, said = Parent(niceness=10), Progress("", "")

    def report_progress(stage: str, done: float) -> None:
        nonlocal said
        if said != (said := Progress("", stage, round(done, 1))):
            parent.send(said)

    def work(job: Any) -> None:
        try:
            dictionary, report = learned(job_for(*job), report_progress)
            parent.send((dictionary, report.lines()))
        except Exception as error:
            parent.send((None, [explanation(error)]))

    parent.serve(work)


if __name__ == "__main__":
    main()
