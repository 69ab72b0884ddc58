"""A room against what is normal for it. benchmarks/alarms.py has hours of made-up days."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from galleries import RATE, Gallery, coloured_noise, scene

from livedetect import UserError
from livedetect.daemon.alarms.normal import read_normal, write_normals
from livedetect.daemon.alarms.piece import PieceWatch


@pytest.fixture(scope="module")
def normal(tmp_path_factory):
    """Is learned in half a minute, and has been through its file."""
    gallery, path = Gallery(RATE, 2), tmp_path_factory.mktemp("normal") / "room.json"
    assert not gallery.hear(*scene(30))
    write_normals({path: gallery.watch.normal})
    return read_normal(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "kind", "words"),
    [
        ({"gains": (0, 0)}, "loudspeakers", "not heard"),
        ({"gains": (0.25, 0.25), "crowd": 0.3}, "loudspeakers", "12 dB quieter"),
        ({"gains": (1, 0)}, "loudspeakers", "channel number 2"),
        ({"is_plugged": False}, "microphone", "only hiss"),
        ({"piece": 0}, "piece", "has stopped"),
    ],
)
def test_a_fault_that_came_while_it_was_stopped_begins_within_a_minute_and_ends(normal, fault, kind, words):
    gallery = Gallery(RATE, 2, deepcopy(normal))
    assert (
        list(gallery.hear(*scene(55 if kind == "piece" else 30, **fault))) == [kind]
        and words in gallery.watch.faults[kind]
    )
    gallery.hear(*scene(12))
    assert not gallery.watch.faults


@pytest.mark.slow
def test_a_crowd_a_quiet_passage_and_a_night_raise_none(normal):
    gallery = Gallery(RATE, 2, deepcopy(normal))
    for change in ({"crowd": 10}, {"piece": 0.03}):
        assert not gallery.hear(*scene(26, **change))
    assert not gallery.hear(*scene(22, gains=(0, 0)), in_hours=False)
    assert not gallery.hear(*scene(55, piece=0, room=0.1), in_hours=False)


@pytest.mark.slow
def test_dead_loudspeakers_have_no_delay_and_a_change_can_be_accepted(normal):
    gallery = Gallery(RATE, 2, deepcopy(normal))
    gallery.hear(*scene(8))
    assert "loudspeakers" in gallery.hear(*scene(25, gains=(0.25, 0.25)))
    gallery.watch.accept()
    assert not gallery.hear(*scene(15, gains=(0.25, 0.25))) and gallery.canceller.read().delay_ms > 0
    gallery.hear(*scene(8, gains=(0, 0)))
    assert gallery.canceller.read() == (0, 0)
    assert "loudspeakers" in gallery.hear(*scene(20, gains=(0, 0)))


def test_with_no_reference_hiss_is_told_from_a_quiet_night():
    gallery, rng = Gallery(RATE, 0), np.random.default_rng(0)

    def alarms(room, seconds=40):
        heard = room * coloured_noise(seconds * RATE, rng) + 1e-4 * rng.standard_normal(seconds * RATE)
        return list(gallery.hear(heard, np.zeros((0, len(heard))), None))

    assert [alarms(room) for room in (3e-3, 0, 0)] == [[], ["microphone"], ["microphone"]]
    alarms(3e-3, 5)
    assert alarms(3e-3) == alarms(5e-4, 80) == []


def test_a_rest_is_learned_when_it_is_accepted_or_comes_twice():
    piece = PieceWatch(0)

    def is_alarm(seconds, accepts=False):
        for _ in range(seconds):
            piece.hear(-120, True)
        has_stopped = piece.has_stopped
        if accepts:
            piece.accept()
        piece.hear(-30, True)
        return has_stopped

    assert [is_alarm(seconds) for seconds in (45, 100, 200, 80, 81, 80, 100)] == [0, 1, 1, 1, 1, 0, 1]
    assert is_alarm(900, accepts=True) and not is_alarm(900)


def test_a_stored_normal_opens_and_a_damaged_one_is_named(tmp_path):
    stored = read_normal(Path(__file__).parents[2] / "fixtures" / "version-1.normal.json")
    assert stored.gains.means.shape == (1, 2) and stored.levels.sum() == 60 and stored.longest_rest == 90
    (tmp_path / "a.json").write_text('{"format": "livedetect normal", "version": 1, "gains": [1]')
    with pytest.raises(UserError, match="learned anew"):
        read_normal(tmp_path / "a.json")
