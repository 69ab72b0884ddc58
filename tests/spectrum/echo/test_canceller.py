"""How much of the loudspeakers' sound is taken out while a player plays."""

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from sounds import through_room

from livedetect.learning.examples.toy_sounds import toy_scene
from livedetect.spectrum.echo import canceller_for

RATE, SECONDS = 16000, 14
PLAYER = 0.3 * toy_scene(SECONDS, np.random.default_rng(0), RATE)[0]


def music(seed):
    rng = np.random.default_rng(seed)
    noise = lfilter([1], [1, -0.9], rng.standard_normal(len(PLAYER)))
    beats = np.exp(-(np.arange(len(PLAYER)) / RATE % 0.31) / 0.1)
    return np.float32(0.04 * noise * beats + 0.3 * np.roll(toy_scene(SECONDS, rng, RATE)[0], 2000))


SENT = music(1)
ECHO = through_room(SENT, RATE)


def cancelled(echo, *sent):
    canceller = canceller_for(RATE, len(sent))
    return canceller.process(PLAYER + echo, np.array(sent)), canceller


def removed_db(echo, *sent, since=SECONDS - 3):
    left = cancelled(echo, *sent)[0] - PLAYER
    return 10 * np.log10(echo[since * RATE :].var() / left[since * RATE :].var())


def later(first, second):
    return np.where(np.arange(len(first)) < 7 * RATE, first, second)


@pytest.mark.parametrize(("delay", "gain"), [(0.002, 1), (0.1, 0.01), (0.5, 30)])
def test_the_delay_and_the_level_are_found(delay, gain):
    echo = through_room(SENT, RATE, delay=delay)
    reading = cancelled(echo, gain * SENT / 10)[1].read()
    assert reading.delay_ms == pytest.approx(1000 * delay, abs=0.3)
    assert reading.removed_db == pytest.approx(10 * np.log10(1 + echo.var() / PLAYER.var()), abs=2)
    assert removed_db(echo, gain * SENT / 10) > 18


@pytest.mark.parametrize(
    "echo",
    [
        later(ECHO, through_room(SENT, RATE, seed=1, delay=0.03)),
        later(ECHO, 2.5 * ECHO),
        later(0 * ECHO, ECHO),
        through_room(np.tanh(3 * SENT) / 3, RATE),
        soxr.resample(np.pad(ECHO, (0, 100)), RATE, RATE * (1 + 50e-6))[: len(ECHO)],
    ],
    ids=["moved", "louder", "switched on", "distorted", "drifting"],
)
def test_it_follows_the_stage(echo):
    assert removed_db(echo, SENT) > 13


def test_two_loudspeakers():
    other = 0.5 * SENT + music(2)
    echo = ECHO + through_room(other, RATE, seed=1, delay=0.02)
    assert removed_db(echo, SENT, other) > 15 > 6 > removed_db(echo, SENT)


def test_the_path_outlasts_a_pause_and_gaps_in_the_reference():
    time = np.arange(len(SENT)) / RATE
    paused = SENT * ((time < 6) | (time > 11))
    assert removed_db(through_room(paused, RATE), paused, since=11) > 18
    gapped = np.where((time > 6) & (time < 9) & (time % 1 < 0.05), np.float32("nan"), SENT)
    assert removed_db(ECHO, gapped) > 15


def test_a_muted_microphone_stays_silent():
    left = canceller_for(RATE, 1).process(later(PLAYER + ECHO, 0), SENT[None])
    assert np.abs(left[round(7.05 * RATE) :]).max() < 1e-4


@pytest.mark.parametrize(("sent", "words"), [(0 * SENT, "has been silent"), (SENT, "has not been found")])
def test_a_reference_that_is_not_heard_changes_no_sample_and_is_named(sent, words):
    left, canceller = cancelled(0 * ECHO, sent)
    np.testing.assert_array_equal(left, PLAYER)
    assert canceller.read() == (0, 0)
    (warning,) = canceller.warnings.values()
    assert words in warning and "--reference" in warning


@pytest.mark.parametrize(
    ("echo", "sent", "words"),
    [
        (through_room(SENT, RATE, delay=0.01), [np.roll(SENT, RATE // 20)], "40 ms after"),
        (through_room(SENT, RATE, delay=1.2), [SENT], "1200 ms before"),
        (ECHO, [SENT, 0 * SENT], "2 channels, number 2 has been silent"),
    ],
    ids=["late", "early", "half dead"],
)
def test_a_fault_of_the_reference_is_named(echo, sent, words):
    (warning,) = cancelled(echo, *sent)[1].warnings.values()
    assert words in warning


PLAYED_BACK = 0.5 * np.roll(PLAYER, RATE // 4)


@pytest.mark.parametrize("sent", [SENT, later(0 * SENT, SENT), PLAYED_BACK], ids=["music", "after a rest", "a delay"])
def test_a_reference_that_serves_leaves_no_warning(sent):
    assert not cancelled(through_room(sent, RATE), sent)[1].warnings


def test_the_microphone_is_no_reference():
    left, canceller = cancelled(0 * ECHO, 0.5 * PLAYER)
    np.testing.assert_array_equal(left, PLAYER)
    assert "the microphone itself" in canceller.warnings["reference"]


@settings(max_examples=5)
@given(st.lists(st.integers(0, 3 * RATE), min_size=1, max_size=40))
def test_no_sample_depends_on_a_later_one_or_on_the_blocks(cuts):
    heard, canceller, ends = PLAYER + ECHO, canceller_for(RATE, 1), [*sorted(cuts), 3 * RATE]
    blocks = [canceller.process(heard[a:b], SENT[None, a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    whole = canceller_for(RATE, 1).process(heard[: 4 * RATE], SENT[None, : 4 * RATE])
    np.testing.assert_array_equal(np.concatenate(blocks), whole[: 3 * RATE])
