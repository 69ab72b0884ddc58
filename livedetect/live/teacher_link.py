"""The daemon's side of teaching: passes commands to the teacher, and turns what it learned into setups."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.engine.analysis import Plan
from livedetect.errors import UserError, suggestion
from livedetect.files.names import name_for
from livedetect.ipc.messages import Command, Take
from livedetect.labels import BACKGROUND, spell
from livedetect.limits import check_labels
from livedetect.live.commands import as_text
from livedetect.live.config import Config
from livedetect.live.preparation import BLANK
from livedetect.live.setup import Setup
from livedetect.live.stream import Stream
from livedetect.outputs.process import ProcessOutput
from livedetect.settings import LIVE_KEYS
from livedetect.teaching.protocol import GAP, Learned, TeachingConfig

ARGUMENT_COUNTS = {
    "teach/start": (1,),
    "teach/background": (0,),
    "teach/stop": (0,),
    "teach/forget": (1,),
    "teach/undo": (0,),
    "teach/save": (0, 1),
}


class TeacherLink:
    """Only the supervisor calls it. The teacher's process is started by the first command."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None]) -> None:
        self._post, self._numbers = post, itertools.count()
        self.configs: dict[str, TeachingConfig] = {}
        self.helper = ProcessOutput(
            "Teaching",
            "livedetect.teaching.teacher",
            (TeachingConfig, Command, Take),
            lambda: list(self.configs.values()),
            answer,
        )

    def obey(self, command: Command, stream: Stream, config: Config) -> None:
        verb, arguments = command.verb, command.arguments
        if verb not in ARGUMENT_COUNTS:
            raise UserError(f"There is no command '{verb}'. {suggestion(verb, ARGUMENT_COUNTS)}")
        if arguments and 1 in ARGUMENT_COUNTS[verb]:  # Max and Pd split a name at its spaces
            arguments = (spell(" ".join(map(as_text, arguments))),)
            check_labels(arguments)
        if len(arguments) not in ARGUMENT_COUNTS[verb] or arguments == (GAP,):
            raise UserError(f"'{verb}' cannot take the arguments {list(arguments)}. See docs/osc.md.")
        if stream.name not in self.configs:
            self.configs[stream.name] = self._config(stream, config)
            self._post(self.configs[stream.name])
        stream.record(None)
        self._post(Command(stream.name, verb, arguments))
        if verb in ("teach/start", "teach/background"):
            stream.record(arguments[0] if arguments else BACKGROUND)

    def _config(self, stream: Stream, config: Config) -> TeachingConfig:
        dictionary = stream.setup.plan.dictionary
        folder = Path(config.examples or Path("taught", name_for(stream.setup.name)), stream.name).absolute()
        save_as = Path(config.save_as) if config.save_as else folder.with_name(f"{folder.name}.ldict")
        if config.save_as and stream.name:
            save_as = save_as.with_stem(f"{save_as.stem}-{stream.name}")
        named = Path(config.dictionaries or save_as.parent)
        base = None if dictionary is BLANK else dictionary
        return TeachingConfig(
            stream.name, base, folder, save_as, named, config.teach_preset, config.teach_effort, next(self._numbers)
        )

    def end(self, stream: Stream) -> None:
        """The stream has another dictionary now. Its takes stay on the disk."""
        if self.configs.pop(stream.name, None):
            stream.record(None)
            self._post(Command(stream.name, "teach/stop"))

    def setup_after(self, learned: Learned, old: Setup) -> Setup | None:
        """None if the stream has changed its dictionary since."""
        teaching = self.configs.get(learned.stream)
        if not teaching or teaching.number != learned.number:
            return None
        plan, stopgap = Plan(learned.main or BLANK), Plan(learned.stopgap) if learned.stopgap else None
        fresh = frozenset(learned.labels) - set(plan.dictionary.labels) - {GAP}
        return with_live_values_of(old, replace(old, plan=plan, stopgap=stopgap, fresh=fresh, labels=learned.labels))


def with_live_values_of(tuned: Setup, setup: Setup) -> Setup:
    """Carries what the user changed over to another dictionary's settings."""
    own, usual = tuned.settings, tuned.plan.dictionary.settings
    settings = setup.plan.dictionary.tuned(
        {key: getattr(own, key) for key in LIVE_KEYS if getattr(own, key) != getattr(usual, key)}
    )
    by_label = {k: v for k, v in (settings.label_sensitivity | own.label_sensitivity).items() if k in setup.labels}
    return replace(setup, settings=replace(settings, label_sensitivity=by_label), muted=tuned.muted & set(setup.labels))
