"""A sound card, through PortAudio."""

import re
from typing import Any

from livedetect.errors import UserError
from livedetect.inputs.protocol import Deliver, Health, Request, Unavailable


def _sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise UserError("PortAudio is not installed. On Debian or Ubuntu: sudo apt install libportaudio2") from None
    except Exception as error:  # it starts PortAudio as it is imported
        raise Unavailable(f"PortAudio cannot start: {error}") from None
    return sounddevice


def input_devices() -> list[dict[str, Any]]:
    """Each has sounddevice's keys, and `api` and `default`."""
    sounddevice = _sounddevice()
    apis, default = sounddevice.query_hostapis(), sounddevice.default.device[0]
    return [
        device | {"api": apis[device["hostapi"]]["name"], "default": device["index"] == default}
        for device in sounddevice.query_devices()
        if device["max_input_channels"]
    ]


def _stable(name: str) -> str:
    """ALSA's card numbers change between boots."""
    return re.sub(r"\s*\(hw:\d+,\d+\)", "", name).casefold() or name.casefold()


def choose_device(spec: str, devices: list[dict[str, Any]]) -> dict[str, Any]:
    if spec == "default":
        found = [device for device in devices if device["default"]]
    else:
        full_names = [(f"{device['name']}, {device['api']}".casefold(), device) for device in devices]
        found = (
            [device for name, device in full_names if spec.casefold() in (name, device["name"].casefold())]
            or [device for device in devices if _stable(spec) == _stable(device["name"])]
            or [device for name, device in full_names if spec.casefold() in name]
        )
    if not found:
        names = ", ".join(f"'{device['name']}'" for device in devices) or "none"
        raise Unavailable(f"no input device matches '{spec}' (there are: {names})")
    if len({_stable(device["name"]) for device in found}) > 1:
        names = ", ".join(f"'{device['name']}'" for device in found)
        raise UserError(f"'{spec}' matches several input devices: {names}. Give more of the name.")
    return min(found, key=lambda device: device["default_low_input_latency"])


class PortAudioInput:
    def __init__(self, request: Request) -> None:
        self._sounddevice = _sounddevice()
        self._columns = [max(channel, 1) - 1 for channel in request.channels]
        try:
            self._open(request)
        except Unavailable:
            # Only a restart of PortAudio refreshes its list of devices.
            self._sounddevice._terminate()
            self._sounddevice._initialize()
            raise

    def _open(self, request: Request) -> None:
        device = choose_device(request.spec, input_devices())
        self.name, self.rate = device["name"], round(device["default_samplerate"])
        needed, available = max(self._columns) + 1, device["max_input_channels"]
        if needed > available:
            raise UserError(f"'{self.name}' has no channel {needed}. Choose from 1 to {available}.")
        try:
            self._stream = self._sounddevice.InputStream(
                self.rate, request.period, device["index"], needed, "float32", "low", callback=self._receive
            )
        except self._sounddevice.PortAudioError as error:
            raise Unavailable(f"'{self.name}' cannot be opened: {error}") from None

    def _receive(self, block: Any, length: int, times: Any, flags: Any) -> None:
        # PortAudio does not say how much an overflow lost: count one block.
        self._deliver(block.T[self._columns].tobytes(), length if flags.input_overflow else 0)

    def start(self, deliver: Deliver) -> None:
        self._deliver = deliver
        try:
            self._stream.start()
        except self._sounddevice.PortAudioError as error:
            raise Unavailable(f"'{self.name}' cannot be started: {error}") from None

    def check(self) -> Health:
        if not self._stream.active:
            raise Unavailable(f"'{self.name}' has stopped")
        return Health()

    def close(self) -> None:
        self._stream.close()
