"""Starting helpers as on macOS, where fork() is not safe."""

import json
import os
import subprocess

import pytest

from livedetect.ipc import processes

HELPER = """
import json, os, sys
is_open = [os.path.exists(f"/dev/fd/{number}") for number in sys.argv[1:]]
print(json.dumps([os.getsid(0) == os.getpid(), *is_open]))
"""


@pytest.mark.parametrize("avoids_fork", [False, True])
def test_a_helper_has_its_own_session_and_only_the_descriptors_that_are_passed(avoids_fork, tmp_path, monkeypatch):
    (tmp_path / "helper.py").write_text(HELPER)
    monkeypatch.setattr(processes, "AVOIDS_FORK", avoids_fork)
    if avoids_fork:
        monkeypatch.setattr(subprocess, "_fork_exec", None)
    passed, other = os.pipe()
    os.set_inheritable(other, True)  # as a C library may leave one
    options = {"pass_fds": [passed], "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "stderr": subprocess.DEVNULL}
    with processes.start_module("helper", str(passed), str(other), **options) as helper:
        assert json.loads(helper.stdout.read()) == [True, True, False]
    os.close(passed)
    os.close(other)
