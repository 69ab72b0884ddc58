"""The built wheel, as `make test-newest` installs it: on the newest Python, with the newest dependencies."""

import signal
import subprocess
from pathlib import Path

import pytest
import soundfile
import soxr
from encoded import encoded
from rig import PATIENCE, Daemon, Process, wait_until

from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import write_examples, write_scene

COMMAND = Path(__file__).parents[2] / ".platforms" / "newest" / "bin" / "livedetect"
KINDS = {
    "wav": ("wav", "pcm_s16le"),
    "flac": ("flac", "flac"),
    "m4a": ("ipod", "aac"),
    "mp3": ("mp3", "libmp3lame"),
    "ogg": ("ogg", "libopus"),
    "mov": ("mov", "aac"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a scene, and a dictionary that the installed copy has learned."""
    folder = tmp_path_factory.mktemp("installed")
    write_examples(folder / "examples")
    write_scene(folder / "scene.wav", 4)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.chdir(folder)
        subprocess.run([COMMAND, "learn", "examples", "--quick", "-o", "toys.ldict"], check=True)
        yield folder


def encode(folder, kind):
    samples, rate = soundfile.read(folder / "scene.wav")
    path = folder / f"as_{kind}.{kind}"
    encoded(soxr.resample(samples, rate, 48000), 48000, *KINDS[kind], video=kind == "mov", path=path)
    return path


def detected(path):
    subprocess.run([COMMAND, "detect", "toys.ldict", path, "-o", path.with_suffix(".tsv")], check=True)
    return read_events(path.with_suffix(".tsv"))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file_is_heard(kind, folder):
    truth, found = read_events(folder / "scene.tsv"), detected(encode(folder, kind))
    hits = sum(any(f.label == t.label and abs(f.onset - t.onset) < 0.03 for f in found) for t in truth)
    assert hits >= 0.8 * max(len(truth), len(found))


def test_onsets_arrive_over_osc_and_midi(folder, jack):
    path = encode(folder, "m4a")
    jack.start()
    arguments = "toys.ldict", "--input", f"file:{path}", "--midi", "jack:midi-monitor"
    with Process("stdbuf", "-oL", "jack_midi_dump", env=jack.env) as monitor:
        wait_until(lambda: "midi-monitor:input" in jack.ports())
        with Daemon(*arguments, python=COMMAND, launcher=(), env=jack.env) as daemon:
            assert daemon.popen.wait(PATIENCE) == 0, daemon.output
        assert set(daemon.osc.labels()) == {event.label for event in read_events(folder / "scene.tsv")}
        monitor.wait_for_line("note off", daemon.osc.check_pairs())
        monitor.stop(signal.SIGINT)
