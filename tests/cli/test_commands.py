import shutil
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile
from sounds import RATE, detect, mix, tone

from livedetect import Dictionary
from livedetect.cli.main import main
from livedetect.files.tables import read_events


def test_detect_prints_the_detectors_events_in_order(cli, toys):
    header, *rows = (line.split("\t") for line in cli("detect", toys / "toys.ldict", toys / "scene.wav").splitlines())
    events = detect(Dictionary.load(toys / "toys.ldict"), soundfile.read(toys / "scene.wav")[0])
    assert header == ["onset", "offset", "label", "velocity", "emitted"]
    assert [row[2] for row in rows] == [event.label for event in events]
    numbers = [[float(row[i]) for i in (0, 1, 3, 4)] for row in rows]
    np.testing.assert_allclose(numbers, [(e.onset, e.offset, e.velocity, e.emitted) for e in events], atol=1e-4)


@pytest.mark.parametrize("suffix", ["tsv", "csv", "jsonl", "mid"])
def test_detect_writes_each_format(suffix, cli, tones, tmp_path):
    cli("detect", tones / "tones.ldict", tones / "held.wav", "-o", tmp_path / f"a.{suffix}")
    (event,) = read_events(tmp_path / f"a.{suffix}")
    assert (event.label, event.onset, event.offset) == (
        "A4",
        pytest.approx(0.25, abs=0.03),
        pytest.approx(20.25, abs=0.03),
    )


def test_detect_flags(cli, tones, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.stack([mix(1, (0.2, tone(p, 0.5))) for p in (60, 64)], axis=1), RATE)
    arguments = "detect", tones / "tones.ldict", tmp_path / "a.wav"
    assert "E4" in cli(*arguments) and "C4" in cli(*arguments)
    assert "C4" not in cli(*arguments, "--channel", 2)
    assert float(cli(*arguments, "--wait", 200).split()[-1]) == pytest.approx(0.4, abs=0.03)
    assert "E4" not in cli(*arguments, "--set", "floor_db=-5")


def test_many_files_with_jobs_and_one_bad_among_them(cli, tones, tmp_path):
    files = sorted((tones / "examples").iterdir()) * 4
    alone = cli("detect", tones / "tones.ldict", *files)
    assert cli("detect", "--jobs", 2, tones / "tones.ldict", *files) == alone
    assert [line.split("\t")[-1] for line in alone.splitlines()] == ["file", *map(str, files)]
    assert "gone.wav" in cli("detect", tones / "tones.ldict", "gone.wav", *files, "-o", tmp_path / "a.tsv", code=2)
    assert (tmp_path / "a.tsv").read_text() == alone


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("detect pianno a.wav", "piano, drums"),
        ("detect drums a.wav", "Cannot read a.wav"),
        ("detect drums a.wav --wait soon", "must be a number"),
        ("detect drums a.wav --set flor=3", "Did you mean 'floor_db'"),
        ("detect drums a.wav --set tune=3", "Did you mean 'tuning_hz'"),
        ("detect drums a.wav --set latency=3", "Did you mean 'patience_ms'"),
        ("detect drums a.wav --set tolerence=3", "Did you mean 'tolerance'"),
        ("detect drums a.wav --set wait=3", "Did you mean 'wait_ms'"),
        ("detect drums a.wav --set beta", "KEY=VALUE"),
        ("detect drums {scene} -o a.xls", ".tsv, .csv"),
        ("detect drums {scene} {scene} -o a.mid", "one audio file"),
        ("detect . a.wav", "livedetect learn"),
        ("learn . -o a.ldict", "no audio in"),
        ("learn nowhere -o a.ldict", "no file or folder"),
        ("learn {scene} -o no/a.ldict", "no folder"),
        ("learn {scene} --preset drum -o a.ldict", "drums, piano, pitched, scene"),
        ("run", "Name a kit"),
        ("run drums --channel 0", "from 1"),
        ("run drums --input file:a.wav", "Cannot read a.wav"),
        ("run drums --config c.yaml", "Cannot read c.yaml"),
        ("evaluate drums {examples}", "label table"),
        ("plot drums {scene} --start 99", "no audio between"),
        ("listen", "invalid choice"),
    ],
)
def test_mistakes_get_one_message_and_exit_2(arguments, words, cli, toys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    message = cli(
        *(word.format(scene=toys / "scene.wav", examples=toys / "examples") for word in arguments.split()), code=2
    )
    assert words in message
    assert not list(tmp_path.iterdir())


def test_info_and_check(cli):
    assert "paper-mirex" in cli("info", "--all")
    assert all(words in cli("info", "drums", "--all") for words in ("2:kick", "hop_ms=3", "beta=", "Muldjord"))
    brief = cli("info") + cli("info", "drums")
    assert all(words in brief for words in ("scene", "2:kick", "wait_ms=", "Muldjord", "--all"))
    assert not any(words in brief for words in ("paper-mirex", "hop_ms", "beta=", "dictionar"))
    assert "valid" in cli("run", "drums", "--input", "no such device", "--check")


@pytest.mark.slow
def test_the_demo(cli, tmp_path):
    out = cli("demo", "--keep", tmp_path / "demo")
    _, right, _, total, *_ = out.splitlines()[-2].split()
    assert int(right) >= 0.8 * int(total) > 15
    assert len(Dictionary.load(tmp_path / "demo" / "demo.ldict").labels) == 4


def test_help_imports_nothing_heavy():
    script = "import sys, livedetect.cli.main; print({'numpy', 'numba', 'scipy', 'rich', 'yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_clipping_and_too_low_a_rate_are_named(cli, toys, tmp_path, caplog):
    samples = soundfile.read(toys / "scene.wav")[0]
    soundfile.write(tmp_path / "low.wav", samples[::6], 8000)
    soundfile.write(tmp_path / "loud.wav", np.clip(9 * samples, -1, 1), RATE)
    for path, words in (
        (toys / "scene.wav", ()),
        (tmp_path / "low.wav", ("8000 Hz", "shaker")),
        (tmp_path / "loud.wav", ("clipping",)),
    ):
        caplog.clear()
        cli("detect", toys / "toys.ldict", path)
        assert len(caplog.records) == bool(words) and all(word in caplog.text for word in words)


def test_ctrl_c_inside_a_kernel_is_no_traceback_but_another_system_error_is(cli, monkeypatch):
    def failing(cause):
        def load(name):
            raise SystemError("returned a result with an exception set") from cause

        monkeypatch.setattr(Dictionary, "load", load)

    failing(KeyboardInterrupt())
    assert "interrupted" in cli("info", "drums", code=1)
    failing(None)
    with pytest.raises(SystemError):
        cli("info", "drums")


def test_a_midi_file_has_the_tempo_that_is_asked_for(toys, cli, tmp_path):
    detect = "detect", toys / "toys.ldict", toys / "scene.wav"
    cli(*detect, "-o", tmp_path / "usual.mid")
    cli(*detect, "-o", tmp_path / "slow.mid", "--bpm", 75)
    cli(*detect, "-o", f"{tmp_path}/", "--format", "mid", "--bpm", 150)
    files = [mido.MidiFile(tmp_path / f"{name}.mid") for name in ("usual", "slow", "scene")]
    assert [mido.tempo2bpm(file.tracks[0][0].tempo) for file in files] == [120, 75, 150]
    assert [file.length for file in files] == pytest.approx([files[0].length] * 3)
    assert "is for MIDI files" in cli(*detect, "--bpm", 90, code=2)
    assert "--bpm" in cli(*detect, "-o", tmp_path / "a.mid", "--bpm", 0, code=2)


@pytest.mark.parametrize(("truth", "words"), [("", "holds no events"), ("0\t1\tdog\n", "no label in common")])
def test_evaluate_says_why_every_score_is_zero(truth, words, toys, tmp_path, capfd):
    (tmp_path / "scene.tsv").write_text(truth)
    shutil.copy(toys / "scene.wav", tmp_path)
    for arguments in ((tmp_path / "scene.tsv", toys / "scene.tsv"), (toys / "toys.ldict", tmp_path / "scene.wav")):
        assert main(["evaluate", *map(str, arguments)]) == 0
        assert words in capfd.readouterr().err
