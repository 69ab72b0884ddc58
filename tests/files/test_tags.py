import av
import pytest
from sounds import RATE, tone

from livedetect.files.audio import read_audio


@pytest.mark.parametrize(("container", "codec"), [("ipod", "aac"), ("matroska", "flac"), ("mov", "aac")])
def test_a_tag_that_is_not_utf_8_does_not_matter(container, codec, tmp_path):
    path = tmp_path / "tagged"
    with av.open(path, "w", container) as output:
        stream = output.add_stream(codec, RATE, layout="mono")
        output.metadata["title"] = stream.metadata["handler_name"] = "cafe noir"
        frame = av.AudioFrame.from_ndarray(tone(69, 1).astype("float32")[None], "flt", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        output.mux(stream.encode(frame) + stream.encode(None))
    data = path.read_bytes()
    assert b"cafe noir" in data
    path.write_bytes(data.replace(b"cafe noir", "café noir".encode("latin-1")))
    samples, rate = read_audio(path)
    assert len(samples) / rate == pytest.approx(1, abs=0.05)
