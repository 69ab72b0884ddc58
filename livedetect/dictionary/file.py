"""The .ldict file: a zip of header.json and .npy arrays. Nothing in it is trusted, and nothing in it is run."""

import io
import json
import math
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from livedetect.decomposition.models import model_of
from livedetect.decomposition.templates import NO_LABEL, Templates
from livedetect.dictionary.contents import Contents
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.errors import UserError
from livedetect.files.atomic import replacing
from livedetect.limits import MOST_LABELS, MOST_UNPACKED_BYTES, check_labels, check_templates
from livedetect.settings import Settings
from livedetect.spectrum.transform import main_transform
from livedetect.tracking.shared.attacks import Attacks
from livedetect.tracking.shared.network import shapes_fit
from livedetect.tracking.shared.rows import SPECTRA

BUNDLED_FOLDER = Path(__file__).parents[1] / "bundled"
BUNDLED = ("piano", "drums", "office", "instruments")
FORMAT = "livedetect dictionary"
VERSION = 2
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(KeyError, IndexError, TypeError, ValueError, AttributeError, SyntaxError, OverflowError),
)


def locate(name_or_path: str | PathLike[str]) -> Path:
    """A bundled name wins over a folder of examples that happens to share it, but not over a file."""
    path = Path(name_or_path).expanduser()
    if name_or_path in BUNDLED and not path.is_file():
        return BUNDLED_FOLDER / f"{name_or_path}.ldict"
    return path


def write(dictionary: Contents, path: Path) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "labels": dictionary.labels,
        "settings": dictionary.settings.as_mapping(),
        "credits": dictionary.credits,
        "design": dictionary.design_name,
        "layers": len(dictionary.layers),
        "sketch_owners": [owner for owner, _ in dictionary.envelopes],
    }
    optional = {
        "gaps": dictionary.gaps,
        "band": dictionary.band,
        "midi_notes": {k: v for k, v in dictionary.midi_notes.items() if k in dictionary.labels},
        "midi_channels": {k: v for k, v in dictionary.midi_channels.items() if k in dictionary.labels},
    }
    header |= {key: value for key, value in optional.items() if value}
    arrays = {
        "templates": dictionary.templates.spectra,
        "owners": dictionary.templates.owners,
        "transitions": dictionary.templates.transitions,
        "rise_templates": dictionary.rise_templates.spectra,
        "rise_owners": dictionary.rise_templates.owners,
        **{f"layer_{i}": layer for i, layer in enumerate(dictionary.layers)},
        **{f"sketch_{i}": envelopes for i, (_, envelopes) in enumerate(dictionary.envelopes)},
    }
    if dictionary.settings.tracker == "shared":
        arrays |= {f"attack_{name}": array for name, array in vars(dictionary.attacks).items()}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        # ZipInfo's fixed date makes equal dictionaries equal files.
        text = json.dumps(header, indent=1, ensure_ascii=False)
        archive.writestr(zipfile.ZipInfo("header.json"), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), buffer.getvalue(), zipfile.ZIP_DEFLATED)


def read(path: Path) -> Contents:
    if path.is_dir():
        raise UserError(f"{path} is a folder, not a dictionary. Make one from it: livedetect learn {path} -o my.ldict")
    if not path.is_file():
        raise UserError(
            f"There is no dictionary {path}. Name a file made by 'livedetect learn', or {', '.join(BUNDLED)}."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            return _unpack(archive)
    except UserError as error:
        raise UserError(f"Cannot use {path}: {error}") from None
    except PermissionError:
        raise UserError(f"Cannot read {path}: permission denied. Make it readable for this user.") from None
    except _DAMAGE as error:
        raise UserError(
            f"{path} is damaged, or is not a livedetect dictionary ({error}). "
            "Copy it again, or make it with 'livedetect learn'."
        ) from None


def _unpack(archive: zipfile.ZipFile) -> Contents:
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise UserError(f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MB. Learn a smaller one.")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in archive.infolist()):
        # Python unpacks a piece of bzip2 or LZMA whole, however little was declared or asked for.
        raise UserError("it was packed again in a way that livedetect does not read. Zip it with Deflate.")
    header = json.loads(_member(archive, "header.json"))
    _require(header["format"] == FORMAT and header["version"] >= 1, "another format")
    if header["version"] > VERSION:
        raise UserError(
            f"it has format version {header['version']}, and this program reads up to {VERSION}. Update livedetect."
        )
    labels = header["labels"]
    _require(isinstance(labels, list) and all(isinstance(label, str) for label in labels), "labels are not text")
    _require(len(set(labels)) == len(labels) > 0, "labels are missing or repeated")
    check_labels(labels)
    dictionary = Contents(
        tuple(labels),
        Settings().changed(header["settings"]),
        Templates(
            _array(archive, "templates", np.float32, 2),
            _array(archive, "owners", np.int64, 1),
            *([_array(archive, "transitions", np.float32, 2)] if "transitions.npy" in archive.namelist() else []),
        ),
        Templates(_array(archive, "rise_templates", np.float32, 2), _array(archive, "rise_owners", np.int64, 1)),
        tuple(_array(archive, f"layer_{i}", np.float32, 2) for i in range(header["layers"])),
        tuple(
            (int(owner), _array(archive, f"sketch_{i}", np.uint8, 2)) for i, owner in enumerate(header["sketch_owners"])
        ),
        str(header["credits"]),
        _attacks(archive) if "attack_frames.npy" in archive.namelist() else Attacks(),
        str(header.get("design", "first")),
        gaps=_gaps(header.get("gaps", []), len(labels)),
        midi_notes={k: checked_note(k, v) for k, v in header.get("midi_notes", {}).items() if k in labels},
        midi_channels={k: checked_channel(k, v) for k, v in header.get("midi_channels", {}).items() if k in labels},
        band=float(header.get("band", 0)),
    )
    _require(0 <= dictionary.band <= dictionary.settings.rate, "its band is out of range")
    _check_shapes(dictionary)
    return dictionary


def _gaps(gaps: list[int], labels: int) -> tuple[int, ...]:
    inside = all(type(index) is int and 0 <= index < min(labels + len(gaps), MOST_LABELS) for index in gaps)
    _require(inside and gaps == sorted(set(gaps)), "gaps do not fit the labels")
    return tuple(gaps)


def _attacks(archive: zipfile.ZipFile) -> Attacks:
    return Attacks(
        frames=_array(archive, "attack_frames", np.float32, 3),
        owners=_array(archive, "attack_owners", np.int64, 1),
        levels=_array(archive, "attack_levels", np.float32, 1),
        lengths=_array(archive, "attack_lengths", np.float32, 1),
    )


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)  # never unpack more than was declared


def _array(archive: zipfile.ZipFile, name: str, kind: type, dimensions: int) -> np.ndarray:
    """Reads the header apart, so that a false shape cannot claim memory."""
    stream = io.BytesIO(_member(archive, f"{name}.npy"))
    _require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not a plain array")
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    _require(dtype == kind and len(shape) == dimensions and not by_column, f"{name} has the wrong type")
    array = np.frombuffer(stream.read(), dtype, math.prod(shape)).reshape(shape).copy()
    _require(np.isfinite(array).all(), f"{name} holds NaN or infinity")
    return array


def _check_shapes(dictionary: Contents) -> None:
    """The kernels do not check their bounds, so everything that they index must fit."""
    bands, labels = len(main_transform(dictionary.settings).centres), set(range(len(dictionary.labels)))
    learned = dictionary.settings.tracker == "learned"
    _require(dictionary.settings.tracker != "auto", "it names no tracker")
    _require(dictionary.design_name in dictionary.settings.kind.designs, "its tracker's design is not known")
    for templates in [dictionary.templates, dictionary.rise_templates][: 1 + learned]:
        check_templates(len(templates.owners))
        _require(templates.spectra.shape == (len(templates.owners), bands), "templates do not fit the settings")
        _require(templates.spectra.min() >= 0 and templates.spectra.max() < 1e6, "templates are out of range")
        _require(set(templates.owners.tolist()) - {NO_LABEL} == labels, "templates do not fit the labels")
    owners, transitions, model = (
        dictionary.templates.owners,
        dictionary.templates.transitions,
        model_of(dictionary.settings),
    )
    rows = model.rows_a_template(dictionary.settings)
    _require(np.array_equal(owners, np.repeat(owners[::rows], rows)), "templates do not fit the model")
    if model.has_transitions:
        classes = np.count_nonzero(np.diff(owners, prepend=-2))
        _require(transitions.shape == (classes * rows, rows) and transitions.min() >= 0, "transitions do not fit")
    _require(all(owner in labels and own.size for owner, own in dictionary.envelopes), "envelopes do not fit")
    shapes = [layer.shape for layer in dictionary.layers]
    if learned:
        _require(shapes == dictionary.wiring().layer_shapes, "the tracker does not fit the settings")
    elif dictionary.settings.tracker == "shared":
        _require(shapes_fit(shapes, len(labels)), "the tracker does not fit the settings")
        _check_attacks(dictionary.attacks, len(labels), dictionary.settings.kind.matching.ages[-1])


def _check_attacks(attacks: Attacks, labels: int, frames: int) -> None:
    count, runs = len(attacks.owners), attacks.owners[np.diff(attacks.owners, prepend=-2) != 0].tolist()
    check_templates(count)
    _require(runs in ([*range(labels)], [*range(labels), NO_LABEL]), "examples do not fit the labels")
    _require(attacks.frames.shape == (count, frames + 2, SPECTRA), "examples do not fit the settings")
    _require(len(attacks.levels) == len(attacks.lengths) == count, "examples do not fit the settings")
    _require(max(np.abs(attacks.frames).max(), np.abs(attacks.levels).max()) < 200, "examples are out of range")
