"""The app's end of the processes that compile ahead: one for own sounds, and one for the built-in kits."""

from functools import partial
from statistics import fmean

from livedetect.ipc.helper import Helper

OWN_SOUNDS = "own sounds"
BUILT_IN_KITS = "built-in kits"


class Compilers:
    def __init__(self) -> None:
        self._helpers: dict[str, Helper] = {}
        self._done = {OWN_SOUNDS: 1.0, BUILT_IN_KITS: 1.0}

    @property
    def done(self) -> float:
        """How much is compiled, from 0 to 1."""
        return fmean(self._done.values())

    def start(self) -> None:
        """Compile both parts, since nobody knows yet which the user will want."""
        self._start(OWN_SOUNDS)
        self._start(BUILT_IN_KITS)

    def _start(self, part: str) -> None:
        self._done[part] = 0.0
        helper = Helper(part, "livedetect.daemon.app.warm_up", lambda: [part], partial(self._hear, part))
        helper.open()
        self._helpers[part] = helper

    def _hear(self, part: str, done: float | None) -> None:
        self._done[part] = 1.0 if done is None else done

    def stop(self, *parts: str) -> None:
        """End these parts, which leaves their cores to what the user has chosen."""
        for part in parts:
            helper = self._helpers.pop(part, None)
            if helper:
                helper.kill()
