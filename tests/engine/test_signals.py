"""What recorders, cameras and networks do to sound: each gives the right events, or a warning, in every command."""

import socket
import struct
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect
from rig import Daemon, free_port, serving
from scipy.signal import lfilter
from sounds import RATE, detect, mix, onset_f, sweep, tone

from livedetect import Detector, Dictionary, learn
from livedetect.engine.engine import Engine
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events
from livedetect.tracking import tracker


def noise(seconds, level, seed=0, rate=RATE):
    return level * np.random.default_rng(seed).standard_normal(round(seconds * rate), np.float32)


def with_gaps(samples, gaps):
    samples = samples.copy()
    for start, seconds in gaps:
        samples[round(start * RATE) : round((start + seconds) * RATE)] = 0
    return samples


def timecode(seconds, frames_a_second=25):
    halves = np.random.default_rng(0).integers(0, 2, round(160 * frames_a_second * seconds) + 2)
    halves[::2] = 1
    levels = np.cumsum(halves) % 2 - 0.5
    return 0.3 * levels[np.arange(round(seconds * RATE)) * 160 * frames_a_second // RATE].astype(np.float32)


def through(samples, rate):
    return soxr.resample(soxr.resample(samples, RATE, rate), rate, RATE)


def copy_examples(toys, folder, change):
    for path in (toys / "examples").rglob("*.wav"):
        (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / path.parent.name / path.name, change(read_audio(path)[0]), RATE, "FLOAT")
    return folder


@pytest.fixture(scope="module")
def scene(toys):
    return read_audio(toys / "scene.wav")[0]


@pytest.fixture(scope="module")
def kit(toys):
    return learn(toys / "examples", "drums", quick=True)


GAPS = [(1.0, 0.3), (2.1, 0.02), (2.9, 0.005), (3.6, 0.15), (4.5, 0.06)]
ROOMS = {
    "hiss": noise(5, 0.01),
    "rumble": lfilter([1], [1, -0.995], noise(5, 0.002)),
    "offset": noise(5, 0.003) + 0.05,
}


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize("name", ["drums", "office", "own"])
def test_dropouts_are_named_and_are_no_events(name, room, kit, caplog):
    dictionary = kit if name == "own" else Dictionary.load(name)
    assert (detect(dictionary, ROOMS[room]), caplog.text) == ([], "")
    assert detect(dictionary, with_gaps(ROOMS[room], GAPS)) == []
    assert caplog.text.count("has dropouts") == 1


@pytest.mark.parametrize("rate", [8000, RATE])
def test_dropouts_are_not_taken_for_a_moved_microphone(rate, kit):
    engine = Engine(kit, RATE)
    engine.process(with_gaps(through(ROOMS["hiss"], rate), GAPS))
    assert not engine.stages.tracker.colour.change.any()


@pytest.mark.parametrize("seed", range(3))
def test_the_hiss_of_a_telephone_is_no_stroke(seed, kit):
    assert detect(kit, with_gaps(through(noise(40, 0.01, seed), 8000), GAPS)) == []


def test_a_noise_gate_is_not_taken_for_a_bad_connection(kit, caplog):
    is_open = with_gaps(np.ones(len(ROOMS["hiss"])), [(start, 0.08) for start in (1, 2, 3, 4)])
    fade = np.ones(RATE // 200) / (RATE // 200)
    detect(kit, np.float32(ROOMS["hiss"] * np.convolve(is_open, fade, "same")))
    assert not caplog.text
    detect(kit, np.float32(ROOMS["hiss"] * is_open))  # one that does not fade cannot be told from dropouts
    assert "noise gate" in caplog.text


@pytest.mark.parametrize(("count", "is_named"), [(1, False), (4, True)])
def test_a_millisecond_of_zeros_is_named_only_if_it_repeats(count, is_named, toys, kit, cli, tmp_path, caplog):
    room = with_gaps(noise(1.5, 1e-3), [(0.3 + 0.3 * n, 0.0012) for n in range(count)])
    detect(kit, room)
    assert ("has dropouts" in caplog.text) == is_named
    examples = copy_examples(toys, tmp_path / "in", lambda samples: np.concatenate((room, samples)))
    assert ("has dropouts" in cli("learn", examples, "--dry-run")) == is_named


def mellow_note(time):
    return sum(0.1 / n * np.sin(2 * np.pi * 440 * n * time) for n in range(1, 10))


def low_mellow_note(time):
    return sum(0.1 / n * np.sin(2 * np.pi * 110 * n * time + n * n) for n in range(1, 33))


def high_whistling(time):
    hertz = 2640 * 2 ** ((3 * np.sin(2 * time) + 0.3 * np.sin(35 * time)) / 12)
    return 0.3 * np.sin(2 * np.pi * np.cumsum(hertz) / RATE)


def crickets(time):
    return 0.1 * np.sin(2 * np.pi * 9000 * time) * np.sin(2 * np.pi * 10 * time) ** 2


@pytest.mark.parametrize("sound", [mellow_note, low_mellow_note, high_whistling, crickets])
def test_the_input_is_not_blamed_for_where_its_sound_lies(sound, caplog):
    detect(Dictionary.load("piano"), np.float32(sound(np.arange(6 * RATE) / RATE)) + noise(6, 1e-4))
    assert not caplog.text


def test_a_sound_that_is_too_high_only_for_notes_is_sent_to_another_preset(cli, tmp_path):
    chirp = mix(1.5, (0.5, 0.3 * sweep(9000, 11000, 0.1) * np.hanning(round(0.1 * RATE))))
    soundfile.write(tmp_path / "C4.wav", chirp + noise(1.5, 1e-3), RATE)
    said = cli("learn", tmp_path, "--preset", "pitched", "-o", tmp_path / "a.ldict", code=2)
    assert "drums and scene hear up to 14 kHz" in said and "Slow" not in said


def test_detect_names_a_dead_reference(toys, scene, cli, tmp_path, caplog):
    twice = np.tile(scene, 2)
    soundfile.write(tmp_path / "a.wav", np.stack((twice, 0 * twice), axis=1), RATE)
    cli("detect", toys / "toys.ldict", tmp_path / "a.wav", "--channel", 1, "--reference", 2)
    assert "a.wav: The reference has been silent" in caplog.text


def test_a_hit_at_the_end_of_a_dropout_is_heard(kit, scene, toys):
    truth = read_events(toys / "scene.tsv")
    samples = with_gaps(scene + noise(len(scene) / RATE, 1e-3), [(truth[0].onset - 0.1, 0.098)])
    assert detect(kit, samples)[0].label == truth[0].label


def test_the_rests_of_a_synthesiser_are_no_dropouts(tones, caplog):
    def cut_off(pitch):
        return tone(pitch, 1, attack=1e-9)[: RATE // 4]

    again = mix(3, *((0.5 + 0.5 * n, cut_off(69)) for n in range(4)))
    assert [event.label for event in detect(Dictionary.load(tones / "tones.ldict"), again)] == ["A4"] * 4
    assert not caplog.text
    legato = mix(2, *((0.5 + 0.27 * n, cut_off(pitch)) for n, pitch in enumerate((60, 64, 69, 60))))
    notes = detect(Dictionary.load(tones / "tones.ldict"), legato)
    assert [event.label for event in notes if event.end - event.onset > 0.1] == ["C4", "E4", "A4", "C4"]


@settings(max_examples=4)
@given(size=st.integers(30, 9000))
def test_any_block_size_gives_the_same_events_with_dropouts_and_a_narrow_band(size, kit, scene):
    samples = with_gaps(through(scene + noise(len(scene) / RATE, 1e-3), 8000), GAPS[:4])
    whole, pieces = Detector(kit, RATE), Detector(kit, RATE)
    events = [event for at in range(0, len(samples), size) for event in pieces.process(samples[at : at + size])]
    assert events and events == whole.process(samples)


def test_an_offset_or_dropouts_in_the_examples_change_nothing(toys, kit, cli, tmp_path):
    def spoiled(samples):
        room = np.concatenate((noise(1.5, 1e-4), samples + noise(len(samples) / RATE, 1e-4, 1))) + 0.05
        return with_gaps(room, [(0.6, 0.2), (1.2, 0.05)])

    out = cli("learn", copy_examples(toys, tmp_path / "in", spoiled), "--quick", "-o", tmp_path / "a.ldict")
    assert "Chose the preset 'drums'" in out and "has dropouts, 250 ms in all" in out
    assert Dictionary.load(tmp_path / "a.ldict").tracker.attacks.owners.tolist().count(
        0
    ) == kit.tracker.attacks.owners.tolist().count(0)


@pytest.mark.parametrize("rate", [8000, RATE])
def test_only_the_band_that_is_there_is_compared(rate, kit, scene, toys, caplog, monkeypatch):
    twice, truth = np.tile(scene + noise(len(scene) / RATE, 1e-4), 2), read_events(toys / "scene.tsv")
    narrow, later = soxr.resample(soxr.resample(twice, RATE, 8000), 8000, rate), len(scene) / RATE

    def score():
        return onset_f(truth, [replace(e, onset=e.onset - later) for e in detect(kit, narrow, rate) if e.onset > later])

    fitted = score()
    assert "ends at about 3." in caplog.text and "Teach through this input" in caplog.text
    monkeypatch.setattr(tracker, "MUCH_NARROWER", 0)
    assert fitted > max(0.8, score() + 0.1)


def test_a_dictionary_knows_the_band_of_its_examples(toys, kit, scene, cli, tmp_path, caplog):
    examples = copy_examples(toys, tmp_path / "in", lambda samples: through(samples, 8000))
    learn(examples, "drums", quick=True).save(tmp_path / "narrow.ldict")
    narrow = Dictionary.load(tmp_path / "narrow.ldict")
    assert (kit.band, narrow.band) == (0, pytest.approx(3700, abs=300))
    assert "cut off:\n  at 3." in cli("info", tmp_path / "narrow.ldict")
    for samples, rate in ((scene, RATE), (soxr.resample(scene, RATE, 8000), 8000)):
        assert onset_f(read_events(toys / "scene.tsv"), detect(narrow, samples, rate)) > 0.8
    detect(kit, scene)
    assert "band" not in caplog.text


@pytest.mark.parametrize(("channel", "frames_a_second"), [(1, 24), (2, 30)])
def test_timecode_is_left_out_and_named(channel, frames_a_second, scene, tmp_path):
    tracks = [timecode(len(scene) / RATE, frames_a_second), scene + noise(len(scene) / RATE, 1e-4)]
    soundfile.write(tmp_path / "a.wav", np.stack(tracks[:: 3 - 2 * channel], axis=1), RATE, "FLOAT")
    warnings = []
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav", warn=warnings.append)[0][100:], tracks[1][100:])
    assert len(warnings) == 1
    assert f"Channel {channel} holds timecode" in warnings[0] and f"--channel {3 - channel}" in warnings[0]


def test_a_channel_that_drowns_the_other_is_named_and_a_tone_is_no_timecode(scene, tmp_path):
    warnings, whistle = [], 0.3 * np.sin(2 * np.pi * 1000 * np.arange(len(scene)) / RATE)
    soundfile.write(tmp_path / "a.wav", np.stack((scene, whistle), axis=1), RATE)
    assert read_audio(tmp_path / "a.wav", warn=warnings.append)[0].std() > 0.1
    assert len(warnings) == 1 and "Channel 2 holds a steady sound" in warnings[0] and "--channel 1" in warnings[0]


@pytest.mark.parametrize("rumble", [0, 0.05])
def test_ultrasound_is_said_to_be_too_high(rumble, cli, tmp_path):
    rate = 192000
    calls = mix(1.5, *((0.2 * n, 0.3 * sweep(60000, 30000, 0.01, rate)) for n in range(1, 7)), rate=rate)
    calls += noise(1.5, 1e-4, rate=rate) + rumble * np.sin(np.arange(len(calls)) * 2 * np.pi * 50 / rate)
    soundfile.write(tmp_path / "bat.wav", calls, rate)
    assert "lies above the 14 kHz" in cli("learn", tmp_path, "-o", tmp_path / "a.ldict", code=2)


def test_an_input_of_ultrasound_is_named(kit, caplog):
    assert detect(kit, sweep(60000, 30000, 1.2, 192000), 192000) == []
    assert "lies above the 14 kHz" in caplog.text


@pytest.mark.parametrize(("name", "maker"), [("20260501_053000T.WAV", b""), ("renamed.wav", b"AudioMoth 24E1")])
def test_the_silences_of_an_audiomoth_are_expanded(name, maker, tmp_path):
    sound, count = np.random.default_rng(0).integers(-900, 900, 32700, np.int16), 300
    mark = np.array([1 if count >> bit & 1 else -1 for bit in range(32)] + [0] * 224, np.int16)
    data, artist = np.concatenate((mark, sound[:-200], mark, sound)).tobytes(), maker.ljust(32, b"\0")
    chunks = struct.pack("<4s4sIHHIIHH", b"WAVE", b"fmt ", 16, 1, 1, 32000, 64000, 2, 16)
    chunks += (
        struct.pack("<4sI4s4sI", b"LIST", 44, b"INFO", b"IART", 32) + artist + struct.pack("<4sI", b"data", len(data))
    )
    for path in (tmp_path / name, tmp_path / "other.wav"):
        own = chunks if path.name == name else chunks.replace(b"Moth", b"Fly ")
        path.write_bytes(b"RIFF" + struct.pack("<I", len(own + data)) + own + data)
    silence = np.zeros(256 * count)
    expected = np.concatenate((silence, sound[:-200], silence, sound)) / 32768
    np.testing.assert_array_equal(read_audio(tmp_path / name)[0], expected)
    assert len(read_audio(tmp_path / "other.wav")[0]) == len(data) // 2


@pytest.mark.slow
def test_warnings_reach_the_terminal_the_page_and_osc(toys, page, tmp_path):
    room = with_gaps(through(noise(40, 0.01), 8000), GAPS)
    soundfile.write(tmp_path / "a.wav", np.stack((room, timecode(40)), axis=1), RATE)
    port, expected = free_port(socket.SOCK_STREAM), ("holds timecode", "has dropouts", "Teach through this input")
    with Daemon(toys / "toys.ldict", "--input", f"file:{tmp_path / 'a.wav'}", "--web", port) as daemon:
        for words in expected:
            daemon.wait_for_line(words)
        page.goto(serving(port))
        for words in expected:
            expect(page.locator("#warnings")).to_contain_text(words)
    assert [sum(words in text for (text,) in daemon.osc.all("problem")) for words in expected] == [1, 1, 1]
    assert not daemon.osc.labels()


@pytest.mark.slow
def test_run_warns_of_a_cut_file(toys, tmp_path):
    soundfile.write(tmp_path / "a.wav", noise(2, 1e-3), RATE)
    (tmp_path / "a.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:RATE])
    with Daemon(toys / "toys.ldict", "--input", f"file:{tmp_path / 'a.wav'}") as daemon:
        assert "ends after 0.50 s, but should last 2.00 s" in daemon.osc.wait_for("problem")[0]
