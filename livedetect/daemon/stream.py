"""One channel's way from samples to messages."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from livedetect.core.events import Event, ended
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.engines import EngineGroup
from livedetect.daemon.pace import BEHIND_SECONDS, Pace
from livedetect.daemon.recent_audio import RecentAudio
from livedetect.ipc.compiled_ring import fetch
from livedetect.ipc.messages import (
    Activations,
    Clip,
    Excerpt,
    Labels,
    LiveValues,
    Message,
    Offset,
    Onset,
    Take,
    Timbre,
    Unknown,
)
from livedetect.ipc.ring import RingReader
from livedetect.outputs.clips import LEAD_SHARE, clip_name
from livedetect.spectrum.echo import Stage, canceller_for

PACED_EVERY = 8  # blocks, while all is well: timing one costs a good part of it
PRIMING_SECONDS = 1.0
LISTEN_SECONDS = 0.025  # at most, so that new settings take effect soon
TAKE_PIECE_SECONDS = 0.05
MOST_OPEN_EXCERPTS = 16


class Stream:
    """The worker calls `begin`, `listen`, `hear` and `skip`; the supervisor calls the rest. A lock keeps them apart.

    Every onset that it posts is in `_open` until its one offset has been posted.
    """

    def __init__(
        self, name: str, setup: Setup, post: Callable[[Message], None], reference_rows: Sequence[int] = ()
    ) -> None:
        self.name, self.setup, self.reference_rows = name, setup, list(reference_rows)
        self.canceller = Stage()
        self.activation_rate, self.clip_seconds = 50.0, 0.0
        self.dropped, self.reviewing = 0.0, False
        self._post = post
        self._lock = threading.RLock()
        self._engines: EngineGroup | None = None
        self._audio, self._rate, self._buffer = RecentAudio(1), 1, np.zeros(1 << 15, np.float32)
        self._pace, self._blocks, self._updates = Pace(), 0, 0
        self._open: dict[str, Onset] = {}
        self._awaiting_timbre: list[str] = []  # the labels of onsets that were posted
        self._time = 0.0  # seconds of audio since the daemon started, lost audio included
        self._activations_due = 0.0
        self._clip: tuple[int, Onset] | None = None  # where it starts in the audio, and for what
        self._excerpts: list[tuple[int, str, float]] = []  # likewise, with the label and the wall time
        self._take: tuple[str, int] | None = None
        self._has_input = self._retired = False

    @property
    def time(self) -> float:
        return self._time

    def begin(self, rate: int) -> None:
        """An input has opened."""
        with self._lock:
            self.end()
            self._rate, self._audio, self._has_input = rate, RecentAudio(rate), not self._retired
            self.canceller = canceller_for(rate, len(self.reference_rows))
            self._start_engines()
            self._take = self._take and (self._take[0], 0)

    def _start_engines(self) -> None:
        if self._has_input and not self._engines and self.setup.plan.is_ready:
            self._engines = EngineGroup(self.setup, self._rate)

    def end(self) -> None:
        """The input has gone."""
        if self._retired:
            return
        with self._lock:
            self._close(list(self._open))
            self._send_clip(finished=True)
            self._has_input, self._engines, self._excerpts, self._awaiting_timbre = False, None, [], []

    def retire(self) -> None:
        """End for good, even if the worker is stuck with the lock."""
        if self._lock.acquire(timeout=1):
            self.end()
            self._retired = True
            self._lock.release()
        else:
            self._retired = True
            self._close(list(self._open))

    @property
    def rate(self) -> int:
        return self._rate

    @property
    def tuning_hz(self) -> float | None:
        engines = self._engines
        return engines.main.tuning_hz if engines and self.setup.labels else None

    @property
    def warnings(self) -> list[str]:
        engines = self._engines
        own = engines.main.warnings if engines and self.setup.labels else {}
        return [*own.values(), *self.canceller.warnings.values()]

    def skip(self, samples: int) -> None:
        with self._lock:
            self._time += samples / self._rate
            self.dropped += samples / self._rate / self.setup.settings.hop_seconds
            for engine in self._engines.all if self._engines else ():
                engine.skip(samples)

    def listen(self, ring: RingReader) -> bool:
        """Waits for audio and analyses it in compiled code, until there is something to post. False if none came.

        It holds no lock meanwhile, since the input may stall.
        """
        engines = self._engines
        if (
            not engines
            or self.reference_rows
            or len(engines.all) > 1
            or not engines.main.is_fused
            or self._updates < self.setup.settings.updates
        ):
            return False
        seconds = min(self._activations_due - self._time, LISTEN_SECONDS) if self.activation_rate else LISTEN_SECONDS
        source = ring.allow(max(1, round(seconds * self._rate)), round(BEHIND_SECONDS * self._rate))
        samples, events = engines.main.listen(self._buffer, fetch().address, source)
        if len(samples):
            self.hear(samples, time.perf_counter() - ring.backlog / self._rate, analysed=(engines, events))
        return bool(len(samples))

    def hear(
        self,
        samples: np.ndarray,
        arrived: float,
        lateness: float = 0.0,
        share: float = 1.0,
        channels: np.ndarray | None = None,
        analysed: tuple[EngineGroup, list[Event]] | None = None,
    ) -> None:
        """`arrived` is when the last sample did; `share` is how much of the worker's time this stream may take.

        The reference is among `channels`. Takes and clips are without the echo, and the meter is with it.
        """
        with self._lock:
            if not self._has_input:
                return
            self._start_engines()
            self._time += len(samples) / self._rate
            metered = samples
            if self.reference_rows and channels is not None:
                samples = self.canceller.process(samples, channels[self.reference_rows])
            self._audio.add(samples, metered)
            if analysed and analysed[0] is self._engines:
                self._publish(self._engines, analysed[1], arrived)
            elif self._engines:
                self._publish(self._engines, self._analyse(self._engines, samples, lateness, share), arrived)
            if self._clip:
                self._send_clip()
            if self._excerpts:
                self._send_excerpt()
            if self._take and self._audio.written - self._take[1] > TAKE_PIECE_SECONDS * self._rate:
                self._send_take()

    def _analyse(self, engines: EngineGroup, samples: np.ndarray, lateness: float, share: float) -> list[Event]:
        engine, settings = engines.main, self.setup.settings
        self._blocks += 1
        if self._blocks % PACED_EVERY == 1 or lateness > BEHIND_SECONDS or self._updates < settings.updates:
            self._updates = self._pace.allowed(settings.updates, share * settings.hop_seconds, lateness)
            before, started = engine.updates_done, time.perf_counter()
            events = engines.process(samples, self._updates)
            self._pace.record(time.perf_counter() - started, engine.updates_done - before)
            return events
        return engines.process(samples)

    def _publish(self, engines: EngineGroup, events: list[Event], arrived: float) -> None:
        engine = engines.main
        for event in self.canceller.without_echoes(events, engine.time):
            self._report(event, self._time - engine.time, arrived)
        unknown = [] if self.setup.paused or self.setup.stopgap else engine.unknown
        for event in self.canceller.without_echoes(unknown, engine.time):
            self._post(Unknown(self.name, event.velocity, arrived - (engine.time - event.onset)))
            self._open_excerpt("", engine.time - event.onset)
        if self._awaiting_timbre:
            self._send_timbres(engines)
        if self.activation_rate and self._time >= self._activations_due:
            self._activations_due = max(self._activations_due + 1 / self.activation_rate, self._time)
            resonances = [
                (label, self._open[label].slot, hz) for label, hz in engine.resonances().items() if label in self._open
            ]
            activations, levels = engines.activations(), engines.levels()
            self._post(Activations(self.name, activations, *engine.fit(), engine.frame, resonances, levels))

    def _send_timbres(self, engines: EngineGroup) -> None:
        for label, loudness, centroid, flatness, likeness in engines.timbres():
            if label in self._awaiting_timbre:
                self._awaiting_timbre.remove(label)
                slot = self.setup.labels.index(label)
                self._post(Timbre(self.name, label, slot, loudness, centroid, flatness, likeness))

    def _report(self, event: Event, origin: float, arrived: float) -> None:
        if event.offset is not None:
            self._close([event.label], event.offset + origin)
        elif not self._retired:
            event = Event(
                event.onset + origin, None, event.label, event.velocity, event.emitted + origin, event.confidence
            )
            began = arrived - (self._time - event.onset)
            # Wall times come from the system's clock each time, so the sound card's clock cannot make them drift.
            wall = time.time() - time.perf_counter() + began
            onset = Onset(self.name, self.setup.labels.index(event.label), event, began, wall)
            if self.clip_seconds:
                lead = self._time - event.onset + LEAD_SHARE * self.clip_seconds
                self._clip = self._clip or (self._audio.written - round(lead * self._rate), onset)
                onset = onset._replace(clip=clip_name(self.name, self._clip[1].event.label, self._clip[1].wall))
            self._open[event.label] = onset
            self._post(onset)
            self._awaiting_timbre.append(event.label)
            self._open_excerpt(event.label, self._time - event.onset)

    def _close(self, labels: list[str], offset: float | None = None) -> None:
        for label in labels:
            if onset := self._open.pop(label, None):
                event = ended(onset.event, self._time if offset is None else offset)
                self._post(Offset(self.name, onset.slot, event, onset.wall))

    def _send_clip(self, finished: bool = False) -> None:
        length = round(self.clip_seconds * self._rate)
        if self._clip and (finished or self._audio.written >= self._clip[0] + length):
            (start, onset), self._clip = self._clip, None
            samples = self._audio.between(start, min(start + length, self._audio.written))
            self._post(Clip(self.name, onset.event.label, onset.wall, self._rate, samples))

    def _open_excerpt(self, label: str, age: float) -> None:
        if self.reviewing and len(self._excerpts) < MOST_OPEN_EXCERPTS:
            start = self._audio.written - round((age + Excerpt.LEAD_SECONDS) * self._rate)
            self._excerpts.append((start, label, time.time() - age))

    def _send_excerpt(self) -> None:
        (start, label, wall), length = self._excerpts[0], round(Excerpt.SECONDS * self._rate)
        if self._audio.written >= start + length:
            del self._excerpts[0]
            samples = self._audio.between(start, start + length)
            self._post(Excerpt(self.name, label, wall, self._rate, np.pad(samples, (length - len(samples), 0))))

    def review(self, wanted: bool) -> None:
        """Post the audio round each event from now on, or no longer."""
        with self._lock:
            self.reviewing, self._excerpts = wanted, self._excerpts if wanted else []
            self.send_values()

    def send_labels(self) -> None:
        self._post(Labels(self.name, self.setup.labels, self.setup.midi_notes, self.setup.midi_channels))

    def send_values(self) -> None:
        self._post(LiveValues(self.name, self.setup.live_values() | {"reviewing": self.reviewing}))

    def _send_take(self) -> None:
        if self._take:
            label, start = self._take
            self._post(Take(self.name, label, time.time(), self._rate, self._audio.between(start, self._audio.written)))
            self._take = label, self._audio.written

    def record(self, label: str | None) -> None:
        """Post the audio from now on as a take of this label; None stops."""
        with self._lock:
            self._send_take()
            self._take = None if label is None else (label, self._audio.written)

    def read_meter(self) -> tuple[float, bool] | None:
        return self._audio.read_meter()

    def change(self, setup: Setup) -> None:
        """Takes effect between two blocks. A new dictionary first hears the last second, so there is no gap."""
        swapped = setup.plan is not self.setup.plan or setup.stopgap is not self.setup.stopgap
        audio, engines, primed = self._audio, None, self._audio.written
        if swapped and self._engines:
            engines = EngineGroup(setup, self._rate)
            engines.process(audio.between(primed - round(PRIMING_SECONDS * self._rate), primed))
        with self._lock:
            if swapped and self._engines:
                if engines and audio is self._audio:
                    engines.process(audio.between(primed, audio.written))
                else:  # the input was reopened meanwhile
                    engines = EngineGroup(setup, self._rate)
                list(engines.timbres())  # of the second that it was primed with
                self._engines, self._pace, self._awaiting_timbre = engines, Pace(), []
            elif self._engines:
                self._engines.tune(setup)
            old, self.setup = self.setup, setup
            relabelled = any(
                getattr(old, key) != getattr(setup, key) for key in ("labels", "midi_notes", "midi_channels")
            )
            self._close(
                [label for label in self._open if swapped or relabelled or setup.paused or label in setup.muted]
            )
            self._awaiting_timbre = [label for label in self._awaiting_timbre if label in setup.labels]
            if relabelled:
                self.send_labels()
            self.send_values()
