"""The three stages in a row, free of threads and I/O, with the controls that the daemon needs."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from livedetect.core.errors import UserError, suggestion
from livedetect.core.events import Event, ended
from livedetect.core.limits import check_rate
from livedetect.core.settings import Settings
from livedetect.decomposition.measures import hoyer_sparsity, unexplained_share
from livedetect.decomposition.models import MODEL_KEYS
from livedetect.decomposition.room import MOST_FRAMES_A_STEP
from livedetect.dictionary import Dictionary
from livedetect.dictionary.velocity import ALL, usual_velocity
from livedetect.engine.gaps import Gaps
from livedetect.engine.plan import Plan, StreamDecomposition
from livedetect.engine.remarks import DROPOUTS, band_remark, taught_band, ultrasound_remark
from livedetect.engine.stages import Stages, fuse, is_fused_already, run_stages
from livedetect.engine.stroke_level import StrokeMeter
from livedetect.engine.timbre import BEFORE, LONGEST_SECONDS, OnsetTimbre, timbre_of
from livedetect.spectrum.bandwidth import Bandwidth
from livedetect.tracking.changes import ANY_ODDS, CHANGE_FIELDS, ONSET, UNKNOWN
from livedetect.tracking.guard import guard_state
from livedetect.tracking.levels import REMEMBERED, level_state, read_levels
from livedetect.tracking.rules import rules_for
from livedetect.tracking.tracker import MUCH_NARROWER
from livedetect.tracking.unknown import unknown_state

SAME_BAND = 0.85  # a band that changes by less is not worth new templates


def _differ(band: float, other: float, share: float) -> bool:
    return min(band, other) < share * max(band, other)


def check_labels_known(settings: Settings, labels: tuple[str, ...]) -> None:
    for label in settings.label_sensitivity:
        if label not in labels:
            raise UserError(f"The kit has no label '{label}'. {suggestion(label, labels)}")


class Engine:
    """One stream. Only one thread at a time may call it."""

    def __init__(self, plan: Plan | Dictionary, rate: int, settings: Settings | None = None) -> None:
        check_rate(rate)
        if not isinstance(plan, Plan):
            plan = Plan(plan)
        if settings is None:
            settings = plan.dictionary.settings
        self.plan = plan
        self.rate = rate
        self.settings = settings
        self.labels = plan.dictionary.labels
        self.muted = plan.dictionary.muted
        self.velocity_ranges = plan.dictionary.velocity_ranges
        self.onset_levels: dict[str, float] = {}
        """The level of each label's latest onset, in dBFS."""
        self.observer: Callable[[np.ndarray, np.ndarray], None] | None = None
        """Is shown each step's frames and the labels' activations in them."""
        self.unknown: list[Event] = []
        """What began in the last block and is none of the labels."""
        self._endings: dict[Event, int] = {}  # the events that ended in the last block, and the frames that said so
        self.warnings: dict[str, str] = {}
        """What is wrong with the input, by the kind of fault. It only grows, and is replaced when it does."""
        self.frames_done = self._samples = self._skipped = 0
        self.is_fused = False
        self.may_wait = True
        """A live stream may not wait for a tracker's slow work, whose events then come later instead."""
        self._front = plan.front_end(rate)
        self._decomposition = StreamDecomposition(plan, settings)
        self._tracker = plan.tracker.start(plan.parts, settings, self._decomposition.room.spectrum)
        self._ear = plan.tracker.ear(self._tracker, plan.parts, settings, rate)
        self._loudness = plan.dictionary.full_velocity
        self._hop_seconds = settings.hop_seconds
        templates, bands = plan.templates.spectra.shape
        scales = plan.loudness / self._loudness
        self._levels = level_state(plan.basis.by_label.matrix, scales, bands, self._hop_seconds)
        self._guard = guard_state(plan.tracker.guard_rules(settings), self._hop_seconds, self._loudness)
        self._unknown = unknown_state(settings, plan.tracker.longest_wait(settings), plan.tracker.usual_wait(settings))
        self._frames = np.zeros((MOST_FRAMES_A_STEP, bands), np.float32)
        self._latest = np.zeros(templates, np.float32)
        # A step has fewer frames than this, and a label fewer onsets. One label more is for unknown sounds.
        self._changes = np.zeros((2 * MOST_FRAMES_A_STEP * (len(self.labels) + 1), CHANGE_FIELDS))
        self._frame = self._frames[0]
        self._open: dict[int, Event] = {}
        self._unmeasured: deque[tuple[Event, int, int]] = deque(maxlen=REMEMBERED)  # an onset, its index and its frame
        self._timbre_frames = math.ceil(min(settings.kind.time_to_peak, LONGEST_SECONDS) / self._hop_seconds)
        self._gaps = Gaps(rate, self._hop_seconds * rate, self._levels.frames)
        self._strokes = None
        if plan.attack_spectra is not None:
            longest_step = self._front.input_needed(MOST_FRAMES_A_STEP)
            self._strokes = StrokeMeter(plan.attack_spectra, settings, rate, longest_step)
        self._bandwidth = Bandwidth(rate, settings.highest_hz)
        self._top = math.inf  # Hz, above which the bands are left out or made up
        self._scales = plan.transform.scales(self._top)
        self._check_input()
        self.tune(settings)

    def tune(self, settings: Settings) -> None:
        """Change live settings between two blocks. With another model, the stages may be apart again."""
        check_labels_known(settings, self.labels)
        plan = self.plan
        before = self.settings
        self.settings = settings
        if any(getattr(settings, key) != getattr(before, key) for key in MODEL_KEYS):
            self._decomposition.choose_model(settings)
        self._tracker = plan.tracker.tuned(self._tracker, plan.parts, settings, before)
        self._front.cleaner.set_gain(10 ** (settings.gain_db / 20))
        plan.set_tuning(self._front, settings.tuning_hz)
        states = self._front.state, self._decomposition.decomposer.state, self._tracker
        rules = rules_for(settings, self.labels, self._loudness)
        guard = self._guard._replace(is_on=settings.room_guard)
        results = self._frames, self._latest, self._changes
        self.stages = Stages(*states, rules, guard, self._levels, self._unknown, *results)
        self.is_fused = self.is_fused and is_fused_already(self.stages)
        self._run: tuple[Callable[..., Any], Any] = fuse(self.stages) if self.is_fused else (run_stages, self.stages)

    def fuse(self) -> None:
        """From now on the stages run in one compiled call, which may first have to be compiled."""
        self._run = fuse(self.stages)
        self.is_fused = True

    def _check_input(self) -> bool:
        """Warn of faults, and compare only the band that both input and examples have. Say if that has changed."""
        plan = self.plan
        top = self._bandwidth.top
        taught = taught_band(plan.dictionary)
        sure_top = self._bandwidth.sure_top
        if sure_top < MUCH_NARROWER * taught and "band" not in self.warnings:
            self.warnings = self.warnings | {
                "band": band_remark(plan.dictionary, plan.transform.centres, self.rate, sure_top)
            }
        if self._bandwidth.lies_above:
            self.warnings = self.warnings | {"above": ultrasound_remark(self.settings)}
        if self._gaps.has_dropouts:
            self.warnings = self.warnings | {"dropouts": DROPOUTS}
        top = min(top, taught) if _differ(top, taught, plan.tracker.narrow_band) else math.inf
        if not _differ(top, self._top, SAME_BAND):
            return False
        self._top = top
        self._scales = plan.transform.scales(top)
        if not plan.short:  # plain templates simply leave those bands out
            self._decomposition.spectra[:] = np.where(self._scales > 0, plan.templates.spectra, 0)
            self._decomposition.choose_model(self.settings)
        else:
            self._front.narrow(top)
            self._tracker = plan.tracker.extended(self._tracker, plan.parts, top)
        return True

    @property
    def time(self) -> float:
        return (self._samples + self._skipped) / self.rate

    @property
    def frame(self) -> np.ndarray:
        """The latest frame, without the bands that are made up."""
        return np.where(self._scales > 0, self._frame, 0)

    @property
    def tuning_hz(self) -> float | None:
        """The pitch of A4, as set or as followed. None if the dictionary has no pitches."""
        return self._front.tuning.hertz if self.settings.kind.pitched else None

    @property
    def updates_done(self) -> int:
        return self._decomposition.decomposer.updates_done

    @property
    def activations(self) -> np.ndarray:
        """Each label's activation in the latest frame."""
        return self._levels.activations[(self.frames_done - 1) % REMEMBERED].copy()

    @property
    def levels(self) -> np.ndarray:
        """Each label's level for a fader, which is 0 unless its event is open."""
        levels = self.plan.tracker.faded(self._tracker, read_levels(self._levels.labels))
        for label in self.muted.intersection(self.labels):
            levels[self.labels.index(label)] = 0
        return levels

    def timbres(self) -> list[OnsetTimbre]:
        """Measure the onsets that have now been heard for long enough, each once. Call it after every block."""
        found = []
        while self._unmeasured and self._unmeasured[0][2] + self._timbre_frames <= self.frames_done:
            onset, index, start = self._unmeasured.popleft()
            start = max(start, self.frames_done - REMEMBERED + BEFORE)
            span = start, start + self._timbre_frames
            transform, loudness = self.plan.transform, self.plan.loudness
            found.append(timbre_of(onset, index, span, self._levels, transform, self._scales, loudness))
        return found

    def fit(self) -> tuple[float, float]:
        """Give the latest frame's Hoyer sparsity over the labels, and the share of it left unexplained."""
        return hoyer_sparsity(self.activations), unexplained_share(
            self._frame, self._latest, self._decomposition.spectra
        )

    def resonances(self) -> dict[str, float]:
        """Give the resonance in Hz of each sounding label that has one, which takes the source/filter model."""
        angles = self._decomposition.decomposer.resonances(self._latest, self.plan.templates.owners, list(self._open))
        return {self.labels[index]: angle * self.settings.rate / (2 * math.pi) for index, angle in angles.items()}

    def process(self, samples: np.ndarray, updates: int | None = None) -> list[Event]:
        """Hear mono samples, and return the events. `updates` lowers the most updates that a frame may get."""
        if samples.dtype != np.float32 or samples.strides != (4,):  # the fused call would not notice
            samples = np.array(samples, np.float32)
        events: list[Event] = []
        self.unknown.clear()
        self._endings.clear()
        while len(samples):
            heard, new = self._step(samples, updates or self.settings.updates)
            samples = samples[heard:]
            events += new
        return events

    def listen(self, samples: np.ndarray, fetch: int, source: int) -> tuple[np.ndarray, list[Event]]:
        """Hear samples that are yet to come, as `run_stages` describes. Return those that came, and the events."""
        self.unknown.clear()
        self._endings.clear()
        heard, events = self._step(samples, self.settings.updates, fetch, source)
        return samples[:heard], events

    def _step(self, samples: np.ndarray, updates: int, fetch: int = 0, source: int = 0) -> tuple[int, list[Event]]:
        """Hear samples up to where the room's template or the band may change, so that blocks' sizes cannot matter."""
        run, stages = self._run
        first = self.frames_done
        if fetch and run is run_stages:
            return 0, []
        last = first + min(self._decomposition.room.frames_to_change, MOST_FRAMES_A_STEP - 2) - 1
        if self._ear:
            last = min(last, first + self._ear.frames_to_change(first) - 1)
        most = min(self._bandwidth.samples_to_change, max(1, self._front.input_needed(last) - self._samples))
        heard, count, changed = run(samples[:most], first, updates, stages, fetch, source)
        self._samples += heard
        self._gaps.hear(samples[:heard])
        if self._strokes:
            self._strokes.hear(samples[:heard])
        events = [event for change in self._changes[:changed, :ANY_ODDS].tolist() for event in self._report(*change)]
        if count:
            frames = self._frames[:count]
            self._frame = frames[-1]
            self.frames_done = first + count
            self._decomposition.follow_room(frames, bool(self._open))
            if self.observer:
                self.observer(frames.copy(), self._levels.activations[np.arange(first, first + count) % REMEMBERED])
        if self._ear:
            self._ear.hear(samples[:heard], self.frames_done, self.may_wait)
        if self._bandwidth.hear(samples[:heard]) and self._check_input():
            self._gaps.splice(self._samples)
            self.tune(self.settings)
        return heard, events

    def decided_at(self, event: Event) -> float:
        """Return how much audio had arrived when one of the last block's events began, or with an offset, ended."""
        if event.offset is None:
            return event.emitted
        return self._time_of(self._endings[event]) if event in self._endings else self.time

    def _time_of(self, frame: int) -> float:
        return (self._front.input_needed(frame) + self._skipped) / self.rate

    def skip(self, samples: int) -> None:
        """Move the clock over audio that was lost or went to another engine."""
        self._skipped += samples
        self._gaps.splice(self._samples)

    def close_events(self) -> list[Event]:
        """End whatever is open, now."""
        self._levels.labels["is_open"] = self._levels.labels["gate"] = 0
        return [ended(self._open.pop(index), self.time) for index in sorted(self._open)]

    def _report(
        self, frame: float, label: float, kind: float, when: float, activation: float, odds: float
    ) -> list[Event]:
        """Turn a row of `tracking.changes` into the event that it begins or ends, unless it is held back."""
        index = int(label)
        time = max(0.0, when * self._hop_seconds) + self._skipped / self.rate
        if kind not in (ONSET, UNKNOWN):
            if index not in self._open:
                return []
            event = ended(self._open.pop(index), time)
            self._endings[event] = int(frame)
            return [event]
        name = self.labels[index] if kind == ONSET else ""
        if name in self.muted or self._gaps.is_click(when, int(frame), self._scales):
            return []
        emitted = self._time_of(int(frame))
        slope, offset = self.plan.tracker.calibration
        confidence = 0.5 + 0.5 * math.tanh((slope * odds + offset) / 2)
        velocity = self._velocity(index, when, int(frame), activation) if kind == ONSET else usual_velocity(activation)
        event = Event(time, None, name, velocity, emitted, confidence)
        if kind == UNKNOWN:
            self.unknown.append(event)
            return []
        self._open[index] = event
        self._unmeasured.append((event, index, int(max(when, 0))))
        return [event]

    def _velocity(self, index: int, when: float, frame: int, activation: float) -> float:
        """Return the velocity of an onset that was decided in this frame. Only a stroke's level is measured anew."""
        full_level = float(self._loudness[index])
        level = activation * full_level
        if self._strokes:
            span = round(when * self._hop_seconds * self.rate), self._front.input_needed(frame)
            level = self._strokes.level(index, *span, self.settings.wait_ms, self._top)
            level *= 10 ** (self.settings.gain_db / 20)
        label = self.labels[index]
        level_db = self.onset_levels[label] = 20 * math.log10(level + 1e-9)
        chosen = self.velocity_ranges.get(label) or self.velocity_ranges.get(ALL)
        return chosen.velocity(level_db) if chosen else usual_velocity(level / full_level)
