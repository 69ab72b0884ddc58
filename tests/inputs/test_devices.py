"""Choosing and opening a sound card, on device tables shaped as PortAudio's host APIs make them."""

import ctypes
import os
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from portaudio_callback import call_portaudio_callback

from livedetect import UserError
from livedetect.core.errors import Unavailable
from livedetect.inputs import wasapi
from livedetect.inputs.portaudio import PortAudioInput
from livedetect.inputs.protocol import Request
from livedetect.ipc.ring import RingReader, RingWriter, new_memory

SCARLETT, ARRAY = "Analogue 1 + 2 (Focusrite USB Audio)", "Microphone Array (Realtek(R) Audio)"
MME, DIRECT, WASAPI, KERNEL = "MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS"
# Host API, name, input channels, rate, latency. A star marks the API's default.
WINDOWS = [
    (MME, "Microsoft Sound Mapper - Input", 2, 44100, 0.09),
    (MME, "*" + ARRAY[:31], 2, 44100, 0.09),
    (MME, SCARLETT[:31], 2, 44100, 0.09),
    (MME, "Speakers (Realtek(R) Audio)", 0, 44100, 0.09),
    (DIRECT, "*Primärer Soundaufnahmetreiber", 2, 44100, 0.0),
    (DIRECT, ARRAY, 2, 44100, 0.0),
    (DIRECT, SCARLETT, 2, 44100, 0.0),
    (WASAPI, SCARLETT, 2, 96000, 0.003),
    (WASAPI, "*" + ARRAY, 4, 48000, 0.003),
    (KERNEL, "*Microphone Array (Realtek HD Audio Mic input)", 2, 44100, 0.01),
    (KERNEL, SCARLETT, 2, 44100, 0.01),
    (KERNEL, "Headset (@System32\\drivers\\bthhfenum.sys,#2;%1 Hands-Free%0\r\n;(Buds))", 1, 8000, 0.01),
]
ASIO = [("ASIO", "*Realtek ASIO", 2, 44100, 0.02), ("ASIO", "Focusrite USB ASIO", 18, 48000, 0.004)]


class PortAudioError(Exception):
    pass


class WindowsAudio:
    """PortAudio's DLL, which hands out a COM device, whose audio client takes or refuses the raw option."""

    def __init__(self, refuses):
        pointer = ctypes.c_void_p

        def activate(this, interface, context, parameters, client):
            pointer.from_address(client).value = ctypes.addressof(self._client)
            return 0

        def set_properties(this, properties):
            is_raw = list((ctypes.c_uint32 * 4).from_address(properties)) == [16, 0, 0, 1]
            return -2004287449 if refuses and is_raw else 0  # AUDCLNT_E_RAW_MODE_UNSUPPORTED

        self._methods = {
            2: ctypes.CFUNCTYPE(ctypes.c_int32, pointer)(lambda this: 0),
            3: ctypes.CFUNCTYPE(ctypes.c_int32, pointer, pointer, ctypes.c_uint32, pointer, pointer)(activate),
            16: ctypes.CFUNCTYPE(ctypes.c_int32, pointer, pointer)(set_properties),
        }
        self._table = (pointer * 17)(*(ctypes.cast(self._methods.get(n), pointer) for n in range(17)))
        self._device, self._client = (pointer(ctypes.addressof(self._table)) for _ in range(2))

    def PaWasapi_GetIMMDevice(self, number, device):
        device._obj.value = ctypes.addressof(self._device)
        return 0


@pytest.fixture
def card(monkeypatch):
    """Puts a table in sounddevice's place. Streams of the `busy` host APIs open, and fail to start."""
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr("livedetect.inputs.pipewire_graph.run_tool", lambda *command: None)

    def install(table, busy=(), platform="win32", raw="given"):
        """A raw stream is `given`, or `fails` to open, or is `refused` by Windows with no word from PortAudio."""

        def rows():
            return table + ASIO * ("SD_ENABLE_ASIO" in os.environ)

        def hosts():
            defaults = {row[0]: index for index, row in enumerate(rows()) if row[1].startswith("*")}
            return [{"name": host, "default_input_device": index} for host, index in defaults.items()]

        def devices():
            numbers = {host["name"]: index for index, host in enumerate(hosts())}
            keys = "max_input_channels", "default_samplerate", "default_low_input_latency"
            return [
                {
                    "index": index,
                    "hostapi": numbers[host],
                    "name": name.lstrip("*"),
                    **dict(zip(keys, rest, strict=True)),
                }
                for index, (host, name, *rest) in enumerate(rows())
            ]

        def stream(way, rate, period, index, channels, kind, latency, extra_settings, callback, userdata):
            host, _, own_channels, own_rate, _ = rows()[index]
            if bool(extra_settings) != (host == WASAPI) or channels > own_channels:
                raise PortAudioError("Invalid parameters")
            if rate != own_rate and (host, rate) != ("ASIO", 96000):
                raise PortAudioError("Invalid sample rate", -9997)

            if raw == "fails" and extra_settings and extra_settings._streaminfo.streamOption:
                raise PortAudioError("Unanticipated host error")

            def start():
                if host in busy:
                    raise PortAudioError("Device unavailable")
                running.append(
                    SimpleNamespace(index=index, rate=rate, channels=channels, userdata=userdata, extra=extra_settings)
                )

            return SimpleNamespace(start=start, close=lambda: None, active=True)

        running = []
        module = SimpleNamespace(
            query_devices=devices,
            query_hostapis=hosts,
            default=SimpleNamespace(device=[hosts()[0]["default_input_device"], -1]),
            _StreamBase=stream,
            _ffi=SimpleNamespace(cast=lambda kind, address: address),
            WasapiSettings=lambda **given: SimpleNamespace(_streaminfo=SimpleNamespace(streamOption=0), **given),
            _lib=SimpleNamespace(eStreamOptionRaw=1),
            _libname="portaudio",
            PortAudioError=PortAudioError,
            _terminate=lambda: None,
            _initialize=lambda: None,
        )
        windows = WindowsAudio(refuses=raw == "refused")
        libraries = SimpleNamespace(**vars(ctypes) | {"CDLL": lambda name: windows})
        monkeypatch.setattr(wasapi, "ctypes", libraries)
        monkeypatch.setitem(sys.modules, "sounddevice", module)
        monkeypatch.setattr("livedetect.inputs.devices.sys", SimpleNamespace(platform=platform))
        return running

    return install


def opened(spec, channel=0, api="", rate=0):
    return PortAudioInput(Request(spec, [channel], api=api, rate=rate))


@pytest.mark.parametrize(
    ("spec", "api", "name"),
    [
        ("default", "", f"{ARRAY} through {WASAPI}"),
        ("focusrite", "", f"{SCARLETT} through {WASAPI}"),
        ("microphone", "", f"{ARRAY} through {WASAPI}"),
        (SCARLETT[:31], "", f"{SCARLETT} through {WASAPI}"),
        ("Sound Mapper", "", f"{ARRAY} through {WASAPI}"),
        (f"{SCARLETT}, {DIRECT}", "", f"{SCARLETT} through {DIRECT}"),
        ("HD Audio Mic", "", f"Microphone Array (Realtek HD Audio Mic input) through {KERNEL}"),
        ("default", "mme", f"{ARRAY} through MME"),
        ("focusrite", "wdm-ks", f"{SCARLETT} through {KERNEL}"),
        ("focusrite", "asio", "Focusrite USB ASIO through ASIO"),
    ],
)
def test_a_windows_device_is_one_whatever_its_host_apis(spec, api, name, card):
    card(WINDOWS)
    assert opened(spec, api=api).name == name


def test_the_next_quickest_api_serves_when_one_does_not_open(card):
    card(WINDOWS, busy=[WASAPI])
    assert opened("focusrite").name == f"{SCARLETT} through {KERNEL} ({WASAPI} did not open)"
    card(WINDOWS, busy=[WASAPI, KERNEL])
    assert "through MME" in opened("focusrite").name
    with pytest.raises(Unavailable, match="WASAPI: Device unavailable"):
        opened("focusrite", api="wasapi")


def test_a_card_is_opened_at_the_rate_that_is_asked_for(card):
    running = card(WINDOWS, busy=[WASAPI])
    with pytest.raises(Unavailable, match="Device unavailable"):  # the only route with this rate may become free
        opened("focusrite", rate=96000)
    assert [opened("focusrite", api="asio", rate=rate).rate for rate in (0, 96000)] == [48000, 96000]
    assert [stream.rate for stream in running] == [48000, 96000]
    with pytest.raises(UserError, match=r"does not run at 88200 Hz.*such as 48000"):
        opened("focusrite", api="asio", rate=88200)


def test_wasapi_opens_as_the_mixer_is_and_delivers_the_one_channel(card):
    running, source, block = card(WINDOWS), opened("default", channel=3), np.arange(8, dtype=np.float32)
    (stream,) = running
    with new_memory(1) as memory, open(os.devnull, "w") as pipe:
        source.start(writer := RingWriter(memory, 1, pipe.fileno()))
        call_portaudio_callback(block.ctypes.data, 0, 2, 0, 0, stream.userdata)
        heard = RingReader(memory, 1, 0).take(99).samples[0].tolist()
        del writer
    assert (source.rate, stream.channels, stream.extra.auto_convert, heard) == (48000, 4, True, [2, 6])
    with pytest.raises(UserError, match="from 1 to 4"):
        opened("default", channel=5)


@pytest.mark.parametrize(("raw", "option"), [("given", 1), ("fails", 0), ("refused", 0)])
def test_wasapi_is_asked_for_raw_sound_and_a_refusal_is_told(raw, option, card, caplog):
    running = card(WINDOWS, raw=raw)
    assert opened("default").name == f"{ARRAY} through {WASAPI}"
    assert [stream.extra._streaminfo.streamOption for stream in running] == [option]
    assert ("Audio enhancements" in caplog.text) == (raw != "given")


@pytest.mark.parametrize(("api", "warns"), [("mme", True), ("directsound", True), ("wdm-ks", False), ("asio", False)])
def test_host_apis_that_cannot_be_raw_are_warned_of(api, warns, card, caplog):
    card(WINDOWS)
    opened("focusrite", api=api)
    assert ("no raw sound" in caplog.text) == warns


def test_names_that_mme_cuts_alike_are_not_taken_for_each_other(card):
    twins = [f"Microphone (USB Audio Interface {letter})" for letter in "AB"]
    table = [(MME, "*" + twins[0][:31], 2, 44100, 0.09), (MME, twins[1][:31], 2, 44100, 0.09)]
    card([*table, (WASAPI, twins[1], 2, 48000, 0.003), (WASAPI, "*" + twins[0], 2, 48000, 0.003)], busy=[WASAPI])
    with pytest.raises(Unavailable, match=r"Interface A.* cannot be opened"):
        opened("default")
    with pytest.raises(UserError, match="several"):
        opened("Audio Inter")


@pytest.mark.parametrize(
    ("table", "platform", "options", "count"),
    [
        (WINDOWS, "win32", [], 4),
        (WINDOWS, "win32", ["--api", "ASIO"], 2),
        ([("Core Audio", star + "USB Audio CODEC ", 2, 48000, 0.005) for star in ("*", "")], "darwin", [], 2),
    ],
)
def test_each_listed_line_opens_another_device(table, platform, options, count, card, cli):
    running = card(table, platform=platform)
    lines = re.findall(r'--input "(.*?)"(?: --api (\w+))?  ', cli("devices", *options).partition("JACK:")[0])
    for spec, api in lines:
        opened(spec, api=api)
    assert len(lines) == len({stream.index for stream in running}) == count


def test_alsa_devices_are_chosen_by_name_whatever_their_number(card, cli):
    names = ["Scarlett 2i2: USB (hw:2,0)", "*Built-in Mic", "Built-in Line"]
    running = card([("ALSA", name, 2, 48000, 0.01) for name in names], platform="linux")
    for spec in ("scarlett", "Scarlett 2i2: USB (hw:1,0)", "default"):
        opened(spec)
    assert [(stream.index, stream.channels) for stream in running] == [(0, 1), (0, 1), (1, 1)]
    with pytest.raises(UserError, match="several"):
        opened("built-in")
    with pytest.raises(Unavailable, match="Built-in Line"):
        opened("motu")
    assert "Choose from alsa" in cli("run", "drums", "--api", "asio", "--check", code=2)
