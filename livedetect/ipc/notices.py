"""Log lines as messages, so that they can cross a pipe, and a blocked terminal cannot hold up the daemon."""

import logging
from collections.abc import Callable

from livedetect.ipc.messages import Notice


class NoticeHandler(logging.Handler):
    def __init__(self, post: Callable[[Notice], None]) -> None:
        super().__init__()
        self._post = post

    def emit(self, record: logging.LogRecord) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in record.getMessage())
        self._post(Notice(printable, record.levelno >= logging.WARNING, getattr(record, "is_answer", False)))


def say(notice: Notice) -> None:
    level = logging.WARNING if notice.is_problem else logging.INFO
    logging.getLogger("livedetect").log(level, "%s", notice.text, extra={"is_answer": notice.is_answer})
