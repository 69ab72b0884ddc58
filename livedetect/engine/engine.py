"""The three stages in a row, free of threads and I/O, with the controls that the daemon needs."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from livedetect.decomposition.measures import hoyer_sparsity, unexplained_share
from livedetect.decomposition.models import MODEL_KEYS
from livedetect.dictionary import Dictionary
from livedetect.engine.analysis import MOST_FRAMES_A_STEP, Analysis, Plan
from livedetect.engine.fused import EngineState, Fused, Results, fuse
from livedetect.engine.gaps import Gaps
from livedetect.engine.remarks import DROPOUTS, above_remark, band_remark
from livedetect.engine.stages import LearnedStages, NoteStages, SharedStages, Stages, advance, compile_tracker
from livedetect.engine.timbre import BEFORE, LONGEST_SECONDS, Timbre, timbre_of
from livedetect.errors import UserError, suggestion
from livedetect.events import Event, ended
from livedetect.limits import check_rate
from livedetect.settings import ONSET_FUNCTIONS, Settings
from livedetect.spectrum.bandwidth import Bandwidth
from livedetect.tracking.decisions import decisions_state
from livedetect.tracking.levels import REMEMBERED, follow_levels, level_state, read_levels
from livedetect.tracking.network import network_state
from livedetect.tracking.rules import CHANGE_FIELDS, ONSET, UNKNOWN, TrackerSettings
from livedetect.tracking.threshold import ThresholdTracker

SAME_BAND = 0.85  # one band is compared as another while it reaches this share of it
_NOTHING = np.zeros(0, np.float32)


def check_labels_known(settings: Settings, labels: tuple[str, ...]) -> None:
    for label in settings.label_sensitivity:
        if label not in labels:
            raise UserError(f"The dictionary has no label '{label}'. {suggestion(label, labels)}")


class Engine:
    """One stream. Only one thread at a time may call it.

    With a plan that is `fusing` it runs the stages in one compiled call, unless Python must come between them: for the
    threshold tracker or an observer.
    """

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
        self._frames = np.zeros((MOST_FRAMES_A_STEP, self.plan.bands), np.float32)
        self._frame = self._frames[0]
        self.unknown: list[Event] = []
        """What began in the last block and is none of the labels. Only the shared tracker tells."""
        self.frames_done = 0
        self._front = self.plan.front_end(rate)
        self._analysis = Analysis(self.plan, self.settings)
        self._latest = np.zeros(len(self._analysis.spectra), np.float32)
        self._step = max(1, int((MOST_FRAMES_A_STEP - 2) * self.settings.hop_seconds * rate))
        self._changes = np.zeros((2 * MOST_FRAMES_A_STEP * (len(self.labels) + 1), CHANGE_FIELDS))
        self._loudness, self._hop_seconds = dictionary.full_velocity, self.settings.hop_seconds
        self._open: dict[int, Event] = {}
        self._levels = level_state(
            self.plan.by_label.matrix, self.plan.loudness / self._loudness, self.plan.bands, self._hop_seconds
        )
        self._unmeasured: deque[tuple[Event, int, int]] = deque(maxlen=REMEMBERED)  # an onset, its index and its frame
        self._timbre_frames = math.ceil(min(self.settings.kind.time_to_peak, LONGEST_SECONDS) / self._hop_seconds)
        self._samples = self._skipped = 0
        self._gaps = Gaps(rate, self._hop_seconds * rate, self._levels.frames)
        self._scales = self.plan.transform.scales(math.inf)
        self._bandwidth, self._top = Bandwidth(rate, self.settings.highest_hz), math.inf
        self.warnings: dict[str, str] = {}
        """What is wrong with the input, by the kind of fault. It only grows, and is replaced when it does."""
        if wiring := self.plan.wiring:
            self._network = network_state(dictionary.layers, wiring.taps, len(wiring.steps), wiring.history)
            self._decisions = decisions_state(self.labels, wiring.design)
        elif self.settings.tracker == "shared":
            self._matcher = self.plan.matcher()
        else:
            lag = self.plan.transform.lag / self.settings.hop_seconds
            self._threshold = ThresholdTracker(len(self.labels), lag)
        self._fit_band()
        self.tune(self.settings)

    def _fit_band(self) -> bool:
        """Compares only what both the input and the examples have. Returns whether that has changed."""
        dictionary, top = self.plan.dictionary, self._bandwidth.top
        self._warn("band", band_remark(dictionary, self.rate, top))
        self._warn("above", f"The input is not heard: {above_remark(self.settings)}." * self._bandwidth.lies_above)
        self._warn("dropouts", DROPOUTS * self._gaps.has_dropouts)
        low, high = sorted((top, dictionary.band or self.settings.highest_hz))
        top = low if low < SAME_BAND * high else math.inf
        if min(top, self._top) >= SAME_BAND * max(top, self._top):
            return False
        self._top, self._scales = top, self.plan.transform.scales(top)
        if self.settings.tracker == "threshold":
            self._analysis.spectra[:] = self.plan.templates.spectra * (self.plan.transform.centres < top)
            self._analysis.choose_model(self.settings)
        elif self.settings.tracker == "shared" or dictionary.design.needs_treble:
            self._front.state = self._front.state._replace(**self.plan.transforms_within(top))
        if self.settings.tracker == "shared":
            self._matcher = self._matcher._replace(examples=self.plan.examples_within(top))
        return True

    def _warn(self, kind: str, text: str) -> None:
        if text and kind not in self.warnings:
            self.warnings = self.warnings | {kind: text}

    def tune(self, settings: Settings) -> None:
        """Change live settings between two blocks."""
        check_labels_known(settings, self.labels)
        if any(getattr(settings, key) != getattr(self.settings, key) for key in MODEL_KEYS):
            self._analysis.choose_model(settings)
        self.settings = settings
        self._front.cleaner.set_gain(10 ** (settings.gain_db / 20))
        self.plan.set_tuning(self._front, settings.tuning_hz)
        own = np.array([settings.label_sensitivity.get(label, 0.5) for label in self.labels])
        self._rules = TrackerSettings(
            wait=settings.frames(settings.wait_ms),
            patience=settings.frames(settings.patience_ms),
            lockout=settings.frames(settings.lockout_ms),
            min_duration=settings.frames(settings.min_duration_ms),
            floor=10 ** (settings.floor_db / 20),
            threshold=settings.threshold,
            hysteresis=settings.hysteresis,
            sensitivity=own + settings.sensitivity - 0.5,
            loudness=self._loudness,
            onset_function=ONSET_FUNCTIONS.index(settings.onset_function),
            balance=settings.balance,
            median=settings.frames(settings.median_ms),
        )
        self._stages: Stages | None = None
        if self.plan.wiring:
            stages = NoteStages if self.plan.wiring.design.follows_notes else LearnedStages
            self._stages = stages(self._analysis.state, self._network, self._decisions, self._rules)
        elif settings.tracker == "shared":
            self._stages = SharedStages(self._analysis.decomposer.state, self._matcher, self._rules)
        self._fused: Fused | None = None
        self._fuse()

    def _fuse(self) -> Fused | None:
        """None where Python must come between the stages."""
        if self._stages and self.plan.fusing and not self._fused:
            results = Results(self._frames, self._latest, self._changes)
            self._fused = fuse(EngineState(self._front.state, self._stages, self._levels, results))
        return None if self.observer else self._fused

    def compile_last_stages(self) -> None:
        """For a process that shares the compiling with another, which begins at the front end."""
        rows = self._frames[:0]
        if self._stages:
            compile_tracker(self._stages, rows)
        else:
            self._analysis.decomposer.process(rows, 1)
        follow_levels(rows, rows, self._changes[:0], 0, self._levels)
        read_levels(self._levels.labels)

    @property
    def time(self) -> float:
        return (self._samples + self._skipped) / self.rate

    @property
    def frame(self) -> np.ndarray:
        return self._frame * (self._scales > 0)

    @property
    def tuning_hz(self) -> float | None:
        """The pitch of A4, as set or as followed. None if the dictionary has no pitches."""
        return self._front.tuning.hertz if self.settings.kind.pitched else None

    @property
    def updates_done(self) -> int:
        return self._analysis.decomposer.updates_done

    @property
    def activations(self) -> np.ndarray:
        """Each label's activation in the latest frame."""
        return self._levels.activations[(self.frames_done - 1) % REMEMBERED].copy()

    @property
    def levels(self) -> np.ndarray:
        """Each label's level for a fader, which is 0 unless its event is open."""
        levels = read_levels(self._levels.labels)
        for label in self.muted.intersection(self.labels):
            levels[self.labels.index(label)] = 0
        return levels

    def timbres(self) -> list[Timbre]:
        """Of the onsets that have now been heard for long enough, each once. Ask after every block."""
        found = []
        while self._unmeasured and self._unmeasured[0][2] + self._timbre_frames <= self.frames_done:
            onset, index, start = self._unmeasured.popleft()
            start = max(start, self.frames_done - REMEMBERED + BEFORE)
            span = start, start + self._timbre_frames
            centres, loudness = self.plan.transform.centres, self.plan.loudness
            found.append(timbre_of(onset, index, span, self._levels, centres, self._scales, loudness))
        return found

    def fit(self) -> tuple[float, float]:
        """The latest frame's Hoyer sparsity over the labels, and the share of it left unexplained."""
        return hoyer_sparsity(self.activations), unexplained_share(self._frame, self._latest, self._analysis.spectra)

    def resonances(self) -> dict[str, float]:
        """With the source/filter model, the resonance in Hz of each sounding label that has one."""
        angles = self._analysis.decomposer.resonances(self._latest, self.plan.templates.owners, list(self._open))
        return {self.labels[index]: angle * self.settings.rate / (2 * math.pi) for index, angle in angles.items()}

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        """Takes mono samples. `updates` lowers the most updates that a frame may get."""
        if samples.dtype != np.float32 or samples.strides != (4,):  # the fused call would not notice
            samples = np.array(samples, np.float32)
        events: list[Event] = []
        self.unknown.clear()
        updates = updates or self.settings.updates
        while len(samples):
            block, samples = self._next_block(samples)
            if fused := self._fuse():
                events += self._in_one_call(fused, block, updates)[1]
            else:
                frames, short = self._front.process(block)
                changes = self._stage_by_stage(frames, short, updates) if len(frames) else self._changes[:0]
                events += self._after_step(block, frames, changes)
        return events

    def _next_block(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = self._most_samples()
        return (samples, _NOTHING) if len(samples) <= size else (samples[:size], samples[size:])

    def _most_samples(self) -> int:
        """A step ends where the room's template or the band may change, if not before."""
        most = min(self._step, self._bandwidth.samples_to_change)
        if room := self._analysis.room:
            needed = self._front.input_needed(self.frames_done + room.frames_to_change - 1)
            return min(most, max(1, needed - self._samples))
        return most

    @property
    def can_listen(self) -> bool:
        return bool(self._fused) and not self.observer

    def listen(self, samples: np.ndarray, fetch: int, source: int) -> tuple[np.ndarray, list[Event]]:
        """As `process`, for samples that are yet to come: `fused.fuse` says how. Returns those that came.

        Meanwhile another thread may call `tune`, which takes effect from the next call.
        """
        fused = self._fused
        if not fused:  # `tune` is making it anew
            return _NOTHING, []
        self.unknown.clear()
        heard, events = self._in_one_call(fused, samples[: self._most_samples()], self.settings.updates, fetch, source)
        return samples[:heard], events

    def _in_one_call(
        self, fused: Fused, samples: np.ndarray, updates: int, fetch: int = 0, source: int = 0
    ) -> tuple[int, list[Event]]:
        run, state = fused
        heard, count, changes = run(samples, self.frames_done, updates, state, fetch, source)
        return heard, self._after_step(samples[:heard], self._frames[:count], self._changes[:changes])

    def skip(self, samples: int) -> None:
        """Move the clock over audio that was lost or went to another engine."""
        self._skipped += samples
        self._gaps.splice(self._samples)

    def close_events(self) -> list[Event]:
        """End whatever is open, now."""
        self._levels.labels["is_open"] = self._levels.labels["gate"] = 0
        return [ended(self._open.pop(index), self.time) for index in sorted(self._open)]

    def _stage_by_stage(self, frames: np.ndarray, short: np.ndarray, updates: int) -> np.ndarray:
        if self._stages:
            activations, changes = advance(frames, short, self.frames_done, updates, self._stages)
        else:
            activations = self._analysis.decomposer.process(frames, updates)
            changes = self._threshold.process(self.plan.by_label.apply(activations), self.frames_done, self._rules)
        self._latest[:] = activations[-1]
        follow_levels(frames, activations, changes, self.frames_done, self._levels)
        if self.observer:
            self.observer(frames, self.plan.by_label.apply(activations))
        return changes

    def _after_step(self, samples: np.ndarray, frames: np.ndarray, changes: np.ndarray) -> list[Event]:
        self._samples += len(samples)
        self._gaps.hear(samples)
        events = [event for change in changes.tolist() for event in self._report(*change)]
        if len(frames):
            self._analysis.follow_room(frames, bool(self._open))
            self.frames_done += len(frames)
            self._frame = frames[-1]
        if self._bandwidth.hear(samples) and self._fit_band():
            self._gaps.splice(self._samples)
            self.tune(self.settings)
        return events

    def _report(self, frame: float, label: float, kind: float, when: float, activation: float) -> list[Event]:
        index, time = int(label), max(0.0, when * self._hop_seconds) + self._skipped / self.rate
        if kind not in (ONSET, UNKNOWN):
            event = self._open.pop(index, None)
            return [ended(event, time)] if event else []
        name = self.labels[index] if kind == ONSET else ""
        if name in self.muted or self._gaps.is_click(when, int(frame), self._scales):
            return []
        emitted = (self._front.input_needed(int(frame)) + self._skipped) / self.rate
        # The square root is MIDI's usual law: half the velocity is 12 dB down.
        event = Event(time, None, name, min(1.0, math.sqrt(activation)), emitted)
        if kind == UNKNOWN:
            self.unknown.append(event)
            return []
        self._open[index] = event
        self._unmeasured.append((event, index, int(max(when, 0))))
        return [event]
