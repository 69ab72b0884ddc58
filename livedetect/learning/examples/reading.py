"""Reads source files into material, and notes what is wrong with them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import soxr

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND, spell, spellings
from livedetect.core.settings import Settings
from livedetect.files.audio import is_clipped
from livedetect.files.tables import relabelled
from livedetect.learning.examples.material import FEWEST_SAMPLES, LEAD_FRAMES, Example, Material, Recording
from livedetect.learning.examples.segments import find_sounds
from livedetect.learning.examples.sources import SourceFile
from livedetect.spectrum.bandwidth import PooledBand, lies_above
from livedetect.spectrum.cleaner import Cleaner
from livedetect.spectrum.dropouts import find_dropouts, notable_seconds

SILENT_PEAK = 10 ** (-72 / 20)
SILENT_BACKGROUND_PEAK = 1e-7
SHORTEST_SECONDS = 0.01
SHORTEST_MARK_SECONDS = 0.02
HIGHEST_HZ_OF_HITS = 14080.0  # what the presets `drums` and `scene` hear


def prepare(samples: np.ndarray, rate: int, target: int) -> np.ndarray:
    """Clean the samples as the engine would, and resample them to the `target` rate."""
    cleaner = Cleaner(rate, offset=float(samples.sum(dtype=float)) / max(len(samples), 1))
    return soxr.resample(cleaner.process(samples), rate, target)


def without_dropouts(samples: np.ndarray, rate: int) -> np.ndarray:
    """Cut the dropouts out. Left in, they would pass for the room, and all between them for sounds."""
    kept = np.ones(len(samples), bool)
    for gap in find_dropouts(samples, rate):
        kept[int(gap["start"]) : int(gap["end"])] = False
    return samples[kept]


def with_final_labels(
    files: Sequence[SourceFile], settings: Settings, known: Collection[str] = ()
) -> tuple[list[SourceFile], list[str]]:
    """Read the tables, make notes or drums of MIDI numbers, and spell each label one way, the `known` one first."""
    meaning = {"notes": "notes", "hits": "drums"}.get(settings.sounds, "")
    tables = {file.path: file.read_rows().with_numbers_as(meaning, known) for file in files if file.table}
    labels = {file.path: spell(file.label, settings.kind.pitched) for file in files if not file.table}
    names = spellings(
        [*labels.values(), *(event.label for table in tables.values() for event in table.events())], known
    )
    final = []
    for file in files:
        if file.table:
            table = tables[file.path]
            rows = table._replace(files={"": relabelled(table.events(), names)})
            final.append(file._replace(rows=rows, is_final=True))
        else:
            final.append(file._replace(label=names[labels[file.path]], is_final=True))
    remarks = [f"'{label}' is taken for '{name}'." for label, name in names.items() if label != name]
    return final, remarks


def read_material(
    files: Sequence[SourceFile], settings: Settings, progress: Callable[[float], None]
) -> tuple[Material, list[str]]:
    """Return the files' material, and a line for each file that was skipped or is doubtful."""
    material = Material()
    notices: list[str] = []
    band = PooledBand(settings.highest_hz)
    if not all(file.is_final for file in files):
        known = [spell(file.label, settings.kind.pitched) for file in files if not file.table]
        files, notices = with_final_labels(files, settings, known)
    for index, file in enumerate(files):
        progress(index / len(files))
        try:
            samples, rate = file.read(warn=notices.append)
        except UserError as error:
            notices.append(f"Skipped: {error}")
            continue
        joined = without_dropouts(samples, rate)
        problem = _add(material, file, samples if file.table else joined, rate, settings)
        if problem:
            notices.append(f"Skipped {file.path}: {problem}.")
            continue
        if is_clipped(samples):
            notices.append(f"{file.path} is clipped. It was used, but record it again with less gain.")
        if len(joined) < len(samples):
            notices += _dropout_notices(file, samples, rate)
        if file.label != BACKGROUND:
            band.add(samples, rate)
    material.band = band.top
    lost = {file.label for file in files if not file.table} - material.labels
    notices += [f"No usable example of '{label}' is left: record it again." for label in sorted(lost - {BACKGROUND})]
    return material, notices


def _dropout_notices(file: SourceFile, samples: np.ndarray, rate: int) -> list[str]:
    lost = notable_seconds(find_dropouts(samples, rate), rate)
    if not lost:
        return []
    return [
        f"{file.path} has dropouts, {1000 * lost:.0f} ms in all. It was used. "
        "If they fall in its sounds, record it again, with any noise gate off."
    ]


def _above_remark(samples: np.ndarray, rate: int, settings: Settings) -> str:
    fault = f"its sound lies above the {settings.highest_hz / 1000:.0f} kHz that livedetect hears with this preset"
    if settings.highest_hz < HIGHEST_HZ_OF_HITS and not lies_above(samples, rate, HIGHEST_HZ_OF_HITS):
        return f"{fault}. The presets drums and scene hear up to {HIGHEST_HZ_OF_HITS / 1000:.0f} kHz"
    return f"{fault}. Slow the recording down first, as a bat detector's time expansion does"


def _add(material: Material, file: SourceFile, samples: np.ndarray, rate: int, settings: Settings) -> str | None:
    """Add a file's samples to the material, or return why they are of no use."""
    if len(samples) < SHORTEST_SECONDS * rate:
        return "it is too short"
    if file.label != BACKGROUND and lies_above(samples, rate, settings.highest_hz):
        return _above_remark(samples, rate, settings)
    samples = prepare(samples, rate, settings.rate)
    if np.abs(samples).max() < (SILENT_BACKGROUND_PEAK if file.label == BACKGROUND else SILENT_PEAK):
        return "it is silent"
    if file.table:
        recording = _recording(file, samples, settings)
        if not recording.events:
            return f"{file.table.name} holds no events"
        material.recordings.append(recording)
    elif file.label == BACKGROUND:
        material.backgrounds.append(samples)
    else:
        sounds = find_sounds(samples, settings.rate, settings.sounds)
        spans = [(start, end) for start, end in sounds if end - start >= FEWEST_SAMPLES]
        if not spans:
            return "its sound is too short"
        lead = LEAD_FRAMES * settings.hop
        material.examples += [
            Example(file.label, samples[start:end].copy(), file.voice, samples[max(0, start - lead) : start].copy())
            for start, end in spans
        ]
    return None


def _recording(file: SourceFile, samples: np.ndarray, settings: Settings) -> Recording:
    assert file.table
    seconds = len(samples) / settings.rate
    events = [event for event in file.read_rows().events() if event.label != BACKGROUND]
    inside = [event for event in events if event.onset < seconds]
    if events and len(inside) < len(events) / 10:
        raise UserError(
            f"{file.table} runs to {events[-1].onset:g}, but {file.path.name} lasts {seconds:.1f} s. "
            "Give times in seconds."
        )
    # A mark with no length says only when a sound starts.
    usual = settings.kind.usual_length
    lasting = [
        event if event.end > event.onset + SHORTEST_MARK_SECONDS else replace(event, offset=event.onset + usual)
        for event in inside
    ]
    return Recording(samples, lasting)
