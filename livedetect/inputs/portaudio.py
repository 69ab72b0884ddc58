"""A sound card, through PortAudio."""

import os
import sys
from typing import Any

from livedetect.core.errors import Unavailable, UserError
from livedetect.inputs.devices import WINDOWS_APIS, Device, Route, choose_device, group_devices
from livedetect.inputs.protocol import Health, Request
from livedetect.ipc.ring import RingWriter

INVALID_SAMPLE_RATE = -9997  # PortAudio's error code


def _sounddevice(api: str) -> Any:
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
        raise UserError(f"PortAudio is not installed. {advice}") from None
    except Exception as error:  # it starts PortAudio as it is imported
        raise Unavailable(f"PortAudio cannot start: {error}") from None
    return sounddevice


def input_devices(api: str = "") -> list[Device]:
    sounddevice = _sounddevice(api)
    return group_devices(sounddevice.query_devices(), sounddevice.query_hostapis(), sounddevice.default.device[0])


def _channel_counts(route: Route, needed: int) -> list[int]:
    """Return the numbers of channels to try. Asked for fewer than a device has, Windows mixes them, or refuses."""
    if route.channels < needed:
        return []
    if route.channels > needed and route.api in WINDOWS_APIS and route.api != "asio":
        return [route.channels, needed]
    return [needed]


class PortAudioInput:
    def __init__(self, request: Request) -> None:
        from livedetect.inputs import callbacks  # `devices` has no use for numba

        self._callbacks = callbacks
        self._sounddevice = _sounddevice(request.api)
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
                    self._stream = self._running(route, channels, period)
                except self._sounddevice.PortAudioError as error:
                    failures[route.host] = error
                else:
                    refused = ", ".join(host for host in failures if host != route.host)
                    self.name = f"{device.name} through {route.host}"
                    if refused:
                        self.name += f" ({refused} did not open)"
                    self.rate = route.rate
                    return
        if rate and all(INVALID_SAMPLE_RATE in error.args for error in failures.values()):
            raise UserError(
                f"'{device.name}' does not run at {rate} Hz. "
                f"Give --rate (input_rate) a rate that it has, such as {device.routes[0].rate}, or leave it out."
            )
        reasons = "; ".join(f"{host}: {reason}" for host, reason in failures.items())
        raise Unavailable(f"'{device.name}' cannot be opened ({reasons})")

    def _running(self, route: Route, channels: int, period: int) -> Any:
        extra = self._sounddevice.WasapiSettings(auto_convert=True) if route.api == "wasapi" else None
        self._context = self._callbacks.portaudio_context(channels, self._columns)
        # Only its private base class takes a callback in C.
        stream = self._sounddevice._StreamBase(
            "input", route.rate, period, route.number, channels, "float32", "low", extra,
            callback=self._callbacks.portaudio_callback().address,
            userdata=self._sounddevice._ffi.cast("void *", self._context.ctypes.data),
        )  # fmt: skip
        try:
            stream.start()
        except self._sounddevice.PortAudioError:
            stream.close()
            raise
        return stream

    def start(self, ring: RingWriter) -> None:
        self._context[self._callbacks.WRITER] = ring.state.ctypes.data

    def check(self) -> Health:
        if not self._stream.active:
            raise Unavailable(f"{self.name} has stopped")
        return Health()

    def close(self) -> None:
        self._stream.close()
        self._sounddevice._terminate()  # a JACK server would hold up all its clients for one that just vanishes
