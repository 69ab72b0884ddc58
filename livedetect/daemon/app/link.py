"""The app's end of the daemon's process."""

import threading
import time
from typing import Any

from livedetect.core.errors import UserError
from livedetect.daemon.app.protocol import Condition, Launch, Outcome, Reread
from livedetect.ipc.helper import Helper
from livedetect.ipc.messages import Notice

STOP_SECONDS = 20.0  # it may be finishing a Save
INPUT_SECONDS = 60.0  # for an input to open, or to fail
OUTPUT_SECONDS = 0.5  # for an output to fail


class DaemonLink:
    """Runs the daemon. One thread at a time may call it, and any may read `condition`."""

    def __init__(self, launch: Launch) -> None:
        self.condition = Condition()
        self.is_running = False
        self._helper = Helper("daemon", "livedetect.daemon.app.listening", lambda: [launch], self._hear)
        self._helper.patience = STOP_SECONDS
        self._news = threading.Condition()
        self._outcome: Outcome | None = None
        self._complaint = ""  # the latest warning

    def start(self) -> None:
        self.condition = Condition()
        self.is_running = True
        self._helper.open()

    def stop(self) -> None:
        self._helper.close()
        with self._news:
            self._news.wait_for(lambda: not self.is_running, STOP_SECONDS)

    def _hear(self, message: Any) -> None:
        with self._news:
            match message:
                case Condition():
                    self.condition = message
                case Outcome():
                    self._outcome = message
                case Notice(text, True):
                    self._complaint = text
                case None:
                    self.is_running = False
            self._news.notify_all()

    def reload(self, keeps_kit: bool) -> None:
        """Have the config file put to use. If that is refused, nothing has changed, and a UserError says why."""
        self._outcome = None
        if not self.is_running:
            self.stop()
            self.start()
        try:
            self._helper.send(Reread(keeps_kit))
        except OSError:
            self.stop()
        with self._news:
            self._news.wait_for(lambda: self._outcome is not None or not self.is_running)
        outcome = self._outcome or Outcome(self.condition.problem or "The listening has stopped. Try again.")
        if outcome.refusal:
            raise UserError(outcome.refusal)

    def check_input(self) -> None:
        """Wait until the input delivers audio, or raise a UserError that says why it does not."""
        with self._news:
            self._news.wait_for(lambda: self.condition.state != "starting" or not self.is_running, INPUT_SECONDS)
        if not self.condition.has_input:
            raise UserError(f"That input cannot be heard: {self.condition.problem or 'it does not answer'}.")

    def check_outputs(self, failing_before: tuple[str, ...]) -> None:
        """Raise a UserError if an output has begun to fail."""
        time.sleep(OUTPUT_SECONDS)
        if set(self.condition.failing_outputs) - set(failing_before):
            raise UserError(self._complaint.partition(" Detection goes on")[0])
