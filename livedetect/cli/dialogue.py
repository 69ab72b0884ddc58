"""`teach`'s questions and answers."""

import math
import queue
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import Any

from livedetect.cli.progress import ProgressLine
from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, note_name, pitch_of, spell
from livedetect.core.limits import check_labels
from livedetect.daemon.control.dispatch import LEFTOVERS
from livedetect.daemon.supervisor import Daemon
from livedetect.dictionary.slots import GAP
from livedetect.files.walk import some_of
from livedetect.ipc.messages import Advice, Command, Hits, Labels, Notice, Progress, Status, Teaching
from livedetect.ipc.processes import take_input
from livedetect.kits.verbs import PLAYING_LABEL
from livedetect.outputs.protocol import Output

PLAYING_SECONDS = 60
LIST_SECONDS = 120
ROOM_SECONDS = 3.2
NOTE_SECONDS = 2.5
_progress_line = ProgressLine(sys.stdout)


def notes_between(lowest: str, highest: str) -> list[str]:
    low, high = pitch_of(spell(lowest, True)), pitch_of(spell(highest, True))
    if low is None or high is None or low > high:
        raise UserError(f"--notes takes the lowest and the highest note, such as C3 C6, not {lowest} {highest}.")
    return [note_name(pitch) for pitch in sorted({*range(low, high, 3), high})]


class Dialogue(Output):
    """Asks for sounds and counts their hits. It is the daemon's console until the teaching is done."""

    name = "The console"

    def __init__(self, after: Output, preset: str) -> None:
        """With a `preset`, what the kit holds is learned anew."""
        self.accepts = (*after.accepts, Teaching, Status, Advice, Progress, Hits, Labels)
        self.written = False
        self.failure = "The teaching was not finished."
        self._finished = self._waiting = False
        self._advice: list[Advice] = []
        self._after = after
        self._preset = preset
        self._hits: queue.SimpleQueue[Hits] = queue.SimpleQueue()
        self._labels: tuple[str, ...] = ()
        self._news: queue.SimpleQueue[Teaching] = queue.SimpleQueue()
        self._typed: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._hearing = threading.Event()
        self._keyboard = take_input()

    def send(self, message: Any) -> None:
        if self._finished:
            if isinstance(message, self._after.accepts):
                self._after.send(message)
        elif isinstance(message, Teaching):
            self.written |= message.state == "saved"
            self._news.put(message)
        elif isinstance(message, Hits):
            self._hits.put(message)
        elif isinstance(message, Labels):
            self._labels = message.labels
        elif isinstance(message, Advice):
            self._advice.append(message)
        elif isinstance(message, Progress):
            if self._waiting or not self._hearing.is_set():
                _progress_line.show(message.stage, message.done)
        elif isinstance(message, Notice):
            is_news = message.is_problem or not self._hearing.is_set()  # later news is told in the dialogue's words
            if is_news and not message.text.startswith(LEFTOVERS[:10]):
                _progress_line.clear()
                print(message.text, file=sys.stderr, flush=True)
        elif isinstance(message, Status) and message.state in ("listening", "silent"):
            self._hearing.set()

    def conduct(self, daemon: Daemon, notes: list[str], playing: bool = False) -> None:
        self._daemon = daemon
        threading.Thread(target=self._read_keys, daemon=True).start()
        self._hearing.wait()
        try:
            self._order("resume")
            if self._preset:
                self._order("preset", self._preset)
            self._list("So far it has")
            if playing:
                self._listen_to_playing()
            else:
                _say(f"Recording the room. Please be quiet for {ROOM_SECONDS:.0f} seconds.")
                self._order("background")
                time.sleep(ROOM_SECONDS)
                self._finish_take()
                if notes:
                    self._walk(notes)
                else:
                    self._ask_for_sounds()
                _say("Learning. Your sounds are being sent already.")
            self._order("save")
            while (news := self._await("saved", "ready")).state != "saved":
                _say(news.remark)
            self._list("It has")
            _say(f"Saved {news.remark}, with its takes: that one file is the kit. Listening now; Ctrl-C stops.")
            self._finished = True
        except UserError as error:
            self.failure = str(error)
            daemon.stop()

    def _list(self, start: str) -> None:
        while not self._hits.empty():
            self._hits.get()
        self._order("hits")
        counts = Counter[str]()
        with suppress(queue.Empty):
            counts.update(hit.label for hit in self._hits.get(timeout=LIST_SECONDS).hits)
        labels = [label for label in dict.fromkeys([*self._labels, *counts]) if label not in (GAP, BACKGROUND)]
        named = [f"{label} ({counts[label]} hits)" if counts[label] else label for label in labels]
        if named:
            _say(f"{start}: {some_of(named, 24)}.")

    def _read_keys(self) -> None:
        # Not through sys.stdin: a thread that waits in it would hold its lock when the interpreter exits.
        with open(self._keyboard, errors="replace") as keys:
            for line in keys:
                self._typed.put(line.strip())
        self._typed.put(None)

    def _line(self, patience: float | None = None) -> str:
        """Raises queue.Empty when patience runs out. After the end of input, every answer is Enter."""
        line = self._typed.get(timeout=patience)
        if line is None:
            self._typed.put(None)
        return line or ""

    def _order(self, verb: str, *arguments: str) -> None:
        self._daemon.submit(Command("", f"teach/{verb}", arguments))

    def _await(self, *states: str) -> Teaching:
        self._waiting = True
        while (news := self._news.get()).state not in states:
            if news.state == "failed":
                raise UserError(news.remark)
        self._waiting = False
        return news

    def _finish_take(self) -> Teaching:
        """Its advice is printed, and stays in `_advice` until the next."""
        self._advice = []
        self._order("stop")
        news = self._await("taken", "empty")
        for advice in self._advice:
            _say(advice.text)
        return news

    def _show_count(self) -> int:
        """Prints what has been heard since the last call, and returns the latest count."""
        hits = 0
        while not self._news.empty():
            news = self._news.get()
            if news.state == "failed":
                raise UserError(news.remark)
            if news.state == "recording" and (news.hits or news.remark):
                hits = news.hits
                clipping = "  CLIPPING: turn the gain down, and do a retake" if news.remark else ""
                _say(f"  heard {hits}{clipping}")
        return hits

    def _listen_to_playing(self) -> None:
        self._order("play")
        _say(f"Play for a minute, high and low, soft and loud. It stops after {PLAYING_SECONDS} seconds, or on Enter.")
        seconds = 0
        while seconds < PLAYING_SECONDS:
            with suppress(queue.Empty):
                if self._typed.get_nowait() is not None:  # the end of input is no Enter here
                    break
            with suppress(queue.Empty):
                news = self._news.get(timeout=0.1)
                if news.state == "failed":
                    raise UserError(news.remark)
                if news.state == "recording" and news.hits > seconds:
                    seconds = news.hits
                    if seconds % 5 == 0:
                        _say(f"  {seconds} s  CLIPPING: turn the gain down" if news.remark else f"  {seconds} s")
        if (news := self._finish_take()).state == "empty":
            raise UserError(news.remark)
        _say("Adapting. What it hears is being sent meanwhile.")

    def _ask_for_sounds(self) -> None:
        label = ""
        while True:
            if not label:
                _say("Type the name of a sound, or just Enter when you have taught them all:")
                label = self._line()
            if not label:
                return
            try:
                check_labels([label] if label not in (GAP, PLAYING_LABEL) else [""])
            except UserError as error:
                _say(str(error))
                label = ""
                continue
            label = self._take_by_hand(label)

    def _take_by_hand(self, label: str) -> str:
        """Returns the label to record next, if the user has said: the same again, or a new one."""
        self._order("start", label)
        _say(f"Play '{label}' about eight times, soft and loud, letting each ring out. Then press Enter.")
        while True:
            self._show_count()
            with suppress(queue.Empty):
                self._line(0.05)
                break
        news = self._finish_take()
        if news.state == "empty":
            _say(f"{news.remark} Type r to try again, or Enter to go on.")
        else:
            clipped = ", CLIPPED" if news.remark else ""
            _say(
                f"{news.hits} of '{news.label}'{clipped}. Enter keeps the take, as does the next name; r does it again."
            )
        if (answer := self._line()).lower() != "r":
            return answer
        if news.state == "taken":
            self._order("undo")
        return label

    def _walk(self, notes: list[str]) -> None:
        """The hands stay on the instrument: each note ends by itself."""
        _say("Hold each note for two seconds. Type r and Enter to do the last one again, or s and Enter to skip one.")
        taken: list[int] = []
        index = 0
        doubted = None
        while index < len(notes):
            self._order("start", notes[index])
            _say(f"Play {notes[index]}  ({index + 1} of {len(notes)})")
            answer = ""
            deadline = math.inf
            while answer not in ("r", "s") and time.monotonic() < deadline:
                if self._show_count():
                    deadline = min(deadline, time.monotonic() + NOTE_SECONDS)
                time.sleep(0.05)
                with suppress(queue.Empty):
                    answer = self._line(0).lower()
            heard = self._finish_take().state == "taken"
            wrong = next((advice for advice in self._advice if advice.about == "note"), None)
            if wrong and wrong != doubted and answer not in ("r", "s"):
                _say("Once more. If it sounds the same again, it is kept.")
                answer = "r"
                doubted = wrong
            if heard and answer in ("r", "s"):
                self._order("undo")
            elif heard:
                taken.append(index)
            elif answer == "r" and taken:
                self._order("undo")
                index = taken.pop()
            if answer != "r":
                index += 1


def _say(text: str) -> None:
    if text:
        _progress_line.clear()
        print(text, flush=True)
