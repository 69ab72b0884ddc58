"""The daemon's side of teaching. The teacher keeps the kits; this passes it orders, and turns its news into setups."""

import itertools
import logging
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
from livedetect.ipc.messages import Take, Teaching
from livedetect.kits.protocol import Done, Learned, Opening, Order, Written
from livedetect.outputs.process import ProcessOutput

SWITCHING = ("switch", "recall", "store", "erase", "reload")
"""Later commands wait for these, since they speak of the labels and the snapshots that come with them."""
HOLD_SECONDS = 8.0
log = logging.getLogger("livedetect")


class TeacherEnded(NamedTuple):
    stream: str = ""


class TeacherLink:
    """Only the supervisor calls it. `start` starts the teacher's process, which the first order needs."""

    def __init__(self, post: Callable[[Any], None], answer: Callable[[Any], None], start: Callable[[], None]) -> None:
        self._post, self._start, self._numbers = post, start, itertools.count()
        self.openings: dict[str, Opening] = {}
        self.opened: set[str] = set()
        self._orders: dict[int, tuple[Order, float]] = {}  # that are not done yet
        self._saves: dict[int, tuple[str, Written | None]] = {}  # that are not answered yet
        self._has_ended = False
        self.helper = ProcessOutput(
            "Teaching",
            "livedetect.kits.teacher",
            (Opening, Order, Take),
            lambda: [self.openings[name]._replace(is_again=True) for name in list(self.opened) if self._has_ended],
            lambda message: answer(TeacherEnded() if message is None else message),
        )

    def configure(self, openings: Mapping[str, Opening]) -> None:
        self.openings, self.opened = dict(openings), self.opened & set(openings)

    def open(self, stream: str) -> None:
        if stream not in self.opened:
            self._start()
            self.opened.add(stream)
            self._post(self.openings[stream])

    def order(self, stream: str, verb: str, *arguments: Any) -> None:
        self.open(stream)
        order = Order(stream, next(self._numbers), verb, arguments)
        self._orders[order.number] = order, time.monotonic()
        if verb == "save":
            self._saves[order.number] = stream, None
        self._post(order)

    def note_values(self, stream: str, changes: Values) -> None:
        """The daemon has set these itself, at once."""
        self.openings[stream] = self.openings[stream]._replace(values=self.openings[stream].values | changes)
        if changes and stream in self.opened:
            self.order(stream, "set", changes)

    @property
    def is_switching(self) -> bool:
        oldest = time.monotonic() - HOLD_SECONDS
        return any(order.verb in (*SWITCHING, "rename") and sent > oldest for order, sent in self._orders.values())

    @property
    def is_writing(self) -> bool:
        unwritten = any(not written for _, written in self._saves.values())
        return unwritten or any(order.verb in ("store", "erase", "stop") for order, _ in self._orders.values())

    def setup_after(self, learned: Learned, old: Setup) -> Setup:
        """Values that the teacher had not yet heard of go over its own."""
        setup = old
        if learned.is_new:
            plan, stopgap = Plan(learned.main or BLANK), Plan(learned.stopgap) if learned.stopgap else None
            fresh = frozenset(learned.labels) - set(plan.dictionary.labels) - {GAP}
            setup = replace(old, plan=plan, stopgap=stopgap if fresh else None, fresh=fresh, labels=learned.labels)
        values = dict(learned.values)
        for order, _ in self._orders.values():
            values |= order.arguments[0] if (order.stream, order.verb) == (learned.stream, "set") else {}
        self.openings[learned.stream] = self.openings[learned.stream]._replace(values=values)
        return replace(setup, name=learned.name).with_values(values_of(setup.plan.dictionary) | values)

    def hear_done(self, done: Done) -> None:
        order = self._orders.pop(done.number, (None,))[0]
        if order and done.refusal and order.verb in SWITCHING:
            raise UserError(done.refusal)
        if done.refusal and done.number in self._saves:
            self.hear_written(Written(done.stream, done.number, None, problem=done.refusal))
        elif done.refusal:
            self._post(Teaching(done.stream, "failed", "", 0, done.refusal))

    def hear_written(self, written: Written) -> None:
        """Each Save gets exactly one answer."""
        if written.request not in self._saves:
            return
        self._saves[written.request] = written.stream, written
        if written.more:
            return
        del self._saves[written.request]
        if written.problem:
            log.warning("Not saved. %s", written.problem)
        else:
            log.info("Saved as %s.", written.path)
        state = "failed" if written.problem else "saved"
        self._post(Teaching(written.stream, state, "", 0, written.problem or str(written.path)))

    def give_up(self, cause: str) -> None:
        """The teacher will say no more."""
        self._orders, self._has_ended = {}, True
        for request, (stream, written) in list(self._saves.items()):
            problem = f"{cause} before the kit was written. What was recorded is kept, and will be offered again."
            self.hear_written(
                written._replace(more=False) if written else Written(stream, request, None, False, problem)
            )
