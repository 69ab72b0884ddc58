"""The daemon, with a clock read at each step of an onset's way: python -m benchmarks.timed_daemon run ARGUMENTS."""

import sys
import time

import numpy as np

from benchmarks import row
from livedetect.cli.main import main
from livedetect.ipc.messages import Onset
from livedetect.live.stream import Stream
from livedetect.outputs.osc import OscOutput

STEPS = ("from capture to the worker", "analysis", "to the output's thread", "packing and sending")
hear, report, send = Stream.hear, Stream._report, OscOutput.send
heard, ways = [], []


def timed_hear(stream, samples, arrived, *rest):
    heard[:] = arrived, time.perf_counter()
    hear(stream, samples, arrived, *rest)


def timed_report(stream, event, *rest):
    if event.offset is None:
        ways.append([*heard, time.perf_counter()])
    report(stream, event, *rest)


def timed_send(output, message):
    started = time.perf_counter()
    send(output, message)
    if isinstance(message, Onset):
        ended = time.perf_counter()
        next(way for way in ways if len(way) == 3).extend((started, ended))


if __name__ == "__main__":
    Stream.hear, Stream._report, OscOutput.send = timed_hear, timed_report, timed_send
    main(sys.argv[1:])
    for step, seconds in zip(STEPS, np.median(np.diff(ways), axis=0), strict=True):
        row(step, f"{1000 * seconds:.2f} ms")
