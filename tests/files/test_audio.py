import struct

import numpy as np
import pytest
import soundfile
import soxr
from sounds import RATE, detect, onset_f, tone

from livedetect import Dictionary, UserError
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events

CLEAN = tone(60, 0.5)


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.mp3", 44100, None),
        ("a.ogg", 48000, None),
        ("a.AIFF", 96000, "PCM_24"),
        ("é a.flac", 192000, None),
        ("a.caf", 32000, "FLOAT"),
    ],
)
def test_formats_give_the_clean_events(name, rate, subtype, tmp_path, toys):
    soundfile.write(tmp_path / name, soxr.resample(read_audio(toys / "scene.wav")[0], RATE, rate), rate, subtype)
    assert (
        onset_f(
            read_events(toys / "scene.tsv"), detect(Dictionary.load(toys / "toys.ldict"), *read_audio(tmp_path / name))
        )
        > 0.85
    )


def test_a_telephone_rate_gives_the_clean_events(tones):
    assert [
        e.label for e in detect(Dictionary.load(tones / "tones.ldict"), soxr.resample(CLEAN, RATE, 8000), 8000)
    ] == ["C4"]


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 0, 1, 0, -1)])
def test_channels_mix_to_the_clean_sound(gains, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.outer(CLEAN, gains), RATE, "FLOAT")
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav")[0], CLEAN, atol=1e-5)


def test_different_sounds_on_two_sides_are_both_kept(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.stack((CLEAN, 0.2 * tone(67, 0.5)), axis=1), RATE, "FLOAT")
    shares = np.linalg.lstsq(
        soundfile.read(tmp_path / "a.wav")[0][RATE // 10 :], read_audio(tmp_path / "a.wav")[0][RATE // 10 :]
    )[0]
    np.testing.assert_allclose(shares, 0.5, atol=0.02)


@pytest.mark.parametrize("shift", [0, 8])
def test_24_bits_in_four_bytes_at_either_end(shift, tmp_path):
    soundfile.write(tmp_path / "a.wav", (CLEAN * 2**23).astype(np.int32) << shift, RATE, "PCM_32")
    data = bytearray((tmp_path / "a.wav").read_bytes())
    data[34] = 24
    (tmp_path / "a.wav").write_bytes(data)
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav")[0], CLEAN, atol=1e-6)


def test_a_channel_can_be_chosen(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.outer(CLEAN, (1, 0.5)), RATE, "FLOAT")
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav", 2)[0], CLEAN / 2)
    with pytest.raises(UserError, match="1 to 2"):
        read_audio(tmp_path / "a.wav", 3)


@pytest.mark.parametrize(("riff", "declared"), [(0, 0), (36, 0), (1036, 1000), (0xFFFFFFFF, 0xFFFFFFFF)])
def test_a_wav_whose_recorder_died(riff, declared, tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, CLEAN, RATE)
    whole, data = read_audio(path)[0], bytearray(path.read_bytes())
    data[4:8], data[40:44] = struct.pack("<I", riff), struct.pack("<I", declared)
    path.write_bytes(data + b"\1")
    np.testing.assert_array_equal(read_audio(path)[0], whole)
    assert path.read_bytes() == data + b"\1"


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"\0\0\0\x20ftypM4A " + bytes(99), "damaged.*export it"), (b"", "not audio"), (b"hello", "not audio")],
)
def test_what_cannot_be_read_is_named(content, words, tmp_path):
    (tmp_path / "a.m4a").write_bytes(content)
    with pytest.raises(UserError, match=words):
        read_audio(tmp_path / "a.m4a")


def test_files_from_other_readers_test_suites(corpus):
    refused = {}
    for path in (corpus / "formats").glob("*/*.*"):
        try:
            assert np.isfinite(read_audio(path)[0]).all()
        except UserError as error:
            refused[path.name] = str(error)
    assert all("cannot decode" in message and "export it" in message for message in refused.values()), refused
    assert len(refused) <= 3, refused
