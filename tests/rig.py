"""Real servers and clients on loopback, for the tests and the benchmarks."""

import http.client
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from pythonosc.osc_message import OscMessage
from pythonosc.udp_client import SimpleUDPClient

PATIENCE = int(os.environ.get("PATIENCE", 90))  # seconds; a first start compiles the kernels


def wait_until(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    def __init__(self, *command, env=None, **options):
        reading, writing = os.pipe()  # Python under Wine cannot write to a file that it inherits
        options = {"stdin": subprocess.PIPE, "stdout": writing, "stderr": writing} | options
        self.popen = subprocess.Popen(list(map(str, command)), env=os.environ | (env or {}), **options)
        os.close(writing)
        self._printed = b""
        self._reader = threading.Thread(target=self._read, args=(reading,), daemon=True)
        self._reader.start()

    def _read(self, descriptor):
        while data := os.read(descriptor, 65536):
            self._printed += data
        os.close(descriptor)

    @property
    def output(self):
        if self.popen.returncode is not None:
            self._reader.join(1)
        return self._printed.decode(errors="replace")

    def wait_for_line(self, text, count=1):
        wait_until(lambda: self.output.count(text) >= count, lambda: f"'{text}' in:\n{self.output}")

    def type(self, line):
        self.popen.stdin.write(f"{line}\n".encode())
        self.popen.stdin.flush()

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        try:
            return self.popen.wait(15)
        finally:
            self.popen.kill()
            self.popen.wait()

    def finish(self):
        """For one that ends with its input."""
        self.popen.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(1)
        self.stop(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Heard(NamedTuple):
    time: float
    address: str
    arguments: list
    types: str


class Listener:
    """Collects OSC messages. Addresses are kept without /livedetect/."""

    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.bind(("127.0.0.1", 0))
        self.port, self.heard = self._socket.getsockname()[1], []
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self):
        with self._socket:
            while data := self._socket.recv(65536):
                now, message = time.monotonic(), OscMessage(data)
                types = data[data.index(b"\0,") + 2 :].partition(b"\0")[0].decode()
                self.heard.append(Heard(now, message.address.removeprefix("/livedetect/"), message.params, types))

    def all(self, address, since=0):
        return [heard.arguments for heard in self.heard[since:] if heard.address == address]

    def labels(self, since=0, stream=""):
        return [arguments[0] for arguments in self.all(f"{stream}onset", since)]

    def wait_for(self, address, *start, since=0):
        def found():
            return [a for a in self.all(address, since) if a[: len(start)] == list(start)]

        return wait_until(found, f"{address} {start}")[0]

    def check_pairs(self):
        """Each onset has exactly one offset. Returns how many there were."""
        sounding, count = set(), 0
        for heard in self.heard:
            stream, _, kind = heard.address.rpartition("/")
            if kind in ("onset", "offset"):
                key = (stream, *heard.arguments[:2])
                assert (key in sounding) == (kind == "offset"), heard
                sounding ^= {key}
                count += kind == "onset"
        assert not sounding
        return count

    def close(self):
        """Waits for all that has been sent so far."""
        if self._thread.is_alive():
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.sendto(b"", ("127.0.0.1", self.port))
            self._thread.join()


class Daemon(Process):
    """The real command, with an OSC listener and a control port."""

    def __init__(self, *arguments, command="run", launcher=("-m", "livedetect"), python=sys.executable, **options):
        self.osc, self.control_port = Listener(), free_port()
        self._sender = SimpleUDPClient("127.0.0.1", self.control_port)
        if "cwd" not in options:  # where it would keep its counts and Saves
            self._state = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            options["env"] = {"STATE_DIRECTORY": self._state.name} | (options.get("env") or {})
        ports = "--osc", f"127.0.0.1:{self.osc.port}", "--control", self.control_port
        super().__init__(python, *launcher, command, *arguments, *ports, **options)

    def tell(self, address, *arguments):
        self._sender.send_message(f"/livedetect/{address}", list(arguments))

    def child(self, word):
        (found,) = (own for own in psutil.Process(self.popen.pid).children() if word in " ".join(own.cmdline()))
        return found

    def sync(self):
        """Returns when the commands sent so far have been carried out. Status comes once a second unasked."""
        since = len(self.osc.heard)
        for _ in range(3):
            self.tell("labels")
        wait_until(lambda: sum(h.address.endswith("labels") for h in self.osc.heard[since:]) >= 3, "an answer")

    def wait_for_state(self, state, since=0, stream=""):
        def reached():
            assert self.popen.poll() is None or state == "stopping", self.output
            return any(status[0] == state for status in self.osc.all(f"{stream}status", since))

        wait_until(reached, lambda: f"'{state}':\n{self.output}")

    def stop(self, how=signal.SIGTERM):
        code = super().stop(how)
        self.osc.close()
        return code


class Systemd:
    """The socket on which a service tells systemd how it is."""

    def __init__(self, watchdog_seconds):
        name = f"livedetect-test-{secrets.token_hex(4)}"
        self.env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": str(round(watchdog_seconds * 1e6))}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(f"\0{name}")
        self._socket.settimeout(PATIENCE)

    def expect(self, *starts):
        """Waits for lines that start so, in turn. Returns all lines that came."""
        lines = []
        for start in starts:
            new = []
            while not any(line.startswith(start) for line in new):
                new = self._socket.recv(999).decode().splitlines()
                lines += new
        return lines

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()


def fetch(port, path, body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("POST" if body else "GET", path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace")


def serving(port):
    def answers():
        with suppress(OSError):
            return fetch(port, "/health")

    wait_until(answers, "the web server")
    return f"http://127.0.0.1:{port}/"


class Jack:
    """A JACK server of our own, with the dummy driver."""

    def __init__(self, name=None):
        self.name = name or f"livedetect-{secrets.token_hex(3)}"
        self.env = {"JACK_DEFAULT_SERVER": self.name, "JACK_NO_AUDIO_RESERVATION": "1", "JACK_NO_START_SERVER": "1"}
        self.server = self._observer = None

    def start(self, rate=48000, period=256, priority=False):
        mode = "-R" if priority else "-r"
        self.server = Process(
            "jackd", "-n", self.name, mode, "-S", "-d", "dummy", "-r", rate, "-p", period, env=self.env
        )
        self._observer = Process(sys.executable, Path(__file__).with_name("jack_observer.py"), env=self.env)
        wait_until(
            lambda: "ready" in self._observer.output and "system:capture_1" in self.ports(),
            lambda: f"jackd:\n{self.server.output}",
        )

    def ports(self, connected_to=""):
        answers = self._observer.output.count("]\n")
        self._observer.type(connected_to)
        self._observer.wait_for_line("]\n", answers + 1)
        return json.loads(self._observer.output.splitlines()[-1])

    def tool(self, *command, patience=10):
        with suppress(subprocess.TimeoutExpired):
            return subprocess.run(
                command, env=os.environ | self.env, capture_output=True, text=True, timeout=patience
            ).stdout
        return ""

    def player(self, name="player", channels=1):
        return Player(self, name, channels)

    def kill(self):
        self.server.stop(signal.SIGKILL)
        self._observer.stop(signal.SIGKILL)

    def _stop(self):
        self.server.popen.send_signal(signal.SIGCONT)
        self._observer.finish()
        return self.server.stop()

    def close(self):
        """Only a clean stop frees the server's name, of which JACK has eight."""
        if self.server and self._stop():  # it was killed, or died of a client that went without a word
            self.start()
            self._stop()


class Player(Process):
    def __init__(self, jack, name, channels):
        super().__init__(sys.executable, Path(__file__).with_name("jack_player.py"), name, channels, env=jack.env)
        self.wait_for_line("ready")

    def play(self, path, wait=True):
        played = self.output.count("played")
        self.type(path)
        if wait:
            self.wait_for_line("played", played + 1)

    def __exit__(self, *_):
        self.finish()


class Broker:
    """A mosquitto of our own."""

    def __init__(self, folder, *lines):
        self.port, self._config = free_port(socket.SOCK_STREAM), folder / "mosquitto.conf"
        user = ["user root"] if os.geteuid() == 0 else []
        self._config.write_text(
            "\n".join([f"listener {self.port} 127.0.0.1", *user, *(lines or ["allow_anonymous true"])]) + "\n"
        )

    def start(self):
        self.server = Process("mosquitto", "-c", self._config, env={"PATH": os.environ["PATH"] + ":/usr/sbin"})
        self.server.wait_for_line(" running")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.server.stop()
