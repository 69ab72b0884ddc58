"""Adapting to playing that has no labels, with the real fitting process."""

import queue

import numpy as np
from sounds import RATE, mix, tone

from livedetect import Dictionary
from livedetect.ipc.messages import Take, Teaching
from livedetect.teaching.protocol import PLAYING, Origin, Save, TeachingConfig, Written
from livedetect.teaching.stream_teacher import StreamTeacher


def test_playing_adapts_the_piano_once_and_too_little_is_left_out(tmp_path):
    piano, path, told, work = Dictionary.load("piano"), tmp_path / "a.ldict", [], queue.SimpleQueue()
    config = TeachingConfig("", piano, tmp_path / "takes", path, "", 0.005, 0)
    teacher = StreamTeacher(config, told.append, work.put)

    def play(count):
        told.clear()
        chords = ((0.2 + i / 3, tone(pitch + i % 11, 0.3, 0.3)) for i in range(count) for pitch in (48, 64, 73))
        teacher.start_playing(0)
        teacher.hear(Take("", PLAYING, 0, RATE, mix(1 + count / 3, *chords)))
        teacher.save(Save("", 0, path, {}, {}))
        while teacher.learner.rehearsing:
            work.get(timeout=300)()
        remarks = " ".join(news.remark for news in told if isinstance(news, Teaching))
        return remarks, Dictionary.load(path)

    remarks, saved = play(2)
    assert "adapting needs 60" in remarks and np.array_equal(saved.templates.spectra, piano.templates.spectra)
    remarks, saved = play(30)
    assert "Adapted to" in remarks and saved.labels == piano.labels
    assert not np.array_equal(saved.templates.spectra, piano.templates.spectra)
    written = [own for own in told if isinstance(own, Written)][-1]
    again = StreamTeacher(config._replace(base=saved, origin=Origin(written.time)), told.append, work.put)
    assert not written.unfinished and not again.learner.outdated
