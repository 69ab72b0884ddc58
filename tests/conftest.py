import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright
from rig import PATIENCE, Jack
from sounds import RATE, tone

from livedetect import learn
from livedetect.cli.main import main
from livedetect.engine.engine import Engine
from livedetect.learning.examples import toy_sounds

os.environ["LIVEDETECT_YAMNET"] = "none"  # so that no test can fetch the model
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
expect.set_options(timeout=1000 * PATIENCE)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Fusing the stages compiles each tracker a second time. Quick tests run them apart, as `detect` does."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("slow"):
            patch.setattr(Engine, "fuse", lambda engine: None)
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and "corpus" not in item.fixturenames:
        report.outcome, report.longrepr = "failed", f"CI skips nothing: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def corpus():
    folder = Path(os.environ.get("LIVEDETECT_CORPUS", Path(__file__).parents[2] / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("needs the labelled corpus, which is not part of the project; set LIVEDETECT_CORPUS")
    return folder


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)


@pytest.fixture
def needs():
    def check(*programs):
        for program in programs:
            if not shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin"):
                pytest.skip(f"needs {program}; 'make test' installs it")

    return check


@pytest.fixture
def model(tmp_path, monkeypatch):
    """The file of a toy model, which the kit `common` runs in place of YAMNet."""
    from toy_yamnet import toy_yamnet

    path = tmp_path / "served" / "toy.tflite"
    path.parent.mkdir()
    path.write_bytes(toy_yamnet())
    monkeypatch.setenv("LIVEDETECT_YAMNET", str(path))
    return path


@pytest.fixture
def page(needs):
    needs("chromium")
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page, errors = browser.new_page(), []
        page.on("pageerror", errors.append)
        yield page
        browser.close()
    assert not errors


@pytest.fixture
def jack(needs):
    """Not yet started. One name serves every test, because JACK has room for only eight."""
    needs("jackd")
    server = Jack(f"livedetect-test-{os.getpid()}")
    yield server
    server.close()


@pytest.fixture(scope="session")
def toy_examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy") / "examples"
    toy_sounds.write_examples(folder)
    return folder


@pytest.fixture(scope="session")
def toys(tmp_path_factory):
    """A folder with examples/, a four-second scene.wav and scene.tsv, and toys.ldict learned from the examples."""
    folder = tmp_path_factory.mktemp("toys")
    toy_sounds.write_examples(folder / "examples")
    toy_sounds.write_scene(folder / "scene.wav", 4)
    learn(folder / "examples", "drums", rehearsal_minutes=4, training_steps=300).save(folder / "toys.ldict")
    return folder


@pytest.fixture(autouse=True)
def _unchanged_dictionaries(request):
    """Save and snapshots write the file that a daemon was given, and other tests use those of `toys` and `tones`."""
    paths = [request.getfixturevalue(n) / f"{n}.ldict" for n in ("toys", "tones") if n in request.fixturenames]
    before = {path: path.read_bytes() for path in paths}
    yield
    for path, data in before.items():
        if path.read_bytes() != data:
            path.write_bytes(data)
            path.with_suffix(".ldict.bak").unlink(missing_ok=True)


@pytest.fixture(scope="session")
def tones(tmp_path_factory):
    """A folder with three tones, tones.ldict learned by the paper's method, and held.wav: an A4 of 20 seconds."""
    folder = tmp_path_factory.mktemp("tones")
    (folder / "examples").mkdir()
    for name, pitch in {"C4": 60, "E4": 64, "A4": 69}.items():
        soundfile.write(folder / "examples" / f"{name}.wav", tone(pitch, 0.6), RATE)
    learn(folder / "examples", "paper-mirex", threshold=0.1, ceiling=2).save(folder / "tones.ldict")
    soundfile.write(folder / "held.wav", np.concatenate((np.zeros(RATE // 4), tone(69, 20))), RATE)
    return folder


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process. Returns what it printed: on stdout, or for a mistake on stderr."""

    def run(*arguments, code=0):
        capfd.readouterr()
        result = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        assert result == code, out + err
        assert "Traceback" not in err
        return err if code else out

    return run
