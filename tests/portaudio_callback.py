"""Calls our callback as PortAudio would. As a script, it prints what reaches the ring, and whether numba came."""

import ctypes
import os
import sys

import numpy as np

from livedetect.inputs.contexts import WRITER, portaudio_context
from livedetect.inputs.machine_code import callback_address, load_callbacks
from livedetect.ipc.ring import RingReader, RingWriter, new_memory


def call_portaudio_callback(*arguments):
    return ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_int64] * 6)(callback_address("portaudio"))(*arguments)


if __name__ == "__main__":
    load_callbacks("jack", "portaudio", "pipewire")
    reading, writing = os.pipe()
    with new_memory(1) as memory:
        reader, writer = RingReader(memory, 1, reading), RingWriter(memory, 1, writing)
    context, block = portaudio_context(2, [1]), np.arange(600, dtype=np.float32)
    context[WRITER] = writer.state.ctypes.data
    call_portaudio_callback(block.ctypes.data, 0, 300, 0, 0, context.ctypes.data)
    print(reader.wait(), int(reader.take(1000).samples.sum()), "numba" in sys.modules)
