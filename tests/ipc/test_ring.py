import os
import threading

import pytest

from livedetect.ipc import ring


@pytest.mark.parametrize("threaded", [False, True])
def test_the_ring_never_waits_is_bounded_and_counts_what_it_loses(threaded):
    reading, writing = os.pipe()
    writer, block = ring.RingWriter(writing, 2, threaded), bytes(8 * 1000)
    for _ in range(1000):
        writer.audio(block, 0)

    def finish():
        writer.drain()
        writer.audio(block, 7)
        writer.drain()
        os.close(writing)

    threading.Thread(target=finish).start()
    packets = [packet for batch in ring.read_packets(reading) for packet in batch]
    os.close(reading)
    assert len(packets) < 200
    assert sum(1000 + packet.lost for packet in packets) == 1001 * 1000 + 7
