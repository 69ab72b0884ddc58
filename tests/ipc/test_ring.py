import ctypes
import os
import subprocess
import sys

import numpy as np
import portaudio_callback
import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedetect.inputs.contexts import WRITER, portaudio_context
from livedetect.ipc import ring
from livedetect.ipc.compiled_ring import fetch


class Ends:
    def __init__(self, channels=1):
        self.pipe = os.pipe()
        with ring.new_memory(channels) as memory:
            self.reader, self.writer = (
                end(memory, channels, own)
                for end, own in zip((ring.RingReader, ring.RingWriter), self.pipe, strict=True)
            )

    def __enter__(self):
        return self.reader, self.writer

    def __exit__(self, *_):
        for descriptor in self.pipe:
            os.close(descriptor)


def test_the_writer_never_waits_and_what_was_not_read_in_time_is_counted():
    with Ends(2) as (reader, writer):
        for _ in range(70000):  # more rings than a pipe holds
            writer.audio(bytes(8 * 10), 0)
        block = reader.take(1000)
        assert (block.lost, block.samples.shape) == (700000 - 110, (2, 110))


@given(st.lists(st.tuples(st.integers(1, 20000), st.sampled_from([0, 0, 77]), st.booleans()), min_size=10, max_size=30))
def test_samples_gaps_and_news_arrive_whole(blocks):
    with Ends() as (reader, writer):
        sent, heard, lost = 0, [], 0
        for count, gap, with_news in blocks:
            writer.audio(np.arange(sent, sent + count, dtype=np.float32).tobytes(), gap)
            sent += count
            if with_news:
                writer.news(sent=sent)
            assert reader.wait() == [{"sent": sent}] * with_news
            while block := reader.take(ring.LENGTH):
                heard, lost = [*heard, block.samples[0]], lost + block.lost
        np.testing.assert_array_equal(np.concatenate(heard), np.arange(sent))
        assert lost == sum(gap for _, gap, _ in blocks)


def test_a_gap_stays_where_it_was_in_a_backlog():
    with Ends() as (reader, writer):
        for lost in (0, 0, 500, 0):
            writer.audio(bytes(40), lost)
        assert [(block.lost, block.samples.size) for block in (reader.take(999), reader.take(999))] == [
            (0, 20),
            (500, 20),
        ]


@pytest.mark.parametrize("overflow", [False, True])
def test_compiled_ends_pass_one_channel_and_leave_news_and_gaps_to_python(overflow):
    with Ends() as (reader, writer):
        context, block, out = portaudio_context(4, [2]), np.arange(12, dtype=np.float32), np.zeros(9, np.float32)
        context[WRITER] = writer.state.ctypes.data
        portaudio_callback.call_portaudio_callback(block.ctypes.data, 0, 3, 0, 2 * overflow, context.ctypes.data)
        writer.news(problem="none")
        read = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)(fetch().address)
        counts = [read(reader.allow(100, 100), out.ctypes.data, 9, 1) for _ in range(2)]
        assert reader.wait() == [{"problem": "none"}]
        if overflow:
            block = reader.take(100)
            assert (counts, block.lost, block.samples.tolist()) == ([0, 0], 3, [[2, 6, 10]])
        else:
            assert (counts, out[:3].tolist()) == ([3, 0], [2, 6, 10])


@pytest.mark.parametrize(("least", "allowed", "rings"), [(1, 100, 5), (7, 100, 3), (99, 10, 2)])
def test_the_reader_is_woken_only_for_audio_that_it_can_use(least, allowed, rings):
    with Ends() as (reader, writer):
        context, block, out = portaudio_context(1, [0]), np.ones(3, np.float32), np.zeros(100, np.float32)
        context[WRITER] = writer.state.ctypes.data
        writer.news()  # so that the reader, once it has said what it wants, does not wait
        read = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)(fetch().address)
        assert read(reader.allow(allowed, 100), out.ctypes.data, len(out), least) == 0
        for _ in range(5):
            portaudio_callback.call_portaudio_callback(block.ctypes.data, 0, 3, 0, 0, context.ctypes.data)
        assert os.read(reader.state.item(ring.PIPE), 100) == bytes(rings)
        assert reader.take(100).samples.size == 15


def test_a_callback_fills_the_ring_in_a_process_without_numba():
    printed = subprocess.check_output([sys.executable, portaudio_callback.__file__], text=True)
    assert printed.strip() == f"[] {sum(range(1, 600, 2))} False"
