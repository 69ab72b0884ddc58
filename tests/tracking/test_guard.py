"""The room guard: its rules on made-up onsets, and then on sound."""

import numpy as np
import pytest
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary, learn
from livedetect.engine.engine import Engine
from livedetect.learning.examples.toy_sounds import toy_sound
from livedetect.tracking.changes import ANY_ODDS, KIND, LABEL, NO_ODDS, OFFSET, ONSET, TIME, UNKNOWN
from livedetect.tracking.designs import hits
from livedetect.tracking.guard import guard, guard_state
from livedetect.tracking.rules import TrackerSettings

HOP = 0.01
OWN, DRUMS = hits.MATCHING.guard, hits.KIT.guard


def judged(rules, onsets, is_on=True, hindsight=NO_ODDS, sensitivity=0.5, block=10**6):
    """Each onset is its time, its log odds and its level in dB. Returns the changes that are kept."""
    frames, rows = np.zeros((round(onsets[-1][0] / HOP) + 9, 1), np.float32), []
    for time, odds, level in onsets:
        frame, activation = round(time / HOP), 10 ** (level / 20)
        frames[frame] = activation
        rows += [[frame, 0, ONSET, frame, activation, -9, odds], [frame + 3, 0, OFFSET, frame + 3, 0, 0, hindsight]]
    state, rows, kept = guard_state(rules, HOP, np.ones(1))._replace(is_on=is_on), np.array(rows), []
    settings = TrackerSettings(0.0, 0.0, 0.0, 0.0, 0.0, np.array([sensitivity]), np.ones(1))
    for first in range(0, len(frames), block):
        changes = rows[(rows[:, 0] >= first) & (rows[:, 0] < first + block)]
        kept += changes[: guard(frames[first : first + block], first, changes, state, settings)].tolist()
    return np.array(kept)


def passed(*arguments, **options):
    return [round(change[TIME] * HOP, 2) for change in judged(*arguments, **options) if change[KIND] == ONSET]


def uneven(count, start=1, seed=0):
    return np.round(start + np.cumsum(np.random.default_rng(seed).uniform(1.6, 3, count)), 2).tolist()


def test_doubtful_sounds_at_rest_become_unknown_unless_it_is_off_or_the_sensitivity_is_raised():
    room = [(time, -0.5, -12) for time in uneven(10)]
    assert judged(OWN, room)[:, [KIND, LABEL]].tolist() == [[UNKNOWN, -1]] * 10
    assert len(passed(OWN, room, is_on=False)) == len(passed(OWN, room, sensitivity=0.9)) == 10


def test_a_clear_stroke_passes_at_any_level_and_lets_ghost_notes_follow_for_a_while():
    room = [(time, 1.0, -6) for time in uneven(10)]
    assert passed(OWN, [*room, (40, 4, -60)])[-1] == 40
    assert passed(OWN, [(1, 4, 0), (1.3, 0, -22), (2.9, 0, -22), (9, 0, -22)]) == [1, 1.3, 2.9]


def test_it_follows_a_quieter_microphone_and_hears_the_first_stroke_after_a_long_rest():
    assert passed(OWN, [(600, 0, -20)]) == []
    assert passed(OWN, [*((time, 4, -20) for time in uneven(4)), (600, 0, -20)])[-1] == 600


def test_doubtful_strokes_in_a_pulse_count_as_playing():
    even = passed(OWN, [(1 + index / 2, -0.5, -12) for index in range(20)])
    assert even == [1 + index / 2 for index in range(4, 20)]
    assert passed(OWN, [(time, -0.5, -12) for time in uneven(20)]) == []


def test_it_lets_go_of_a_room_that_is_never_sure_and_keeps_a_drummer_who_is_in_hindsight():
    strokes = [(time, 2.5, -12) for time in uneven(40)]
    assert passed(DRUMS, strokes) == uneven(3)
    assert len(passed(DRUMS, strokes, hindsight=5)) == 40


@pytest.mark.parametrize("seed", range(5))
def test_any_block_size_gives_the_same_changes_and_each_onset_keeps_one_offset(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([0.05, 0.25, 0.25, 0.9, 6], 60))
    onsets = list(zip(times, rng.normal(1, 1.5, 60), rng.uniform(-40, 0, 60), strict=True))
    whole = judged(OWN, onsets)
    np.testing.assert_array_equal(whole, judged(OWN, onsets, block=rng.integers(1, 50)))
    kinds = [kind for kind in whole[:, KIND] if kind != UNKNOWN]
    assert 0 < len(kinds) < 120 and kinds == [ONSET, OFFSET] * (len(kinds) // 2)
    assert set(whole[whole[:, KIND] == ONSET, ANY_ODDS]) >= {odds for _, odds, _ in onsets if odds >= OWN.sure}


@pytest.mark.slow
def test_a_kit_ignores_faint_knocks_and_hears_soft_strokes_at_the_same_moments(toy_examples):
    kit, rng = learn(toy_examples, "drums", quick=True), np.random.default_rng(0)
    noises = [rng.normal(0, 0.01, 4000) * np.exp(-np.arange(4000) / rng.uniform(300, 1500)) for _ in range(24)]
    knocks = [np.convolve(noise, np.hanning(rng.integers(3, 60)), "same") / 8 for noise in noises]
    room = mix(60, *zip(uneven(24), knocks, strict=True)) + rng.normal(0, 1e-4, 60 * RATE).astype(np.float32)
    unguarded, engine = detect(kit, room, room_guard=False), Engine(kit, RATE)
    assert len(engine.process(room)) / 2 <= len(unguarded) / 3 and len(unguarded) >= 6
    assert {round(event.onset) for event in unguarded} <= {
        round(event.onset) for event in (*engine.unknown, *detect(kit, room))
    }
    strokes = mix(12, *((time, 0.03 * toy_sound(kit.labels[n], rng)) for n, time in enumerate(uneven(4))))
    assert detect(kit, strokes) == detect(kit, strokes, room_guard=False) != []


@pytest.mark.slow
def test_a_piece_that_begins_pianissimo_is_heard():
    piano = Dictionary.load("piano")
    soft = mix(6, *((1 + index, 0.02 * tone(pitch, 0.8, 0.3)) for index, pitch in enumerate((60, 64, 55, 72))))
    assert detect(piano, soft) == detect(piano, soft, room_guard=False) != []
