"""PipeWire's microphones, as its tool pw-dump lists them, and the choice of one by its name."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from livedetect.core.errors import Unavailable, UserError

TOOL_SECONDS = 2.0
DEFAULT_NAMES = ("default", "pipewire")  # ALSA has both names for PipeWire's default source
MONITOR = "Monitor of "
ALSA_DEFAULT_RULE = Path("/etc/alsa/conf.d/99-pipewire-default.conf")


class PipeWireSource(NamedTuple):
    """A source is a microphone, or the monitor of what a sink plays."""

    name: str
    node: str
    """This is PipeWire's name for it, which is the same whenever it is plugged in."""
    ports: list[int]
    """These are the ids of its ports, in the order of its channels."""
    is_monitor: bool
    is_default: bool


def run_tool(*command: str) -> str | None:
    """Return what one of PipeWire's tools prints, or None if it is missing or fails."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TOOL_SECONDS,
            env=os.environ | {"LC_ALL": "C"},
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else done.stdout.decode(errors="replace")


def pipewire_sources() -> list[PipeWireSource] | None:
    """Return PipeWire's sources, or None if this computer's sound does not go through PipeWire."""
    dump = run_tool("pw-dump") if sys.platform == "linux" else None
    if dump is None:
        return None
    try:
        sources = sources_in(dump)
    except ValueError:
        raise Unavailable("PipeWire's list of devices cannot be read; --api alsa does without it") from None
    if not sources and not ALSA_DEFAULT_RULE.exists():  # some desktops run it only for video
        return None
    return sources


def sources_in(dump: str) -> list[PipeWireSource]:
    """Read pw-dump's output. Each source gets a unique name, and monitors come last."""
    objects = _objects(dump)
    nodes = dict(_properties(objects, "Node"))
    ports = [(number, port) for number, port in _properties(objects, "Port") if port.get("port.direction") == "out"]
    ports.sort(key=lambda item: int(item[1].get("port.id", 0)))
    sources: list[PipeWireSource] = []
    descriptions: list[str] = []
    for number, node in sorted(nodes.items(), key=lambda item: str(item[1].get("node.name"))):
        kind = node.get("media.class")
        port_ids = [port_id for port_id, port in ports if str(port.get("node.id")) == str(number)]
        if kind not in ("Audio/Source", "Audio/Source/Virtual", "Audio/Duplex", "Audio/Sink") or not port_ids:
            continue
        node_name = str(node.get("node.name"))
        is_monitor = kind == "Audio/Sink"
        name = " ".join(str(node.get("node.description", node_name)).split())
        if is_monitor:
            name = MONITOR + name
        descriptions.append(name)
        if descriptions.count(name) > 1:
            name += f" #{descriptions.count(name)}"
        # With no microphone left, PipeWire makes a monitor the default. That counts only if the user chose it.
        default = _setting(objects, "default.configured.audio.source" if is_monitor else "default.audio.source")
        is_default = default.removesuffix(".monitor") == node_name
        sources.append(PipeWireSource(name, node_name, port_ids, is_monitor, is_default))
    return sorted(sources, key=lambda source: source.is_monitor)


def _objects(dump: str) -> list[dict[str, Any]]:
    """If the graph changes while pw-dump runs, it prints further lists, whose entries replace the earlier ones."""
    decoder = json.JSONDecoder(strict=False)
    by_id: dict[int, dict[str, Any]] = {}
    rest = dump.strip()
    while rest:
        entries, end = decoder.raw_decode(rest)
        by_id |= {entry["id"]: entry for entry in entries}
        rest = rest[end:].lstrip()
    return list(by_id.values())


def _properties(objects: list[dict[str, Any]], kind: str) -> Iterator[tuple[int, dict[str, Any]]]:
    for entry in objects:
        if entry.get("type") == f"PipeWire:Interface:{kind}" and entry.get("info"):
            yield entry["id"], entry["info"].get("props") or {}


def _setting(objects: list[dict[str, Any]], key: str) -> str:
    """Return the name of the node that a key of PipeWire's metadata points to, or nothing."""
    for entry in objects:
        for item in entry.get("metadata") or ():
            if item.get("key") == key and isinstance(item.get("value"), dict):
                return str(item["value"].get("name", ""))
    return ""


def choose_source(spec: str, sources: list[PipeWireSource]) -> PipeWireSource | None:
    """Return the source that `--input` names, or None. A monitor must be asked for as one."""
    if spec in DEFAULT_NAMES:
        defaults = [source for source in sources if source.is_default]
        microphones = [source for source in sources if not source.is_monitor]
        return next(iter(defaults + microphones), None)
    wanted = spec.casefold()
    wants_monitor = wanted.startswith(MONITOR.casefold())
    offered = [source for source in sources if source.is_monitor == wants_monitor]
    closest_first = (
        [source for source in offered if wanted in (source.name.casefold(), source.node.casefold())],
        [source for source in offered if wanted in source.name.casefold()],
        [source for source in offered if wanted in source.node.casefold()],
    )
    found = next((found for found in closest_first if found), [])
    if len(found) > 1:
        names = ", ".join(f"'{source.name}'" for source in found)
        raise UserError(f"'{spec}' matches several input devices: {names}. Give --input more of the name.")
    return found[0] if found else None
