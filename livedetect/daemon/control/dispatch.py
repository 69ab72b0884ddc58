"""Carries out commands, and what the teacher sends back."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import UserError, explanation
from livedetect.core.labels import BACKGROUND, spell
from livedetect.core.settings.presets import PLAYING_PRESETS, preset_names
from livedetect.daemon.config.file import Config, StreamConfig
from livedetect.daemon.config.places import place_for
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.control import commands
from livedetect.daemon.control.overview import Overview, dictionary_names
from livedetect.daemon.control.preparation import Prepared
from livedetect.daemon.control.refusals import Refusals
from livedetect.daemon.control.set_list import STEPS
from livedetect.daemon.control.snapshot_commands import SnapshotCommands
from livedetect.daemon.control.teacher_link import TeacherEnded, TeacherLink
from livedetect.daemon.control.waits import Waits
from livedetect.daemon.stream import Stream
from livedetect.dictionary.slots import GAP
from livedetect.dictionary.values import differences, values_of
from livedetect.engine.remarks import wait_remark
from livedetect.files.names import name_for
from livedetect.ipc.messages import (
    Command,
    Correction,
    KitState,
    MarkAnswer,
    Notice,
    Progress,
    SnapshotNews,
    Status,
    TrialMessage,
)
from livedetect.ipc.notices import say
from livedetect.kits.opening import changed_notice
from livedetect.kits.protocol import Done, Learned, Opening, Written
from livedetect.kits.verbs import REORDERING, VERBS
from livedetect.tracking.tracker import CANNOT_ADAPT

LEFTOVERS = (
    "Last time, this was changed and not saved: %s. Bring it back on the page, with /livedetect/teach/recover, or "
    "with 'livedetect teach'."
)
BUTTON_SECONDS = 5.0  # at most, from press to release
log = logging.getLogger("livedetect")


class Supervision(NamedTuple):
    """What commands may ask of the supervisor."""

    compile: Callable[[Iterable[Setup]], None]
    reload: Callable[[], None]
    start_teacher: Callable[[], None]
    answer: Callable[[str, str], None]  # takes a stream, and `labels` or `status`
    status_of: Callable[[str], Status]
    record: Callable[[bool], None]
    replay: Callable[[str], None]  # takes a recording's name, or nothing to go back to the input
    tape_deck: Callable[[], dict[str, Any]]  # gives what the page shows of those two
    accept: Callable[[str], None]  # takes a stream's room as it is for normal


class Dispatcher:
    """Takes commands in turn. Only the supervisor calls it; `answer` takes the teacher's messages to its thread."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None], supervision: Supervision) -> None:
        self.streams: Mapping[str, Stream] = {}
        self.teacher = TeacherLink(self._tell, answer, supervision.start_teacher)
        self.refusals = Refusals()
        self.waits = Waits(self._tell)
        self._post = post
        self._supervision = supervision
        self._config = Config()
        self._overviews: dict[str, Overview] = {}
        self._held: deque[Command | Correction] = deque()
        self._snapshots = SnapshotCommands(self.teacher, self._order)
        self._is_obeying = False
        self._pressed_at = -math.inf

    def configure(self, prepared: Prepared, streams: Mapping[str, Stream], keeps_settings: bool = False) -> None:
        """Take the first config, or a reloaded one. A kit that the teacher keeps is read again by the teacher."""
        before = self.teacher.openings
        kept = _streams_with_the_same_kit(self._config, prepared.config) if keeps_settings else set()
        self._config = prepared.config
        self.streams = streams
        self.teacher.configure(prepared.openings)
        self._overviews = {name: self._overviews[name] for name in self.teacher.opened}
        self._snapshots.configure(prepared.config, streams, self._overviews)
        for name, stream in streams.items():
            opening = self.teacher.openings[name]
            setup = prepared.setups[name]
            if name in self.teacher.opened and name in kept:
                self.teacher.openings[name] = before[name]
            elif name in self.teacher.opened:
                self._order(name, "reload", opening)
                stream.change(replace(stream.setup, paused=False))
            else:
                self._overviews[name] = Overview(name, prepared.kits[name], prepared.marks[name])
                stream.change(setup)
                _say_if_changed(before.get(name), opening)
            for question in commands.QUESTIONS:
                self._answer(name, question)
            for notice in opening.start.notices:
                say(notice)
            remark = wait_remark(setup.plan.dictionary, setup.settings)
            if remark:
                log.info(remark)
            leftovers = prepared.kits[name].leftovers
            if leftovers and name not in before:
                log.log(logging.WARNING if name in prepared.with_unsaved_sounds else logging.INFO, LEFTOVERS, leftovers)

    def get_ready(self) -> None:
        """Start the teacher where it must hold the recordings, be quick to switch, or end a broken-off rehearsal."""
        config = self._config
        takes_commands = config.control or config.web or config.midi_control
        for name, opening in self.teacher.openings.items():
            start = opening.start
            if start.kit.unfinished or (takes_commands and (start.holders or start.snapshots or config.dictionaries)):
                self.teacher.open(name)

    def tick(self) -> None:
        self._release()
        self.teacher.tick()
        self.waits.tell()
        self.refusals.answer_the_rest()
        self.post_states()

    def post_states(self) -> None:
        for overview in self._overviews.values():
            overview.repeat_marks(self._post)
        if self._config.web:
            for name, stream in self.streams.items():
                self._overviews[name].piece = self._snapshots.piece_of(name)
                self._overviews[name].tape_deck = self._supervision.tape_deck()
                self._overviews[name].post(stream, self._supervision.status_of(name), self._config, self._post)

    def kit_of(self, stream: str) -> KitState:
        return self._overviews[stream].kit

    @property
    def is_busy(self) -> bool:
        """Whether there is something that a stop should wait for."""
        return bool(self._held) or self.teacher.is_busy

    def obey(self, message: Any) -> None:
        if isinstance(message, Command | Correction):
            self._held.append(message)
        else:
            self._guarded(self._hear_child, message)
        self._release()

    def _release(self) -> None:
        """Carry out the commands that are held. One that waits lets the daemon tick, which must not start the next."""
        while self._held and not self.teacher.holds_commands and not self._is_obeying:
            self._is_obeying = True
            try:
                self._guarded(self._obey, self._held.popleft())
            finally:
                self._is_obeying = False

    def _guarded(self, action: Callable[[Any], None], message: Any) -> None:
        """Answer any failure with a refusal: nothing in a packet may stop a running daemon."""
        try:
            action(message)
        except Exception as error:
            self.refusals.answer(explanation(error))

    def _tell(self, message: Any) -> None:
        """Post news of a stream, and note it for the page."""
        if message.stream in self.streams:
            self._overviews[message.stream].hear(message, self.streams[message.stream].cuttings.is_recording)
        self._post(message)

    def _answer(self, stream: str, question: str) -> None:
        self._overviews[stream].post_soon()
        self._supervision.answer(stream, question)

    def _hear_child(self, message: Any) -> None:
        match message:
            case Learned(name) if name in self.streams:
                setup = self.teacher.setup_after(message, self.streams[name].setup)
                if message.is_new:
                    self._supervision.compile([setup])
                setup = replace(setup, paused=self.streams[name].setup.paused)  # commands went on meanwhile
                self.streams[name].change(self.teacher.setup_after(message._replace(is_new=False), setup))
            case Done():
                self._hear_done(message)
            case Written():
                self.teacher.hear_written(message)
            case TeacherEnded():
                for name in self.streams:
                    self.waits.hear("teacher", Progress(name, ""))
                for done in self.teacher.start_again({name: self.kit_of(name).kits for name in self.streams}):
                    self._hear_done(done)
            case Progress():
                self.waits.hear("teacher", message)
            case Notice():
                say(message)
            case SnapshotNews(_, action, title, program):
                self._tell(message)
                log.info("%s the snapshot '%s', program %d.", action.capitalize(), title, program)
            case _:  # in its turn, so that "ready" follows the swap
                self._tell(message)

    def _hear_done(self, done: Done) -> None:
        order = self.teacher.finish(done)
        if order and order.verb == "correct":
            self._post(MarkAnswer(order.stream, order.arguments[0].request, done.refusal))
        if order and done.refusal:
            if VERBS[order.verb].records is not None and order.stream in self.streams:
                self.streams[order.stream].record(None)
            self.teacher.refuse(order, done.refusal)

    def _obey(self, message: Command | Correction) -> None:
        if message.stream and message.stream not in self.streams:
            raise UserError(f"There is no stream '{message.stream}'.")
        if isinstance(message, Correction):
            self._correct(message)
            return
        named, verb, arguments = message
        names = [named] if named else list(self.streams)
        if not all(isinstance(value, str) or (value is not None and math.isfinite(value)) for value in arguments):
            raise UserError(f"'{verb[:100]}' takes only text and ordinary numbers: no NaN, infinity or blob.")
        if verb in commands.QUESTIONS:
            for name in names:
                self._answer(name, verb)
        elif verb == "reload":
            if named:
                raise UserError("A reload is for all streams. Send /livedetect/reload.")
            if commands.is_on(verb, arguments):  # a button also sends 0, as it is let go
                self._supervision.reload()
        elif verb in commands.ALARM_VERBS and len(arguments) <= 1:
            if commands.is_on(verb, arguments):
                self._obey_about_alarms(verb, names)
        elif verb == "teach/save" and arguments in ((0,), (1,)):
            self._save_by_number(bool(arguments[0]), names)
        elif verb.startswith("teach/"):
            checked = commands.teaching_arguments(verb, arguments)
            if checked is not None:
                self._teach(verb.removeprefix("teach/"), checked, names)
        elif verb in commands.SNAPSHOT_VERBS and arguments:
            self._snapshots.obey(verb, commands.as_name(arguments), named)
        elif verb in STEPS and len(arguments) <= 1:
            if commands.is_on(verb, arguments):
                self._snapshots.step(verb, named)
        elif verb == "pedal" and len(arguments) == 1:
            self._snapshots.hear_pedal(commands.as_text(arguments[0]))
        elif verb == "swap" and len(arguments) == 2:
            self._snapshots.swap(*(commands.as_text(argument) for argument in arguments))
        elif verb == "record" and len(arguments) <= 1:
            self._supervision.record(commands.is_on(verb, arguments))
        elif verb == "replay":
            self._supervision.replay(" ".join(map(commands.as_text, arguments)))
        elif verb == "review" and len(arguments) <= 1:
            for name in names:
                self.streams[name].review(commands.is_on(verb, arguments))
        elif verb == "dictionary" and len(arguments) == 1:
            self._switch(spell(commands.as_text(arguments[0]).removesuffix(".ldict")), names)
        else:
            setups = {name: self.streams[name].setup for name in names}
            for name, setup in commands.changed_where_possible(setups, verb, arguments).items():
                self._set(self.streams[name], setup)

    def _obey_about_alarms(self, verb: str, names: list[str]) -> None:
        if verb == "accept":
            for name in names:
                self._supervision.accept(name)
        elif self._config.notify:
            self._post(TrialMessage())
        else:
            raise UserError("There is nobody to send a test message to. Add 'notify' to the config file.")

    def _set(self, stream: Stream, setup: Setup) -> None:
        self.teacher.note_values(stream.name, differences(values_of(stream.setup), values_of(setup)))
        stream.change(setup)

    def _order(self, name: str, verb: str, *arguments: Any) -> None:
        stream = self.streams[name]
        if VERBS[verb].ends_take:
            stream.record(None)
        if VERBS[verb].learns:
            self._overviews[name].drop_advice()
        if name not in self.teacher.opened:
            self.waits.hear("teacher", Progress(name, "starting the teacher"))
        self.teacher.order(name, verb, *arguments)
        label = VERBS[verb].records
        if label is not None:
            stream.record(label or arguments[0], self.teacher.send_piece)

    def _switch(self, wanted: str, names: list[str]) -> None:
        chosen = {}
        for name in names:
            offered = dictionary_names(self._config, name)
            chosen[name] = next((kit for kit in offered if spell(kit) == wanted), "")
            if not chosen[name]:
                raise UserError(
                    f"No kit '{wanted}' is on offer. Choose from {', '.join(offered)}, or set 'dictionaries' "
                    "to its folder."
                )
        for name, kit in chosen.items():
            self._order(name, "switch", kit)
        log.info("Switching to the kit '%s'.", wanted)

    def _teach(self, verb: str, arguments: tuple[Any, ...], names: list[str]) -> None:
        if len(names) > 1 and (verb != "save" or arguments):
            raise UserError(f"Name the stream to teach, as in /livedetect/{names[0]}/teach/{verb}.")
        if verb in ("undo", "redo") and getattr(self.kit_of(names[0]), verb) == REORDERING:
            names = [name for name in self.streams if getattr(self.kit_of(name), verb) == REORDERING]
        if verb == "play" and not self.streams[names[0]].setup.adapts:
            raise UserError(CANNOT_ADAPT)
        if verb == "preset" and arguments[0] not in ("auto", *preset_names()):
            raise UserError(f"There is no preset '{arguments[0]}'. Choose from auto, {', '.join(PLAYING_PRESETS)}.")
        if verb == "save" and arguments:
            folder = Path(self._config.dictionaries or place_for(self._config, names[0]).fallback.parent).absolute()
            arguments = (folder / f"{name_for(arguments[0].removesuffix('.ldict'))}.ldict",)
        for name in names:
            self._order(name, verb, *arguments)

    def _save_by_number(self, is_one: bool, names: list[str]) -> None:
        """Save under a number. But a button sends 1 and then 0, so 1 is also a plain Save, and its 0 is none."""
        is_released = not is_one and time.monotonic() < self._pressed_at + BUTTON_SECONDS
        self._pressed_at = time.monotonic() if is_one else -math.inf
        if len(names) == 1 and not is_released:
            self._teach("save", (str(int(is_one)),), names)
        if is_one:
            self._teach("save", (), names)

    def _correct(self, correction: Correction) -> None:
        label = correction.label
        if label == GAP or label not in (*self.streams[correction.stream].setup.labels, BACKGROUND, ""):
            refusal = f"The kit has no label '{label}'. Teach it first."
            self._post(MarkAnswer(correction.stream, correction.request, refusal))
            raise UserError(refusal)
        self._order(correction.stream, "correct", correction)


def _kit_keys(stream: StreamConfig) -> object:
    return stream.dictionary, stream.name, stream.given, stream.save_as


def _streams_with_the_same_kit(before: Config, now: Config) -> set[str]:
    if (before.save_as, before.teach_preset) != (now.save_as, now.teach_preset):
        return set()
    kits_before = {name: _kit_keys(stream) for name, stream in before.streams.items()}
    kits_now = {name: _kit_keys(stream) for name, stream in now.streams.items()}
    return {name for name, kit in kits_now.items() if kits_before.get(name) == kit}


def _say_if_changed(before: Opening | None, now: Opening) -> None:
    """Tell the user if a reload has brought other sounds from the same file."""
    if before and before.start.path == now.start.path and before.start.checksum != now.start.checksum:
        say(changed_notice(now.start))
