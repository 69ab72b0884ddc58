"""The daemon's main loop. It alone changes what is running; the other threads only move data."""

import gc
import itertools
import logging
import queue
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError, explanation
from livedetect.daemon.alarms.sentry import Sentry
from livedetect.daemon.compiling import load_kernels
from livedetect.daemon.config.file import Config
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.control.dispatch import Dispatcher, Supervision
from livedetect.daemon.control.midi_control import MidiControl
from livedetect.daemon.control.osc_port import ControlPort
from livedetect.daemon.control.preparation import Prepared, prepare
from livedetect.daemon.page import page_output
from livedetect.daemon.reporter import Reporter
from livedetect.daemon.separation.child import SeparatorChild, separators
from livedetect.daemon.stream import Stream
from livedetect.daemon.tape_deck import TapeDeck, find_replay
from livedetect.daemon.watch import InputWatch
from livedetect.features.listener import load_feature_kernels
from livedetect.inputs.protocol import Request
from livedetect.ipc.addresses import Address
from livedetect.ipc.children import Child, Children
from livedetect.ipc.daemon_state import as_daemon
from livedetect.ipc.errands import errand
from livedetect.ipc.messages import Progress
from livedetect.ipc.systemd import Notifier
from livedetect.outputs.protocol import Output
from livedetect.outputs.queues import OutputQueues
from livedetect.spectrum.echo import load_echo_kernels

TICK_SECONDS = 0.1
COLLECT_SECONDS = 30.0
LAST_SAVE_SECONDS = 10.0  # within the time that the shipped units allow for stopping
MOST_WAITING_COMMANDS = 4096
TEACHER = "teacher"
log = logging.getLogger("livedetect")


class _Ended(BaseException):
    """The daemon must end now, whatever it was doing. Its cause, if any, is the failure to report."""


class Daemon:
    """Runs the streams, the outputs and the children of one config file, which a reload reads under the same flags.

    `fixed_outputs` last as long as the daemon.
    """

    _watch_type = InputWatch

    def __init__(self, path: Path | None, flags: Mapping[str, Any], fixed_outputs: Mapping[Hashable, Output]) -> None:
        self._path = path
        self._flags = flags
        self._fixed_outputs = fixed_outputs
        self._config = Config()
        self._streams: dict[str, Stream] = {}
        self._reporters: dict[str, Reporter] = {}
        self._watch: InputWatch | None = None
        self._control: ControlPort | None = None
        self._queues = OutputQueues()
        self._children = Children()
        self._notifier = Notifier()
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._sentry = Sentry(self._queues.post)
        self._tape_deck = TapeDeck(self.submit)
        self._outputs: Mapping[Hashable, Output] = {}  # all but a recording
        self._request = Request("", [])  # for the configured input
        supervision = Supervision(
            self._compile,
            self._reload,
            self._start_teacher,
            self._answer,
            lambda name: self._reporters[name].status,
            self._record,
            self._replay,
            self._tape_deck.facts,
            self._sentry.accept,
        )
        self._dispatcher = Dispatcher(self._queues.post, self._inbox.put, supervision)
        self._fused = threading.Event()  # set when the fused stages have been compiled
        self._stopping = self._reload_wanted = self._ending = False
        self._load = self._load_due = 0.0
        self._states = ""  # of the streams, as systemd was last told

    def submit(self, command: Any) -> None:
        """Queue a command. Any thread may call it."""
        if self._inbox.qsize() < MOST_WAITING_COMMANDS:
            self._inbox.put(command)
        else:
            self._dispatcher.refusals.answer("Too many commands are waiting. Send fewer.")

    def stop(self) -> None:
        """Make `run` return. Any thread, or a signal handler, may call it."""
        self._stopping = True
        self._wake()

    def reload(self) -> None:
        self._reload_wanted = True
        self._wake()

    def _wake(self) -> None:
        self._inbox.put(None)

    def run(self) -> None:
        """Returns when stopped, or when a file has been played. However it ends, open events are closed."""
        with as_daemon(self.stop, self.reload, self._queues.post):
            orderly = False
            try:
                self._apply(prepare(self._path, self._flags))
                self._loop()
            except _Ended as ended:
                if ended.__cause__:
                    raise ended.__cause__ from ended.__cause__.__cause__
                orderly = True
            finally:
                self._shut_down(orderly)

    def _apply(self, prepared: Prepared, keeps_settings: bool = False) -> None:
        """Put a config to use. What can fail comes first, so that a failure changes nothing.

        With `keeps_settings`, a stream whose kit is configured as before keeps its unsaved settings.
        """
        config = prepared.config
        previous = self._config
        first = self._watch is None
        if not first:
            self._compile(prepared.setups.values(), echo=config.cancels, features=config.features)
        outputs = {**self._fixed_outputs, **config.make_outputs(list(config.streams))}
        outputs |= page_output(config, previous, self.submit)
        children = self._children_for(prepared)
        self._move_control(Address.parse(config.control, "control") if config.control else None)
        self._config = config
        self._outputs = outputs
        self._tape_deck.configure(config)
        self._replace_outputs()
        self._children.replace(children)
        if config.osc and (first or config.osc != previous.osc):
            log.info("Sending OSC to %s.", " and ".join(map(str, config.osc)))
        if config.web and config.web != previous.web:
            self._announce_page()
        for warning in prepared.warnings:
            log.warning("%s", warning)
        self._sentry.configure(config, prepared.normals)
        self._configure_streams(prepared)
        self._dispatcher.configure(prepared, self._streams, keeps_settings)
        if first:  # now that `starting` has been sent
            self._compile(prepared.setups.values(), listening=False, echo=config.cancels, features=config.features)
        self._dispatcher.get_ready()

    def _replace_outputs(self) -> None:
        """Put the outputs to use, with a recording if there is to be one. The first stream has all the channels."""
        streams = list(self._streams.values())
        is_recording = self._tape_deck.is_recording
        if streams and not is_recording:
            streams[0].run_tape(False)
        recording = self._tape_deck.outputs(streams) if streams else {}
        self._queues.replace({**self._outputs, **recording}, self._config.real_time)
        if recording:
            streams[0].run_tape(True)

    def _record(self, wanted: bool) -> None:
        self._tape_deck.record(wanted)
        self._follow_tape_deck()

    def _replay(self, name: str) -> None:
        self._tape_deck.play(errand(self._wait, find_replay, self._tape_deck.folder, name) if name else None)
        self._follow_tape_deck()

    def _follow_tape_deck(self) -> None:
        """Open a recording in place of the input, or the input again. The streams keep all their settings."""
        assert self._watch
        opened = self._watch.request._replace(connections=[])
        if opened == self._request._replace(connections=[]):
            self._request = self._watch.request  # with the connections to make again
        request = self._tape_deck.request_for(self._request)
        if opened != request._replace(connections=[]):
            self._watch.close()
            self._watch = self._watch_type(request, list(self._streams.values()), self._config.real_time, self._wake)
            self._watch.has_heard = True  # so an input that has gone meanwhile is waited for
        self._replace_outputs()

    def _announce_page(self) -> None:
        log.info("The page is at http://%s/", Address.parse(self._config.web, "the web page"))

    def _children_for(self, prepared: Prepared) -> dict[Hashable, Child]:
        config = prepared.config
        children: dict[Hashable, Child] = {**separators(config, prepared.setups, self.submit)}
        if config.midi_control:
            children["midi", config.midi_control] = MidiControl(config.midi_control, self.submit, self._input_state)
        if TEACHER in self._children.all():
            children[TEACHER] = self._dispatcher.teacher.child
        return children

    def _start_teacher(self) -> None:
        self._children.replace(self._children.all() | {TEACHER: self._dispatcher.teacher.child})

    def _input_state(self) -> str:
        return "waiting" if self._watch and self._watch.problem else "listening"

    def _move_control(self, address: Address | None) -> None:
        """Take commands at another address. The old one is given up first, since the two may overlap."""
        old = self._control
        if address == (old.address if old else None):
            return
        self._control = None
        if old:
            old.close()
        try:
            self._control = ControlPort(address, self.submit) if address else None
        except UserError:
            self._control = ControlPort(old.address, self.submit) if old else None
            raise

    def _configure_streams(self, prepared: Prepared) -> None:
        config = prepared.config
        request = Request(
            config.input,
            config.channels,
            config.jack_name,
            config.period,
            api=config.api,
            references=config.side_channels,
        )
        request = request._replace(rate=config.input_rate, certificate=config.input_certificate)
        self._request = request._replace(loop=config.loop, play=config.play)
        request = self._tape_deck.request_for(self._request)
        rows_now = [(name, stream.reference_rows, stream.bleed_rows) for name, stream in self._streams.items()]
        rows_wanted = [(name, config.reference_rows(name), config.bleed_rows(name)) for name in config.streams]
        if not self._watch or self._watch.request._replace(connections=[]) != request or rows_now != rows_wanted:
            self._new_streams(prepared, request)
            self._replace_outputs()
        for stream in self._streams.values():
            stream.activation_rate = config.activation_rate
            stream.features.is_wanted = config.features
            stream.cuttings.reviewing = config.review
            stream.cuttings.clip_seconds = config.clip_seconds if config.clips else 0.0

    def _compile(
        self, setups: Iterable[Setup], listening: bool = True, echo: bool = False, features: bool = False
    ) -> None:
        """Load or compile the setups' kernels, which takes minutes on a small board. The daemon ticks meanwhile."""
        if self._ending:
            return
        done = queue.SimpleQueue[Exception | None]()
        compiling = threading.Event()

        def announce() -> None:
            compiling.set()
            log.info(
                "Compiling, to prepare for this computer. This happens once, and takes some minutes on a small board."
            )

        def work() -> None:
            try:
                for setup in setups:
                    load_kernels(setup, listening, announce, self._fused.set)
                if echo:
                    load_echo_kernels()
                if features:
                    load_feature_kernels()
                done.put(None)
            except Exception as error:
                done.put(error)

        threading.Thread(target=work, name="compiling", daemon=True).start()
        failure = self._wait(done, listening, lambda: f"{'compiling' if compiling.is_set() else 'loading'} the kernels")
        if failure:
            raise failure

    def _wait(self, answers: queue.SimpleQueue[Any], listening: bool = True, stage: Callable[[], str] = str) -> Any:
        """Return the next answer. Until it comes, the input is watched, systemd is fed, and a stop is obeyed."""
        try:
            for tick in itertools.count():
                self._say_waiting(stage())
                with suppress(queue.Empty):
                    return answers.get(timeout=TICK_SECONDS)
                if tick % round(1 / TICK_SECONDS) == 0:
                    self._notifier.still_compiling()
                if not self._ending:
                    self._tick(listening)
        finally:
            self._say_waiting("")

    def _answer(self, stream: str, question: str) -> None:
        if question == "labels":
            self._reporters[stream].send_labels()
        else:
            self._reporters[stream].send_status()

    def _say_waiting(self, stage: str) -> None:
        for name in self._streams:
            self._dispatcher.waits.hear("kernels", Progress(name, stage))

    def _new_streams(self, prepared: Prepared, request: Request) -> None:
        has_heard = False
        if self._watch:
            self._watch.close()
            if self._watch.request.spec == request.spec:
                has_heard = self._watch.has_heard  # then a rate or a channel that it lacks does not end the daemon
                request = request._replace(connections=self._watch.request.connections)
        taught = {
            name: stream.setup for name, stream in self._streams.items() if name in self._dispatcher.teacher.opened
        }
        setups = {name: taught.get(name, setup) for name, setup in prepared.setups.items()}
        self._streams = {
            name: Stream(
                name, setup, self._queues.post, self._config.reference_rows(name), self._config.bleed_rows(name)
            )
            for name, setup in setups.items()
        }
        self._reporters = {name: Reporter(stream, self._queues.post) for name, stream in self._streams.items()}
        self._watch = self._watch_type(request, list(self._streams.values()), self._config.real_time, self._wake)
        self._watch.has_heard = has_heard

    def _loop(self) -> None:
        gc.freeze()
        self._notifier.say("READY=1")
        collect_due = time.monotonic() + COLLECT_SECONDS
        checked = 0.0
        while True:
            try:
                command = self._inbox.get(timeout=TICK_SECONDS if checked else 0)
            except queue.Empty:
                command = None
            if command:
                self._dispatcher.obey(command)
            now = time.monotonic()
            if command and now < checked + TICK_SECONDS:
                continue
            if self._reload_wanted:
                self._reload()
            checked = now
            self._tick()
            if now >= collect_due:
                gc.collect()
                collect_due = now + COLLECT_SECONDS

    def _tick(self, listening: bool = True) -> None:
        """Do what must be done several times a second, whatever else is going on."""
        watch = self._watch
        now = time.monotonic()
        assert watch
        try:
            if listening and not self._stopping:
                watch.check()
        except Exception as error:
            if not self._tape_deck.replay or not isinstance(error, UserError):
                raise _Ended from error
            log.warning("The recording cannot be played on, so the input is heard again. %s", error)
            self._replay("")
        if self._stopping or watch.finished:
            raise _Ended
        if now >= self._load_due:
            self._load = watch.read_load()
            self._load_due = now + 1
        reporters = self._reporters.values()
        failing_outputs = self._queues.failing() + self._children.failing()
        for name, reporter in self._reporters.items():
            alarms = self._sentry.streams[name]
            alarms.update(self._streams[name], reporter.status, watch.problem, self._queues.mishaps())
            reporter.update(watch, self._load, self._config.silence_db, failing_outputs, alarms)
        self._sentry.tick()
        self._dispatcher.tick()
        if self._fused.is_set():
            self._fused.clear()
            for stream in self._streams.values():
                stream.change(stream.setup)
        for child in self._children.all().values():
            if isinstance(child, SeparatorChild):
                child.follow(self._streams[child.stream].setup)
        states = ", ".join(sorted({reporter.status.state for reporter in reporters}))
        if states != self._states:
            self._states = states
            self._notifier.say(f"STATUS={states}")
        if watch.is_progressing():
            self._notifier.progressed()

    def _reload(self) -> None:
        if self._ending:
            return
        self._reload_wanted = False
        self._notifier.say("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._apply(errand(self._wait, prepare, self._path, self._flags))
        except Exception as error:  # nothing in a file may stop a running daemon
            log.warning("Reload refused, and nothing has changed. %s", explanation(error))
            self._notifier.say(f"STATUS={self._states}; the last reload was refused")
        else:
            log.info("Reloaded.")
            self._notifier.say(f"STATUS={self._states}")
        self._notifier.say("READY=1")

    def _shut_down(self, orderly: bool) -> None:
        self._ending = True
        self._notifier.say("STOPPING=1")
        for stream in self._streams.values():
            stream.retire()
        if self._watch:
            self._watch.close()
        if self._control:
            self._control.close()
        if orderly:  # otherwise a stuck worker may hold a stream's lock
            self._finish_saves()
        self._dispatcher.teacher.give_up()
        self._sentry.close()
        for reporter in self._reporters.values():
            reporter.status = reporter.status._replace(alarms=())
            reporter.send_status("stopping")
        self._dispatcher.post_states()
        self._children.replace({})
        self._queues.replace({})

    def _finish_saves(self) -> None:
        """Carry out the commands that are waiting, since one may be a Save. No rehearsal is waited for."""
        dispatcher = self._dispatcher
        deadline = time.monotonic() + LAST_SAVE_SECONDS
        has_said_so = False
        while (dispatcher.is_busy or not self._inbox.empty()) and time.monotonic() < deadline:
            if dispatcher.teacher.is_saving and not has_said_so:
                log.info("Finishing a Save before stopping.")
                has_said_so = True
            dispatcher.tick()
            with suppress(queue.Empty):
                message = self._inbox.get(timeout=TICK_SECONDS)
                if message is not None:
                    dispatcher.obey(message)
