"""Carries out the commands about snapshots and the set list, which span all the streams."""

import logging
from collections.abc import Callable, Iterable, Mapping

from livedetect.core.errors import UserError
from livedetect.daemon.config.file import Config
from livedetect.daemon.control import commands
from livedetect.daemon.control.overview import Overview
from livedetect.daemon.control.set_list import SetList
from livedetect.daemon.control.teacher_link import TeacherLink
from livedetect.daemon.stream import Stream

log = logging.getLogger("livedetect")


class SnapshotCommands:
    """Turns those commands into orders for each stream's kit. `named` is a stream's name, or empty for all."""

    def __init__(self, teacher: TeacherLink, order: Callable[..., None]) -> None:
        self._teacher = teacher
        self._order = order
        self._set_list = SetList()
        self._streams: Mapping[str, Stream] = {}
        self._overviews: Mapping[str, Overview] = {}
        self._pedals: dict[str, str] = {}  # the step that each switch stands for

    def configure(self, config: Config, streams: Mapping[str, Stream], overviews: Mapping[str, Overview]) -> None:
        self._streams = streams
        self._overviews = overviews
        self._pedals = {config.midi_next: "next", config.midi_previous: "previous"}

    def _titles(self, names: Iterable[str]) -> dict[int, str]:
        """Return the titles of these streams' snapshots, by program number."""
        return {program: title for name in names for program, title in self._overviews[name].kit.snapshots.items()}

    def piece_of(self, stream: str) -> int:
        """Return the program number of the piece that a stream has come to."""
        return self._set_list.place(stream, self._titles(self._streams))

    def obey(self, verb: str, title: str, named: str) -> None:
        """Store, recall or erase a snapshot. A title has the same program number in every stream."""
        names = [named] if named else list(self._streams)
        titles = self._titles(self._streams) | self._teacher.titles_being_stored
        program = commands.program_for(verb, title, titles)
        if verb == "store":
            taught = [name for name in names if self._streams[name].setup.labels]
            names = taught or names
        else:
            names = [name for name in names if program in self._overviews[name].kit.snapshots]
        if not names:
            raise _no_snapshot(title, titles)
        title = titles.get(program, title)
        for name in names:
            self._order(name, "recall" if verb == "program" else verb, title, program)
        if verb != "erase":
            self._set_list.go_to(named, program, title)

    def step(self, verb: str, named: str) -> None:
        """Recall the next piece, or the previous one."""
        titles = self._titles([named] if named else self._streams)
        self.obey("program", str(self._set_list.step(verb, named, titles)), named)

    def hear_pedal(self, pedal: str) -> None:
        """Step with a foot switch. While none is set up, say what was pressed, since few know what theirs sends."""
        is_new = any(overview.pedal != pedal for overview in self._overviews.values())
        for overview in self._overviews.values():
            overview.pedal = pedal
        if pedal in self._pedals:
            self.step(self._pedals[pedal], "")
        elif is_new and not any(self._pedals):
            log.info("The foot switch has sent '%s'. To step with it, set midi_next or midi_previous to that.", pedal)

    def swap(self, *numbers: str) -> None:
        """Let two snapshots change their places in the set list, in every stream."""
        titles = self._titles(self._streams)
        programs = [commands.program_for("program", number, titles) for number in numbers]
        for program in set(programs) - set(titles):
            raise _no_snapshot(str(program), titles)
        for name in self._streams:
            if any(program in self._overviews[name].kit.snapshots for program in programs):
                self._order(name, "swap", *programs)


def _no_snapshot(title: str, titles: Mapping[int, str]) -> UserError:
    choices = ", ".join(f"{number} '{known}'" for number, known in sorted(titles.items())) or "none"
    return UserError(f"There is no snapshot '{title}'. The programs are: {choices}. 'store' makes one.")
