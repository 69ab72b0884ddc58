"""The process that rehearses and trains for the teacher. It is ended as soon as its work is outdated."""

from functools import partial

from livedetect.core.errors import explanation
from livedetect.dictionary import Dictionary
from livedetect.files.audio import read_audio
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Progress
from livedetect.learning import report
from livedetect.learning.examples.reading import prepare
from livedetect.learning.learned.unlabelled import guessed_material
from livedetect.learning.pipeline import learn_from
from livedetect.teaching.learner import Job


def fitted(job: Job, progress: report.Progress) -> tuple[Dictionary, list[str]]:
    """The examples come first, so that the playing is labelled by the best dictionary that there is."""
    material, settings, dictionary, labels, playing = job
    lines = []
    if not dictionary or not playing or material.labels or material.backgrounds or labels != dictionary.labels:
        dictionary, own_report = learn_from(material, settings, dictionary, progress, labels)
        lines = own_report.lines()
    if playing:
        takes = [prepare(*read_audio(path), settings.rate) for path in playing]
        guessed = guessed_material(takes, dictionary, settings, partial(progress, "listening"))
        dictionary = learn_from(guessed, settings, dictionary, progress, labels)[0]
        lines.append(f"Adapted to {sum(len(take.events) for take in guessed.recordings)} notes of playing.")
    return dictionary, lines


def main() -> None:
    parent, said = Parent(niceness=10), Progress("", "")

    def report_progress(stage: str, done: float) -> None:
        nonlocal said
        if said != (said := Progress("", stage, round(done, 1))):
            parent.send(said)

    def work(job: Job) -> None:
        try:
            parent.send(fitted(job, report_progress))
        except Exception as error:
            parent.send((None, [explanation(error)]))

    parent.serve(work)


if __name__ == "__main__":
    main()
