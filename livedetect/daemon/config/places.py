"""Where the config puts what is taught and saved."""

import hashlib
from pathlib import Path

from livedetect.daemon.config.file import Config
from livedetect.dictionary.file import locate
from livedetect.files.names import name_for
from livedetect.files.state_folder import alarms_folder, state_folder
from livedetect.kits.places import Place, offered_dictionaries


def place_for(config: Config, stream: str, name: str = "") -> Place:
    """Return the place of the kit that a stream starts with, or with `name`, of one that it is switched to."""
    configured = config.streams[stream]
    if name not in ("", configured.name):
        takes = _taught_folder(name, stream)
        offered = offered_dictionaries(config.dictionaries).get(name)
        path = offered.absolute() if offered else None
        return Place(name, path, takes, _kit_beside(takes), in_place=len(config.streams) == 1)
    takes = Path(config.examples, stream).absolute() if config.examples else _taught_folder(configured.name, stream)
    save_as = configured.save_as or config.save_as
    fallback = Path(save_as).absolute() if save_as else _kit_beside(takes)
    if save_as and stream and not configured.save_as:
        fallback = fallback.with_stem(f"{fallback.stem}-{stream}")
    is_shared = [other.dictionary for other in config.streams.values()].count(configured.dictionary) > 1
    path = locate(configured.dictionary).absolute() if configured.dictionary else None
    return Place(configured.name, path, takes, fallback, not (save_as or is_shared), config.fresh)


def normal_file(config: Config, stream: str) -> Path:
    """Return the file of what is normal for a stream's room. Another input or other channels are another room."""
    configured = config.streams[stream]
    source = "file" if config.input.startswith("file:") else config.input
    digest = hashlib.sha256(repr((source, configured.channel or 1, configured.reference)).encode()).hexdigest()
    return alarms_folder() / f"normal-{stream or 'room'}-{digest[:8]}.json"


def recordings_folder(config: Config) -> Path:
    named = config.record or config.recordings
    return Path(named).absolute() if named else state_folder().with_name("recordings")


def _taught_folder(name: str, stream: str) -> Path:
    return state_folder() / name_for(name) / stream


def _kit_beside(takes: Path) -> Path:
    return takes.with_name(f"{takes.name}.ldict")
