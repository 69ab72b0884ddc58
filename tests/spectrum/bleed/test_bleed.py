"""Two players with a microphone each. The other one plays the same kinds of sound as we do."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile
from sounds import RATE, mix, through_room

from livedetect import Detector, Dictionary
from livedetect.core.errors import UserError
from livedetect.daemon.config.file import load_config
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import toy_sound

KIT_FILE = Path(__file__).parents[2] / "fixtures/version-3-strokes.ldict"
SECONDS = 5
OURS = [0.3, 1.5, 2.1, 3.3, 3.9, 4.5]
THEIRS = [0.6, 0.9, 1.2, 1.8, 2.4, 2.7, 3.0, 3.3, 3.6, 4.2, 4.5]  # two fall with ours


def player(times, label, seed):
    rng = np.random.default_rng(seed)
    strokes = mix(SECONDS, *((time, 0.3 * toy_sound(label, rng)) for time in times))
    return strokes + 1e-5 * rng.standard_normal(len(strokes), np.float32)


@cache
def microphones(delay=0.005):
    ours, theirs = player(OURS, "block", 0), player(THEIRS, "shaker", 1)
    return ours + 0.25 * through_room(theirs, delay=delay), theirs + 0.25 * through_room(ours, seed=1, delay=delay)


def onsets(samples, bleed=None, reference=None, blocks=1):
    sides = {"references": reference, "bleeds": bleed}
    counts = {name: 0 if side is None else side.size // len(side) for name, side in sides.items()}
    detector, events = Detector(Dictionary.load(KIT_FILE), RATE, **counts), []
    for part in np.array_split(np.arange(len(samples)), blocks):
        events += detector.process(samples[part], *(None if side is None else side[part] for side in sides.values()))
    events += detector.flush()
    found = [event for event in events if event.offset is None]
    assert len(events) == 2 * len(found)
    return found


def times(events):
    return sorted({round(event.onset, 1) for event in events})


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0.005, 0])
def test_only_our_strokes_are_heard_also_when_both_play_and_no_later(delay):
    ours, theirs = microphones(delay)
    without, found = onsets(ours), onsets(ours, theirs)
    assert times(without) == sorted({*OURS, *THEIRS}) and times(found) == OURS
    blocks = [[event.emitted for event in events if event.label == "block"] for events in (without, found)]
    assert len(blocks[1]) == len(OURS) and np.median(np.subtract(*blocks)) >= 0


@pytest.mark.slow
def test_a_quiet_other_microphone_needs_only_a_few_strokes_and_blocks_do_not_matter():
    ours, theirs = microphones()
    both = np.column_stack((np.zeros_like(theirs), 0.03 * theirs))
    found = onsets(ours, both)
    assert [time for time in times(found) if time > 1.3] == OURS[1:]
    assert onsets(ours, both, blocks=333) == found


@pytest.mark.slow
@pytest.mark.parametrize("other", ["silent", "unrelated", "broken", "the same"])
def test_a_channel_that_does_not_bleed_changes_nothing(other):
    ours = player(OURS, "block", 0)
    channels = {
        "silent": np.zeros_like(ours),
        "unrelated": 3 * player([time - 0.004 for time in OURS], "shaker", 2),
        "broken": np.resize(np.float32([np.nan, np.inf, 1e30]), len(ours)),
        "the same": ours,
    }
    assert onsets(ours, channels[other]) == onsets(ours)


@pytest.mark.slow
def test_it_works_beside_a_reference():
    sent = player(np.arange(0.15, 4.5, 0.3), "bell", 3) + 0.01 * np.random.default_rng(4).standard_normal(
        SECONDS * RATE
    )
    ours, theirs = (heard + 0.5 * through_room(sent, seed=5 + n) for n, heard in enumerate(microphones()))

    def late(**sides):
        return [time for time in times(onsets(ours, **sides)) if time > 2]

    assert late(bleed=theirs, reference=sent) == OURS[2:] != late(reference=sent)


@pytest.mark.slow
def test_the_commands_for_files_take_it(cli, tmp_path):
    soundfile.write(tmp_path / "duo.wav", np.column_stack(microphones()[::-1]), RATE)
    cli("detect", KIT_FILE, tmp_path / "duo.wav", "--bleed", 1, "--channel", 2, "-o", tmp_path / "ours.tsv")
    assert times(read_events(tmp_path / "ours.tsv")) == OURS
    assert "without the bleed" in cli(
        "separate", KIT_FILE, tmp_path / "duo.wav", "--bleed", 1, "-o", tmp_path / "parts"
    )
    mistakes = {"1 --channel 1": "both our", "2 --reference 2": "in both", "2,2": "different", "3": "no channel 3"}
    for flags, words in (mistakes | {"1,2": "Every channel is in --bleed"}).items():
        assert words in cli("detect", KIT_FILE, tmp_path / "duo.wav", "--bleed", *flags.split(), code=2)


def test_true_means_the_other_streams_and_no_channel_is_opened_twice(tmp_path):
    path = tmp_path / "trio.yaml"
    path.write_text("bleed: true\nreference: 7\nstreams: {a: {channel: 4}, b: {bleed: [5, 4]}, c: {bleed: false}}")
    config = load_config(path, {})
    assert [stream.bleed for stream in config.streams.values()] == [(2, 3), (5, 4), ()]
    assert config.channels == [4, 2, 3, 7, 5] and config.bleed_rows("b") == [4, 0]
    with pytest.raises(UserError, match="there are none"):
        load_config(None, {"bleed": "true"})
