"""The daemon's side of teaching: passes commands to the teacher, and turns what it learned into setups."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from livedetect.config.file import Config
from livedetect.config.setup import BLANK, Setup
from livedetect.config.values import with_live_values_of
from livedetect.control.commands import as_name, wrong_arguments
from livedetect.control.protocol import Stream
from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import BACKGROUND
from livedetect.dictionary.slots import GAP, with_slots
from livedetect.engine.plan import Plan
from livedetect.ipc.messages import Command, Correction, Take
from livedetect.outputs.process import ProcessOutput
from livedetect.saving.places import places_for
from livedetect.teaching.protocol import PLAYING, Learned, Save, TeachingConfig

ARGUMENT_COUNTS = {
    "teach/start": (1,),
    "teach/background": (0,),
    "teach/play": (0,),
    "teach/stop": (0,),
    "teach/forget": (1,),
    "teach/undo": (0,),
    "teach/save": (0, 1),
    "teach/preset": (1,),
}
PAGE_ARGUMENT_COUNTS = {"teach/hits": (0,), "teach/delete": (1,)}


class TeacherEnded(NamedTuple):
    stream: str = ""


def checked_arguments(verb: str, arguments: tuple[Any, ...]) -> tuple[str, ...] | None:
    """None for a button that is let go: it sends 1 as it is pressed, and then 0."""
    counts = (ARGUMENT_COUNTS | PAGE_ARGUMENT_COUNTS).get(verb)
    if not counts:
        raise UserError(f"There is no command '{verb[:100]}'. {suggestion(verb[:100], ARGUMENT_COUNTS)}")
    is_number = len(arguments) == 1 and not isinstance(arguments[0], str)
    if is_number and counts == (0,):
        return () if arguments[0] else None
    names = (as_name(arguments),) if arguments and 1 in counts else arguments
    if len(names) not in counts or names in ((GAP,), (PLAYING,)):
        raise wrong_arguments(verb, arguments)
    return names


class TeacherLink:
    """Only the supervisor calls it. The teacher's process is started by the first command."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None]) -> None:
        self._post, self._numbers = post, itertools.count()
        self.configs: dict[str, TeachingConfig] = {}
        self.helper = ProcessOutput(
            "Teaching",
            "livedetect.teaching.teacher",
            (TeachingConfig, Command, Take, Save, Correction),
            lambda: list(self.configs.values()),
            lambda message: answer(TeacherEnded() if message is None else message),
        )

    def begin(self, stream: Stream, config: Config) -> TeachingConfig:
        if stream.name not in self.configs:
            setup, places = stream.setup, places_for(config, stream.name, stream.setup.name)
            base = with_slots(setup.plan.dictionary, setup.labels) if setup.labels else None
            self.configs[stream.name] = TeachingConfig(
                stream.name, base, *places, config.teach_preset, config.teach_effort, next(self._numbers), setup.origin
            )
            self._post(self.configs[stream.name])
        return self.configs[stream.name]

    def obey(self, stream: Stream, verb: str, arguments: tuple[str, ...]) -> None:
        if verb != "teach/hits":
            stream.record(None)
        if verb == "teach/play":
            self._post(Command(stream.name, verb, (stream.setup.settings.tuning_hz,)))
            stream.record(PLAYING)
            return
        self._post(Command(stream.name, verb, arguments))
        if verb in ("teach/start", "teach/background"):
            stream.record(arguments[0] if arguments else BACKGROUND)

    def end(self, stream: Stream) -> None:
        """The stream has another dictionary now. Its takes stay on the disk."""
        if self.configs.pop(stream.name, None):
            stream.record(None)
            self._post(Command(stream.name, "teach/stop"))

    def is_current(self, stream: str, number: int) -> bool:
        """False if the stream has changed its dictionary since."""
        return stream in self.configs and self.configs[stream].number == number


def setup_after(learned: Learned, old: Setup) -> Setup:
    plan = Plan(learned.main or BLANK)
    stopgap = Plan(learned.stopgap) if learned.stopgap else None
    fresh = frozenset(learned.labels) - set(plan.dictionary.labels) - {GAP}
    return with_live_values_of(old, replace(old, plan=plan, stopgap=stopgap, fresh=fresh, labels=learned.labels))
