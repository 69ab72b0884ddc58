"""Audio as phones, cameras and encoders write it."""

import io

import av
import numpy as np


class Unseekable:
    """An encoder cannot go back to fill in the length."""

    def __init__(self, file):
        self.write = file.write


def encoded(samples, rate, container, codec, seekable=True, video=False, quality=False, path=None, **options):
    file = io.BytesIO()
    samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
    layout = "mono" if samples.shape[1] == 1 else "stereo"
    with av.open(path or (file if seekable else Unseekable(file)), "w", container, options) as output:
        pictures = output.add_stream("mpeg4", 2, width=32, height=32) if video else None
        if codec:
            stream = output.add_stream(codec, rate, {"flags": "+qscale"} if quality else {}, layout=layout)
        for _ in range(2 * len(samples) // rate + 2) if video else ():
            output.mux(pictures.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))))
        if codec:
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = rate, 0
            output.mux(stream.encode(frame) + stream.encode(None))
    return path.read_bytes() if path else file.getvalue()
