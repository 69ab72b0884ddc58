"""The daemon's side of teaching. The teacher keeps the kits; this passes it orders, and turns its news into setups."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from livedetect.core.errors import UserError
from livedetect.daemon.config.setup import BLANK, Setup
from livedetect.dictionary.kit import Values
from livedetect.dictionary.slots import GAP
from livedetect.dictionary.values import values_of
from livedetect.engine.plan import Plan
from livedetect.ipc.children import ChildProcess
from livedetect.ipc.messages import Take, Teaching
from livedetect.kits.journal import new_run
from livedetect.kits.protocol import Done, Learned, Opening, Order, Written
from livedetect.kits.verbs import VERBS

HOLD_SECONDS = 8.0  # at most, for which an order holds up later commands
MOST_CRASHES = 3  # on one order, before it is given up
log = logging.getLogger("livedetect")


class TeacherEnded(NamedTuple):
    stream: str = ""


class TeacherLink:
    """Keeps every order until it is done, so that a teacher that crashes loses none.

    `start` has the supervisor run `child`, which the first order needs. Only the supervisor calls it, but for
    `send_piece`.
    """

    def __init__(self, tell: Callable[[Any], None], answer: Callable[[Any], None], start: Callable[[], None]) -> None:
        self.child = ChildProcess(
            "Teaching",
            "livedetect.kits.teacher",
            lambda message: answer(TeacherEnded() if message is None else message),
        )
        self.child.begin_with([])
        self.openings: dict[str, Opening] = {}
        self.opened: set[str] = set()
        self._tell = tell
        self._start = start
        self._run = new_run()
        self._numbers = itertools.count()
        self._lock = threading.Lock()
        self._pending: list[Order | Take] = []  # orders that are not done, and the audio of takes that have not ended
        self._orders: dict[int, tuple[Order, float]] = {}  # those orders, with when they were given
        self._unsent: dict[str, Values] = {}  # what the daemon has set since the last order
        self._has_news: set[str] = set()  # the streams for which there is more of that
        self._saves: dict[int, tuple[str, Written | None]] = {}  # that are not answered yet
        self._crashes = 0

    def configure(self, openings: Mapping[str, Opening]) -> None:
        self.openings = {name: opening._replace(run=self._run) for name, opening in openings.items()}
        self.opened &= set(openings)
        self._unsent = {}
        self._has_news = set()

    def open(self, stream: str) -> None:
        if stream not in self.opened:
            self._start()
            self.opened.add(stream)
            self.child.send(self.openings[stream])

    def order(self, stream: str, verb: str, *arguments: Any) -> None:
        self._send_values(stream)
        self.open(stream)
        order = Order(stream, next(self._numbers), verb, arguments)
        self._orders[order.number] = order, time.monotonic()
        if verb == "save":
            self._saves[order.number] = stream, None
        self._send(order)

    def send_piece(self, piece: Take) -> None:
        """Pass on the next piece of a take. The worker calls this."""
        self._send(piece)

    def _send(self, message: Order | Take) -> None:
        with self._lock:
            self._pending.append(message)
            self.child.send(message)

    def note_values(self, stream: str, changes: Values) -> None:
        """Note settings that the daemon has put to use at once. The teacher gets them together, at the next tick."""
        if changes:
            self._unsent[stream] = self._unsent.get(stream, {}) | changes
            self._has_news.add(stream)

    def tick(self) -> None:
        for stream in self._has_news - {order.stream for order, _ in self._orders.values() if order.verb == "set"}:
            self._send_values(stream)

    def _send_values(self, stream: str) -> None:
        self._has_news.discard(stream)
        if stream in self._unsent:
            self.order(stream, "set", self._unsent.pop(stream))

    @property
    def holds_commands(self) -> bool:
        oldest = time.monotonic() - HOLD_SECONDS
        return any(VERBS[order.verb].holds_commands and given > oldest for order, given in self._orders.values())

    @property
    def titles_being_stored(self) -> dict[int, str]:
        """The snapshots that a slow teacher has not stored yet, by program number."""
        stores = [order.arguments for order, _ in self._orders.values() if order.verb == "store"]
        return {program: title for title, program in stores}

    @property
    def is_saving(self) -> bool:
        return any(not written for _, written in self._saves.values())

    @property
    def is_busy(self) -> bool:
        """Whether something that the user has asked for is not on the disk yet."""
        return bool(self._orders or self._has_news) or self.is_saving

    def setup_after(self, learned: Learned, old: Setup) -> Setup:
        """Return the setup that the teacher has sent, with any values that it had not yet heard of."""
        setup = old
        if learned.is_new:
            plan = Plan(learned.main or BLANK)
            fresh = frozenset(learned.labels) - set(plan.dictionary.labels) - {GAP}
            stopgap = Plan(learned.stopgap) if learned.stopgap and fresh else None
            setup = replace(old, plan=plan, stopgap=stopgap, fresh=fresh, labels=learned.labels)
        values = values_of(setup.plan.dictionary) | learned.values
        for order, _ in self._orders.values():
            if (order.stream, order.verb) == (learned.stream, "set"):
                values |= order.arguments[0]
        return replace(setup, name=learned.name).with_values(values | self._unsent.get(learned.stream, {}))

    def finish(self, done: Done) -> Order | None:
        """Forget an order that the teacher has answered, and return it."""
        self._crashes = 0
        if done.number not in self._orders:
            return None
        order, _ = self._orders.pop(done.number)
        with self._lock:
            place = next(index for index, message in enumerate(self._pending) if message is order)
            earlier = self._pending[:place]
            if VERBS[order.verb].ends_take:
                earlier = [message for message in earlier if message.stream != order.stream]
            self._pending[: place + 1] = earlier
        return order

    def refuse(self, order: Order, refusal: str) -> None:
        """Tell the user why an order was not carried out."""
        if order.verb == "set":  # it is heard already, and goes with the next order
            self._unsent[order.stream] = order.arguments[0] | self._unsent.get(order.stream, {})
        if order.number in self._saves:
            self.hear_written(Written(order.stream, order.number, None, problem=refusal))
        elif VERBS[order.verb].names or order.verb == "correct":
            self._tell(Teaching(order.stream, "failed", "", 0, refusal))
        else:
            raise UserError(refusal)

    def hear_written(self, written: Written) -> None:
        """Answer a Save, unless more is to be written. Each gets exactly one answer."""
        if written.request not in self._saves:
            return
        self._saves[written.request] = written.stream, written
        if written.more:
            return
        del self._saves[written.request]
        if written.problem:
            log.warning("Not saved. %s", written.problem)
            self._tell(Teaching(written.stream, "failed", "", 0, written.problem))
        else:
            log.info("Saved as %s.", written.path)
            self._tell(Teaching(written.stream, "saved", "", 0, str(written.path)))

    def start_again(self, kits: Mapping[str, tuple[str, ...]]) -> list[Done]:
        """Let a new teacher go on where one has ended, with these kits. Returns an answer to any order given up."""
        self._answer_written_saves()
        self._crashes += 1
        given_up = []
        if self._orders and self._crashes >= MOST_CRASHES:
            order, _ = self._orders[min(self._orders)]
            given_up.append(Done(order.stream, order.number, "Teaching failed each time that it tried that."))
        openings = [self.openings[name]._replace(resumes=kits[name]) for name in self.opened]
        numbers = {done.number for done in given_up}
        with self._lock:
            pending = [each for each in self._pending if not (isinstance(each, Order) and each.number in numbers)]
            self.child.begin_with([*openings, *pending])
        return given_up

    def _answer_written_saves(self) -> None:
        """Answer the Saves whose quick result is written. The next teacher rehearses again."""
        for _, written in list(self._saves.values()):
            if written:
                self.hear_written(written._replace(more=False))

    def give_up(self) -> None:
        """Answer every Save, since the daemon is stopping."""
        self._answer_written_saves()
        problem = "The daemon stopped before the kit was written. What was changed is kept, and will be offered again."
        for request, (stream, _) in list(self._saves.items()):
            self.hear_written(Written(stream, request, None, problem=problem))
