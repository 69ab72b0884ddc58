"""The page's process: serves it, and passes its commands to the daemon."""

import json
import math
import os
import queue
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from livedetect.core.errors import UserError
from livedetect.core.settings.presets import preset_names
from livedetect.files.recordings import recording_lengths
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Command, Excerpt, Hits, MarkAnswer, Marks, Notice, Onset, StreamState
from livedetect.outputs.patches import WRITERS
from livedetect.outputs.patches.outline import Outline, ports_of
from livedetect.web.counts import KEPT_MINUTES, Counts
from livedetect.web.event_sounds import EventSounds
from livedetect.web.feeds import Feeds
from livedetect.web.health import HealthReport
from livedetect.web.marking import Marking
from livedetect.web.past import Past, WrongDay
from livedetect.web.playback import Playback
from livedetect.web.protocol import PageConfig
from livedetect.web.records import Records
from livedetect.web.serving import PAGE, PageHandler, PageServer

MOST_COMMAND_BYTES = 2048
LISTED_CLIPS = 12
QUESTIONS: dict[str, Callable[..., Any]] = {
    "/days": Past.days,
    "/list": Past.listed,
    "/hours": Past.hours,
    "/events": Past.events,
}
COUNTS_SECONDS = 30  # between two writings, to spare a memory card


class Server(PageServer):
    def __init__(self, parent: Parent, config: PageConfig) -> None:
        self.parent = parent
        self.counts = {stream: Counts(path) for stream, path in config.counts}
        self.states: dict[str, StreamState] = {}
        self.feeds = Feeds(list(self.counts))
        self.health = HealthReport()
        self.playback = Playback()
        self.records = Records(config.history, config.clips, self.playback, self.counts)
        self.sounds = EventSounds(self.records)
        self.past = Past(self.records, self.sounds)
        self.marking = Marking(self.records, self.sounds, parent.send)
        self.recordings = config.recordings
        self.ports = ports_of(config.osc, config.control)
        self._complaint = ""
        super().__init__(config.address, config.token, Handler)
        self.for_all_counts(Counts.load)

    def hear(self, message: Any) -> None:
        match message:
            case Excerpt():
                self.playback.keep_excerpt(message)
            case Marks(stream):
                self.records.marks[stream] = message
            case MarkAnswer():
                self.marking.hear(message)
            case Hits():
                self.playback.keep_hits(message)
            case StreamState(stream):
                self.states[stream] = message
                if not message.values["reviewing"]:
                    self.playback.drop_excerpts(stream)
            case Onset(stream, _, event, _, wall) if stream in self.counts:
                self.counts[stream].add(event.label, wall)
        self.health.hear(message)
        self.feeds.hear(message)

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


class Handler(PageHandler):
    server: Server

    def _answer_sound(self, wave: bytes) -> None:
        """Answer with a sound, or a range of it: Safari plays only what it can fetch in ranges."""
        size = len(wave)
        headers = {"Accept-Ranges": "bytes"}
        span = _byte_range(self.headers.get("Range", ""), size)
        if span is None:
            self._answer(200, wave, "audio/wav", **headers)
        elif span:
            headers["Content-Range"] = f"bytes {span[0]}-{span[-1]}/{size}"
            self._answer(206, wave[span.start : span.stop], "audio/wav", **headers)
        else:
            self._answer(416, "The sound is not that long.", **headers, **{"Content-Range": f"bytes */{size}"})

    def do_GET(self) -> None:
        request = self._admitted()
        if not request:
            return
        path, query = request
        server = self.server
        stream = query.get("stream", "")
        file = PAGE.get(path[1:] or "index.html")
        if file:
            self._answer_file(file)
        elif path == "/feed":
            self._feed()
        elif path == "/health":
            report = server.health.report(strict=query.get("strict", "0").lower() not in ("0", "false", "no"))
            self._answer(200 if report["healthy"] else 503, report)
        elif path == "/metrics":
            self._answer(200, server.health.metrics(), "text/plain; version=0.0.4")
        elif path == "/history":
            minutes = KEPT_MINUTES if query.get("span") == "day" else 60
            counts = server.counts[stream].rows(minutes) if stream in server.counts else []
            self._answer(200, {"counts": counts, "clips": self._clips(stream)})
        elif path == "/recordings":
            listed = [
                {"name": name, "seconds": seconds} for name, seconds in recording_lengths(server.recordings).items()
            ]
            self._answer(200, {"folder": str(server.recordings), "recordings": listed})
        elif path == "/presets":
            self._answer_presets()
        elif path.removeprefix("/patch") in WRITERS and stream in ("", *server.counts):
            self._answer_patch(stream, path.removeprefix("/patch"))
        elif path == "/review":
            self._answer(200, server.playback.excerpts(stream))
        elif path in QUESTIONS:
            self._answer_past(partial(QUESTIONS[path], server.past), query)
        elif path == "/marks":
            self._answer_past(lambda _: server.marking.all_marks(stream), query)
        else:
            folder, _, name = path[1:].partition("/")
            self._answer_kept(folder, unquote(name))

    def _answer_presets(self) -> None:
        answer: dict[str, Any] = {"presets": preset_names(), "configured": "", "osc": [], "midi": False}
        for state in list(self.server.states.values())[:1]:
            answer |= {"configured": Path(state.kit.preset).stem, "osc": state.osc, "midi": state.midi}
        self._answer(200, answer)

    def _answer_patch(self, stream: str, suffix: str) -> None:
        """Answer with a patch for a stream's sounds, named after its kit. With no stream named, it is for all."""
        names = [stream] if stream else list(self.server.counts)
        states = [self.server.states.get(name) for name in names]
        outlines = [
            Outline(state.labels.labels if state else (), *self.server.ports, name)
            for name, state in zip(names, states, strict=True)
        ]
        kit_name = states[0].values["name"] if states[0] else "kit"
        self._answer_download((kit_name if len(names) == 1 else "ensemble") + suffix, WRITERS[suffix](*outlines))

    def _answer_kept(self, folder: str, name: str) -> None:
        """Answer with a sound, a spectrogram or a clip. The name is only ever looked up, and never used as a path."""
        content = None
        if folder == "sounds":
            content = self.server.sounds.wave(name)
        elif folder == "spectrograms":
            content = self.server.sounds.spectrogram(name)
        elif folder == "clips":
            clip = next((path for path in self.server.records.clip_files() if path.name == name), None)
            content = clip.read_bytes() if clip else None
        if not content:
            self._answer(404, "There is nothing here.")
        elif folder == "spectrograms":
            self._answer(200, content, "image/png")
        else:
            self._answer_sound(content)

    def _answer_past(self, question: Callable[[dict[str, str]], Any], query: dict[str, str]) -> None:
        try:
            answer = question(query)
        except UserError as error:
            self._answer(503, str(error))
        except WrongDay as error:
            self._answer(400, str(error))
        except (ValueError, OverflowError, OSError):
            self._answer(400, "Give day=2026-03-01, hour=0 to 23, confidence=0 to 1, and a whole number for count.")
        else:
            self._answer(200, answer)

    def _mark(self, stream: str, key: str, label: str) -> None:
        try:
            status, refusal = self.server.marking.mark(stream, key, label)
        except UserError as error:
            status, refusal = 503, str(error)
        self._answer(status, refusal)

    def _clips(self, stream: str) -> list[dict[str, Any]] | None:
        newest = reversed(self.server.records.clips_of(stream)[-LISTED_CLIPS:])
        clips = [{"name": name, "label": key.label, "time": key.time} for key, name in newest]
        return clips if self.server.records.clips else None

    def _feed(self) -> None:
        feed = self.server.feeds.subscribe()
        if feed is None:
            self._answer(503, "Too many pages are open. Close one.")
            return
        try:
            self._begin(200, "text/event-stream")
            with suppress(queue.Empty):
                while line := feed.get(timeout=self.timeout):
                    self.wfile.write(line)
        finally:
            self.server.feeds.unsubscribe(feed)

    def do_POST(self) -> None:
        request = self._admitted()
        if not request:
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
    """Return the bytes that are asked for. None stands for all, as HTTP allows for anything but one valid range."""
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
