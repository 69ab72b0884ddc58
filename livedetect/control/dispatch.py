"""Carries out commands, and what the teacher sends back."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.config.file import Config
from livedetect.config.setup import Setup
from livedetect.config.values import with_live_values_of
from livedetect.control import commands
from livedetect.control.pending_saves import PendingSaves
from livedetect.control.preparation import Prepared
from livedetect.control.protocol import Stream, Supervision
from livedetect.control.refusals import Refusals
from livedetect.control.teacher_link import TeacherEnded, TeacherLink, checked_arguments, setup_after
from livedetect.control.waits import Waits
from livedetect.core.errors import UserError, explanation
from livedetect.core.labels import BACKGROUND
from livedetect.dictionary.slots import GAP
from livedetect.engine.remarks import wait_remark
from livedetect.files.names import name_for
from livedetect.ipc.messages import Command, Correction, Notice, Progress, SaveState, Snapshot, Teaching
from livedetect.ipc.notices import say
from livedetect.saving.saves import Saves, free_program, program_of
from livedetect.settings.presets import preset_names
from livedetect.settings.schema import number
from livedetect.teaching.protocol import Learned, TeachingConfig, Written

CANNOT_ADAPT = "Only a dictionary of notes, such as the bundled piano, adapts to playing. Teach this one examples."
BUTTON_SECONDS = 5.0  # at most, from press to release
log = logging.getLogger("livedetect")


class Dispatcher:
    """Only the supervisor's thread calls it. `answer` takes the teacher's messages, from another thread."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None], supervision: Supervision) -> None:
        self._post, self._supervision, self._config = post, supervision, Config()
        self.streams: Mapping[str, Stream] = {}
        self._saves: dict[str, Saves] = {}
        self.teacher, self.pending = TeacherLink(post, answer), PendingSaves(post, self._saves)
        self.refusals, self.waits = Refusals(), Waits(post)
        self._pressed = -math.inf
        self._told: dict[str, tuple[Setup, Setup]] = {}

    def new_streams(self, streams: Mapping[str, Stream]) -> None:
        for stream in self.streams.values():
            self.teacher.end(stream)
        self.streams = streams

    def configure(self, prepared: Prepared) -> None:
        previous, config = self._config, prepared.config
        self._config, self._told = config, {}
        all_saved = {
            n for n, own in self._saves.items() if n in self.streams and own.kept.plan is self.streams[n].setup.plan
        }
        self._saves.clear()
        for name, start in prepared.streams.items():
            stream, setup = self.streams[name], start.setup
            self._saves[name] = Saves(config, name, start, self._supervision.errand)
            if name in self.teacher.configs and previous.streams[name].dictionary == config.streams[name].dictionary:
                taught = replace(stream.setup, paused=False, notes={}, channels={})
                setup = with_live_values_of(setup, taught)  # a reload keeps what was taught
                if name in all_saved:
                    self._saves[name].kept = setup
            else:
                self.teacher.end(stream)
            stream.change(setup)
            for question in commands.QUESTIONS:
                self._supervision.answer(name, question)
            if start.notice:
                say(start.notice)
            if remark := wait_remark(setup.plan.dictionary, setup.settings):
                log.info(remark)
            if setup.origin.unfinished and name not in self.teacher.configs:
                log.info("That Save was made before its rehearsal had ended, which is now done again.")
                self.pending.ask(name, self._teaching(name).number, setup, setup.origin.unfinished)

    def tick(self) -> None:
        self.waits.tell()
        self.refusals.answer_the_rest()
        for name, stream in self.streams.items():
            saves, told = self._saves[name], self._told.get(name)
            if not told or told[0] is not stream.setup or told[1] is not saves.kept:
                self._told[name] = stream.setup, saves.kept
                offered = list(commands.offered_dictionaries(self._config.dictionaries))
                self._post(SaveState(name, saves.unsaved(stream.setup), saves.titles, offered))

    def obey(self, message: Any) -> None:
        """Nothing in a packet may stop a running daemon."""
        try:
            match message:
                case Command() | Correction() if message.stream and message.stream not in self.streams:
                    raise UserError(f"There is no stream '{message.stream}'.")
                case Command(stream, verb, arguments):
                    self._carry_out(verb, arguments, stream)
                case Correction():
                    self._correct(message)
                case _:
                    self._hear_helper(message)
        except Exception as error:
            self.refusals.answer(explanation(error))

    def _hear_helper(self, message: Any) -> None:
        match message:
            case Learned(name, teaching) if self.teacher.is_current(name, teaching):
                setup = setup_after(message, self.streams[name].setup)
                self.pending.follow(message, setup)
                self._supervision.compile([setup])
                self.streams[name].change(setup)
            case Learned():
                self.pending.follow(message, None)
            case Written():
                self.pending.hear(message)
            case TeacherEnded():
                self.pending.give_up("The teacher's process ended")
                for name in self.streams:
                    self.waits.hear("teacher", Progress(name, ""))
            case Progress():
                self.waits.hear("teacher", message)
            case Notice():
                say(message)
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
            if (checked := checked_arguments(verb, arguments)) is not None:
                self._teach(verb, checked, names)
        elif verb in commands.SNAPSHOT_VERBS and arguments:
            self._snapshot(verb, arguments, names)
        elif verb == "review" and len(arguments) <= 1:
            for name in names:
                self.streams[name].review(not arguments or commands.switch(verb, arguments[0]))
        elif verb == "dictionary" and len(arguments) == 1:
            wanted, config, errand = commands.as_text(arguments[0]), self._config, self._supervision.errand
            setups = {name: self.streams[name].setup for name in names}
            self._switch(
                {n: commands.switched(setups[n], wanted, config.streams[n], config.dictionaries, errand) for n in names}
            )
            log.info("Switching to the dictionary '%s'.", wanted)
        else:
            self._switch(commands.changed_where_possible({n: self.streams[n].setup for n in names}, verb, arguments))

    def _switch(self, setups: dict[str, Setup]) -> None:
        """To all of them, or on a failure to none."""
        swapped = {name: setup for name, setup in setups.items() if setup.plan is not self.streams[name].setup.plan}
        if swapped:
            self._supervision.compile(swapped.values())
        for name, setup in setups.items():
            if name in swapped:
                self.teacher.end(self.streams[name])
            self.streams[name].change(setup)

    def _teaching(self, name: str) -> TeachingConfig:
        self._supervision.start_teacher()
        if name not in self.teacher.configs:
            self.waits.hear("teacher", Progress(name, "starting the teacher"))
        return self.teacher.begin(self.streams[name], self._config)

    def _teach(self, verb: str, arguments: tuple[str, ...], names: list[str]) -> None:
        if len(names) > 1 and (verb != "teach/save" or arguments):
            raise UserError(f"Name the stream to teach, as in /livedetect/{names[0]}/{verb}.")
        if verb == "teach/play" and not self.streams[names[0]].setup.adapts:
            raise UserError(CANNOT_ADAPT)
        if verb == "teach/preset" and arguments[0] not in ("auto", *preset_names()):
            raise UserError(f"There is no preset '{arguments[0]}'. Choose from auto, {', '.join(preset_names())}.")
        for name in names:
            stream, teaching = self.streams[name], self._teaching(name)
            if verb != "teach/save":
                self.teacher.obey(stream, verb, arguments)
                continue
            stream.record(None)
            path = teaching.save_as
            if arguments:
                folder = Path(self._config.dictionaries or path.parent).absolute()
                path = folder / f"{name_for(arguments[0].removesuffix('.ldict'))}.ldict"
            self.pending.ask(name, teaching.number, stream.setup, path)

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
            self._teaching(stream.name)
            self._post(correction)
            return
        remark = "It was right, so nothing has changed."
        if heard != right:
            stream.change(commands.with_corrected_sensitivity(setup, heard, right))
            remark = f"Lowered the sensitivity of {heard}" + f", and raised that of {right}" * (right != BACKGROUND)
            remark += ". This dictionary's tracker takes no single examples."
        self._post(Teaching(stream.name, "ready", "", 0, remark))

    def _snapshot(self, verb: str, arguments: tuple[Any, ...], names: list[str]) -> None:
        """A title has the same program number in every stream."""
        titles = {program: title for saves in self._saves.values() for program, title in saves.titles.items()}
        title = commands.as_name(arguments)
        program = int(number("program", title, 0, 999, whole=True)) if verb == "program" else program_of(title, titles)
        if verb == "store":
            program = program or free_program(titles)
            names = [name for name in names if self.streams[name].setup.labels]
            if not names:
                raise UserError("There is nothing to store yet. Teach a sound first.")
            if any(self.streams[name].setup.stopgap for name in names):
                raise UserError("A new label is still being rehearsed. Store the snapshot when it is ready.")
        else:
            names = [name for name in names if program in self._saves[name].titles]
        if not program or not names:
            choices = ", ".join(f"{own} '{title}'" for own, title in sorted(titles.items())) or "none"
            raise UserError(f"There is no snapshot '{title}'. The programs are: {choices}. 'store' makes one.")
        title, action = titles.get(program, title), {"store": "stored", "erase": "erased"}.get(verb, "recalled")
        if action == "recalled":
            self._switch({name: self._saves[name].recalled(self.streams[name].setup, program) for name in names})
        for name in names:
            if verb == "store":
                self._saves[name].store(self.streams[name].setup, title, program)
            elif verb == "erase":
                self._saves[name].erase(program)
            self._told.pop(name, None)
            self._post(Snapshot(name, action, title, program))
        log.info("%s the snapshot '%s', program %d.", action.capitalize(), title, program)
