"""The connection to an MQTT broker, kept by a thread of its own.

Each connection gets a new client: paho would send its backlog again at once, out of order, and old values over new.
"""

import logging
import math
import secrets
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from livedetect.outputs.home_assistant import HomeAssistant, identifier
from livedetect.outputs.mqtt_outbox import Outbox, Post

KEEPALIVE_SECONDS = 15
RETRY_SECONDS = 1.0
WINDOW = 50  # messages sent and not yet confirmed
FLUSH_SECONDS, FAREWELL_SECONDS = 1.0, 0.6  # on stopping: for what waits, then for `online`
LAST_BURST = 500  # well under the 1000 that Mosquitto queues for a subscriber
SHORT_SECONDS = 4.0  # a connection that a namesake takes over lasts about one retry
SHORT_TO_WARN = 3  # in a row; one more, and we step aside
log = logging.getLogger("livedetect")


class Link:
    """`new_client` takes a client id, and MQTT's version: 5 or 3. Call `wake` after adding to the outbox."""

    def __init__(
        self,
        name: str,
        address: tuple[str, int],
        root: str,
        new_client: Callable[[str, int], Any],
        outbox: Outbox,
        home_assistant: HomeAssistant | None,
    ) -> None:
        self._name = name
        self._address = address
        self._root = root
        self._new_client = new_client
        self._outbox = outbox
        self._home_assistant = home_assistant
        self._client_id = identifier(root)  # brokers deny an id with /, + or #
        self._online = f"{root}/online"
        self.complaint = ""
        self._denied: dict[str, Post] = {}  # by topic; replaced and never changed, as another thread reads it
        self._short_connections = 0
        self._contested = False
        self._stopping = threading.Event()
        self._stop_at = math.inf
        self._alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        outbox.add(Post(self._online, "true", True))
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @property
    def failing(self) -> bool:
        return bool(self.complaint or self._denied)

    def refresh(self) -> None:
        """Publish again what was denied, as it may be allowed by now, and `online` if a namesake may have unset it."""
        topics = set(self._denied)
        if self._contested:
            topics.add(self._online)
        self._outbox.repeat(topics)

    def wake(self) -> None:
        with suppress(OSError):
            self._bell.send(b"\0")

    def close(self) -> None:
        self._stop_at = time.monotonic() + FLUSH_SECONDS
        self._outbox.hurry(LAST_BURST)
        self._stopping.set()
        self.wake()
        self._thread.join(FLUSH_SECONDS + FAREWELL_SECONDS + 0.1)
        if self._outbox.event_count:
            log.warning("%s: %d buffered messages were not sent before the stop.", self._name, self._outbox.event_count)

    def _run(self) -> None:
        with self._alarm, self._bell:
            while True:
                last = self._stopping.is_set()
                if self._connect_and_serve(last) or last:
                    return
                self._stopping.wait(RETRY_SECONDS)

    def _connect_and_serve(self, last: bool) -> bool:
        """Make one connection and serve it. Return True if it lasted until we stopped.

        Only in MQTT 5 does a broker say what it denies. An older one refuses that, garbles its answer or hangs up.
        """
        for version in (5, 3):
            client = None
            self._understood = False
            self._accepted_at: float | None = None
            self._sent: dict[int, Post] = {}
            try:
                client = self._connecting(last, version)
                if self._serve(client):
                    self._say_farewell(client)
                    return True
                if self._understood or version == 3:
                    self._note_loss()
                    break
            except Exception as error:  # whatever it is, the next attempt may work
                if not client or self._understood or version == 3:
                    self._short_connections = 0
                    self._complain(f"cannot connect ({error})")
                    break
            finally:
                self._outbox.disconnected()
                connection = client.socket() if client else None
                if connection:
                    connection.close()  # with no DISCONNECT before it, the broker publishes our will
        return False

    def _connecting(self, last: bool, version: int) -> Any:
        client = self._new_client(self._client_id, version)
        client.will_set(self._online, "false", qos=1, retain=True)
        client.max_inflight_messages_set(0)  # the outbox has the window
        client.connect_timeout = FLUSH_SECONDS if last else 5.0
        client.on_connect = self._answered
        client.on_publish = self._confirmed
        client.connect(*self._address, KEEPALIVE_SECONDS)
        return client

    def _answered(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            if reason != "Unsupported protocol version":
                self._understood = True
                self._complain(f"the broker refused us ({reason}); check 'username' and 'password'")
            return
        if self._short_connections < SHORT_TO_WARN:
            log.info("%s is connected.", self._name)
        self.complaint = ""
        self._denied = {}
        self._understood = True
        self._accepted_at = time.monotonic()
        self._window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
        self._outbox.connected()
        if self._home_assistant:
            client.on_message = self._received
            client.subscribe(self._home_assistant.watched, qos=0)  # at 1, the broker's limit would cut a long list

    def _received(self, client: Any, userdata: Any, message: Any) -> None:
        if self._home_assistant and message.retain:
            self._home_assistant.found(message.topic, message.payload)

    def _confirmed(self, client: Any, userdata: Any, number: int, reason: Any, properties: Any) -> None:
        """Take a post out of the outbox. A denied one goes too, or it would hold up the topics that are allowed."""
        post = self._sent.pop(number, None)
        if not post:
            return
        if reason.is_failure:
            if not self._denied:
                advice = f"Such messages are lost. Let our user write to {post.topic.partition('/')[0]}/# there."
                log.warning("%s: the broker denies %s (%s). %s", self._name, post.topic, reason, advice)
            self._denied = self._denied | {post.topic: post}
        elif post.topic in self._denied:  # its rules have changed, and only retained values can be tried again
            self._denied = {
                topic: denied
                for topic, denied in self._denied.items()
                if topic != post.topic and denied.retain and denied.payload
            }
            if not self._denied:
                log.info("%s: the broker accepts our messages again.", self._name)
        self._outbox.confirm(post)

    def _serve(self, client: Any) -> bool:
        """Publish what waits. Return True when it is time to stop, and False when the connection is lost."""
        while time.monotonic() < self._stop_at:
            if self._accepted_at is not None:
                while post := self._outbox.take(self._window):
                    self._sent[client.publish(post.topic, post.payload, 1, post.retain).mid] = post
                if self._stopping.is_set() and self._outbox.is_empty:
                    break
            busy = self._stopping.is_set() or (self._outbox.is_waiting and self._accepted_at is not None)
            if not self._exchange(client, 0.02 if busy else 1.0):
                return False
        return True

    def _exchange(self, client: Any, patience: float) -> bool:
        """Wait for the socket, then read and write what can be. Return False if the connection is lost."""
        connection = client.socket()
        if not connection:
            return False
        has_decrypted = hasattr(connection, "pending") and connection.pending() > 0  # select does not see TLS's buffer
        writers = [connection] if client.want_write() else []
        readable, writable, _ = select.select([connection, self._alarm], writers, [], 0 if has_decrypted else patience)
        if self._alarm in readable:
            self._alarm.recv(4096)
        # paho's loops return an error code, which is 0 for success.
        if (has_decrypted or connection in readable) and client.loop_read():
            return False
        if writable and client.loop_write():
            return False
        return not client.loop_misc()

    def _say_farewell(self, client: Any) -> None:
        """A clean end cancels the will, so it comes only once the broker has confirmed that we are offline."""
        if self._accepted_at is None:
            return
        farewell = client.publish(self._online, "false", 1, True)
        deadline = time.monotonic() + FAREWELL_SECONDS
        while not farewell.rc and time.monotonic() < deadline and self._exchange(client, 0.02):
            if farewell.is_published():
                client.disconnect()
                return

    def _note_loss(self) -> None:
        if self._accepted_at is None:
            self._complain("it closed the connection without an answer; check 'port' and 'tls'")
            return
        short = time.monotonic() < self._accepted_at + SHORT_SECONDS
        self._short_connections = self._short_connections + 1 if short else 0

        if self._short_connections < SHORT_TO_WARN:
            self._complain("the connection was lost")
            return
        self._contested = True
        self.complaint = "the connection keeps being lost"
        if self._short_connections == SHORT_TO_WARN:
            log.warning(
                "%s: the connection is lost as soon as it is made. If another daemon publishes as %s, "
                "give each its own 'node': their events are mixed until then.",
                *(self._name, self._root),
            )
        elif self._client_id == identifier(self._root):  # the broker drops a client when another comes with its id
            self._client_id += f"-{secrets.token_hex(4)}"

    def _complain(self, complaint: str) -> None:
        if not self.complaint or ("refused us" in complaint and complaint != self.complaint):
            if not self._stopping.is_set():
                log.warning("%s: %s. Events are buffered, and it will be tried again.", self._name, complaint)
            self.complaint = complaint
