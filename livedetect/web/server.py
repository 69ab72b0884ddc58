"""The monitor's process: serves the page, and passes its commands to the daemon."""

import json
import math
import os
import queue
import re
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from livedetect.core.errors import UserError
from livedetect.core.settings.presets import preset_names
from livedetect.files.names import label_in
from livedetect.ipc.addresses import Address
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Command, Correction, Excerpt, Hits, Labels, LiveValues, Notice, Onset
from livedetect.outputs.clips import CLIP_NAME, clips_in
from livedetect.outputs.patches import WRITERS
from livedetect.outputs.patches.outline import Outline
from livedetect.web.access import cookie_name, refusal
from livedetect.web.counts import KEPT_MINUTES, Counts
from livedetect.web.health import HealthReport
from livedetect.web.past import Past
from livedetect.web.playback import Playback
from livedetect.web.protocol import MonitorConfig
from livedetect.web.state import MonitorState

PAGE = {path.name: path for path in (Path(__file__).parent / "page").iterdir()}
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
MOST_COMMAND_BYTES, MOST_CONNECTIONS, LISTED_CLIPS = 2048, 96, 12
COUNTS_SECONDS = 30  # between two writings, to spare a memory card
COOKIE_RULES = "HttpOnly; SameSite=Strict; Max-Age=31536000"
SAFEGUARDS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server(ThreadingHTTPServer):
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # there it would let another program take the port over

    def __init__(self, parent: Parent, config: MonitorConfig) -> None:
        self.parent, self.address, self.token, self.clips = parent, config.address, config.token, config.clips
        self.counts, self.preset = {stream: Counts(path) for stream, path in config.counts}, config.preset
        self.state, self.health, self.playback = MonitorState(list(self.counts)), HealthReport(), Playback()
        self.past = Past(config.history, config.clips, self.playback)
        self.outputs, self._complaint = {"osc": list(map(str, config.osc)), "midi": config.midi}, ""
        ports = {"osc": config.osc[0].port} if config.osc else {}
        ports |= {"control": Address.parse(config.control, "control").port} if config.control else {}
        self.outlines = {stream: Outline((), stream=stream, **ports) for stream in self.counts}
        self.address_family, target = self.address.resolve(socket.SOCK_STREAM)
        super().__init__(target, Handler)
        self.for_all_counts(Counts.load)

    def hear(self, message: Any) -> None:
        match message:
            case Excerpt():
                self.playback.keep_excerpt(message)
                return
            case Labels(stream, slots) if stream in self.outlines:
                self.outlines[stream] = self.outlines[stream]._replace(slots=slots)
            case Hits():
                self.playback.keep_hits(message)
            case LiveValues(stream, {"reviewing": False}):
                self.playback.drop_excerpts(stream)
            case Onset(stream, _, event, _, wall) if stream in self.counts:
                self.counts[stream].add(event.label, wall)
        self.health.hear(message)
        self.state.hear(message)

    def for_all_counts(self, action: Callable[[Counts], None]) -> None:
        for counts in self.counts.values():
            try:
                action(counts)
            except UserError as error:
                if not self._complaint:
                    self._complaint = f"The page's counts are not kept. {error}"
                    self.parent.send(Notice(self._complaint, True))

    def keep_counts(self) -> None:
        while True:
            time.sleep(COUNTS_SECONDS)
            self.for_all_counts(Counts.save)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's would look up our own name, which can take long

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return threading.active_count() < MOST_CONNECTIONS

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that goes away is no news."""


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def log_message(self, *_: Any) -> None:
        pass

    def _begin(self, status: int, kind: str, **headers: str) -> None:
        self.send_response(status)
        for name, value in (SAFEGUARDS | {"Content-Type": kind} | headers).items():
            self.send_header(name, value)
        self.end_headers()

    def _answer(self, status: int, content: Any, kind: str = "text/plain", **headers: str) -> None:
        if not isinstance(content, str | bytes):
            content, kind = json.dumps(content), "application/json"
        data = content.encode() if isinstance(content, str) else content
        self._begin(
            status, kind + "; charset=utf-8" * kind.startswith("text"), **headers, **{"Content-Length": str(len(data))}
        )
        self.wfile.write(data)

    def _answer_sound(self, wave: bytes) -> None:
        """Safari plays only what it can fetch in ranges."""
        size, headers = len(wave), {"Accept-Ranges": "bytes"}
        span = _byte_range(self.headers.get("Range", ""), size)
        if span is None:
            self._answer(200, wave, "audio/wav", **headers)
        elif span:
            headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{size}"
            self._answer(206, wave[span.start : span.stop], "audio/wav", **headers)
        else:
            self._answer(416, "The sound is not that long.", **headers, **{"Content-Range": f"bytes */{size}"})

    def _admitted(self) -> tuple[str, dict[str, str]] | None:
        url = urlsplit(self.path)
        query = {key: values[0] for key, values in parse_qs(url.query, keep_blank_values=True).items()}
        if refused := refusal(self.headers, query.get("token", ""), self.server.address, self.server.token):
            self._answer(*refused)
            return None
        return url.path, query

    def do_GET(self) -> None:
        if not (request := self._admitted()):
            return
        (path, query), server = request, self.server
        if file := PAGE.get(path[1:] or "index.html"):
            cookie = {"Set-Cookie": f"{cookie_name(server.address)}={server.token}; {COOKIE_RULES}"}
            self._answer(200, file.read_bytes(), TYPES[file.suffix], **(cookie if server.token else {}))
        elif path == "/feed":
            self._feed()
        elif path == "/health":
            report = server.health.report(strict=query.get("strict", "0").lower() not in ("0", "false", "no"))
            self._answer(200 if report["healthy"] else 503, report)
        elif path == "/metrics":
            self._answer(200, server.health.metrics(), "text/plain; version=0.0.4")
        elif path == "/history":
            stream, minutes = query.get("stream", ""), KEPT_MINUTES if query.get("span") == "day" else 60
            counts = server.counts[stream].rows(minutes) if stream in server.counts else []
            self._answer(200, {"counts": counts, "clips": self._clips(stream)})
        elif path == "/presets":
            self._answer(200, {"presets": preset_names(), "configured": Path(server.preset).stem, **server.outputs})
        elif (write := WRITERS.get(path.removeprefix("/patch"))) and query.get("stream", "") in server.outlines:
            download = {"Content-Disposition": f"attachment; filename=kit{Path(path).suffix}"}
            self._answer(200, write(server.outlines[query.get("stream", "")]), "application/octet-stream", **download)
        elif path == "/review":
            self._answer(200, server.playback.excerpts(query.get("stream", "")))
        elif path in ("/hours", "/events"):
            self._answer_past(server.past.picture if path == "/hours" else server.past.events, query)
        elif path.startswith("/sounds/") and (wave := server.past.wave(unquote(path.removeprefix("/sounds/")))):
            self._answer_sound(wave)
        elif path.startswith("/spectrograms/") and (png := server.past.spectrogram(unquote(path.split("/", 2)[2]))):
            self._answer(200, png, "image/png")
        elif path.startswith("/clips/") and (clip := self._clip_files().get(unquote(path.removeprefix("/clips/")))):
            self._answer_sound(clip.read_bytes())
        else:
            self._answer(404, "There is nothing here.")

    def _answer_past(self, question: Callable[[dict[str, str]], Any], query: dict[str, str]) -> None:
        try:
            answer = question(query)
        except UserError as error:
            self._answer(503, str(error))
        except (ValueError, OverflowError, OSError):
            self._answer(400, "Give day=2026-03-01, hour=0 to 23, confidence=0 to 1, and a whole number for count.")
        else:
            self._answer(200, answer)

    def _mark(self, stream: str, key: str, label: str) -> None:
        try:
            excerpt = self.server.past.mark(stream, key, label)
        except UserError as error:
            self._answer(503, str(error))
            return
        if excerpt:
            self.server.parent.send(Correction(stream, label, excerpt))
        self._answer(*((202, "") if excerpt else (410, "That sound is no longer kept. Mark a later one.")))

    def _clip_files(self) -> dict[str, Path]:
        with suppress(OSError):
            return {path.name: path for path in clips_in(Path(self.server.clips))} if self.server.clips else {}
        return {}

    def _clips(self, stream: str) -> list[dict[str, Any]] | None:
        names = [match for name in self._clip_files() if (match := CLIP_NAME.fullmatch(name)) and match[2] == stream]
        newest = reversed(names[-LISTED_CLIPS:])
        clips = [
            {"name": m[0], "label": label_in(m[3]), "time": datetime.fromisoformat(m[1]).timestamp()} for m in newest
        ]
        return clips if self.server.clips else None

    def _feed(self) -> None:
        feed = self.server.state.subscribe()
        if feed is None:
            self._answer(503, "Too many pages are open. Close one.")
            return
        try:
            self._begin(200, "text/event-stream")
            with suppress(queue.Empty):
                while line := feed.get(timeout=self.timeout):
                    self.wfile.write(line)
        finally:
            self.server.state.unsubscribe(feed)

    def do_POST(self) -> None:
        if not (request := self._admitted()):
            return
        length = self.headers.get("Content-Length", "")
        command = None
        # Another site's form cannot send this type without asking first, and we never say yes.
        if request[0] == "/command" and self.headers.get_content_type() == "application/json" and length.isdecimal():
            command = _command(self.rfile.read(min(int(length), MOST_COMMAND_BYTES)))
        match command:
            case Command(stream, "mark", (str(key), str(label))):
                self._mark(stream, key, label)
            case Command():
                self.server.parent.send(command)
                self._answer(202, "")
            case _:
                self._answer(400, 'POST JSON to /command, such as {"verb": "pause", "arguments": [1]}.')


def _byte_range(header: str, size: int) -> range | None:
    """Empty if it lies past the end. None for anything but one valid range, which HTTP lets us answer with all."""
    match = re.fullmatch(r"bytes=([0-9]{0,20})-([0-9]{0,20})", header.strip(), re.IGNORECASE)
    first, last = match.groups() if match else ("", "")
    if not first:
        return range(max(0, size - int(last)), size) if last else None
    if not last:
        return range(int(first), size)
    return range(int(first), min(int(last) + 1, size)) if int(first) <= int(last) else None


def _command(data: bytes) -> Command | None:
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        fields = json.loads(data)
        command = Command(fields.get("stream", ""), fields["verb"], tuple(fields.get("arguments", [])))
        plain = all(isinstance(value, str) or math.isfinite(value) for value in command.arguments)
        return command if plain and isinstance(command.stream, str) and isinstance(command.verb, str) else None
    return None


def main() -> None:
    parent = Parent()
    messages = parent.messages()
    try:
        server = Server(parent, next(messages))
    except (OSError, StopIteration):  # the daemon reports that we have gone, and starts us again
        return
    threading.Thread(target=server.serve_forever, daemon=True).start()
    threading.Thread(target=server.keep_counts, daemon=True).start()
    parent.send(Command("", "labels"))
    for message in messages:
        server.hear(message)
    server.for_all_counts(Counts.save)
    os._exit(0)


if __name__ == "__main__":
    main()
