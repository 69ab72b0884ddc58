"""The .ldict file: a zip of header.json, .npy arrays and the kit's parts. Nothing in it is trusted or run."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from livedetect.core.errors import UserError, require
from livedetect.core.limits import MOST_EXAMPLE_BYTES, MOST_LABELS, MOST_UNPACKED_BYTES, check_labels
from livedetect.core.settings import Settings
from livedetect.decomposition.models import model_of
from livedetect.decomposition.templates import Templates
from livedetect.dictionary.contents import Contents, as_labelled
from livedetect.dictionary.kit import from_json, member, to_json
from livedetect.dictionary.midi_keys import checked_channel, checked_note
from livedetect.dictionary.velocity import ALL, checked_range
from livedetect.spectrum.transform import main_transform
from livedetect.tracking.table import tracker_of

BUNDLED_FOLDER = Path(__file__).parents[1] / "bundled"
BUNDLED = ("piano", "drums", "office", "instruments", "common")
FORMAT = "livedetect dictionary"
VERSION = 3
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(KeyError, IndexError, TypeError, ValueError, AttributeError, SyntaxError, OverflowError),
)


def locate(name_or_path: str | PathLike[str]) -> Path:
    """Return a dictionary's path. A bundled name wins over a folder that shares it, but not over a file."""
    path = Path(name_or_path).expanduser()
    if name_or_path in BUNDLED and not path.is_file():
        return BUNDLED_FOLDER / f"{name_or_path}.ldict"
    return path


def packed(dictionary: Contents, with_parts: bool = True) -> bytes:
    """Return a dictionary's file. Without its parts it only names them, for a kit that holds them already."""
    kit = dictionary.kit.loaded()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "labels": dictionary.labels,
        "settings": dictionary.settings.as_mapping(),
        "credits": dictionary.credits,
    }
    optional = {
        "gaps": dictionary.gaps,
        "band": dictionary.band,
        "muted": sorted(dictionary.muted.intersection(dictionary.labels)),
        "kit": to_json(kit),
        "midi_notes": {k: v for k, v in dictionary.midi_notes.items() if k in dictionary.labels},
        "midi_channels": {k: v for k, v in dictionary.midi_channels.items() if k in dictionary.labels},
        "velocity_ranges": {k: v for k, v in dictionary.velocity_ranges.items() if k in (ALL, *dictionary.labels)},
    }
    tracker_header, tracker_arrays = dictionary.tracker.stored()
    header |= tracker_header | {key: value for key, value in optional.items() if value}
    arrays = {
        "templates": dictionary.templates.spectra,
        "owners": dictionary.templates.owners,
        "transitions": dictionary.templates.transitions,
        **tracker_arrays,
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # ZipInfo's fixed date makes equal dictionaries equal files.
        text = json.dumps(header, indent=1, ensure_ascii=False, default=to_json)
        archive.writestr(zipfile.ZipInfo("header.json"), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            buffer = io.BytesIO()
            np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), buffer.getvalue(), zipfile.ZIP_DEFLATED)
        for blob in dict.fromkeys(kit.blobs()) if with_parts else ():
            is_packed = blob.name.endswith((".flac", ".ldict"))
            archive.writestr(
                zipfile.ZipInfo(blob.name), blob.read(), zipfile.ZIP_STORED if is_packed else zipfile.ZIP_DEFLATED
            )
    return file.getvalue()


def checksum(path: Path | io.BytesIO) -> str:
    """Return a checksum of the zip's checksums, so that nothing is unpacked. It is empty if there is no such zip."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return f"{zlib.crc32(repr([entry.CRC for entry in archive.infolist()]).encode()):08x}"
    return ""


def version_of(path: Path) -> int:
    """Return the version of a file's format, or 0 if it has none."""
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        _check_sizes(archive)
        return int(json.loads(member(archive, "header.json"))["version"])
    return 0


def read(path: Path) -> Contents:
    if path.is_dir():
        raise UserError(f"{path} is a folder, not a kit. Make one from it: livedetect learn {path} -o my.ldict")
    if not path.is_file():
        raise UserError(f"There is no kit {path}. Name a file made by 'livedetect learn', or {', '.join(BUNDLED)}.")
    return unpack(path, str(path), lambda name: path.absolute())


def unpack(source: Path | io.BytesIO, path: str, holder_of: Callable[[str], Path | bytes]) -> Contents:
    """Read a dictionary's file. `path` is for messages, and `holder_of` says where each part of its kit is."""
    try:
        with zipfile.ZipFile(source) as archive:
            return _unpack(archive, holder_of)
    except UserError as error:
        raise UserError(f"Cannot use {path}: {error}") from None
    except PermissionError:
        raise UserError(f"Cannot read {path}: permission denied. Make it readable for this user.") from None
    except _DAMAGE as error:
        raise UserError(
            f"{path} is damaged, or is not a livedetect kit ({error}). "
            "Copy it again, or make it with 'livedetect learn'."
        ) from None


def _check_sizes(archive: zipfile.ZipFile) -> None:
    for is_example, most in ((False, MOST_UNPACKED_BYTES), (True, 2 * MOST_EXAMPLE_BYTES)):
        entries = [entry for entry in archive.infolist() if entry.filename.startswith("examples/") == is_example]
        if sum(entry.file_size for entry in entries) > most:
            raise UserError(f"it unpacks to more than the limit of {most >> 20} MB. Learn a smaller one.")


def _unpack(archive: zipfile.ZipFile, holder_of: Callable[[str], Path | bytes]) -> Contents:
    _check_sizes(archive)
    header = json.loads(member(archive, "header.json"))
    require(header["format"] == FORMAT and header["version"] >= 1, "another format")
    if header["version"] > VERSION:
        raise UserError(
            f"it has format version {header['version']}, and this program reads up to {VERSION}. Update livedetect."
        )
    labels = header["labels"]
    require(isinstance(labels, list) and all(isinstance(label, str) for label in labels), "labels are not text")
    require(len(set(labels)) == len(labels) > 0, "labels are missing or repeated")
    check_labels(labels)
    settings = Settings().changed(header["settings"])
    settings = replace(settings, label_sensitivity=as_labelled(settings.label_sensitivity, tuple(labels)))
    array = partial(_array, archive)
    transitions = [array("transitions", np.float32, 2)] if "transitions.npy" in archive.namelist() else []
    dictionary = Contents(
        tuple(labels),
        settings,
        Templates(array("templates", np.float32, 2), array("owners", np.int64, 1), *transitions),
        tracker_of(settings).read(header, array, settings),
        str(header["credits"]),
        gaps=_gaps(header.get("gaps", []), len(labels)),
        midi_notes={k: checked_note(k, v) for k, v in header.get("midi_notes", {}).items() if k in labels},
        midi_channels={k: checked_channel(k, v) for k, v in header.get("midi_channels", {}).items() if k in labels},
        band=float(header.get("band", 0)),
        muted=frozenset(header.get("muted", ())) & set(labels),
        velocity_ranges={
            k: checked_range(v) for k, v in header.get("velocity_ranges", {}).items() if k in (ALL, *labels)
        },
        kit=from_json(header.get("kit", {}), holder_of),
    )
    require(0 <= dictionary.band <= dictionary.settings.rate, "its band is out of range")
    _check_shapes(dictionary)
    return dictionary


def _gaps(gaps: list[int], labels: int) -> tuple[int, ...]:
    inside = all(type(index) is int and 0 <= index < min(labels + len(gaps), MOST_LABELS) for index in gaps)
    require(inside and gaps == sorted(set(gaps)), "gaps do not fit the labels")
    return tuple(gaps)


def _array(archive: zipfile.ZipFile, name: str, kind: type, dimensions: int) -> np.ndarray:
    """Read an array. Its header is read apart, so that a false shape cannot claim memory."""
    stream = io.BytesIO(member(archive, f"{name}.npy"))
    require(np.lib.format.read_magic(stream) == (1, 0), f"{name} is not a plain array")
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    require(dtype == kind and len(shape) == dimensions and not by_column, f"{name} has the wrong type")
    array = np.frombuffer(stream.read(), dtype, math.prod(shape)).reshape(shape).copy()
    require(np.isfinite(array).all(), f"{name} holds NaN or infinity")
    return array


def _check_shapes(dictionary: Contents) -> None:
    """Check that everything which the kernels index fits, since they do not check their bounds."""
    owners = dictionary.templates.owners
    transitions = dictionary.templates.transitions
    model = model_of(dictionary.settings)
    dictionary.templates.check(len(dictionary.labels), len(main_transform(dictionary.settings).centres))
    rows = model.rows_a_template(dictionary.settings)
    require(np.array_equal(owners, np.repeat(owners[::rows], rows)), "templates do not fit the model")
    if model.has_transitions:
        classes = np.count_nonzero(np.diff(owners, prepend=-2))
        require(transitions.shape == (classes * rows, rows) and transitions.min() >= 0, "transitions do not fit")
    dictionary.tracker.check(dictionary.basis())
