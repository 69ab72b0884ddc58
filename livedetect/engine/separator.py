"""Parts a stream into each label's sound and the rest, by soft masks. The parts add up to the stream, delayed.

It runs behind the engine, so it knows which labels may sound in a frame, and decomposes the frame onto those alone.
"""

import math

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from livedetect.core.kernels.spans import triangles
from livedetect.decomposition.factorise import unit_rows
from livedetect.decomposition.handicapped import decompose_handicapped
from livedetect.decomposition.templates import NO_LABEL
from livedetect.engine.engine import Engine
from livedetect.engine.remarks import longest_wait_ms
from livedetect.spectrum.tuning import STANDARD_HZ

OVERLAP = 4
WINDOW_GAIN = np.float32(8 / 3 / OVERLAP)  # makes the squares of overlapping Hann windows add up to 1
RETUNING_HZ = 2  # the bands move with the tuning in steps of so much
PATIENCE_SHARE = 0.5  # few onsets are decided later
TINY = np.float32(1e-9)


class Separator:
    """Only one thread at a time may call it, or its engine. `delay` is in samples."""

    def __init__(self, engine: Engine, channels: int = 1) -> None:
        self._engine = engine
        settings, plan = engine.settings, engine.plan
        self._rules = settings.kind.separation
        self._hop = next_fast_len(math.ceil(self._rules.window * engine.rate / OVERLAP), real=True)
        self._size = size = OVERLAP * self._hop
        wait_ms = min(settings.wait_ms + PATIENCE_SHARE * settings.patience_ms, longest_wait_ms(plan.dictionary))
        ahead = max(0, round(wait_ms * engine.rate / 1000) - size // 4)
        self.delay = size + ahead
        self._window = np.hanning(size + 1)[:-1].astype(np.float32)
        self._input = np.zeros((channels, size + ahead), np.float32)
        self._output = np.zeros((len(engine.labels), channels, size + self._hop), np.float32)
        self._filled = 0
        self._tuning_hz = 0.0
        self._spectra = unit_rows(plan.templates.spectra) + TINY
        self._owners = plan.templates.owners
        self._weights = plan.transform.state.weights
        self._starts, self._ends = np.full((2, len(engine.labels)), -np.inf)  # of each label's latest run of events
        self._indices = {label: index for index, label in enumerate(engine.labels)}

    def process(self, mono: np.ndarray, channels: np.ndarray | None = None) -> np.ndarray:
        """Listen to `mono`, and part it or the `channels` into (labels + 1, channels, samples), the rest last."""
        channels = mono[None] if channels is None else channels
        out = np.empty((len(self._output) + 1, *channels.shape), np.float32)
        hop = self._hop
        done = 0
        while done < len(mono):
            count = min(hop - self._filled, len(mono) - done)
            new, old = slice(done, done + count), slice(self._filled, self._filled + count)
            self._note(mono[new])
            out[:-1, :, new] = self._output[..., old]
            out[-1, :, new] = self._input[:, old] - self._output[..., old].sum(axis=0)
            self._input[:, old] = np.nan_to_num(channels[:, new], nan=0, posinf=0, neginf=0)
            done += count
            self._filled = (self._filled + count) % hop
            if not self._filled:
                self._input = np.roll(self._input, -hop, axis=1)
                self._output[..., :-hop] = self._output[..., hop:]
                self._add_frame()
        return out

    def _note(self, samples: np.ndarray) -> None:
        for event in self._engine.process(samples):
            index = self._indices[event.label]
            run_ends = self._ends[index] + self._rules.memory + self.delay / self._engine.rate
            if event.offset is None and event.onset > run_ends:
                self._starts[index] = event.onset
            self._ends[index] = math.inf if event.offset is None else event.offset

    def _add_frame(self) -> None:
        start = self._engine.time - self.delay / self._engine.rate
        begun = self._starts < start + self._size / self._engine.rate
        if not (begun & (self._ends + self._rules.tail > start)).any():
            return
        self._follow_tuning()
        handicaps = np.where(begun & (self._ends + self._rules.memory > start), 1, self._rules.handicap)
        labels = np.flatnonzero(np.isfinite(handicaps))
        spectra = rfft(self._input[:, : self._size] * self._window)
        frame = np.sqrt(self._bank @ np.square(np.abs(spectra)).sum(axis=0)) * self._weights
        powers = self._decompose(frame, labels, np.append(handicaps, 1).astype(np.float32)) ** 2
        masks = (powers / (powers.sum(axis=0) + TINY**2))[:-1] @ self._spread
        self._output[labels, :, : self._size] += irfft(masks[:, None] * spectra) * self._window * WINDOW_GAIN

    def _decompose(self, frame: np.ndarray, labels: np.ndarray, handicaps: np.ndarray) -> np.ndarray:
        """Find the spectrum of each of these labels, and last that of the background."""
        members = np.append(labels, NO_LABEL)[:, None] == self._owners
        used = members.any(axis=0)
        spectra = self._spectra[used]
        activations = decompose_handicapped(unit_rows(frame) + TINY, spectra, handicaps[self._owners[used]])
        return np.where(members[:, used], activations, 0) @ spectra

    def _follow_tuning(self) -> None:
        hertz = self._engine.tuning_hz or STANDARD_HZ
        if abs(hertz - self._tuning_hz) > RETUNING_HZ:
            centres = self._engine.plan.transform.centres
            bins = np.fft.rfftfreq(self._size, 1 / self._engine.rate)
            self._tuning_hz = hertz
            self._bank = triangles(centres * hertz / STANDARD_HZ, bins).astype(np.float32)
            self._spread = self._bank.copy()
            self._spread[0, bins < centres[0]] = self._spread[-1, bins > centres[-1]] = 1
            self._spread /= self._spread.sum(axis=0) + TINY
