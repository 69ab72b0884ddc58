"""`make test-bundle` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from livedetect import Dictionary
from livedetect.dictionary.file import BUNDLED, BUNDLED_FOLDER

ROOT = Path(__file__).parents[2]


def test_every_shipped_model_is_rebuilt_and_runs(corpus, toys, tmp_path):
    for folder in (".git", "bundle", "livedetect", "presets"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    env = os.environ | {"BUNDLE_SIZE": "0.003", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    subprocess.run([tmp_path / "bundle/build.sh", corpus, corpus.parent / "training"], env=env, check=True)

    built = tmp_path / "livedetect/bundled"
    for shipped in (*BUNDLED_FOLDER.glob("*.ldict"), *BUNDLED_FOLDER.glob("*.npz")):
        assert (built / shipped.name).stat().st_mtime > shipped.stat().st_mtime, shipped.name
        if shipped.stem not in ("beat", "common"):  # these have no smaller size, so they can come out as they ship
            assert (built / shipped.name).read_bytes() != shipped.read_bytes(), shipped.name
        assert (built / shipped.name).stat().st_size < 3e6, shipped.name  # so it holds no recordings
        assert "minutes of CPU" in (built / f"{shipped.stem}.txt").read_text()
    for name in BUNDLED:
        new, old = Dictionary.load(built / f"{name}.ldict"), Dictionary.load(name)
        assert new.labels == old.labels
        assert name == "common" or new.tracker.design == old.tracker.design  # common's tracker has no design

    for preset in ("drums", "scene"):
        learn = "learn", toys / "examples", "--quick", "--preset", preset, "-o", "toys.ldict"
        for arguments in (learn, ("detect", "toys.ldict", toys / "scene.wav")):
            subprocess.run([sys.executable, "-m", "livedetect", *arguments], cwd=tmp_path, check=True)
