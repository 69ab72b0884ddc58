"""A sound card, through PortAudio."""

import logging
import os
import sys
from contextlib import suppress
from typing import Any

from livedetect.core.errors import Unavailable, UserError
from livedetect.inputs.contexts import WRITER, portaudio_context
from livedetect.inputs.devices import WINDOWS_APIS, Device, Route, choose_device, group_devices
from livedetect.inputs.machine_code import callback_address
from livedetect.inputs.protocol import Health, Request
from livedetect.inputs.wasapi import refuses_raw, wasapi_settings
from livedetect.ipc.ring import RingWriter

INVALID_SAMPLE_RATE = -9997  # PortAudio's error code
SERVER_LATENCY = 0.022  # seconds, in four periods. With PortAudio's "low", the whole server would run at 2 ms
UNPROCESSED_APIS = ("asio", "wdm-ks")
log = logging.getLogger("livedetect")


class NoPortAudio(UserError):
    pass


def load_sounddevice(api: str) -> Any:
    if api == "asio":
        os.environ["SD_ENABLE_ASIO"] = "1"  # read once, as it is imported
    try:
        import sounddevice
    except OSError:
        advice = (
            "On Debian or Ubuntu: sudo apt install libportaudio2"
            if sys.platform == "linux"
            else "Install livedetect again."
        )
        raise NoPortAudio(f"PortAudio is not installed. {advice}") from None
    except Exception as error:  # it starts PortAudio as it is imported
        raise Unavailable(f"PortAudio cannot start: {error}") from None
    return sounddevice


def input_devices(api: str = "") -> list[Device]:
    sounddevice = load_sounddevice(api)
    return group_devices(sounddevice.query_devices(), sounddevice.query_hostapis(), sounddevice.default.device[0])


def _channel_counts(route: Route, needed: int) -> list[int]:
    """Return the numbers of channels to try. Asked for too few, Windows and Linux's sound servers mix them."""
    if route.channels < needed:
        return []
    if route.channels > needed and route.api in WINDOWS_APIS and route.api != "asio":
        return [route.channels, needed]
    if route.is_sound_server and needed == 1 and route.channels > 1:
        return [2, 1]
    return [needed]


class PortAudioInput:
    def __init__(self, request: Request) -> None:
        self._sounddevice = load_sounddevice(request.api)
        self._columns = [max(channel, 1) - 1 for channel in request.channels]
        try:
            self._open(choose_device(request.spec, input_devices(), request.api), request.period, request.rate)
        except Unavailable:
            # Only a restart of PortAudio refreshes its list of devices.
            self._sounddevice._terminate()
            self._sounddevice._initialize()
            raise
        except UserError:
            self._sounddevice._terminate()  # as in `close`
            raise

    def _open(self, device: Device, period: int, rate: int) -> None:
        """Open the device through the first of its routes that runs."""
        needed = max(self._columns) + 1
        available = max(route.channels for route in device.routes)
        if needed > available:
            raise UserError(f"'{device.name}' has no channel {needed}. Choose from 1 to {available}.")
        failures: dict[str, Exception] = {}
        for route in device.routes:
            if rate:
                route = route._replace(rate=rate)
            for channels in _channel_counts(route, needed):
                try:
                    self._stream, is_raw = self._rawest(route, channels, period)
                except self._sounddevice.PortAudioError as error:
                    failures[route.host] = error
                else:
                    refused = ", ".join(host for host in failures if host != route.host)
                    self.name = f"{device.name} through {route.host}"
                    if refused:
                        self.name += f" ({refused} did not open)"
                    self.rate = route.rate
                    if not is_raw:
                        log.warning(
                            "Windows gives no raw sound from '%s' through %s, so noise suppression or automatic gain "
                            "may eat strokes and flatten velocities. Turn 'Audio enhancements' off in the "
                            "microphone's properties, under Settings > System > Sound.",
                            device.name,
                            route.host,
                        )
                    return
        if rate and all(INVALID_SAMPLE_RATE in error.args for error in failures.values()):
            raise UserError(
                f"'{device.name}' does not run at {rate} Hz. "
                f"Give --rate (input_rate) a rate that it has, such as {device.routes[0].rate}, or leave it out."
            )
        reasons = "; ".join(f"{host}: {reason}" for host, reason in failures.items())
        raise Unavailable(f"'{device.name}' cannot be opened ({reasons})")

    def _rawest(self, route: Route, channels: int, period: int) -> tuple[Any, bool]:
        """Return a running stream, and whether it is free of Windows' effects."""
        if route.api != "wasapi":
            is_raw = route.api not in WINDOWS_APIS or route.api in UNPROCESSED_APIS
            return self._running(route, channels, period, None), is_raw
        if not refuses_raw(self._sounddevice, route.number):
            with suppress(self._sounddevice.PortAudioError):
                return self._running(route, channels, period, wasapi_settings(self._sounddevice, raw=True)), True
        return self._running(route, channels, period, wasapi_settings(self._sounddevice, raw=False)), False

    def _running(self, route: Route, channels: int, period: int, extra: Any) -> Any:
        latency = SERVER_LATENCY if route.is_sound_server and not period else "low"
        self._context = portaudio_context(channels, self._columns)
        # Only its private base class takes a callback in C.
        stream = self._sounddevice._StreamBase(
            "input", route.rate, period, route.number, channels, "float32", latency, extra,
            callback=callback_address("portaudio"),
            userdata=self._sounddevice._ffi.cast("void *", self._context.ctypes.data),
        )  # fmt: skip
        try:
            stream.start()
        except self._sounddevice.PortAudioError:
            stream.close()
            raise
        return stream

    def start(self, ring: RingWriter) -> None:
        self._context[WRITER] = ring.state.ctypes.data

    def check(self) -> Health:
        if not self._stream.active:
            raise Unavailable(f"{self.name} has stopped")
        return Health()

    def close(self) -> None:
        self._stream.close()
        self._sounddevice._terminate()  # a JACK server would hold up all its clients for one that just vanishes
