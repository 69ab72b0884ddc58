"""A JACK client that plays each file named on its standard input: jack_player.py NAME CHANNELS.

After each it prints JACK's frame time of every block, if FRAME_TIMES is set.
"""

import os
import sys
import threading

import jack
import numpy as np
import soundfile
import soxr

client = jack.Client(sys.argv[1], no_start_server=True)
ports = [client.outports.register(f"out_{n + 1}") for n in range(int(sys.argv[2]))]
remaining, finished, times = np.zeros((0, len(ports)), np.float32), threading.Event(), []


@client.set_process_callback
def process(length):
    global remaining
    block = remaining[:length]
    for index, port in enumerate(ports):
        out = port.get_array()
        out[len(block) :] = 0
        out[: len(block)] = block[:, index % block.shape[1]]
    if len(block):
        remaining = remaining[length:]
        times.append(client.last_frame_time)
        if not len(remaining):
            finished.set()


client.set_shutdown_callback(lambda *_: os._exit(0))
with client:
    print("ready", flush=True)
    for line in sys.stdin:
        samples, rate = soundfile.read(line.strip(), dtype="float32", always_2d=True)
        finished.clear()
        remaining = soxr.resample(samples, rate, client.samplerate)
        finished.wait()
        print("played", *times * ("FRAME_TIMES" in os.environ), flush=True)
        times.clear()
