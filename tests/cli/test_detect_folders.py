import os
import threading

import pytest
import soundfile
from sounds import RATE, mix, tone

from livedetect.evaluation.batch import Batch
from livedetect.files.tables import read_events, read_table

PITCHES = {"a.wav": 60, "day/a.wav": 64, "day/b.flac": 69}


@pytest.fixture
def month(tmp_path):
    (tmp_path / "month" / "day").mkdir(parents=True)
    for name, pitch in PITCHES.items():
        soundfile.write(tmp_path / "month" / name, mix(0.6, (0.1, tone(pitch, 0.3))), RATE)
    return tmp_path / "month"


@pytest.fixture
def heard(monkeypatch):
    """The files that were analysed. One whose name is in `stop_at` is interrupted."""

    class Heard(list):
        stop_at = ()

    paths, events = Heard(), Batch.events

    def watched(self, path, *arguments):
        paths.append(path.name)
        yield from events(self, path, *arguments)
        if path.name in paths.stop_at:
            raise KeyboardInterrupt

    monkeypatch.setattr(Batch, "events", watched)
    return paths


@pytest.mark.parametrize(("change", "again"), [("", 1), ("file", 2), ("setting", 3)])
def test_a_stopped_run_goes_on_but_reuses_nothing_outdated(change, again, cli, tones, month, heard, tmp_path):
    arguments = ["detect", tones / "tones.ldict", month, "--jobs", 1]
    heard.stop_at = ["b.flac"]
    assert "2 of 3 files are done" in cli(*arguments, "-o", tmp_path / "all.tsv", code=1)
    assert not (tmp_path / "all.tsv").exists()
    heard.clear()
    heard.stop_at = ()
    if change == "file":
        soundfile.write(month / "a.wav", mix(0.7, (0.2, tone(69, 0.3))), RATE)
    arguments += ["--wait", 100] * (change == "setting")
    cli(*arguments, "-o", tmp_path / "all.tsv")
    assert len(heard) == again
    assert (tmp_path / "all.tsv").read_text() == cli(*arguments)
    assert list(read_table(tmp_path / "all.tsv").files) == [str(month / name) for name in PITCHES]
    assert sorted(os.listdir(tmp_path)) == ["all.tsv", "month"]


def test_every_core_works_unasked(cli, tones, month, monkeypatch, tmp_path):
    together, events = threading.Barrier(3, timeout=30), Batch.events
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0, 1, 2}, raising=False)
    monkeypatch.setattr(Batch, "events", lambda *arguments: (together.wait(), events(*arguments))[1])
    cli("detect", tones / "tones.ldict", month, "-o", tmp_path / "all.csv")
    assert len(read_table(tmp_path / "all.csv").files) == 3


def test_a_table_for_each_recording_keeps_what_was_there(cli, tones, month):
    (month / "a.txt").write_text("0\t1\tmine\n")
    for _ in range(2):
        cli("detect", tones / "tones.ldict", month, "-o", month, "--format", "audacity")
    assert [read_events(month / name)[0].label for name in ("a.txt", "day/a.txt", "day/b.txt")] == ["C4", "E4", "A4"]
    assert (month / "a.txt.bak").read_text() == "0\t1\tmine\n"
    assert "-o FOLDER/" in cli("detect", tones / "tones.ldict", month, "--format", "raven", code=2)
    assert cli("detect", tones / "tones.ldict", month / "a.wav", "--format", "raven").startswith("Selection\t")


def test_standard_input_gives_the_files_events(cli, tones, month):
    before = os.dup(0)
    with (month / "a.wav").open("rb") as file:
        os.dup2(file.fileno(), 0)
    try:
        assert cli("detect", tones / "tones.ldict", "-") == cli("detect", tones / "tones.ldict", month / "a.wav")
    finally:
        os.dup2(before, 0)
        os.close(before)
