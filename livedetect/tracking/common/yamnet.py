"""YAMNet, a model that scores a second of audio for 521 classes of sound. Its file is fetched, and LiteRT runs it."""

import logging
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from livedetect.core.errors import UserError

ADDRESS = "https://storage.googleapis.com/mediapipe-models/audio_classifier/yamnet/float32/1/yamnet.tflite"
SHA256 = "4d8b4a53282dc83ef04e3e7dbc4fbc98082e34e44ed798e16c3a0cdd4c584faf"
FILE_VARIABLE = "LIVEDETECT_YAMNET"
PATIENCE_SECONDS = 10  # with a server that sends nothing
RATE = 16000
WINDOW = 15600  # samples
CLASSES = 521
LEVEL = 10 ** (-26 / 20)  # the RMS level that each window is brought to,
MOST_GAIN = 300  # unless that takes more than this


def _interpreter(model: bytes) -> Any:
    from ai_edge_litert.interpreter import Interpreter

    return Interpreter(model_content=model, num_threads=1)


def _downloaded() -> Path:
    import pooch

    path = pooch.os_cache("livedetect") / "yamnet.tflite"
    if path.is_file() and pooch.file_hash(path) == SHA256:
        return path
    logging.getLogger("livedetect").warning(
        "This kit needs Google's model YAMNet. Fetching its 4 MB, once, from %s to %s.", ADDRESS, path
    )
    pooch.get_logger().setLevel(logging.WARNING)
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=PATIENCE_SECONDS)
    try:
        return Path(pooch.retrieve(ADDRESS, SHA256, path.name, path.parent, downloader=downloader))
    except OSError:
        problem = "could not be fetched and stored"
    except ValueError:
        problem = "was fetched, but is not the expected file"
    raise UserError(f"The model YAMNet {problem}. Download {ADDRESS} on any computer, and put it at {path}.")


def read_model() -> bytes:
    """Return the model's file, which may first have to be fetched. A UserError says why it cannot be run."""
    try:
        import ai_edge_litert.interpreter  # noqa: F401
    except ImportError as error:
        raise UserError(
            f"This kit needs LiteRT, which cannot be loaded ({error}). There is none for Intel Macs, nor for Python "
            "3.15. On other computers, install livedetect again, with: uv tool install --python 3.13 ."
        ) from None
    chosen = os.environ.get(FILE_VARIABLE)
    path = Path(chosen).expanduser() if chosen else _downloaded()
    try:
        model = path.read_bytes()
        interpreter = _interpreter(model)
        ends = *interpreter.get_input_details(), *interpreter.get_output_details()
        if [np.prod(end["shape"]) for end in ends] != [WINDOW, CLASSES]:
            raise ValueError("it is another model")
    except (OSError, ValueError) as error:
        raise UserError(
            f"Cannot use {path} as the model YAMNet: {error}. Set {FILE_VARIABLE} to its file, or leave that unset."
        ) from None
    return model


class Yamnet:
    """Scores windows on a thread of its own, so that no stream waits for it. Any thread may call `submit`."""

    def __init__(self, model: bytes) -> None:
        self._interpreter = _interpreter(model)
        self._interpreter.allocate_tensors()
        (self._input,) = self._interpreter.get_input_details()
        (self._output,) = self._interpreter.get_output_details()
        self._thread = ThreadPoolExecutor(1, "yamnet")

    def submit(self, samples: np.ndarray, rate: int) -> Future[tuple[np.ndarray, np.ndarray]]:
        """Begin on a window at any rate. The result is each class's score, and the window as the model heard it."""
        return self._thread.submit(self._score, samples, rate)

    def _score(self, samples: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray]:
        import soxr

        safe = np.nan_to_num(samples, posinf=0, neginf=0).clip(-100, 100)
        window = soxr.resample(safe - safe.mean(), rate, RATE)[-WINDOW:]
        window *= LEVEL / max(window.std(), LEVEL / MOST_GAIN)
        self._interpreter.set_tensor(self._input["index"], window.reshape(self._input["shape"]))
        self._interpreter.invoke()
        return self._interpreter.get_tensor(self._output["index"]).ravel(), window
