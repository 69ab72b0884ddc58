"""Rehearses a version in a process of its own, which is ended as soon as its work is outdated."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from livedetect.core.errors import explanation
from livedetect.dictionary import Dictionary
from livedetect.ipc.helper import Helper, Parent
from livedetect.ipc.messages import Progress
from livedetect.kits.versions import Version
from livedetect.learning.relearning import job_for, learned


class Rehearsed(NamedTuple):
    dictionary: Dictionary | None
    lines: list[str]  # of its report, or of its failure


class Rehearsal:
    """The teacher's end of that process. `later` takes a function from any thread, and has the teacher's call it."""

    def __init__(self, later: Callable[[Callable[[], None]], None], finish: Callable[[Rehearsed], None]) -> None:
        self.lesson: Hashable = None  # the one that is being rehearsed
        self.progress = Progress("", "")
        self._later = later
        self._finish = finish
        self._helper: Helper | None = None

    def start(self, version: Version, changes: Mapping[str, Any]) -> None:
        self.cancel()
        job = version.with_kit(snapshots=()).kit, version.heard_slots, changes
        helper = Helper("learning", __name__, lambda: [job], lambda news: self._later(lambda: self._hear(helper, news)))
        self._helper = helper
        self.lesson = version.lesson
        self.progress = Progress("", "rehearsing")
        helper.open()

    def cancel(self) -> None:
        if self._helper:
            self._helper.kill()
        self._helper = None
        self.lesson = None
        self.progress = Progress("", "")

    def _hear(self, helper: Helper, news: Progress | Rehearsed | None) -> None:
        if helper is not self._helper:
            return
        if isinstance(news, Progress):
            self.progress = news
            return
        self.cancel()
        self._finish(Rehearsed(None, ["It was stopped from outside."]) if news is None else Rehearsed(*news))


def main() -> None:
    parent = Parent(niceness=10)
    said = Progress("", "")

    def report_progress(stage: str, done: float) -> None:
        nonlocal said
        progress = Progress("", stage, round(done, 1))
        if progress != said:
            parent.send(progress)
        said = progress

    def work(job: Any) -> None:
        # Plain tuples, because the teacher cannot unpickle a class of this process's __main__.
        try:
            dictionary, report = learned(job_for(*job), report_progress)
            parent.send((dictionary, report.lines()))
        except Exception as error:
            parent.send((None, [explanation(error)]))

    parent.serve(work)


if __name__ == "__main__":
    main()
