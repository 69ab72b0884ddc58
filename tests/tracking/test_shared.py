"""The retired shared tracker: stored kits keep all that they know, and new ones get its successor."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from retired import as_shared
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary, UserError, learn
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import toy_scene

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCENE = toy_scene(5, np.random.default_rng(3))[0]
STORED = ("version-2", "version-3-shared-events")


def onsets(events):
    return sorted((event.label, round(event.onset, 1)) for event in events)


@pytest.mark.parametrize(("preset", "successor"), [("drums", "strokes"), ("scene", "everyday")])
def test_asking_for_it_learns_its_successor_and_says_so(preset, successor, toys, cli, tmp_path):
    kit = tmp_path / "a.ldict"
    out = cli("learn", toys / "examples", "--quick", "--preset", preset, "--set", "tracker=shared", "-o", kit)
    assert f"no longer learned, so this has '{successor}'" in " ".join(out.split())
    assert Dictionary.load(kit).settings.tracker == successor


def test_there_is_none_for_notes(tones):
    with pytest.raises(UserError, match="no shared tracker for notes"):
        learn(tones / "examples", "piano", tracker="shared")


def test_a_stored_kit_of_everyday_sounds_hears_what_it_heard():
    found = detect(Dictionary.load(FIXTURES / "version-3-shared-events.ldict"), SCENE)
    stored = read_events(FIXTURES / "version-3-shared-events.tsv")
    found, stored = (sorted((e.label, e.onset, e.offset) for e in events) for events in (found, stored))
    assert stored and [event[0] for event in found] == [event[0] for event in stored]
    np.testing.assert_allclose([event[1:] for event in found], [event[1:] for event in stored], atol=0.004)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_kit_without_its_audio_learns_a_new_label_and_keeps_the_others(name, tmp_path):
    base = Dictionary.load(FIXTURES / f"{name}.ldict")
    ping = tone(81, 0.4, 0.08, attack=0.001)
    soundfile.write(tmp_path / "ping.wav", ping, RATE)
    learn(tmp_path / "ping.wav", base=base).save(tmp_path / "more.ldict")
    more = Dictionary.load(tmp_path / "more.ldict")

    assert more.labels == (*base.labels, "ping")
    assert onsets(detect(more, mix(2, (0.5, ping)))) == [("ping", 0.5)]
    assert onsets(detect(more, SCENE)) == onsets(detect(base, SCENE))
    for index in range(len(base.labels)):
        before, after = (kit.tracker.attacks[kit.tracker.attacks.owners == index] for kit in (base, more))
        np.testing.assert_array_equal(after.frames, before.frames)
    for before, after in zip(base.tracker.kit_network, more.tracker.kit_network, strict=True):
        np.testing.assert_array_equal(after[:, : before.shape[1]], before)


def test_a_stored_kit_with_its_audio_becomes_the_successor_when_it_is_learned_anew(toys, tmp_path):
    old = as_shared(learn(toys / "examples", quick=True, tracker="shared"))
    old.save(tmp_path / "old.ldict")
    new = learn(tmp_path / "old.ldict", quick=True)
    assert (new.settings.tracker, new.labels) == ("strokes", old.labels)
    assert len(new.kit.examples) == len(old.kit.examples) > 0
