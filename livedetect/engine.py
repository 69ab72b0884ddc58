"""The three stages in a row, free of threads and I/O, with the controls that the daemon needs."""

import math
from collections.abc import Callable

import numpy as np

from livedetect.analysis import MOST_FRAMES_A_STEP, Analysis, Plan
from livedetect.decomposition.measures import hoyer_sparsity, unexplained_share
from livedetect.decomposition.source_filter import SourceFilterDecomposer
from livedetect.dictionary import Dictionary
from livedetect.errors import UserError, suggestion
from livedetect.events import Event, ended
from livedetect.fused import fuse
from livedetect.limits import check_rate
from livedetect.models import MODEL_KEYS
from livedetect.settings import ONSET_FUNCTIONS, Settings
from livedetect.tracking.decisions import decide, decisions_state
from livedetect.tracking.network import believe, network_state
from livedetect.tracking.rules import CHANGE_FIELDS, ONSET, Rules
from livedetect.tracking.threshold import ThresholdTracker
from livedetect.tracking.wiring import KINDS

SPLICE_SECONDS = 0.01  # an onset this near to a gap in the audio is the gap's own click


def check_labels_known(settings: Settings, labels: tuple[str, ...]) -> None:
    for label in settings.label_sensitivity:
        if label not in labels:
            raise UserError(f"The dictionary has no label '{label}'. {suggestion(label, labels)}")


def longest_wait_ms(settings: Settings) -> float:
    if settings.tracker != "learned":
        return math.inf
    return float(KINDS[settings.sounds].habits.age_edges[-3] * settings.hop_seconds * 1000)


def wait_remark(settings: Settings) -> str:
    longest = longest_wait_ms(settings)
    return f"This dictionary's tracker waits {longest:.0f} ms at most." if settings.wait_ms > longest else ""


class Engine:
    """One stream. Only one thread at a time may call it."""

    def __init__(
        self, dictionary: Dictionary, rate: int, settings: Settings | None = None, plan: Plan | None = None
    ) -> None:
        check_rate(rate)
        self.labels, self.rate = dictionary.labels, rate
        self.settings = settings or dictionary.settings
        self.plan = plan or Plan(dictionary)
        self.muted: frozenset[str] = frozenset()
        self.observer: Callable[[np.ndarray, np.ndarray], None] | None = None
        """Is shown each step's frames and the labels' activations in them."""
        self._frame = np.zeros(self.plan.bands, np.float32)
        self.frames_done = 0
        self._front = self.plan.front_end(rate)
        self._analysis = Analysis(self.plan, self.settings)
        self._latest = np.zeros(len(self._analysis.spectra), np.float32)
        self._step = max(1, int((MOST_FRAMES_A_STEP - 2) * self.settings.hop_seconds * rate))
        self._changes = np.zeros((2 * MOST_FRAMES_A_STEP * len(self.labels), CHANGE_FIELDS))
        self._loudness, self._hop_seconds = dictionary.loudness, self.settings.hop_seconds
        self._open: dict[int, Event] = {}
        self._samples = self._skipped = 0
        self._splice = -math.inf
        if wiring := self.plan.wiring:
            self._network = network_state(dictionary.layers, wiring.taps, len(wiring.pulls), wiring.history)
            self._decisions = decisions_state(len(self.labels), wiring.kind.habits)
        else:
            lag = self.plan.transform.lag / self.settings.hop_seconds
            self._threshold = ThresholdTracker(len(self.labels), lag)
        self.tune(self.settings)

    def tune(self, settings: Settings) -> None:
        """Change live settings between two blocks."""
        check_labels_known(settings, self.labels)
        if any(getattr(settings, key) != getattr(self.settings, key) for key in MODEL_KEYS):
            self._analysis.choose_model(settings)
        self.settings = settings
        self._front.cleaner.set_gain(10 ** (settings.gain_db / 20))
        own = np.array([settings.label_sensitivity.get(label, 0.5) for label in self.labels])
        times = settings.wait_ms, settings.patience_ms, settings.lockout_ms, settings.min_duration_ms
        wait, patience, lockout, min_duration = map(settings.frames, times)
        levels = 10 ** (settings.floor_db / 20), settings.threshold, settings.hysteresis
        self._rules = Rules(
            wait,
            patience,
            lockout,
            min_duration,
            *levels,
            own + settings.sensitivity - 0.5,
            self._loudness,
            ONSET_FUNCTIONS.index(settings.onset_function),
            settings.balance,
            settings.frames(settings.median_ms),
        )
        analysis = self._analysis.fusable_state()
        results = self._frame, self._latest, self._changes
        self._fused = analysis and fuse(
            (self._front.state, *analysis, self._network, self._decisions, tuple(self._rules), results)
        )

    @property
    def time(self) -> float:
        return (self._samples + self._skipped) / self.rate

    @property
    def frame(self) -> np.ndarray:
        return self._frame.copy()

    @property
    def updates_done(self) -> int:
        return self._analysis.decomposer.updates_done

    @property
    def activations(self) -> np.ndarray:
        """Each label's activation in the latest frame."""
        return self.plan.by_label.apply(self._latest[None])[0]

    def fit(self) -> tuple[float, float]:
        """The latest frame's Hoyer sparsity over the labels, and the share of it left unexplained."""
        return hoyer_sparsity(self.activations), unexplained_share(self._frame, self._latest, self._analysis.spectra)

    def resonances(self) -> dict[str, float]:
        """With the source/filter model, the resonance in Hz of each sounding label that has one."""
        decomposer, owners = self._analysis.decomposer, self.plan.templates.owners
        if not isinstance(decomposer, SourceFilterDecomposer):
            return {}
        angles = {
            self.labels[i]: decomposer.resonance(int(np.argmax(self._latest * (owners == i)))) for i in self._open
        }
        return {label: angle * self.settings.rate / (2 * math.pi) for label, angle in angles.items() if angle}

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        """Takes mono samples. `updates` lowers the most updates that a frame may get."""
        if samples.dtype != np.float32 or samples.strides != (4,):  # the fused call would not notice
            samples = np.array(samples, np.float32)
        events: list[Event] = []
        updates = updates or self.settings.updates
        for start in range(0, len(samples), self._step):
            block = samples[start : start + self._step]
            if self._fused and not self.observer:
                run, state = self._fused
                frames, changes = run(block, self.frames_done, updates, state)
                self.frames_done += frames
                if changes:
                    events += self._events_of(self._changes[:changes])
            else:
                for step in self._analysis.steps(*self._front.process(block)):
                    events += self._stage_by_stage(*step, updates)
        self._samples += len(samples)
        return events

    def skip(self, samples: int) -> None:
        """Move the clock over audio that was lost or went to another engine."""
        self._skipped += samples
        self._splice = self.time

    def close_events(self) -> list[Event]:
        """End whatever is open, now."""
        return [ended(self._open.pop(index), self.time) for index in sorted(self._open)]

    def _stage_by_stage(self, frames: np.ndarray, short: np.ndarray, updates: int) -> list[Event]:
        activations, cues = self._analysis.process(frames, short, updates)
        by_label = self.plan.by_label.apply(activations)
        if cues is None:
            changes = self._threshold.process(by_label, self.frames_done, self._rules)
        else:
            changes = decide(believe(cues, self._network), self.frames_done, self._decisions, tuple(self._rules))
        events = self._events_of(changes)
        self._analysis.follow_room(frames, bool(self._open))
        self.frames_done += len(frames)
        self._frame[:], self._latest[:] = frames[-1], activations[-1]
        if self.observer:
            self.observer(frames, by_label)
        return events

    def _events_of(self, changes: np.ndarray) -> list[Event]:
        return [event for change in changes.tolist() for event in self._report(*change)]

    def _report(self, frame: float, label: float, kind: float, when: float, activation: float) -> list[Event]:
        index, time = int(label), max(0.0, when * self._hop_seconds) + self._skipped / self.rate
        if kind != ONSET:
            event = self._open.pop(index, None)
            return [ended(event, time)] if event else []
        if abs(time - self._splice) < SPLICE_SECONDS or self.labels[index] in self.muted:
            return []
        emitted = (self._front.input_needed(int(frame)) + self._skipped) / self.rate
        # The square root is MIDI's usual law: half the velocity is 12 dB down.
        self._open[index] = Event(time, None, self.labels[index], min(1.0, math.sqrt(activation)), emitted)
        return [self._open[index]]
