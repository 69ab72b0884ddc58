"""The daemon's main loop. It alone changes what is running; the other threads only move data."""

import gc
import itertools
import logging
import queue
import socket
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace

from livedetect.engine.remarks import wait_remark
from livedetect.errors import UserError, explanation
from livedetect.inputs.protocol import Request
from livedetect.ipc.addresses import Address
from livedetect.ipc.messages import Activations, Command, Labels, LiveValues, Notice, Offset, Onset, Status, Teaching
from livedetect.live import commands
from livedetect.live.config import Config
from livedetect.live.control import ControlPort
from livedetect.live.notify import Notifier
from livedetect.live.preparation import Prepared, compile_kernels, prepare
from livedetect.live.process_state import as_daemon
from livedetect.live.reporter import Reporter
from livedetect.live.setup import Setup
from livedetect.live.stream import Stream
from livedetect.live.teacher_link import TeacherLink, with_live_values_of
from livedetect.live.watch import InputWatch
from livedetect.outputs.process import ProcessOutput
from livedetect.outputs.protocol import Output
from livedetect.outputs.queues import OutputQueues
from livedetect.teaching.protocol import Learned

TICK_SECONDS = 0.1
COLLECT_SECONDS = 30.0
LOADING_SECONDS = 2.0  # kernels that take longer are being compiled, not loaded
MOST_WAITING_COMMANDS = 512
MONITORED = (Onset, Offset, Activations, Labels, Status, LiveValues, Teaching, Notice)
log = logging.getLogger("livedetect")


class _Ended(BaseException):
    """The daemon must end now, whatever it was doing. Its cause, if any, is the failure to report."""


class Daemon:
    """`read_config` is called again for a reload. `fixed_outputs` last as long as the daemon."""

    def __init__(self, read_config: Callable[[], Config], fixed_outputs: Mapping[Hashable, Output]) -> None:
        self._read_config, self._fixed_outputs = read_config, fixed_outputs
        self._queues, self._notifier = OutputQueues(), Notifier()
        self._inbox: queue.SimpleQueue[Command | Learned | Teaching | None] = queue.SimpleQueue()
        self._streams: dict[str, Stream] = {}
        self._reporters: dict[str, Reporter] = {}
        self._watch: InputWatch | None = None
        self._control: ControlPort | None = None
        self._teacher = TeacherLink(self._queues.post, self._inbox.put)
        self._config = Config()
        self._outputs: dict[Hashable, Output] = {}
        self._stopping = self._reload_wanted = False
        self._refusals_muted_until = 0.0
        self._load, self._load_due, self._states = 0.0, 0.0, ""

    def submit(self, command: Command | None) -> None:
        """Any thread may call it."""
        if self._inbox.qsize() < MOST_WAITING_COMMANDS:
            self._inbox.put(command)

    def stop(self) -> None:
        """Any thread, or a signal handler, may call it."""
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
            try:
                self._apply(prepare(self._read_config()))
                self._loop()
            except _Ended as ended:
                if ended.__cause__:
                    raise ended.__cause__ from ended.__cause__.__cause__
            finally:
                self._shut_down()

    def _apply(self, prepared: Prepared) -> None:
        """What can fail comes first, so that a failure changes nothing."""
        config, first = prepared.config, self._watch is None
        if not first:
            self._compile(prepared.setups.values())
        outputs = {**self._fixed_outputs, **prepared.outputs, **self._monitor(config)}
        address = Address.parse(config.control, "control") if config.control else None
        if address != (self._control and self._control.address):
            old, self._control = self._control, address and ControlPort(address, self.submit)
            if old:
                old.close()
        previous, self._config = self._config, config
        self._use_outputs(outputs | {key: output for key, output in self._outputs.items() if key == "teacher"})
        if config.web and config.web != previous.web:
            log.info("The monitor is at http://%s/", Address.parse(config.web, "the web page"))
        channels = [stream.channel for stream in config.streams.values()]
        request = Request(config.input, channels, config.jack_name, config.period, api=config.api)
        same_streams = list(self._streams) == list(config.streams)
        if not self._watch or self._watch.request._replace(connections=[]) != request or not same_streams:
            self._new_streams(prepared, request)
        for name, setup in prepared.setups.items():
            self._configure(self._streams[name], setup, previous)
        if first:  # now that `starting` has been sent
            self._compile(prepared.setups.values(), listening=False)

    def _compile(self, setups: Iterable[Setup], listening: bool = True) -> None:
        """Takes minutes on a small board. Meanwhile the input is watched, systemd is fed, and a stop is obeyed."""
        failures: list[Exception] = []

        def work() -> None:
            try:
                for setup in setups:
                    compile_kernels(setup)
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=work, name="compiling", daemon=True)
        thread.start()
        for tick in itertools.count(1):
            thread.join(TICK_SECONDS)
            if not thread.is_alive():
                break
            if tick == round(LOADING_SECONDS / TICK_SECONDS):
                log.info("Compiling the kernels. This happens once, and takes some minutes on a small board.")
            if tick % round(1 / TICK_SECONDS) == 1:
                self._notifier.still_compiling()
            self._tick(listening)
        if failures:
            raise failures[0]

    def _configure(self, stream: Stream, setup: Setup, previous: Config) -> None:
        config, name = self._config, stream.name
        stream.activation_rate = config.activation_rate
        stream.clip_seconds = config.clip_seconds if config.clips else 0.0
        if name in self._teacher.configs and previous.streams[name].dictionary == config.streams[name].dictionary:
            setup = with_live_values_of(setup, replace(stream.setup, paused=False))  # a reload keeps what was taught
        else:
            self._teacher.end(stream)
        stream.change(setup)
        self._reporters[name].send_labels()
        self._reporters[name].send_status()
        if remark := wait_remark(setup.plan.dictionary, setup.settings):
            log.info(remark)

    def _monitor(self, config: Config) -> dict[Hashable, Output]:
        if not config.web:
            return {}
        address, serving = Address.parse(config.web, "the web page"), self._config.web
        if not serving or Address.parse(serving, "the web page").port != address.port:
            address.bind(socket.SOCK_STREAM, "the web page").close()
        greeting = address, config.web_token, config.clips
        helper = ProcessOutput("The web page", "livedetect.monitor.server", MONITORED, lambda: [greeting], self.submit)
        return {("web", *greeting, *config.streams): helper}

    def _use_outputs(self, outputs: dict[Hashable, Output]) -> None:
        self._outputs = outputs
        self._queues.replace(outputs, self._config.real_time)

    def _new_streams(self, prepared: Prepared, request: Request) -> None:
        if self._watch:
            self._watch.close()
            for stream in self._streams.values():
                self._teacher.end(stream)
            if self._watch.request.spec == request.spec:
                request = request._replace(connections=self._watch.request.connections)
        self._streams = {name: Stream(name, setup, self._queues.post) for name, setup in prepared.setups.items()}
        self._reporters = {name: Reporter(stream, self._queues.post) for name, stream in self._streams.items()}
        self._watch = InputWatch(request, list(self._streams.values()), prepared.config.real_time, self._wake)

    def _loop(self) -> None:
        gc.freeze()
        self._notifier.say("READY=1")
        collect_due, checked = time.monotonic() + COLLECT_SECONDS, 0.0
        while True:
            try:
                command = self._inbox.get(timeout=TICK_SECONDS if checked else 0)
            except queue.Empty:
                command = None
            if command and not self._stopping:
                self._obey(command)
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
        """What must be done several times a second, whatever else is going on."""
        watch, now = self._watch, time.monotonic()
        assert watch
        try:
            if listening and not self._stopping:
                watch.check()
        except Exception as error:
            raise _Ended from error
        if self._stopping or watch.finished:
            raise _Ended
        if now >= self._load_due:
            self._load, self._load_due = watch.read_load(), now + 1
        for reporter in self._reporters.values():
            reporter.update(watch, self._load, self._config.silence_db)
        states = ", ".join(sorted({reporter.status.state for reporter in self._reporters.values()}))
        if states != self._states:
            self._states = states
            self._notifier.say(f"STATUS={states}")
        if watch.is_progressing():
            self._notifier.progressed()

    def _reload(self) -> None:
        self._reload_wanted = False
        self._notifier.say("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._apply(prepare(self._read_config()))
        except Exception as error:  # nothing in a file may stop a running daemon
            log.warning("Reload refused, and nothing has changed. %s", explanation(error))
            self._notifier.say(f"STATUS={self._states}; the last reload was refused")
        else:
            log.info("Reloaded.")
            self._notifier.say(f"STATUS={self._states}")
        self._notifier.say("READY=1")

    def _obey(self, command: Command | Learned | Teaching) -> None:
        try:
            if command.stream and command.stream not in self._streams:
                raise UserError(f"There is no stream '{command.stream}'.")
            if isinstance(command, Teaching):  # in its turn, so that "ready" follows the swap
                self._queues.post(command)
            elif isinstance(command, Learned):
                stream = self._streams[command.stream]
                if setup := self._teacher.setup_after(command, stream.setup):
                    self._compile([setup])
                    stream.change(setup)
            else:
                self._carry_out(command, [command.stream] if command.stream else list(self._streams))
        except Exception as error:  # nor may anything in a packet
            if time.monotonic() > self._refusals_muted_until:
                self._refusals_muted_until = time.monotonic() + 0.5
                log.warning("Command refused. %s", explanation(error))

    def _carry_out(self, command: Command, names: list[str]) -> None:
        verb, arguments = command.verb, command.arguments
        if verb in commands.QUESTIONS:
            for name in names:
                self._reporters[name].send_labels() if verb == "labels" else self._reporters[name].send_status()
            return
        if verb == "reload":
            if command.stream:
                raise UserError("A reload is for all streams. Send /livedetect/reload.")
            if not arguments or commands.switch(verb, arguments[0]):  # a button also sends 0, as it is let go
                self._reload()
            return
        if verb.startswith("teach/"):
            if len(names) > 1:
                raise UserError(f"Name the stream to teach, as in /livedetect/{names[0]}/{verb}.")
            self._use_outputs(self._outputs | {"teacher": self._teacher.helper})
            self._teacher.obey(command, self._streams[names[0]], self._config)
            return
        if verb == "dictionary" and len(arguments) == 1:
            wanted, config = commands.as_text(arguments[0]), self._config
            setups = {
                n: commands.switched(self._streams[n].setup, wanted, config.streams[n], config.dictionaries)
                for n in names
            }
            self._compile(setups.values())
            log.info("Switching to the dictionary '%s'.", wanted)
            for name in names:
                self._teacher.end(self._streams[name])
        else:
            setups = commands.changed_where_possible(
                {name: self._streams[name].setup for name in names}, verb, arguments
            )
        for name, setup in setups.items():
            self._streams[name].change(setup)

    def _shut_down(self) -> None:
        self._notifier.say("STOPPING=1")
        for name, stream in self._streams.items():
            stream.retire()
            self._reporters[name].send_status("stopping")
        if self._watch:
            self._watch.close()
        if self._control:
            self._control.close()
        self._queues.replace({})
