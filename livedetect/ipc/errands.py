"""Runs functions in a helper process, for work that must not hold up the audio: reading and writing files."""

import queue
from collections.abc import Callable
from importlib import import_module
from typing import Any

from livedetect.core.errors import UserError
from livedetect.ipc.helper import Helper, Parent

Errand = Callable[..., Any]
"""Takes a function of a module and its arguments, and returns its result."""


class Errands:
    """One thread calls it. `wait` is given the queue that the answer will come in, and returns that answer."""

    def __init__(self, wait: Callable[[queue.SimpleQueue[Any]], Any]) -> None:
        self._wait, self._answers = wait, queue.SimpleQueue[Any]()
        self._helper: Helper | None = None

    def start(self) -> Helper:
        """Ahead of time, so that the first errand is as quick as any."""
        if not self._helper or not self._answers.empty():  # it has ended
            self._answers = queue.SimpleQueue()
            self._helper = Helper("errands", __name__, list, self._answers.put)
            self._helper.open()
        return self._helper

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> Any:
        helper, self._helper = self.start(), None  # if the wait is broken off, the answer is not the next errand's
        helper.send((function, arguments))
        if (answer := self._wait(self._answers)) is None:
            raise UserError("The process that reads and writes files was ended. Try again.")
        self._helper, (result, error) = helper, answer
        if error:
            raise error
        return result


def main() -> None:
    parent = Parent()
    import_module("livedetect.engine.plan")  # takes most of a second
    for function, arguments in parent.messages():
        try:
            parent.send((function(*arguments), None))
        except Exception as error:
            parent.send((None, error))


if __name__ == "__main__":
    main()
