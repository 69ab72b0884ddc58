"""The kit `common`. Nearly all of this runs a toy model, since YAMNet's file is not part of the project."""

import hashlib
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pooch
import pytest
import soundfile
from kit_rig import Rig
from rig import Daemon, wait_until
from sounds import RATE, detect, mix, sweep
from toy_yamnet import toy_tone, toy_yamnet

from livedetect import Detector, Dictionary, UserError, learn
from livedetect.dictionary.editing import relabelled
from livedetect.engine.engine import Engine
from livedetect.ipc.messages import Clip, Correction, Excerpt
from livedetect.outputs.clips import ClipKeys, ClipOutput
from livedetect.tracking.common import yamnet
from livedetect.tracking.common.sounds import USUAL, class_names

pytestmark = pytest.mark.usefixtures("model")


def place(seconds, *placed):
    return mix(seconds, *placed) + np.random.default_rng(0).normal(0, 1e-3, round(seconds * RATE)).astype(np.float32)


def heard(kit, samples, **settings):
    """Return the events' labels and onsets. Unlike `detect`, this does not wait for the stages to be fused."""
    kit = Dictionary.load(kit) if isinstance(kit, str) else kit
    events = Engine(kit, RATE, kit.tuned(settings)).process(samples)
    return [(event.label, round(event.onset, 1)) for event in events if event.offset is None]


BARKS_AND_TALK = place(9, (1, toy_tone("Bark", 1)), (2.8, toy_tone("Bark", 1)), (6, toy_tone("Speech", 1.5)))
CHIRP = 0.2 * sweep(3000, 5000, 0.4)


def test_the_sixteen_labels_have_the_classes_that_they_are_named_after():
    assert Dictionary.load("common").labels == tuple(USUAL) and len(USUAL) == 16
    names = class_names()
    assert len(names) == len(set(names)) == yamnet.CLASSES
    firsts = [names[USUAL[label].classes[0]] for label in ("talk", "cat", "music", "bell", "alarm", "glass")]
    assert firsts == ["Speech", "Cat", "Music", "Bell", "Alarm", "Glass"] and names[475] == "Beep, bleep"


def test_a_bout_is_one_event_with_a_true_start_and_a_level_and_nothing_unknown():
    engine = Engine(Dictionary.load("common"), RATE)
    (dog,) = engine.process(BARKS_AND_TALK[: 2 * RATE])
    assert (dog.label, dog.onset) == ("dog", pytest.approx(1, abs=0.03)) and dog.emitted < 2 and not engine.unknown
    assert np.flatnonzero(engine.levels).tolist() == [engine.labels.index("dog")]
    ended, talk = engine.process(BARKS_AND_TALK[2 * RATE : 8 * RATE])
    assert ended.offset == pytest.approx(4.2, abs=0.4) and talk.label == "talk" and not engine.warnings


def test_sensitivity_the_floor_and_a_rival_decide_what_is_heard():
    faint = place(4, (1, toy_tone("Knock", 2, 4e-4)))
    assert heard("common", faint) == [] and heard("common", faint, **{"sensitivity.knock": 1})[0][0] == "knock"
    assert heard("common", BARKS_AND_TALK, floor_db=-20) == []
    assert heard("common", 0.01 * BARKS_AND_TALK) == heard("common", BARKS_AND_TALK) == [("dog", 1), ("talk", 6)]
    both = place(4, (1, toy_tone("Meow", 2, 0.05)), (1, toy_tone("Bark", 2, 0.035)))
    assert heard("common", both) == [("cat", 1)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_block_size_gives_the_same_events(seed):
    kit, rng = Dictionary.load("common"), np.random.default_rng(seed)
    samples = BARKS_AND_TALK.copy()
    samples[rng.integers(len(samples), size=3)] = np.nan, np.inf, -np.inf
    engine = Engine(kit, RATE)
    blocks = np.split(samples, np.sort(rng.integers(len(samples), size=300)))
    assert [event for block in blocks for event in engine.process(block)] == Engine(kit, RATE).process(samples) != []


def test_a_live_stream_goes_on_while_the_model_is_held_up(monkeypatch):
    release, score = threading.Event(), yamnet.Yamnet._score
    monkeypatch.setattr(yamnet.Yamnet, "_score", lambda *arguments: release.wait(60) and score(*arguments))
    engine = Engine(Dictionary.load("common"), RATE)
    engine.may_wait = False
    assert engine.process(toy_tone("Bark", 3)) == []
    release.set()
    assert wait_until(lambda: engine.process(toy_tone("Bark", 0.1)))[0].label == "dog"


def test_any_class_can_be_added_by_name_and_labels_can_be_merged(cli, tmp_path):
    kit, sneeze = tmp_path / "mine.ldict", place(4, (1, toy_tone("Sneeze", 1.5)))
    cli("edit", "common", "--add", "sneeze", "--add", "Rooster", "--rename", "cat=dog", "--drop", "talk", "-o", kit)
    assert "16:sneeze  17:Rooster" in cli("info", kit)
    assert heard("common", sneeze) == [] and heard(str(kit), sneeze) == [("sneeze", 1)]
    assert heard(str(kit), place(9, (1, toy_tone("Meow", 1)), (6, toy_tone("Speech", 2)))) == [("dog", 1)]
    assert "Did you mean 'thunder'" in cli("edit", kit, "--add", "thundre", code=2)
    assert "already" in cli("edit", kit, "--add", "Sneeze", code=2)
    assert "Only 'common'" in cli("edit", "office", "--add", "sneeze", "-o", kit, code=2)


@pytest.fixture
def server(model, tmp_path, monkeypatch):
    """Stands in for the makers' address. Yields the paths that were asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=model.parent)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("LIVEDETECT_YAMNET")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(yamnet, "ADDRESS", f"http://127.0.0.1:{server.server_port}/{model.name}")
        monkeypatch.setattr(yamnet, "SHA256", hashlib.sha256(model.read_bytes()).hexdigest())
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        yield asked
        server.shutdown()


def test_the_model_is_fetched_once_with_a_word_first_and_again_if_it_is_damaged(server, model, tmp_path, caplog, capfd):
    assert yamnet.read_model() == yamnet.read_model() == model.read_bytes() and len(server) == 1
    assert caplog.text.count("Fetching its 4 MB") == 1 and "100%" in capfd.readouterr().err
    (tmp_path / "cache/yamnet.tflite").write_bytes(b"half")
    assert yamnet.read_model() == model.read_bytes() and len(server) == 2


def test_a_failed_fetch_says_which_file_to_put_where(server, model, tmp_path):
    right = model.read_bytes()
    model.write_bytes(b"Log in to the hotel's network")
    with pytest.raises(UserError, match="is not the expected file"):
        yamnet.read_model()
    model.unlink()
    with pytest.raises(UserError, match=r"could not be fetched.*toy.tflite.*put it at .*cache.yamnet.tflite"):
        yamnet.read_model()
    (tmp_path / "cache/yamnet.tflite").write_bytes(right)
    assert yamnet.read_model() == right


def test_a_wrong_model_or_no_litert_gets_a_message_and_all_else_works(model, cli, monkeypatch):
    for wrong in (b"", b"not a model at all", toy_yamnet(classes=400)):
        model.write_bytes(wrong)
        assert "as the model YAMNet" in cli("run", "common", "--check", code=2)
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    assert "needs LiteRT" in cli("run", "common", "--check", code=2)
    assert "15:talk" in cli("info", "common") and cli("run", "office", "--check")


def test_no_clip_with_talk_is_written(tmp_path):
    for without_talk, expected in ((False, ["dog", "knock"]), (True, ["dog"])):
        clips = ClipOutput(tmp_path / str(without_talk), 9, without_talk)
        clips.open()
        clips.send(Clip("", "dog", 1e9, RATE, place(2, (0.5, toy_tone("Bark", 1)))))
        clips.send(
            Clip("", "knock", 2e9, RATE, place(2, (0.5, toy_tone("Knock", 0.2)), (1.6, toy_tone("Speech", 0.4))))
        )
        assert sorted(path.stem.split("+")[-1] for path in (tmp_path / str(without_talk)).iterdir()) == expected
    assert len({key for flag in (False, True) for key in ClipKeys("a", clips_without_talk=flag).make_outputs([])}) == 2


@pytest.mark.slow
def test_taught_sounds_are_heard_beside_the_others_through_editing_and_learning_anew(cli, tmp_path):
    for label, sound in {"gate": CHIRP, "cat": 0.2 * sweep(8000, 7000, 0.5)}.items():
        (tmp_path / label / label).mkdir(parents=True)
        for take in range(3):
            soundfile.write(tmp_path / label / label / f"{take}.wav", place(2, (0.5 + take / 9, sound)), RATE)
    kit = tmp_path / "kit.ldict"
    cli("learn", tmp_path / "gate", "--from", "common", "-o", kit)
    cli("edit", kit, "--add", "sneeze", "--rename", "gate=door")
    scene = place(12, (2, CHIRP), (4, toy_tone("Sneeze", 1.5)), (8, toy_tone("Meow", 1.5)))
    for each in (Dictionary.load(kit), learn(kit)):
        assert each.labels == (*USUAL, "door", "sneeze")
        assert heard(each, scene) == [("door", 2), ("sneeze", 4), ("cat", 8)]
    assert heard(relabelled(each, {}, ["door", "alarm"]), scene) == [("sneeze", 4), ("cat", 8)]
    others = place(20, *((2 + 2 * step, 0.2 * sweep(3000 - 90 * step, 5000, 0.4)) for step in range(9)))
    assert len(heard(each, others, **{"sensitivity.door": 0})) < len(heard(each, others, **{"sensitivity.door": 1}))
    assert heard(learn(tmp_path / "cat", base=kit), scene) == [("door", 2), ("sneeze", 4)]
    with pytest.raises(UserError, match="--from common"):
        learn(tmp_path / "gate", "scene", tracker="common")


@pytest.mark.slow
def test_the_daemon_hears_as_a_detector_does_and_stays_with_its_kit_if_the_model_is_missing(model, tmp_path):
    soundfile.write(tmp_path / "place.wav", BARKS_AND_TALK, RATE)
    assert [event.label for event in detect(Dictionary.load("common"), BARKS_AND_TALK)] == ["dog", "talk"]
    assert Detector(Dictionary.load("common"), 8000).process(np.zeros(16000)) == []
    with Daemon("common", "--input", f"file:{tmp_path / 'place.wav'}", "--set", "mute=dog") as daemon:
        daemon.osc.wait_for("onset", "talk")
    assert daemon.osc.labels() == ["talk"]
    model.unlink()
    soundfile.write(tmp_path / "long.wav", place(200), RATE)
    with Daemon("office", "--input", f"file:{tmp_path / 'long.wav'}") as daemon:
        daemon.wait_for_state("listening")
        daemon.tell("dictionary", "common")
        daemon.wait_for_line("as the model YAMNet")
        daemon.sync()
        assert "doorslam" in daemon.osc.all("labels")[-1]


def test_yamnet_itself_hears_talk(corpus, monkeypatch):
    monkeypatch.setenv("LIVEDETECT_YAMNET", str(corpus.parent / "models/yamnet-for-tests.tflite"))
    samples, rate = soundfile.read(sorted(corpus.glob("office/learn/speech/*"))[0], dtype="float32")
    assert {event.label for event in Engine(Dictionary.load("common"), rate).process(np.pad(samples, rate))} == {"talk"}


@pytest.mark.slow
def test_on_the_page_a_take_adds_a_sound_and_a_mark_moves_only_the_sensitivity_of_the_models_labels(in_tmp_path):
    def mark(label, heard_as, sound):
        rig.obey(Correction("", label, Excerpt("", heard_as, 0, RATE, place(Excerpt.SECONDS, (0.5, sound)))))
        return rig.stream.setup.settings.label_sensitivity

    with Rig("common") as rig:
        assert rig.take("gate", *(np.pad(gain * CHIRP, RATE // 2) for gain in (1, 0.5, 0.8))).hits == 3
        assert rig.labels == (*USUAL, "gate")
        assert mark("gate", "gate", CHIRP[::-1]) == {} and "Added an example" in rig.remark
        assert mark("_background", "dog", toy_tone("Bark", 0.5)) == {"dog": 0.47} and "cannot learn" in rig.remark
        assert rig.save().state == "saved"
    with Rig("common") as rig:
        scene = place(7, (2, CHIRP), (4, toy_tone("Bark", 1.5)))
        assert heard(rig.heard_with, scene) == [("gate", 2), ("dog", 4)]
        rig.tell("teach/forget", "gate")
        assert heard(rig.heard_with, scene) == [("dog", 4)]
