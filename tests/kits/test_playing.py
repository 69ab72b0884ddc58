"""Adapting to playing that has no labels, with the real rehearsal's process."""

import queue

import numpy as np
import pytest
from kit_rig import Rig
from sounds import mix, tone

from livedetect import Dictionary
from livedetect.ipc.messages import Teaching
from livedetect.kits.rehearsal import Rehearsal
from livedetect.kits.verbs import PLAYING_LABEL


@pytest.mark.slow
def test_playing_adapts_the_piano_once_and_too_little_is_left_out(in_tmp_path):
    piano, work, rig = Dictionary.load("piano"), queue.SimpleQueue(), Rig("piano", teach_effort=0.01)
    rig.tell("teach/hits")
    rig.teacher.learner.rehearsal = Rehearsal(work.put, rig.teacher.learner._rehearsed)

    def play(count):
        chords = ((0.2 + i / 3, tone(pitch + i % 11, 0.3, 0.3)) for i in range(count) for pitch in (48, 64, 73))
        rig.tell("teach/play")
        rig.hear(PLAYING_LABEL, mix(1 + count / 3, *chords))
        rig.tell("teach/save")
        while rig.teacher.learner.rehearsal.lesson:
            work.get(timeout=300)()
        rig.run()
        return " ".join(news.remark for news in rig.all(Teaching)), Dictionary.load("taught/piano.ldict")

    with rig:
        remarks, saved = play(2)
        assert "adapting needs 60" in remarks and np.array_equal(saved.templates.spectra, piano.templates.spectra)
        remarks, saved = play(30)
    assert "Adapted to" in remarks and saved.labels == piano.labels and not saved.kit.unfinished
    assert not np.array_equal(saved.templates.spectra, piano.templates.spectra)
