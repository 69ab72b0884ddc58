"""The daemon's capture process, and a compiled loop that wakes for each hop and analyses nothing: drainer.py INPUT."""

import json
import sys

import numpy as np

from livedetect.core.kernels.compiled import call, kernel
from livedetect.inputs.protocol import Request
from livedetect.ipc.compiled_ring import fetch
from livedetect.ipc.processes import start_module
from livedetect.ipc.ring import RingReader, new_memory

HOP = 144  # samples, as `drums` has at 48 kHz
FOR_EVER = 1 << 50


@kernel
def drain(function, source, samples):
    """Return when the ring has news or a gap."""
    heard = 0
    while True:
        count = call(function, source, samples.ctypes.data, len(samples), HOP - heard % HOP)
        if not count:
            return
        heard += count


with new_memory(1) as memory:
    request = json.dumps(Request(sys.argv[1], [1])._asdict())
    capture = start_module("livedetect.inputs.capture", request, str(memory), pass_fds=[memory])
    ring = RingReader(memory, 1, capture.stdout.fileno())
while (news := ring.wait()) is not None:
    if any("rate" in facts for facts in news):
        print("draining", flush=True)
    ring.take(FOR_EVER)
    drain(fetch().address, ring.allow(FOR_EVER, FOR_EVER), np.zeros(4096, np.float32))
