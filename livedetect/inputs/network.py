"""A microphone or a camera on the network, over RTSP or HTTP."""

import threading
import time
import warnings
from collections.abc import Callable
from typing import Any
from urllib.error import HTTPError

import av
import numpy as np

from livedetect.core.errors import Unavailable, UserError
from livedetect.core.limits import check_rate
from livedetect.files.ffmpeg import Decoder, open_container, self_contained_formats
from livedetect.files.mixdown import Mixdown, channel_bytes
from livedetect.inputs.address import check_address, shown
from livedetect.inputs.certificates import PinnedStream, checking_options, distrust
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.ring import RingWriter

OPEN_SECONDS = 10.0
STALL_SECONDS = 5.0
FIRST_SOUND_SECONDS = 3.0
# A server may start with all that it has buffered, which would overrun the ring.
FASTEST = 2.0  # times real time
AHEAD_SECONDS = 0.25


def _container(request: Request) -> Any:
    scheme, _, rest = request.spec.partition(":")
    address = f"{scheme.lower()}:{rest}"
    timeout = (OPEN_SECONDS, STALL_SECONDS)
    # Left to itself, FFmpeg listens for many seconds before it hands over any sound.
    options = {"analyzeduration": "300000", "probesize": "200000", "max_probe_packets": "1"}
    if address.startswith("rtsp:"):  # over TCP no packet is lost, and no port is opened here
        options |= {"protocol_whitelist": "tcp", "rtsp_transport": "tcp", "allowed_media_types": "audio"}
        return open_container(address, options, timeout=timeout)
    options |= {"format_whitelist": self_contained_formats(), "max_size": "1024"}  # bytes of WAV to wait for at a time
    if request.certificate:
        stream = PinnedStream(address, request.certificate, OPEN_SECONDS)
        return open_container(stream, options | {"protocol_whitelist": "none"})
    options |= {"protocol_whitelist": "http,https,tcp,tls", **checking_options()}  # HTTP may redirect to HTTPS
    return open_container(address, options, timeout=timeout)


def _reason(error: Exception, request: Request) -> str:
    """Say why the stream did not open. The error's text is never used, as it holds the address."""
    status = error.code if isinstance(error, HTTPError) else 0
    if status in (401, 403) or isinstance(error, av.error.HTTPUnauthorizedError | av.error.HTTPForbiddenError):
        return "it refused us; check the user and the password in the address"
    if status:
        return f"the server answered with error {status}"
    if isinstance(error, av.error.ExitError | TimeoutError):
        return "it does not answer"
    if isinstance(error, av.FFmpegError) and isinstance(error, ValueError):
        return "it sends no audio that can be read; give the stream's own address, not a page's or a playlist's"
    if isinstance(error, UserError):
        return str(error)
    checked = request.spec.lower().startswith("https:") and not request.certificate
    if checked and not isinstance(error, av.error.HTTPError):
        fault = distrust(request.spec, STALL_SECONDS)
        if fault:
            return fault
    return getattr(error, "strerror", None) or type(error).__name__


class NetworkInput:
    def __init__(self, request: Request, report: Callable[[str], None] = lambda problem: None) -> None:
        """Connect, and wait for the first sound. If a camera sends only its picture, `report` is told so."""
        check_address(request.spec)
        self.name = shown(request.spec)
        self._channels = request.channels
        soundless = f"{self.name} has a sound track, but sends no sound. Turn its microphone on in its settings"
        overdue = threading.Timer(FIRST_SOUND_SECONDS, report, [soundless])
        try:
            with warnings.catch_warnings(action="ignore"):  # PyAV 19 lists the options that this stream did not need
                container = _container(request)
            overdue.start()
            self._decoder = Decoder(container)
        except Exception as error:
            if overdue.finished.is_set():
                raise Unavailable(soundless) from None
            raise Unavailable(f"{self.name} cannot be opened ({_reason(error, request)})") from None
        finally:
            overdue.cancel()
        self.rate = self._decoder.rate
        check_rate(self.rate)
        if max(self._channels) > self._decoder.channels:
            raise UserError(
                f"{self.name} has no channel {max(self._channels)}. Choose from 1 to {self._decoder.channels}."
            )
        self._mixdown = Mixdown(self._decoder.channels, self.rate, without=request.references)
        self._mixdown.process(np.zeros((0, self._decoder.channels), np.float32))  # compile before audio flows
        self._stop = threading.Event()

    def start(self, ring: RingWriter) -> None:
        self._last_block = time.monotonic()
        self._thread = threading.Thread(target=self._receive, args=(ring,), daemon=True)
        self._thread.start()

    def _receive(self, ring: RingWriter) -> None:
        due = 0.0
        try:
            for block in self._decoder.blocks(fill_gaps=False):
                now = time.monotonic()
                self._last_block = now
                due = max(due, now) + len(block) / self.rate / FASTEST
                ring.audio(channel_bytes(block, self._channels, self._mixdown), 0)
                if self._stop.wait(max(0.0, due - now - AHEAD_SECONDS)):
                    break
        finally:
            self._decoder.close()

    def check(self) -> Health:
        if time.monotonic() > self._last_block + STALL_SECONDS:  # a camera may go on with only its picture
            raise Unavailable(f"{self.name} has stalled")
        if not self._thread.is_alive():
            raise Unavailable(f"{self.name} has stopped sending")
        return Health()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(0.5)
