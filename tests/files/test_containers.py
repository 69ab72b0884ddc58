"""What phones, cameras, encoders and pipes make, whole or cut."""

import io
import os
import socket
import threading
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import soundfile
from encoded import encoded
from hypothesis import given
from hypothesis import strategies as st
from sounds import RATE, mix, tone

from livedetect import UserError
from livedetect.files.audio import STANDARD_INPUT, AudioFile, read_audio

ONSETS = [0.3, 1.6]


def notes(rate=RATE):
    return mix(2, *((onset, tone(69, 0.2, rate=rate, partials=3)) for onset in ONSETS), rate=rate)


def by_soundfile(samples, rate, container, subtype=None):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=container)
    return file.getvalue()


def heard(path):
    """The onsets in a file, and the warnings."""
    warnings = []
    samples, rate = read_audio(path, warn=warnings.append)
    loud = np.flatnonzero(np.abs(samples) > 0.05)
    return (loud[np.diff(loud, prepend=-rate) > rate / 10] / rate).tolist(), warnings


def saved(folder, data, name="a.bin"):
    (folder / name).write_bytes(data)
    return folder / name


@contextmanager
def on_standard_input(data):
    def feed():
        with suppress(BrokenPipeError), open(writing, "wb") as pipe:
            pipe.write(data)

    (reading, writing), before = os.pipe(), os.dup(0)
    os.dup2(reading, 0)
    threading.Thread(target=feed, daemon=True).start()
    try:
        yield
    finally:
        os.dup2(before, 0)
        os.close(before)
        os.close(reading)


KINDS = {
    "m4a": lambda: encoded(notes(), RATE, "ipod", "aac"),
    "alac": lambda: encoded(notes(), RATE, "caf", "alac"),
    "mov": lambda: encoded(notes(), RATE, "mov", "aac", video=True),
    "mkv": lambda: encoded(notes(), RATE, "matroska", "flac", video=True),
    "webm": lambda: encoded(notes(), RATE, "webm", "libopus", seekable=False),
    "wavpack": lambda: encoded(notes(), RATE, "wv", "wavpack"),
    "mp3": lambda: encoded(notes(), RATE, "mp3", "libmp3lame"),
    "ogg": lambda: by_soundfile(notes(), RATE, "OGG"),
    "opus": lambda: by_soundfile(notes(), RATE, "OGG", "OPUS"),
    "streamed flac": lambda: encoded(notes(), RATE, "flac", "flac", seekable=False),
    "streamed wav": lambda: encoded(notes(), RATE, "wav", "pcm_s16le", seekable=False),
    "wav": lambda: by_soundfile(notes(), RATE, "WAV"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_sounds_keep_their_times_in_a_file_and_in_a_pipe(kind, tmp_path):
    data = KINDS[kind]()
    assert heard(saved(tmp_path, data)) == (pytest.approx(ONSETS, abs=0.005), [])
    with on_standard_input(data):
        assert heard(STANDARD_INPUT) == (pytest.approx(ONSETS, abs=0.005), [])


@pytest.mark.parametrize("loud_part", [slice(None, 9000), slice(-9000, None)])
def test_vbr_mp3_without_a_header_is_read_to_its_end(loud_part, tmp_path):
    samples = notes()
    samples[loud_part] += np.random.default_rng(0).uniform(-0.02, 0.02, 9000)
    data = encoded(samples, RATE, "mp3", "libmp3lame", quality=True, write_xing="0")
    assert heard(saved(tmp_path, data, "a.mp3")) == (pytest.approx(ONSETS, abs=0.03), [])


@pytest.mark.parametrize(
    ("container", "subtype", "rate", "channels"),
    [
        *(
            (container, None, rate, channels)
            for container in ("MP3", "OGG")
            for rate, channels in [(RATE, 1), (22050, 2)]
        ),
        ("OGG", "OPUS", RATE, 1),
    ],
)
def test_joined_files_are_read_to_the_end(container, subtype, rate, channels, tmp_path):
    second = by_soundfile(np.outer(notes(rate), [1] * channels), rate, container, subtype)
    path = saved(tmp_path, by_soundfile(notes(), RATE, container, subtype) + second)
    padding = 0.12 if container == "MP3" else 0.03  # between the two, an encoder's padding is sound like any other
    assert heard(path) == (pytest.approx([0.3, 1.6, 2.3, 3.6], abs=padding), [])


NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, 4 * RATE)


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "FLAC", "MP3", "RF64", "W64", "AU", "CAF", "m4a", "mka"])
def test_a_cut_file_is_read_with_a_warning_of_both_lengths(kind, tmp_path):
    if kind == "m4a":
        data = encoded(NOISE, RATE, "ipod", "aac", path=tmp_path / "a.m4a", movflags="faststart")
    else:
        data = encoded(NOISE, RATE, "matroska", "flac") if kind == "mka" else by_soundfile(NOISE, RATE, kind)
    assert not heard(saved(tmp_path, data))[1]
    warnings = []
    seconds = len(read_audio(saved(tmp_path, data[: len(data) // 2]), warn=warnings.append)[0]) / RATE
    assert seconds == pytest.approx(2, abs=0.2)
    (warning,) = warnings
    assert f"ends after {seconds:.2f} s" in warning
    assert float(warning.split("should last ")[1].split()[0]) == pytest.approx(4, abs=0.06)


def test_times_hold_after_damage(tmp_path):
    data = bytearray(by_soundfile(notes() + NOISE[: 2 * RATE] / 100, RATE, "FLAC"))
    data[len(data) // 2 : len(data) // 2 + 9000] = bytes(9000)
    onsets, (warning,) = heard(saved(tmp_path, data))
    assert onsets == pytest.approx(ONSETS, abs=0.005)
    assert "read as silence" in warning


def test_a_video_without_sound_is_named(tmp_path):
    with pytest.raises(UserError, match="no sound track"):
        read_audio(saved(tmp_path, encoded(notes(), RATE, "matroska", None, video=True)))


@pytest.mark.parametrize("name", ["list.m3u8", "list.ffconcat", "list.mp3"])
def test_a_playlist_opens_nothing(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, KINDS["mp3"](), "real.mp3")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        for target in ("real.mp3", f"http://127.0.0.1:{server.getsockname()[1]}/a.mp3"):
            for text in (
                f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{target}\n#EXT-X-ENDLIST\n",
                f"ffconcat version 1.0\nfile '{target}'\n",
            ):
                with pytest.raises(UserError, match="not audio"):
                    read_audio(saved(tmp_path, text.encode(), name))
        with pytest.raises(BlockingIOError):
            server.accept()


def test_memory_stays_flat(tmp_path):
    path = saved(tmp_path, encoded(np.zeros(60 * RATE), RATE, "flac", "flac", seekable=False))
    with AudioFile(path) as file:
        tracemalloc.start()
        length = sum(map(len, file.blocks()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert length == 60 * RATE
    assert peak < 1 << 20  # of 11 MB


@pytest.fixture(scope="module")
def whole_files():
    return [make() for make in KINDS.values()]


@given(st.integers(0, len(KINDS) - 1), st.floats(0, 1), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255))))
def test_any_damage_gives_sound_or_one_message(whole_files, tmp_path_factory, kind, share, changes):
    data = bytearray(whole_files[kind])
    for position, value in changes:
        data[position] = value
    path = saved(tmp_path_factory.getbasetemp(), data[: round(share * len(data))])
    try:
        assert np.isfinite(read_audio(path)[0]).all()
    except UserError as error:
        assert str(path) in str(error)
