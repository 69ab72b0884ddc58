import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_with_its_presets_and_dictionaries(route, needs, tmp_path):
    needs("git")
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".venv", ".git", ".platforms", "*cache*", "build")
    )
    if route == "git":
        for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
            subprocess.run(["git", *command.split()], cwd=source, check=True)
        package = f"git+{source.as_uri()}"
    else:
        subprocess.run(
            [sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, source], check=True, capture_output=True
        )
        (package,) = tmp_path.glob("*.whl")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", package], check=True, capture_output=True)
    shutil.rmtree(source)
    script = (
        "from livedetect.core.settings import presets; from livedetect.dictionary import file as d;"
        "from livedetect.cli.main import main;"
        "[presets.load_preset(name) for name in presets.preset_names()]; [main(['info', name]) for name in d.BUNDLED];"
        "print(presets.FOLDER, d.BUNDLED_FOLDER, *presets.preset_names())"
    )
    out = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONPATH": "site"}, text=True
    )
    presets, bundled, *names = out.splitlines()[-1].split()
    assert Path(presets).is_relative_to(tmp_path) and Path(bundled).is_relative_to(tmp_path)
    assert names == sorted(path.stem for path in (ROOT / "presets").iterdir())
    assert all(label in out for label in ("87:C8", "hihat", "doorslam"))


def test_a_32_bit_python_is_told_what_to_do_as_it_installs(monkeypatch):
    check = runpy.run_path(ROOT / "scripts/install_check.py")["InstallCheck"].initialize
    monkeypatch.setattr(sys, "maxsize", 2**31 - 1)
    with pytest.raises(SystemExit, match="64-bit Raspberry Pi OS"):
        check(None, "standard", {})
    monkeypatch.setenv("LIVEDETECT_32_BIT", "1")
    check(None, "standard", {})
