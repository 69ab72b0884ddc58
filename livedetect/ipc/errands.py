"""Runs a function in a helper process, so that it cannot hold up the audio."""

import queue
from collections.abc import Callable
from typing import Any

from livedetect.core.errors import UserError
from livedetect.ipc.helper import Helper, Parent


def errand(wait: Callable[[queue.SimpleQueue[Any]], Any], function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process. `wait` is given the queue that the answer will come in, and returns it."""
    answers = queue.SimpleQueue[Any]()
    helper = Helper("errand", __name__, lambda: [(function, arguments)], answers.put)
    helper.open()
    try:
        answer = wait(answers)
    finally:
        helper.kill()
    if answer is None:
        raise UserError("The process that reads the files was ended. Try again.")
    result, error = answer
    if error:
        raise error
    return result


if __name__ == "__main__":
    _parent = Parent()
    for _function, _arguments in _parent.messages():
        try:
            _parent.send((_function(*_arguments), None))
        except Exception as _error:
            _parent.send((None, _error))
