import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import livedetect

pytestmark = pytest.mark.slow

SECOND_CHANNEL = """
import numpy as np
from livedetect.ipc import compiled_ring, ring
addresses = np.zeros(ring.WRITER_SIZE, np.int64)
memory = np.zeros(ring.HEADER + 2 * ring.LENGTH, np.int64)
addresses[ring.MEMORY] = memory.ctypes.data
start = compiled_ring._channel(addresses, 1).ctypes.data - compiled_ring._channel(addresses, 0).ctypes.data
print(start // 4, sum(compiled_ring._channel.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "bundled")
    return shutil.copytree(Path(livedetect.__file__).parent, tmp_path / "livedetect", ignore=ignored)


def printed(package, script):
    return subprocess.check_output([sys.executable, "-c", script], cwd=package.parent, text=True).split()


def lengthen_ring(package):
    ring = package / "ipc" / "ring.py"
    ring.write_text(ring.read_text().replace("1 << 17", "2 ** 18 + 0"))


def test_a_cached_callback_follows_a_change_to_the_ring(package):
    script = "from livedetect.ipc.compiled_ring import fetch; print(fetch().cache_hits)"
    assert printed(package, script) + printed(package, script) == ["0", "1"]
    lengthen_ring(package)
    assert printed(package, script) == ["0"]


def test_a_cached_kernel_follows_a_constant_of_another_file(package):
    assert printed(package, SECOND_CHANNEL) == [str(1 << 17), "0"]
    assert printed(package, SECOND_CHANNEL) == [str(1 << 17), "1"]
    lengthen_ring(package)
    assert printed(package, SECOND_CHANNEL) == [str(1 << 18), "0"]


def test_the_fused_stages_depend_on_every_tracker(package):
    script = (
        "from livedetect.core.kernels.fingerprint import fingerprint, _read\n"
        "from pathlib import Path\n"
        "stages = str(Path('livedetect/engine/stages.py').resolve())\n"
        "for path in Path('livedetect/tracking').rglob('*.py'):\n"
        "    before, source = fingerprint(stages), path.read_bytes()\n"
        "    path.write_bytes(source + b'#')\n"
        "    fingerprint.cache_clear(), _read.cache_clear()\n"
        "    if b'kernel\\n' in source and fingerprint(stages) == before: print(path.name)"
    )
    assert printed(package, script) == []
