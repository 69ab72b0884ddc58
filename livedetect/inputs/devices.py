"""Sound cards as their owners know them. PortAudio lists each once for every host API, under names that differ."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from livedetect.core.errors import Unavailable, UserError

# The least delay first. PortAudio's own figure will not do: some versions give 0 for DirectSound, which takes longest.
WINDOWS_APIS = ("asio", "wasapi", "wdm-ks", "mme", "directsound")
LINUX_APIS = ("alsa", "pipewire", "jack", "pulseaudio", "oss")
APIS = (*WINDOWS_APIS, "coreaudio", *LINUX_APIS)
MME_NAME_LENGTH = 31


class NoSuchDevice(Unavailable):
    def __init__(self, spec: str, api: str, names: list[str]) -> None:
        self.names = names
        under = f" under {api}" if api else ""
        listed = ", ".join(f"'{name}'" for name in names) or "none"
        super().__init__(f"no input device matches '{spec}'{under} (there are: {listed})")


class Route(NamedTuple):
    """A route is a sound card through one host API. PortAudio calls that a device."""

    number: int
    name: str
    host: str
    channels: int
    rate: int
    latency: float

    @property
    def api(self) -> str:
        """The host API's short name is the one that `--api` takes."""
        return _api_in(self.host)

    @property
    def is_sound_server(self) -> bool:
        """ALSA lists PipeWire and PulseAudio as devices, which claim many channels whatever the microphone has."""
        return self.api == "alsa" and self.name in ("default", "pipewire", "pulse")

    @property
    def delay_rank(self) -> float:
        return WINDOWS_APIS.index(self.api) if self.api in WINDOWS_APIS else self.latency


@dataclass
class Device:
    """A device is one piece of hardware, with every route that leads to it."""

    name: str
    routes: list[Route] = field(default_factory=list)
    is_default: bool = False

    def has(self, *apis: str) -> bool:
        return any(route.api in apis for route in self.routes)


def group_devices(
    entries: Sequence[Mapping[str, Any]], hosts: Sequence[Mapping[str, Any]], default: int
) -> list[Device]:
    """Group what sounddevice lists into devices, each with a unique name and its quickest route first."""
    routes = [
        Route(
            entry["index"],
            entry["name"],
            hosts[entry["hostapi"]]["name"],
            entry["max_input_channels"],
            round(entry["default_samplerate"]),
            entry["default_low_input_latency"],
        )
        for entry in entries
        if entry["max_input_channels"]
    ]
    host_defaults = {host["default_input_device"] for host in hosts}
    for route in routes:
        if route.api == "wasapi" and route.number in host_defaults:
            default = route.number
            break
    devices: list[Device] = []
    stand_ins = []
    for route in sorted(routes, key=lambda route: (route.api == "mme", route.api != "wasapi")):  # whole names first
        same = [device for device in devices if _is_named(device, route) and not device.has(route.api)]
        if len({device.name for device in same}) == 1:
            same[0].routes.append(route)
        elif _stands_for_default(route, routes):
            stand_ins.append(route)
        else:
            devices.append(Device(route.name, [route]))
    seen: Counter[str] = Counter()
    for device in devices:
        device.is_default = any(route.number == default for route in device.routes)
        if device.is_default:
            device.routes += stand_ins
        device.routes.sort(key=lambda route: route.delay_rank)
        name = " ".join(device.name.split())
        seen[name] += 1
        device.name = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return devices


def _is_named(device: Device, route: Route) -> bool:
    name = device.name[:MME_NAME_LENGTH] if route.api == "mme" else device.name
    return route.name.strip() == name.strip()


def _stands_for_default(route: Route, routes: list[Route]) -> bool:
    """MME's "Sound Mapper" and DirectSound's "Primary Sound Capture Driver" come first, in the system's language."""
    siblings = [other for other in routes if other.api == route.api]
    if route != siblings[0] or len(siblings) == 1:
        return False
    if route.api == "mme":
        return route.name.endswith(" - Input")
    return route.api == "directsound" and "(" not in route.name


def checked_api(name: str) -> str:
    """Return the short name of a host API that this system has. "Windows WASAPI" gives "wasapi"."""
    here = {"win32": WINDOWS_APIS, "darwin": ("coreaudio", "jack")}.get(sys.platform, LINUX_APIS)
    if name and _api_in(name) not in here:
        raise UserError(f"This system has no host API '{name}'. Choose from {', '.join(here)}, or name none.")
    return _api_in(name)


def _api_in(name: str) -> str:
    return next((api for api in APIS if api in name.lower().replace(" ", "")), name.lower())


def through_api(devices: list[Device], api: str) -> list[Device]:
    """Keep only the routes through this host API, or all routes if none is named."""
    kept = [Device(d.name, [r for r in d.routes if api in ("", r.api)], d.is_default) for d in devices]
    return [device for device in kept if device.routes]


def _stable(name: str) -> str:
    """Return a name without ALSA's card numbers, which change between boots."""
    return re.sub(r"\s*\(hw:\d+,\d+\)", "", name).casefold() or name.casefold()


def _matching(spec: str, devices: list[Device]) -> list[Device]:
    """Return the devices that match `spec` most closely. `NAME, HOST API` names one route."""

    def by_route(test: Callable[[str], bool]) -> list[Device]:
        found = [Device(d.name, [r for r in d.routes if test(f"{r.name}, {r.host}".casefold())]) for d in devices]
        return [device for device in found if device.routes]

    wanted = spec.casefold()

    def holds_wanted(device: Device) -> bool:
        names = [device.name, *(route.name for route in device.routes)]
        return any(wanted in name.casefold() for name in names)

    closest_first = (
        [device for device in devices if wanted == device.name.casefold()],
        by_route(lambda name: wanted == name),
        [device for device in devices if _stable(spec) == _stable(device.name)],
        [device for device in devices if holds_wanted(device)],
        by_route(lambda name: wanted in name),
    )
    return next((found for found in closest_first if found), [])


def choose_device(spec: str, devices: list[Device], api: str = "") -> Device:
    """Return the one device that `--input` names. Raise Unavailable if it is not plugged in."""
    offered = through_api(devices, api)
    if spec == "default":
        found = [device for device in offered if device.is_default]
        if api and not found:  # ASIO and WDM-KS know nothing of the system's choice
            found = offered
    else:
        found = _matching(spec, offered)
    if not found:
        raise NoSuchDevice(spec, api, [device.name for device in offered])
    # ASIO and WDM-KS name the same hardware in their own ways. ASIO is listed only on request, so it is what is meant.
    for preferred in ("asio", "wasapi"):
        if any(device.has(preferred) for device in found):
            found = [device for device in found if device.has(preferred)]
            break
    if len({_stable(device.name) for device in found}) > 1:
        names = ", ".join(f"'{device.name}'" for device in found)
        raise UserError(f"'{spec}' matches several input devices: {names}. Give --input more of the name.")
    return min(found, key=lambda device: device.routes[0].delay_rank)
