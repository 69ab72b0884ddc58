"""Raw capture on Windows, which passes by the noise suppression and automatic gain that a microphone may have."""

import ctypes
import uuid
from ctypes import byref, c_int32, c_uint32, c_void_p
from typing import Any

_AUDIO_CLIENT_2 = uuid.UUID("726778cd-f60a-4eda-82de-e47610cd78aa")
_ANY_CONTEXT = 23  # CLSCTX_ALL
_RAW = 1  # AUDCLNT_STREAMOPTIONS_RAW
# These are places in the tables of methods of IUnknown, IMMDevice and IAudioClient2.
_RELEASE, _ACTIVATE, _SET_CLIENT_PROPERTIES = 2, 3, 16


def wasapi_settings(sounddevice: Any, raw: bool) -> Any:
    settings = sounddevice.WasapiSettings(auto_convert=True)
    if raw:
        settings._streaminfo.streamOption = sounddevice._lib.eStreamOptionRaw  # it has no public way to this
    return settings


def refuses_raw(sounddevice: Any, device_number: int) -> bool:
    """Ask Windows whether a device refuses raw capture. PortAudio opens the stream even then, and does not tell."""
    device = c_void_p()
    client = c_void_p()
    try:
        if ctypes.CDLL(sounddevice._libname).PaWasapi_GetIMMDevice(device_number, byref(device)):
            return False
    except (AttributeError, OSError):  # an older PortAudio gives no way to ask
        return False
    interface = ctypes.create_string_buffer(_AUDIO_CLIENT_2.bytes_le)
    if _call(device, _ACTIVATE, byref(interface), c_uint32(_ANY_CONTEXT), c_void_p(), byref(client)) < 0:
        return False
    properties = (c_uint32 * 4)(16, 0, 0, _RAW)  # AudioClientProperties: size, offload, category and options
    result = _call(client, _SET_CLIENT_PROPERTIES, byref(properties))
    _call(client, _RELEASE)
    return result < 0


def _call(instance: c_void_p, method: int, *arguments: Any) -> int:
    """Call a COM object's method, whose result is negative if it fails. 64-bit Windows calls these as C does."""
    methods = ctypes.cast(instance, ctypes.POINTER(ctypes.POINTER(c_void_p))).contents
    return ctypes.CFUNCTYPE(c_int32)(methods[method])(instance, *arguments)
