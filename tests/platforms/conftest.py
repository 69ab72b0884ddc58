"""Runs the checkout with other systems' Pythons. `make test-windows` and `make test-arm` make them, and name them."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from rig import PATIENCE, Daemon, Process, wait_until

FOLDER = Path(__file__).parents[2] / ".platforms"


class Foreign:
    def __init__(self, name, folder):
        self.python = FOLDER / name / "python"
        self.options = {"cwd": folder, "env": {"LIVEDETECT_TEST": secrets.token_hex(4)}}

    def daemon(self, *arguments, **options):
        return Daemon(*arguments, python=self.python, **self.options, **options)

    def start(self, *arguments):
        return Process(self.python, "-m", "livedetect", *arguments, **self.options)

    def run(self, *arguments, code=0):
        with self.start(*arguments) as process:
            assert process.popen.wait(4 * PATIENCE) == code, process.output
            return process.output

    def running(self):
        """The Pythons that this test has started, and their offspring."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                ours = self.options["env"].items() <= process.environ().items()
                found += [process] * (ours and "livedetect" in " ".join(process.cmdline()))
        return found


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in os.environ["PLATFORMS"].split()]
)
def foreign(request, tmp_path):
    foreign = Foreign(request.param, tmp_path)
    yield foreign
    try:
        wait_until(lambda: not foreign.running(), lambda: f"the end of {foreign.running()}", patience=20)
    finally:
        for process in foreign.running():
            process.kill()
