"""The process that rehearses and trains for the teacher. It is ended as soon as its work is outdated."""

import os
import threading

from livedetect.errors import explanation
from livedetect.ipc.helper import Parent
from livedetect.learning.pipeline import learn_from


def main() -> None:
    parent = Parent(niceness=10)

    def work(job: tuple) -> None:
        material, settings, base, labels = job
        try:
            dictionary, report = learn_from(material, settings, base, lambda stage, done: None, labels)
            parent.send((dictionary, report.lines()))
        except Exception as error:
            parent.send((None, [explanation(error)]))

    for job in parent.messages():
        threading.Thread(target=work, args=(job,), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    main()
