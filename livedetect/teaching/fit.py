"""The process that rehearses and trains for the teacher. It is ended as soon as its work is outdated."""

import os
import threading

from livedetect.errors import explanation
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Progress
from livedetect.learning.pipeline import learn_from


def main() -> None:
    parent, said = Parent(niceness=10), Progress("", "")

    def report_progress(stage: str, done: float) -> None:
        nonlocal said
        if said != (said := Progress("", stage, round(done, 1))):
            parent.send(said)

    def work(job: tuple) -> None:
        material, settings, base, labels = job
        try:
            dictionary, report = learn_from(material, settings, base, report_progress, labels)
            parent.send((dictionary, report.lines()))
        except Exception as error:
            parent.send((None, [explanation(error)]))

    for job in parent.messages():
        threading.Thread(target=work, args=(job,), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    main()
