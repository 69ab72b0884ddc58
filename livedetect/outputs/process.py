"""Outputs that are helper processes."""

import logging
import os
from collections.abc import Callable
from typing import Any

from livedetect.ipc.helper import Helper, Parent
from livedetect.ipc.messages import Notice, Status
from livedetect.ipc.notices import NoticeHandler, say
from livedetect.outputs.protocol import Output
from livedetect.outputs.queues import OutputQueues

LAST_SECONDS = 10.0  # for what is still to be written
log = logging.getLogger("livedetect")


class ProcessOutput(Helper, Output):
    def __init__(
        self,
        name: str,
        module: str,
        accepts: tuple[type, ...],
        greeting: Callable[[], list[Any]],
        answer: Callable[[Any], None],
    ) -> None:
        super().__init__(name, module, greeting, answer)
        self.accepts = accepts


class Elsewhere(ProcessOutput):
    """Runs an output that writes to a disk or a server, which may be slow, outside the audio's process."""

    patience = LAST_SECONDS

    def __init__(self, output: Output) -> None:
        super().__init__(output.name, __name__, (*output.accepts, Status), lambda: [output], self._hear)

    def _hear(self, news: Notice | tuple[bool, str] | None) -> None:
        if isinstance(news, Notice):
            say(news)
        else:
            self.failing, self.mishap = news or (False, "")


def main() -> None:
    parent, queues = Parent(), OutputQueues()
    messages = parent.messages()
    log.addHandler(NoticeHandler(parent.send))
    log.setLevel(logging.INFO)
    queues.replace({"": next(messages)})
    for message in messages:
        queues.post(message)
        if isinstance(message, Status):
            parent.send((bool(queues.failing()), "".join(queues.mishaps())))
    queues.replace({}, patience=LAST_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
