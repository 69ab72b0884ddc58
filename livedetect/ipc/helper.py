"""Helper processes, for work that could hold the interpreter's lock: the web server, and learning.

Messages pass both ways as pickles, over the pipes of our own child and nowhere else.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

from livedetect.ipc.processes import end_process, start_module, take_input, take_output
from livedetect.ipc.scheduling import lower_priority


def _send(message: Any, pipe: IO[bytes]) -> None:
    data = memoryview(pickle.dumps(message))
    while data:
        data = data[pipe.write(data) :]


def _received(descriptor: int) -> Iterator[Any]:
    with open(descriptor, "rb", closefd=False) as pipe, suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


class Helper:
    """Our end of a helper. It first gets `greeting()`; `answer` gets what it sends, then None."""

    patience = 1.0  # seconds, for it to end by itself

    def __init__(
        self, name: str, module: str, greeting: Callable[[], list[Any]], answer: Callable[[Any], None]
    ) -> None:
        self.name = name
        self._module = module
        self._greeting = greeting
        self._answer = answer

    def open(self) -> None:
        self._process = process = start_module(self._module)

        def listen() -> None:
            assert process.stdout
            with process.stdout as pipe:
                for message in _received(pipe.fileno()):
                    self._answer(message)
            self._answer(None)

        threading.Thread(target=listen, name=self.name, daemon=True).start()
        for message in self._greeting():
            self.send(message)

    def send(self, message: Any) -> None:
        assert self._process.stdin
        _send(message, self._process.stdin)

    def close(self) -> None:
        end_process(self._process, self.patience)

    def wait(self) -> None:
        self._process.wait()
        self.close()

    def kill(self) -> None:
        end_process(self._process, 0)


class Parent:
    """The helper's end. Any thread may `send`."""

    def __init__(self, niceness: int = 5) -> None:
        self._input = take_input()
        self._lock = threading.Lock()
        self._pipe = os.fdopen(take_output(), "wb", buffering=0)
        if sys.platform != "win32":
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
        lower_priority(niceness)

    def messages(self) -> Iterator[Any]:
        """Yield the parent's messages, until it ends."""
        return _received(self._input)

    def serve(self, work: Callable[[Any], None]) -> None:
        """Works on each message in a thread, so that the process ends at once when the parent does."""
        for message in self.messages():
            threading.Thread(target=work, args=(message,), daemon=True).start()
        os._exit(0)

    def send(self, message: Any) -> None:
        with self._lock, suppress(OSError):
            _send(message, self._pipe)
