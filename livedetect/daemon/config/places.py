"""Where the config puts what is taught and saved."""

import os
from pathlib import Path

from livedetect.daemon.config.file import Config
from livedetect.dictionary.file import locate
from livedetect.files.names import name_for
from livedetect.kits.places import Place, offered_dictionaries


def place_for(config: Config, stream: str, name: str = "") -> Place:
    """Of the stream's own dictionary, or of another that it is switched to."""
    own, home = config.streams[stream], os.environ.get("STATE_DIRECTORY", "").split(os.pathsep)[0]  # systemd's
    is_own = name in ("", own.name)
    takes = Path((is_own and config.examples) or Path(home, "taught", name_for(name or own.name)), stream).absolute()
    fallback = takes.with_name(f"{takes.name}.ldict")
    if not is_own:
        path = offered_dictionaries(config.dictionaries).get(name)
        return Place(name, path and path.absolute(), takes, fallback, len(config.streams) == 1)
    if config.save_as:
        fallback = Path(config.save_as).absolute()
        fallback = fallback.with_stem(f"{fallback.stem}-{stream}") if stream else fallback
    is_shared = [other.dictionary for other in config.streams.values()].count(own.dictionary) > 1
    path = locate(own.dictionary).absolute() if own.dictionary else None
    return Place(own.name, path, takes, fallback, not (config.save_as or is_shared), config.fresh)
