"""The daemon's process, as the app runs it. It stops when its standard input closes."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from livedetect.core.errors import UserError, WorkerFailed, explanation
from livedetect.daemon.app.protocol import Condition, Launch, Outcome, Reread
from livedetect.daemon.control.preparation import Prepared, prepare
from livedetect.daemon.supervisor import Daemon
from livedetect.daemon.watch import InputWatch
from livedetect.ipc.errands import errand
from livedetect.ipc.helper import Parent
from livedetect.ipc.notices import NoticeHandler
from livedetect.outputs.console import PlainConsole

MISTAKE_RETRY_SECONDS = 5.0


class PatientWatch(InputWatch):
    """Never ends the daemon for its input's sake, since the user can choose another. A file is played again."""

    def check(self) -> None:
        try:
            super().check()
        except UserError as error:
            self._lose(str(error).rstrip("."))
            self._retry_at += MISTAKE_RETRY_SECONDS
        self.finished = False


class AppDaemon(Daemon):
    """Tells the app how it is, and what came of each choice."""

    _watch_type = PatientWatch

    def __init__(self, launch: Launch, tell: Callable[[Any], None]) -> None:
        super().__init__(launch.config_path, launch.flags, {"console": PlainConsole(sys.stderr)})
        self._tell = tell
        self._told: Condition | None = None
        self._choice: Reread | None = None

    def take_choice(self, choice: Reread) -> None:
        """Have the config file read again. Any thread may call it."""
        self._choice = choice
        self.reload()

    def _announce_page(self) -> None:
        """Say nothing: users reach this page through the app's."""

    def _reload(self) -> None:
        choice = self._choice
        if choice is None or self._ending:
            super()._reload()
            return
        self._choice = None
        self._reload_wanted = False
        refusal = ""
        try:
            self._apply(self._prepare_choice(), keeps_settings=choice.keeps_kit)
        except Exception as error:
            refusal = explanation(error)
        self._tick()
        self._tell(Outcome(refusal))

    def _prepare_choice(self) -> Prepared:
        """Read the files. Before there are any sounds to miss, the user need not wait for a process to do that."""
        if any(stream.setup.labels for stream in self._streams.values()):
            return errand(self._wait, prepare, self._path, self._flags)
        return prepare(self._path, self._flags)

    def _tick(self, listening: bool = True) -> None:
        super()._tick(listening)
        assert self._watch
        condition = Condition(
            next(iter(self._reporters.values())).status.state,
            self._watch.problem,
            tuple(self._queues.failing()),
            self._control.command_count if self._control else 0,
        )
        if condition != self._told:
            self._told = condition
            self._tell(condition)


def main() -> None:
    parent = Parent(niceness=0)
    messages = parent.messages()
    launch: Launch = next(messages)
    os.chdir(launch.config_path.parent)  # so that plain copies of takes are kept there too
    os.environ.pop("STATE_DIRECTORY", None)
    logging.getLogger("livedetect").addHandler(NoticeHandler(parent.send))
    daemon = AppDaemon(launch, parent.send)

    def listen() -> None:
        for choice in messages:
            daemon.take_choice(choice)
        daemon.stop()

    threading.Thread(target=listen, daemon=True).start()
    try:
        daemon.run()
    except (UserError, WorkerFailed) as error:
        print(f"livedetect: {error}", file=sys.stderr, flush=True)
        if isinstance(error, UserError):  # starting it again would not help
            parent.send(Condition("stopped", str(error)))
    os._exit(0)  # LLVM may crash if it is torn down in mid-compile


if __name__ == "__main__":
    main()
