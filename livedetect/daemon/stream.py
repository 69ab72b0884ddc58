"""One channel's way from samples to messages."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from livedetect.core.events import Event, ended
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.cuttings import Cuttings
from livedetect.daemon.engines import EngineGroup
from livedetect.daemon.features import FeatureFeed
from livedetect.daemon.pace import BEHIND_SECONDS, Pace
from livedetect.daemon.tape import Tape
from livedetect.ipc.compiled_ring import fetch
from livedetect.ipc.messages import Activations, Labels, Message, Offset, Onset, Take, Timbre, Unknown
from livedetect.ipc.ring import RingReader
from livedetect.spectrum.bleed import stage_for
from livedetect.spectrum.echo import Stage

PACED_EVERY = 8  # blocks, while all is well: timing one costs a good part of it
PRIMING_SECONDS = 1.0
LISTEN_SECONDS = 0.025  # at most, so that new settings take effect soon
BUFFER_SAMPLES = 1 << 15


class Stream:
    """Analyses one channel, and posts what it hears.

    The worker calls `begin`, `listen`, `hear` and `skip`, and the supervisor calls the rest. A lock keeps them apart.
    Every onset that it posts is in `_open` until its one offset has been posted.
    """

    def __init__(
        self,
        name: str,
        setup: Setup,
        post: Callable[[Message], None],
        reference_rows: Sequence[int] = (),
        bleed_rows: Sequence[int] = (),
    ) -> None:
        self.name = name
        self.setup = setup
        self.reference_rows = list(reference_rows)
        self.bleed_rows = list(bleed_rows)
        self._side_rows = [*reference_rows, *bleed_rows]
        self.canceller = Stage()
        self.cuttings = Cuttings(name, post)
        self.features = FeatureFeed(name, post)
        self.activation_rate = 50.0
        self.rate = 1
        self.time = 0.0  # seconds of audio since the daemon started, lost audio included
        self.dropped = 0.0  # frames
        self._post = post
        self._lock = threading.RLock()
        self._engines: EngineGroup | None = None
        self._tape = Tape(post)
        self._buffer = np.zeros(BUFFER_SAMPLES, np.float32)
        self._pace = Pace()
        self._blocks = 0
        self._allowed_updates = 0
        self._open: dict[str, Onset] = {}
        self._awaiting_timbre: list[str] = []  # the labels of onsets that were posted
        self._activations_due = 0.0
        self._has_input = self._retired = False

    def begin(self, rate: int) -> None:
        """Start on an input that has opened."""
        with self._lock:
            self.end()
            self.rate = rate
            self._has_input = not self._retired
            self.cuttings.begin(rate)
            self.canceller = stage_for(rate, len(self.reference_rows), len(self.bleed_rows))
            self._start_engines()

    def _start_engines(self) -> None:
        if self._has_input and not self._engines and self.setup.plan.is_ready:
            self._engines = EngineGroup(self.setup, self.rate)

    def end(self) -> None:
        """Close what is open, since the input has gone."""
        if self._retired:
            return
        with self._lock:
            self._close(list(self._open))
            self.cuttings.end()
            self.features.end()
            self._tape.flush()
            self._has_input = False
            self._engines = None
            self._awaiting_timbre = []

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
    def tuning_hz(self) -> float | None:
        engines = self._engines
        return engines.main.tuning_hz if engines and self.setup.labels else None

    @property
    def warnings(self) -> list[str]:
        engines = self._engines
        of_input = engines.main.warnings if engines and self.setup.labels else {}
        return [*of_input.values(), *self.canceller.warnings.values()]

    def skip(self, samples: int) -> None:
        """Move the clock over audio that was lost."""
        with self._lock:
            self._tape.flush()
            self.features.skip(samples)
            self.time += samples / self.rate
            self.dropped += samples / self.rate / self.setup.settings.hop_seconds
            for engine in self._engines.all if self._engines else ():
                engine.skip(samples)

    def listen(self, ring: RingReader) -> bool:
        """Wait for audio and analyse it in compiled code, until there is something to post. False if none came.

        It holds no lock meanwhile, since the input may stall.
        """
        with self._lock:
            engines = self._engines
            if not engines:
                return False
            engines.tune()
        is_plain = len(engines.all) == 1 and engines.main.is_fused and not self._side_rows
        if not is_plain or self._is_hurried:
            return False
        seconds = min(self._activations_due - self.time, LISTEN_SECONDS) if self.activation_rate else LISTEN_SECONDS
        seconds = min(seconds, self.features.seconds_to_beat)
        source = ring.allow(max(1, round(seconds * self.rate)), round(BEHIND_SECONDS * self.rate))
        samples, events = engines.main.listen(self._buffer, fetch().address, source)
        if not len(samples):
            return False
        arrived = time.perf_counter() - ring.backlog / self.rate
        with self._lock:
            if self._has_input:
                self._tape.add(self.time, self.rate, samples[None])
                self._keep(samples, samples)
                if engines is self._engines:
                    self._publish(engines, samples, events, arrived)
                else:  # they were swapped meanwhile
                    self._analyse(samples, arrived)
                self.cuttings.post_finished()
        return True

    def hear(
        self,
        samples: np.ndarray,
        arrived: float,
        lateness: float = 0.0,
        share: float = 1.0,
        channels: np.ndarray | None = None,
    ) -> None:
        """Analyse a block, whose last sample came at the time `arrived`. The reference and the bleed are in `channels`.

        `share` is how much of the worker's time this stream may take.
        """
        with self._lock:
            if not self._has_input:
                return
            self._start_engines()
            self._tape.add(self.time, self.rate, samples[None] if channels is None else channels)
            clean = samples
            if self._side_rows and channels is not None:
                clean = self.canceller.process(samples, channels[self._side_rows])
            self._keep(clean, samples)
            self._analyse(clean, arrived, lateness, share)
            self.cuttings.post_finished()

    def _keep(self, clean: np.ndarray, with_echo: np.ndarray) -> None:
        """Keep a block for takes and clips, which are without the echo, and for the meter, which is with it."""
        self.time += len(clean) / self.rate
        self.cuttings.audio.add(clean, with_echo)

    @property
    def _is_hurried(self) -> bool:
        return self._allowed_updates < self.setup.settings.updates

    def _analyse(self, samples: np.ndarray, arrived: float, lateness: float = 0.0, share: float = 1.0) -> None:
        engines = self._engines
        if not engines:
            return
        engines.tune()
        self._blocks += 1
        if self._blocks % PACED_EVERY == 1 or lateness > BEHIND_SECONDS or self._is_hurried:
            settings = self.setup.settings
            self._allowed_updates = self._pace.allowed(settings.updates, share * settings.hop_seconds, lateness)
            updates_before = engines.main.updates_done
            started = time.perf_counter()
            events = engines.process(samples, self._allowed_updates)
            self._pace.record(time.perf_counter() - started, engines.main.updates_done - updates_before)
        else:
            events = engines.process(samples)
        self._publish(engines, samples, events, arrived)

    def _publish(self, engines: EngineGroup, samples: np.ndarray, events: list[Event], arrived: float) -> None:
        engine = engines.main
        events = self.canceller.without_echoes(events, engine.time)
        self.features.hear(samples, events, engines, self.setup)
        for event in events:
            self._report(event, self.time - engine.time, arrived)
        unknown = [] if self.setup.paused or self.setup.stopgap else engine.unknown
        for event in self.canceller.without_echoes(unknown, engine.time):
            age = engine.time - event.onset
            self._post(Unknown(self.name, event.velocity, arrived - age))
            self.cuttings.open_excerpt("", age)
        if self._awaiting_timbre:
            self._send_timbres(engines)
        if self.activation_rate and self.time >= self._activations_due:
            self._activations_due = max(self._activations_due + 1 / self.activation_rate, self.time)
            self._send_activations(engines)
            self.features.send_latest(self.time)

    def _send_activations(self, engines: EngineGroup) -> None:
        engine = engines.main
        resonances = [
            (label, self._open[label].slot, hz) for label, hz in engine.resonances().items() if label in self._open
        ]
        sparsity, unexplained = engine.fit()
        activations = engines.activations()
        self._post(
            Activations(self.name, activations, sparsity, unexplained, engine.frame, resonances, engines.levels())
        )

    def _send_timbres(self, engines: EngineGroup) -> None:
        for label, loudness, centroid, flatness, likeness in engines.timbres():
            if label in self._awaiting_timbre:
                self._awaiting_timbre.remove(label)
                slot = self.setup.labels.index(label)
                self._post(Timbre(self.name, label, slot, loudness, centroid, flatness, likeness))

    def _report(self, event: Event, origin: float, arrived: float) -> None:
        """Post an engine's event. `origin` is the stream's time at which that engine started."""
        if event.offset is not None:
            self._close([event.label], event.offset + origin)
            return
        # The label may have gone while `listen` was analysing.
        if self._retired or event.label not in self.setup.labels:
            return
        event = Event(event.onset + origin, None, event.label, event.velocity, event.emitted + origin, event.confidence)
        age = self.time - event.onset
        began = arrived - age
        # Wall times come from the system's clock each time, so the sound card's clock cannot make them drift.
        wall = time.time() - time.perf_counter() + began
        level = self._engines.onset_level(event.label) if self._engines else None
        onset = Onset(self.name, self.setup.labels.index(event.label), event, began, wall, level=level)
        if self.cuttings.clip_seconds:
            onset = onset._replace(clip=self.cuttings.clip_for(onset, age))
        self._open[event.label] = onset
        self._post(onset)
        self._awaiting_timbre.append(event.label)
        self.cuttings.open_excerpt(event.label, age)

    def _close(self, labels: list[str], offset: float | None = None) -> None:
        for label in labels:
            if label in self._open:
                onset = self._open.pop(label)
                event = ended(onset.event, self.time if offset is None else offset)
                self._post(Offset(self.name, onset.slot, event, onset.wall))
                if offset is None:
                    self.features.release(label)

    def run_tape(self, wanted: bool) -> None:
        """Post all the opened channels from now on, for a recording, or no longer."""
        with self._lock:
            self._tape.run(wanted)

    def review(self, wanted: bool) -> None:
        """Post the audio round each event from now on, or no longer."""
        with self._lock:
            self.cuttings.review(wanted)

    def record(self, label: str | None, send: Callable[[Take], None] | None = None) -> None:
        """Send the audio from now on as a take of this label; None stops."""
        with self._lock:
            self.cuttings.record(label, send)

    @property
    def labels(self) -> Labels:
        return Labels(self.name, self.setup.labels, self.setup.midi_notes, self.setup.midi_channels)

    def send_labels(self) -> None:
        self._post(self.labels)

    def read_meter(self) -> tuple[float, bool] | None:
        return self.cuttings.audio.read_meter()

    def change(self, setup: Setup) -> None:
        """Listen with another setup from the next block. A new dictionary first hears the last second, so no gap."""
        old = self.setup
        swapped = setup.plan is not old.plan or setup.stopgap is not old.stopgap
        audio = self.cuttings.audio
        primed_until = audio.written
        engines = None
        if swapped and self._engines:
            engines = EngineGroup(setup, self.rate)
            engines.process(audio.between(primed_until - round(PRIMING_SECONDS * self.rate), primed_until))
        with self._lock:
            if swapped and self._engines:
                if engines and audio is self.cuttings.audio:
                    engines.process(audio.between(primed_until, audio.written))
                else:  # the input was reopened meanwhile
                    engines = EngineGroup(setup, self.rate)
                self._swap(engines)
            elif self._engines:
                self._engines.follow(setup)
            self.setup = setup
            relabelled = any(
                getattr(old, key) != getattr(setup, key) for key in ("labels", "midi_notes", "midi_channels")
            )
            ends_all = swapped or relabelled or setup.paused
            self._close([label for label in self._open if ends_all or label in setup.muted])
            self._awaiting_timbre = [label for label in self._awaiting_timbre if label in setup.labels]
            if relabelled:
                self.send_labels()

    def _swap(self, engines: EngineGroup) -> None:
        list(engines.timbres())  # drops those of the second that they were primed with
        self._engines = engines
        self._pace = Pace()
        self._awaiting_timbre = []
