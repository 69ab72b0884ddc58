"""The folder in which the user's kits and choices are kept."""

import itertools
import queue
import tempfile
import unicodedata
from pathlib import Path

import platformdirs

from livedetect.core.errors import UserError
from livedetect.files.atomic import check_writable, make_folder, replacing
from livedetect.files.names import name_for
from livedetect.ipc.errands import errand

SUFFIX = ".ldict"
BUILT_IN = sorted(path.stem for path in (Path(__file__).parents[2] / "bundled").glob(f"*{SUFFIX}"))
LONGEST_NAME = 60


def usual_folder() -> Path:
    """Return the home folder. Unlike Documents, Music is seldom synchronised, and macOS does not guard it."""
    return platformdirs.user_music_path() / "livedetect"


def checked_name(name: str) -> str:
    """Return a kit's name, which is also its file's. So it can name nothing in another folder."""
    name = unicodedata.normalize("NFC", name).strip().removesuffix(SUFFIX)
    if not 0 < len(name) <= LONGEST_NAME or name_for(name) != name or not name.isprintable():
        raise UserError(
            f"A kit cannot be named '{name[:LONGEST_NAME]}'. Use up to {LONGEST_NAME} letters, digits and spaces."
        )
    return name


def _write_built_in(name: str, path: Path) -> None:
    from livedetect.dictionary import Dictionary

    Dictionary.load(name).save(path)


def _check_kit(path: Path) -> None:
    from livedetect.dictionary import Dictionary

    Dictionary.load(path)


class Home:
    def __init__(self, folder: Path) -> None:
        self.folder = make_folder(folder.expanduser().absolute())
        self.config_path = self.folder / "livedetect.yaml"
        check_writable(self.config_path)
        self.unwritten: dict[str, str] = {}
        """The kits that were made in this run, with their presets. Each gets its file with its first Save."""

    def files(self) -> dict[str, Path]:
        paths = sorted(self.folder.glob(f"*{SUFFIX}"))
        return {unicodedata.normalize("NFC", path.stem): path for path in paths if path.is_file()}

    def names(self) -> list[str]:
        """Return the names of all kits, the user's first."""
        return list(dict.fromkeys([*self.files(), *self.unwritten, *BUILT_IN]))

    def file_of(self, name: str) -> Path:
        files = self.files()
        if name not in files:
            raise UserError(f"The kit '{name[:LONGEST_NAME]}' has no file in {self.folder}. Open it, and press Save.")
        return files[name]

    def free_name(self, wanted: str) -> str:
        """Return this name, with a number after it if another kit has it."""
        wanted = checked_name(wanted)
        taken = {name.casefold() for name in self.names()}
        names = itertools.chain([wanted], (f"{wanted} {number}" for number in itertools.count(2)))
        return next(name for name in names if name.casefold() not in taken)

    def config_for(self, name: str) -> dict[str, str | None]:
        """Return the config's keys for listening with a kit. None takes a key out."""
        keys: dict[str, str | None] = dict.fromkeys(("dictionary", "kit_name", "save_as", "teach_preset"))
        files = self.files()
        if name in files:
            return keys | {"dictionary": files[name].name}
        if name in BUILT_IN:
            return keys | {"dictionary": name, "save_as": name + SUFFIX}
        if name in self.unwritten:
            return keys | {"kit_name": name, "save_as": name + SUFFIX, "teach_preset": self.unwritten[name] or None}
        raise UserError(f"There is no kit '{name[:LONGEST_NAME]}'. Choose from {', '.join(self.names())}.")

    def copy(self, name: str, wanted: str) -> str:
        """Copy a kit as it was last saved, and return the copy's name."""
        copy = self.free_name(wanted)
        if name in BUILT_IN and name not in self.files():
            errand(queue.SimpleQueue.get, _write_built_in, name, self.folder / f"{copy}{SUFFIX}")
        else:
            self._write(copy, self.file_of(name).read_bytes())
        return copy

    def take_in(self, wanted: str, data: bytes) -> str:
        """Keep a kit from elsewhere, if it can be read, and return its name here."""
        name = self.free_name(wanted)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}{SUFFIX}")
            path.write_bytes(data)
            try:
                errand(queue.SimpleQueue.get, _check_kit, path)
            except UserError as error:
                raise UserError(str(error).replace(str(path), wanted)) from None
        self._write(name, data)
        return name

    def _write(self, name: str, data: bytes) -> None:
        with replacing(self.folder / f"{name}{SUFFIX}") as file:
            file.write(data)
