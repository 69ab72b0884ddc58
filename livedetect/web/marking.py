"""Takes the user's marks to the kit, and waits for its answer, so that the page shows only what has been done."""

import itertools
import queue
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from livedetect.core.errors import UserError
from livedetect.ipc.messages import Correction, MarkAnswer
from livedetect.outputs.history.events import Heard, Selection, events_in
from livedetect.outputs.history.file import opened
from livedetect.outputs.history.marks import EventKey, kit_of_mark, marks_by_event, present_names, set_mark
from livedetect.web.event_sounds import EventSounds
from livedetect.web.records import Records

PATIENCE = 60.0  # seconds, in which the teacher may have to start
FOR_EVER = 0, 1e11
GONE = "That sound is no longer kept. Mark a later one."
SLOW = "The kit is busy, and has not taken the mark yet. It will show here when it has."


class Marking:
    """Any thread may call it."""

    def __init__(self, records: Records, sounds: EventSounds, send: Callable[[Correction], None]) -> None:
        self._records = records
        self._sounds = sounds
        self._send = send
        self._requests = itertools.count(1)
        self._answers: dict[int, queue.SimpleQueue[str]] = {}

    def hear(self, answer: MarkAnswer) -> None:
        with suppress(KeyError):
            self._answers[answer.request].put(answer.refusal)

    def all_marks(self, stream: str) -> dict[str, Any]:
        """Return a stream's marks by their events' keys, the labels that a mark may have, and their former names."""
        with self._records.opened(stream) as database:
            marked = events_in(database, Selection(*FOR_EVER, stream, is_marked=True))
            marks = {EventKey(*event[:3]): event.mark for event in marked}
            names = present_names(database, stream)
        kit = self._records.marks.get(stream)
        marks |= marks_by_event(kit) if kit else {}  # the history may be waiting for its disk
        labels = list(kit.sounds.values()) if kit else []
        return {"marks": {str(key): mark for key, mark in marks.items()}, "labels": labels, "names": names}

    def mark(self, stream: str, text: str, label: str) -> tuple[int, str]:
        """Mark an event, or with an empty label take its mark back. Returns an HTTP status, and any refusal."""
        event = self._records.event(text)
        kit = self._records.marks.get(stream)
        if not event or event.stream != stream:
            return 410, GONE
        if not kit:
            return 409, "livedetect does not listen to that room now, so there is no kit to take the mark."
        key = EventKey(*event[:3])
        excerpt = self._sounds.excerpt(event)
        if str(key) not in kit.marks:
            holder = self._holder_of(event)
            if holder not in (None, kit.kit):
                return 409, f"That mark is in the kit '{holder}'. Switch to that kit to change it."
            if label and not excerpt:
                return 410, GONE
        request = next(self._requests)
        answers = self._answers[request] = queue.SimpleQueue()
        try:
            self._send(Correction(stream, label, excerpt, str(key), request))
            refusal = answers.get(timeout=PATIENCE)
        except queue.Empty:
            return 504, SLOW
        finally:
            del self._answers[request]
        if refusal:
            return 409, refusal
        self._write(key, label, kit.kit)
        return 202, ""

    def _holder_of(self, event: Heard) -> str | None:
        with self._records.opened(event.stream) as database:
            return kit_of_mark(database, EventKey(*event[:3])) if self._records.history else None

    def _write(self, key: EventKey, label: str, kit: str) -> None:
        """Write a mark at once. The history's writer would follow the kit, but knows no mark of the first release."""
        history = self._records.history
        if history and history.exists():
            with suppress(UserError), opened(history, to_write=True) as database:
                set_mark(database, key, label or None, kit)
