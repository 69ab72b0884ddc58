import json
import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread


def test_evaluate_against_figures_worked_out_by_hand(cli, tmp_path):
    (tmp_path / "truth.tsv").write_text("0\t1\ta\n2\t3\ta\n0\t1\tb\n")
    (tmp_path / "found.tsv").write_text(
        "onset\toffset\tlabel\temitted\n0.02\t1\ta\t0.05\n2.08\t2.5\ta\t2.1\n0\t1\tc\t0.1\n"
    )
    arguments = "evaluate", tmp_path / "truth.tsv", tmp_path / "found.tsv", "--json"
    figures = json.loads(cli(*arguments))
    frames = figures["overall"]["frame"]
    assert [frames[key] for key in ("precision", "recall", "accuracy")] == pytest.approx(
        [140 / 240, 140 / 300, 140 / 400]
    )
    assert [frames[f"{kind}_error"] for kind in ("substitution", "miss", "false_alarm", "total")] == pytest.approx(
        [1 / 3, 0.2, 0, 8 / 15]
    )
    assert figures["labels"]["a"]["onset"]["f"] == figures["labels"]["a"]["note"]["f"] == 0.5
    assert figures["overall"]["delay_ms"]["median"] == pytest.approx(50)
    assert list(figures["dcase"].values()) == pytest.approx([280 / 540, 2 / 3, 0.5])
    wide = json.loads(cli(*arguments, "--tolerance", 100))["labels"]["a"]
    assert (wide["onset"]["f"], wide["note"]["f"]) == (1, 0.5)


def test_evaluate_a_dictionary(cli, toys):
    total = next(line for line in cli("evaluate", toys / "toys.ldict", toys).splitlines() if line.startswith("(all)"))
    assert float(total.split()[5]) > 90


def test_plot_draws_the_truth_and_the_chosen_stretch(cli, toys, tmp_path):
    (tmp_path / "other.tsv").write_text("1\t3\t$\\odd$\n")
    pictures = []
    for flags in ([], ["--truth", tmp_path / "other.tsv"], ["--start", 1], ["--end", 2]):
        cli("plot", toys / "toys.ldict", toys / "scene.wav", "-o", tmp_path / "a.png", *flags)
        pictures.append(imread(tmp_path / "a.png"))
    assert len({picture.tobytes() for picture in pictures}) == 4
    assert np.all(np.abs(pictures[0][..., :3] * 255 - (0x00, 0x79, 0x8C)) < 2, axis=2).sum() > 300


@pytest.mark.slow
def test_json_keeps_its_labels_in_an_ascii_locale(tmp_path):
    (tmp_path / "a.tsv").write_text("onset\toffset\tlabel\n1\t2\tcloche fêlée 🔔\n", encoding="utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "livedetect", "evaluate", tmp_path / "a.tsv", tmp_path / "a.tsv", "--json"]
    assert list(json.loads(subprocess.check_output(command, env=os.environ | locale))["labels"]) == ["cloche fêlée 🔔"]


HEAD = "filename\tonset\tevent_label\n"


@pytest.mark.parametrize(
    ("truth", "found", "score"),
    [
        (HEAD + "a.wav\t1\tdog\nb.wav\t3\tcat", HEAD + "b.wav\t1\tdog\na.wav\t3\tcat", 0),
        (HEAD + "a.wav\t1\tdog\nb.wav\t3\tcat", HEAD + "x/b.flac\t3\tcat\nx/a.flac\t1\tdog", 1),
        (HEAD + "a.wav\t1\tdog\nb.wav\t3\tcat", HEAD + "a.wav\t1\tdog\nc.wav\t3\tcat", 0.5),
        (HEAD + "found.wav\t1\tdog\nb.wav\t3\tcat", "1\tdog", 1),
        ("1\t60\n2\t61", "1\tC4\n2\tDb4", 1),
        ("1\tkick\n2\tHiHat", "1\t35\n2\t26", 1),
        ("onset\tnote\n1\t36\n2\t38", "1\tkick\n2\tsnare", 1),
        ("1\t60\n2\t2", "1\t60\n2\t3", 0.5),
        ("1\tDoor\u00a0slam\n2\tdoor slam", "1\tDOOR SLAM\n2\tdoor  slam", 1),
    ],
)
def test_tables_are_compared_file_by_file_in_the_same_labels(truth, found, score, cli, tmp_path):
    for name, text in {"truth.tsv": truth, "found.tsv": found}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    figures = json.loads(cli("evaluate", tmp_path / "truth.tsv", tmp_path / "found.tsv", "--json"))
    assert figures["overall"]["onset"]["f"] == score


def test_a_dictionary_is_scored_on_its_own_rows_and_every_column_is_explained(cli, tones, tmp_path):
    (tmp_path / "meta.csv").write_text("A4.wav,0,x,69\nC4.wav,0,x,60\nE4.wav,0,x,61\n")
    arguments = "evaluate", tones / "tones.ldict", tones / "examples", tmp_path / "meta.csv", "--tolerance", 80
    table, legend = cli(*arguments, "--columns", "file,onset,-,label").split("\n\n")
    assert next(line for line in table.splitlines() if line.startswith("(all)")).split()[5] == "66.7"
    assert all(word in legend for word in [*table.splitlines()[0].split(), "80 ms"])
