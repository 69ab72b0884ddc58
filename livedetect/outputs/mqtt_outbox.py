"""What is still to be published, and in which order. Any thread may call it."""

import threading
import time
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

BURST = 100  # messages that may go at once, whatever the rate
MOST_CHANGES = 2000  # of retained values on a slow link; past that, only the latest are sent


class Post(NamedTuple):
    topic: str
    payload: str
    retain: bool = False


class Outbox:
    """Events wait, in order, until the broker has confirmed them. Of retained values an outage keeps only the latest.

    A backlog goes out at `rate` messages a second, because a broker drops what a subscriber cannot take in time.
    """

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._allowance = float(BURST)
        self._counted = time.monotonic()
        self._lock = threading.Lock()
        self._events: deque[Post] = deque()
        self._changes: deque[Post] = deque()
        self._latest: dict[str, Post] = {}
        self._unconfirmed: deque[Post] = deque()
        self._connected = False
        self.event_count = 0

    def add(self, post: Post) -> None:
        """A retained value that has not changed is not sent."""
        with self._lock:
            if not post.retain:
                self._events.append(post)
                self.event_count += 1
            elif self._latest.get(post.topic) != post:
                self._latest[post.topic] = post
                self._changes.append(post)
                if len(self._changes) > len(self._latest) + MOST_CHANGES:
                    self._changes = deque(self._latest.values())
            else:
                return
            if self._connected:
                self._allowance += 1  # what happens now is never slowed

    def repeat(self, topics: Iterable[str]) -> None:
        """Send the latest retained value of each of these topics again."""
        with self._lock:
            waiting = {post.topic for post in self._changes}
            self._changes.extend(
                self._latest[topic] for topic in topics if topic in self._latest and topic not in waiting
            )

    def connected(self) -> None:
        with self._lock:
            self._connected = True
            self._allowance = BURST
            self._counted = time.monotonic()
            self._changes = deque(self._latest.values())

    def disconnected(self) -> None:
        with self._lock:
            self._events.extendleft(post for post in reversed(self._unconfirmed) if not post.retain)
            self._unconfirmed.clear()
            self._connected = False

    def hurry(self, count: int) -> None:
        with self._lock:
            self._allowance += count

    def take(self, window: int) -> Post | None:
        """Return the next message, if the rate allows one and fewer than `window` are unconfirmed."""
        with self._lock:
            now = time.monotonic()
            waiting = self._changes if self._changes else self._events
            earned = min(BURST, self._allowance + (now - self._counted) * self._rate)
            self._allowance = max(earned, self._allowance if waiting else 0)
            self._counted = now
            if not waiting or self._allowance < 1 or len(self._unconfirmed) >= window:
                return None
            self._allowance -= 1
            self._unconfirmed.append(waiting.popleft())
            return self._unconfirmed[-1]

    def confirm(self, post: Post) -> None:
        with self._lock:
            self._unconfirmed.remove(post)
            if not post.retain:
                self.event_count -= 1
            elif not post.payload and self._latest.get(post.topic) == post:
                del self._latest[post.topic]

    @property
    def is_waiting(self) -> bool:
        return bool(self._changes or self._events)

    @property
    def is_empty(self) -> bool:
        return not (self.is_waiting or self._unconfirmed)
