"""Carries out commands, and what the teacher sends back."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError, explanation
from livedetect.core.labels import BACKGROUND, spell
from livedetect.core.limits import MOST_PROGRAMS
from livedetect.core.settings.presets import preset_names
from livedetect.core.settings.schema import number
from livedetect.daemon.config.file import Config
from livedetect.daemon.config.places import place_for
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.control import commands
from livedetect.daemon.control.preparation import Prepared
from livedetect.daemon.control.protocol import Stream, Supervision
from livedetect.daemon.control.refusals import Refusals
from livedetect.daemon.control.teacher_link import TeacherEnded, TeacherLink
from livedetect.daemon.control.unsaved import unsaved
from livedetect.daemon.control.waits import Waits
from livedetect.dictionary.kit import Kit
from livedetect.dictionary.slots import GAP
from livedetect.dictionary.values import differences, values_of
from livedetect.engine.remarks import wait_remark
from livedetect.files.names import name_for
from livedetect.ipc.messages import Command, Correction, Notice, Progress, SaveState, Snapshot, Teaching
from livedetect.ipc.notices import say
from livedetect.kits.places import offered_dictionaries
from livedetect.kits.protocol import PLAYING_LABEL, Done, Kept, Learned, Written

CANNOT_ADAPT = (
    "Only a dictionary of notes, or one made from the bundled drums, adapts to playing. Teach this one examples."
)
LEFTOVERS = (
    "Last time, %s was recorded and not saved. Bring it back on the page, with /livedetect/teach/recover, or with "
    "'livedetect teach'."
)
BUTTON_SECONDS = 5.0  # at most, from press to release
log = logging.getLogger("livedetect")


class Dispatcher:
    """Only the supervisor's thread calls it. `answer` takes the teacher's messages, from another thread."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None], supervision: Supervision) -> None:
        self._post, self._supervision, self._config = post, supervision, Config()
        self.streams: Mapping[str, Stream] = {}
        self.teacher = TeacherLink(post, answer, supervision.start_teacher)
        self.refusals, self.waits = Refusals(), Waits(post)
        self._kept: dict[str, Kept] = {}
        self._told: dict[str, tuple[Setup, Kept]] = {}
        self._held: deque[Command | Correction] = deque()
        self._pressed, self._is_obeying = -math.inf, False

    def configure(self, prepared: Prepared, streams: Mapping[str, Stream]) -> None:
        """A stream whose kit the teacher keeps goes on as it is, until that has read the files again."""
        self._config, self._told, self.streams = prepared.config, {}, streams
        self.teacher.configure(prepared.openings)
        for name, opening in prepared.openings.items():
            setup, kept = prepared.setups[name], prepared.kept[name]
            if name in self.teacher.opened:
                streams[name].record(None)
                self.teacher.order(name, "reload", opening)
            else:
                self._kept[name] = kept
            streams[name].change(replace(streams[name].setup, paused=False) if name in self.teacher.opened else setup)
            for question in commands.QUESTIONS:
                self._supervision.answer(name, question)
            for notice in opening.start.notices:
                say(notice)
            if remark := wait_remark(setup.plan.dictionary, setup.settings):
                log.info(remark)
            if kept.leftovers:
                log.warning(LEFTOVERS, kept.leftovers)

    def get_ready(self) -> None:
        """Starts the teacher where a snapshot, a switch or a pad must be quick, or a rehearsal was broken off."""
        config = self._config
        for name, (_, start, *_) in self.teacher.openings.items():
            may_switch = (start.snapshots or config.dictionaries) and (
                config.control or config.web or config.midi_control
            )
            kit = start.dictionary.kit if start.dictionary else Kit()
            if may_switch or kit.unfinished or (config.web and kit.examples):
                self.teacher.open(name)

    def tick(self) -> None:
        self._release()
        self.waits.tell()
        self.refusals.answer_the_rest()
        for name, stream in self.streams.items():
            kept, told = self._kept[name], self._told.get(name)
            if not told or told[0] is not stream.setup or told[1] is not kept:
                self._told[name] = stream.setup, kept
                self._post(
                    SaveState(name, unsaved(stream.setup, kept), kept.titles, self._offered(name), kept.leftovers)
                )

    def _offered(self, stream: str) -> list[str]:
        return list(
            dict.fromkeys([self._config.streams[stream].name, *offered_dictionaries(self._config.dictionaries)])
        )

    @property
    def is_busy(self) -> bool:
        """With what a stop should wait for."""
        return bool(self._held) or self.teacher.is_writing

    def obey(self, message: Any) -> None:
        if isinstance(message, Command | Correction):
            self._held.append(message)
        else:
            self._guarded(self._hear_helper, message)
        self._release()

    def _release(self) -> None:
        while self._held and not self.teacher.is_switching and not self._is_obeying:
            self._is_obeying = True  # a command that waits lets the daemon tick meanwhile
            self._guarded(self._obey, self._held.popleft())
            self._is_obeying = False

    def _guarded(self, action: Callable[[Any], None], message: Any) -> None:
        """Nothing in a packet may stop a running daemon."""
        try:
            action(message)
        except Exception as error:
            self.refusals.answer(explanation(error))

    def _obey(self, message: Command | Correction) -> None:
        if message.stream and message.stream not in self.streams:
            raise UserError(f"There is no stream '{message.stream}'.")
        if isinstance(message, Correction):
            self._correct(message)
        else:
            self._carry_out(message.verb, message.arguments, message.stream)

    def _hear_helper(self, message: Any) -> None:
        match message:
            case Learned(name) if name in self.streams:
                setup = self.teacher.setup_after(message, self.streams[name].setup)
                if message.is_new:
                    self._supervision.compile([setup])
                self.streams[name].change(self.teacher.setup_after(message._replace(is_new=False), setup))
            case Kept(name):
                self._kept[name] = message
            case Done():
                self.teacher.hear_done(message)
            case Written():
                self.teacher.hear_written(message)
            case TeacherEnded():
                self.teacher.give_up("The teacher's process ended")
                for name in self.streams:
                    self.waits.hear("teacher", Progress(name, ""))
            case Progress():
                self.waits.hear("teacher", message)
            case Notice():
                say(message)
            case Snapshot(_, action, title, program):
                self._post(message)
                log.info("%s the snapshot '%s', program %d.", action.capitalize(), title, program)
            case _:  # in its turn, so that "ready" follows the swap
                self._post(message)

    def _carry_out(self, verb: str, arguments: tuple[Any, ...], named: str) -> None:
        names = [named] if named else list(self.streams)
        if not all(isinstance(value, str) or (value is not None and math.isfinite(value)) for value in arguments):
            raise UserError(f"'{verb[:100]}' takes only text and ordinary numbers: no NaN, infinity or blob.")
        if verb in commands.QUESTIONS:
            for name in names:
                self._told.pop(name, None)
                self._supervision.answer(name, verb)
        elif verb == "reload":
            if named:
                raise UserError("A reload is for all streams. Send /livedetect/reload.")
            if not arguments or commands.switch(verb, arguments[0]):  # a button also sends 0, as it is let go
                self._supervision.reload()
        elif verb == "teach/save" and arguments in ((0,), (1,)):
            self._save_by_number(bool(arguments[0]), names)
        elif verb.startswith("teach/"):
            if (checked := commands.teaching_arguments(verb, arguments)) is not None:
                self._teach(verb, checked, names)
        elif verb in commands.SNAPSHOT_VERBS and arguments:
            self._snapshot(verb, arguments, names)
        elif verb == "review" and len(arguments) <= 1:
            for name in names:
                self.streams[name].review(not arguments or commands.switch(verb, arguments[0]))
        elif verb == "dictionary" and len(arguments) == 1:
            self._switch(spell(commands.as_text(arguments[0]).removesuffix(".ldict")), names)
        else:
            setups = commands.changed_where_possible(
                {name: self.streams[name].setup for name in names}, verb, arguments
            )
            for name, setup in setups.items():
                self._set(self.streams[name], setup)

    def _set(self, stream: Stream, setup: Setup) -> None:
        self.teacher.note_values(stream.name, differences(values_of(stream.setup), values_of(setup)))
        stream.change(setup)

    def _order(self, stream: str, verb: str, *arguments: Any) -> None:
        if verb not in ("hits", "correct", "store", "erase"):
            self.streams[stream].record(None)
        if stream not in self.teacher.opened:
            self.waits.hear("teacher", Progress(stream, "starting the teacher"))
        self.teacher.order(stream, verb, *arguments)

    def _switch(self, wanted: str, names: list[str]) -> None:
        for name in names:
            if wanted not in (offered := self._offered(name)):
                raise UserError(
                    f"No dictionary '{wanted}' is on offer. Choose from {', '.join(offered)}, or set 'dictionaries' "
                    "to its folder."
                )
        for name in names:
            self._order(name, "switch", place_for(self._config, name, wanted))
        log.info("Switching to the dictionary '%s'.", wanted)

    def _teach(self, verb: str, arguments: tuple[Any, ...], names: list[str]) -> None:
        if len(names) > 1 and (verb != "teach/save" or arguments):
            raise UserError(f"Name the stream to teach, as in /livedetect/{names[0]}/{verb}.")
        if verb == "teach/play" and not self.streams[names[0]].setup.adapts:
            raise UserError(CANNOT_ADAPT)
        if verb == "teach/preset" and arguments[0] not in ("auto", *preset_names()):
            raise UserError(f"There is no preset '{arguments[0]}'. Choose from auto, {', '.join(preset_names())}.")
        if verb == "teach/save" and arguments:
            folder = Path(self._config.dictionaries or place_for(self._config, names[0]).fallback.parent).absolute()
            arguments = (folder / f"{name_for(arguments[0].removesuffix('.ldict'))}.ldict",)
        for name in names:
            self._order(name, verb.removeprefix("teach/"), *arguments)
            if verb in ("teach/start", "teach/background", "teach/play"):
                self.streams[name].record(PLAYING_LABEL if verb == "teach/play" else (*arguments, BACKGROUND)[0])

    def _save_by_number(self, is_one: bool, names: list[str]) -> None:
        """A number names the file. But a button sends 1 and then 0, so 1 is also a plain Save, and its 0 is none."""
        held = time.monotonic() < self._pressed + BUTTON_SECONDS
        self._pressed = time.monotonic() if is_one else -math.inf
        if len(names) == 1 and (is_one or not held):
            self._teach("teach/save", (str(int(is_one)),), names)
        if is_one:
            self._teach("teach/save", (), names)

    def _correct(self, correction: Correction) -> None:
        stream, heard, right = self.streams[correction.stream], correction.excerpt.label, correction.label
        setup = stream.setup
        if right == GAP or right not in (*setup.labels, BACKGROUND):
            raise UserError(f"The dictionary has no label '{right}'. Teach it first.")
        if setup.plan.tracker.takes_examples:
            self._order(stream.name, "correct", right, correction.excerpt)
            return
        remark = "It was right, so nothing has changed."
        if heard != right:
            self._set(stream, commands.with_corrected_sensitivity(setup, heard, right))
            remark = f"Lowered the sensitivity of {heard}" + f", and raised that of {right}" * (right != BACKGROUND)
            remark += ". This dictionary cannot learn from one sound."
        self._post(Teaching(stream.name, "ready", "", 0, remark))

    def _snapshot(self, verb: str, arguments: tuple[Any, ...], names: list[str]) -> None:
        """A title has the same program number in every stream."""
        titles = {program: title for kept in self._kept.values() for program, title in kept.titles.items()}
        title = commands.as_name(arguments)
        program = next((program for program, own in titles.items() if own.casefold() == title.casefold()), 0)
        if verb == "program":
            verb, program = "recall", int(number("program", title, 0, 999, whole=True))
        if verb == "store":
            program = program or min(set(range(1, MOST_PROGRAMS + 2)) - set(titles))
            if program > MOST_PROGRAMS:
                raise UserError(
                    f"There are {MOST_PROGRAMS} snapshots already, as many as MIDI has programs. Erase one."
                )
            names = [name for name in names if self.streams[name].setup.labels] or names
        elif not (names := [name for name in names if program in self._kept[name].titles]):
            choices = ", ".join(f"{own} '{title}'" for own, title in sorted(titles.items())) or "none"
            raise UserError(f"There is no snapshot '{title}'. The programs are: {choices}. 'store' makes one.")
        for name in names:
            places = [partial(place_for, self._config, name)] * (verb == "recall")
            self._order(name, verb, titles.get(program, title), program, *places)
