"""Where a stream keeps what is taught and saved."""

import os
from pathlib import Path
from typing import NamedTuple

from livedetect.config.file import Config
from livedetect.files.names import name_for


class Places(NamedTuple):
    examples: Path
    dictionary: Path

    @property
    def state(self) -> Path:
        return self.dictionary.with_suffix(".saved.json")

    @property
    def snapshots(self) -> Path:
        return self.dictionary.with_suffix(".snapshots")

    @property
    def counts(self) -> Path:
        return self.dictionary.with_suffix(".counts.json")


def places_for(config: Config, stream: str, name: str = "") -> Places:
    """`name` is that of the dictionary in use; by default, of the configured one."""
    home = os.environ.get("STATE_DIRECTORY", "").split(os.pathsep)[0]  # systemd's, where a service may write
    name = name or config.streams[stream].name
    folder = Path(config.examples or Path(home, "taught", name_for(name)), stream).absolute()
    save_as = Path(config.save_as).absolute() if config.save_as else folder.with_name(f"{folder.name}.ldict")
    if config.save_as and stream:
        save_as = save_as.with_stem(f"{save_as.stem}-{stream}")
    return Places(folder, save_as)
