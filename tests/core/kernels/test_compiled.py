import shutil
import subprocess
import sys
from pathlib import Path

import livedetect


def test_a_cached_callback_follows_a_change_to_the_ring(tmp_path):
    copy = shutil.copytree(
        Path(livedetect.__file__).parent,
        tmp_path / "livedetect",
        ignore=shutil.ignore_patterns("__pycache__", "bundled"),
    )
    script = "from livedetect.ipc.compiled_ring import fetch; print(fetch().cache_hits)"

    def was_cached():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "1"

    assert [was_cached(), was_cached()] == [False, True]
    ring = copy / "ipc" / "ring.py"
    ring.write_text(ring.read_text().replace("1 << 17", "1 << 18"))
    assert not was_cached()
