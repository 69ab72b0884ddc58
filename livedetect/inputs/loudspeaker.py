"""Plays a file's audio aloud, through PortAudio."""

from contextlib import suppress
from typing import Any

import numpy as np

from livedetect.core.errors import Unavailable, UserError
from livedetect.inputs.portaudio import load_sounddevice
from livedetect.spectrum.resampler import Resampler

LATENCY = 0.05  # seconds, so that a thread of Python can keep it fed
LONGEST_LATENCY = 0.3  # PortAudio's own figure can be absurd


def _output_device(sounddevice: Any, spec: str) -> dict[str, Any]:
    """Return the device with this name, or else the first with this in its name."""
    devices = [device for device in sounddevice.query_devices() if device["max_output_channels"]]
    if spec == "default":
        if not devices:
            raise Unavailable("there is no output device")
        return next((device for device in devices if device["index"] == sounddevice.default.device[1]), devices[0])
    found = [device for device in devices if spec.casefold() in device["name"].casefold()]
    if not found:
        names = ", ".join(dict.fromkeys(f"'{device['name']}'" for device in devices)) or "none"
        raise UserError(f"No output device matches '{spec}' (there are: {names}). Give --play part of a name.")
    return min(found, key=lambda device: device["name"].casefold() != spec.casefold())


class Loudspeaker:
    """Plays mono samples on a device's first two channels, at the device's rate. It raises Unavailable if it cannot."""

    def __init__(self, spec: str, rate: int) -> None:
        self._sounddevice = sounddevice = load_sounddevice("")
        device = _output_device(sounddevice, spec)
        device_rate = round(device["default_samplerate"])
        self._channels = min(2, device["max_output_channels"])
        self._resampler = Resampler(rate, device_rate)
        self._resampler.process(np.zeros(0, np.float32))  # compile before the clock starts
        try:
            self._stream = sounddevice.OutputStream(
                device_rate, device=device["index"], channels=self._channels, dtype="float32", latency=LATENCY
            )
        except sounddevice.PortAudioError as error:
            raise Unavailable(f"'{device['name']}' does not open ({error})") from None
        self.latency = self._stream.latency if 0 < self._stream.latency < LONGEST_LATENCY else LATENCY

    def play(self, samples: np.ndarray) -> None:
        """Wait until the device has room for the samples, and hand them over."""
        resampled = self._resampler.process(np.nan_to_num(samples).clip(-1, 1))
        try:
            if self._stream.stopped:
                self._stream.start()
            self._stream.write(np.repeat(resampled[:, None], self._channels, axis=1))
        except self._sounddevice.PortAudioError as error:
            raise Unavailable(f"the output device has failed ({error})") from None

    def close(self) -> None:
        with suppress(self._sounddevice.PortAudioError):
            self._stream.close()
