"""`learn`: folders, files or a kit to a dictionary that holds its examples."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.core.limits import MOST_EXAMPLE_BYTES
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import PLAYING, TAKE, Kit, StoredExample
from livedetect.dictionary.slots import slots_of
from livedetect.dictionary.values import as_learned, lasting_values, with_values
from livedetect.learning.examples.pitches import between
from livedetect.learning.examples.preset_choice import said_choice
from livedetect.learning.examples.preview import Preview, playing, preview
from livedetect.learning.examples.reading import read_material
from livedetect.learning.examples.sources import SourceFile
from livedetect.learning.learned.unlabelled import guessed_material
from livedetect.learning.pipeline import learn_from, recipe, settings_for
from livedetect.learning.relearning import completed, corrected, is_kit, job_for, learned
from livedetect.learning.report import Progress, Report

Source = str | PathLike[str]
log = logging.getLogger("livedetect")


def learn(
    sources: Source | Iterable[Source],
    preset: str | None = None,
    *,
    base: Dictionary | Source | None = None,
    credits: str = "",
    quick: bool = False,
    unlabelled: bool = False,
    labels: str = "auto",
    **settings: Any,
) -> Dictionary:
    """Learn from folders or files of examples, or anew from those in a `.ldict` file, as `livedetect learn` does.

    `base` is a dictionary to adapt, `quick` leaves out the rehearsal, and `unlabelled` takes the sources for playing
    that has no labels. `labels` says how names become labels: `auto`, `plain`, `notes` or `drums`. Other keyword
    arguments change settings, as in `learn("kit", "drums", seed=1)`. Files that cannot be used are skipped, each with
    a warning in the log.
    """
    paths = [Path(source) for source in ([sources] if isinstance(sources, str | PathLike) else sources)]
    start = base if base is None or isinstance(base, Dictionary) else Dictionary.load(base)
    old = kit_among(paths, adapting=start is not None or unlabelled)
    if old:
        dictionary, report = learn_anew(old, preset, settings, credits, lambda *_: None, quick)
    else:
        given = paths, preset, start, settings
        seen = playing(*given) if unlabelled else preview(*given, labels)
        for notice in seen.notices():
            log.warning(notice)
        dictionary, report = learn_and_report(seen, start, settings, credits, lambda *_: None, quick, unlabelled)
        if seen.preset and not preset:
            log.info(said_choice(seen.preset, "preset="))
    for notice in report.notices:
        log.warning(notice)
    return dictionary


def kit_among(sources: Sequence[Path], adapting: bool) -> Dictionary | None:
    """Load the kit that is to be learned anew, or return None if the sources are examples."""
    if not any(map(is_kit, sources)):
        return None
    if len(sources) > 1 or adapting:
        raise UserError("A kit is learned anew by itself. To add to it, name the new examples, and --from the kit.")
    dictionary = Dictionary.load(sources[0])
    if not dictionary.kit.examples:
        raise UserError(
            f"{sources[0]} holds no examples: it is from an earlier release, or was written without them. "
            "Learn from their folder instead."
        )
    return dictionary


def learn_anew(
    old: Dictionary, preset: str | None, changes: Mapping[str, Any], credits: str, progress: Progress, quick: bool
) -> tuple[Dictionary, Report]:
    """Learn a kit anew from the examples in it. Its indices, live settings and snapshots stay."""
    kit = with_preset(completed(old), preset) if preset else completed(old)
    job = job_for(kit, slots_of(old), changes)
    dictionary, report = learned(job, progress, quick)
    kit = replace(kit, **recipe(job.preset, kit.changes | dict(changes)), unfinished=False)
    values = {key: value for key, value in lasting_values(old).items() if key not in changes}
    dictionary = with_values(replace(corrected(dictionary, kit), kit=kit), values)
    return _credited(dictionary, credits, old.credits), report


def with_preset(kit: Kit, preset: str) -> Kit:
    """Give a kit another preset. Everything is then learned from the examples alone, so every label needs some."""
    bare = replace(kit, base="", inherited=(), preset=preset, changes={})
    untaught = kit.labels - bare.labels - between(bare.labels) - set(kit.forgotten)
    if untaught:
        label = min(untaught)
        raise UserError(f"There is no take of '{label}', so the kit keeps its preset. Record one, or forget it.")
    return replace(bare, examples=tuple(example for example in kit.examples if example.kind != PLAYING))


def learn_and_report(
    seen: Preview,
    base: Dictionary | None,
    changes: Mapping[str, Any],
    credits: str,
    progress: Progress,
    quick: bool = False,
    unlabelled: bool = False,
) -> tuple[Dictionary, Report]:
    """Learn from previewed files, and keep them in the dictionary's kit.

    With a base, a label that gets examples is learned from those and from the base's. The others stay as they are.
    """
    if unlabelled and quick:
        raise UserError("--unlabelled adapts a kit by rehearsing. Leave out --quick.")
    old, values = (completed(base), lasting_values(base)) if base else (Kit(), {})
    base = as_learned(base) if base else None
    settings = settings_for(seen.preset, base, changes)
    new = _examples(seen.files, PLAYING if unlabelled else TAKE)
    taught = Kit(new).labels
    known = {example.audio for example in new}
    if any(example.events and example.labels & taught for example in old.examples):
        taught |= Kit(old.examples).labels  # a recording teaches its other labels too
    earlier = [example for example in old.examples if example.labels & taught and example.audio not in known]
    files = [*seen.files, *map(SourceFile.of, earlier)]
    material, notices = read_material(files, settings, partial(progress, "reading"))
    if unlabelled and base:
        material = guessed_material(material.backgrounds, base, settings, partial(progress, "listening"))
    if not material.labels and not (base and material.backgrounds):
        advice = "There is no usable example of any label. Add some, such as kick/1.wav."
        raise UserError(" ".join([advice, *notices[:5]]))
    dictionary, report = learn_from(material, settings, base, progress, quick=quick)
    report.notices[:0] = notices
    kit = replace(
        old,
        examples=(*(example for example in old.examples if example.audio not in known), *new),
        inherited=tuple(label for label in old.inherited if label not in taught),
        forgotten=tuple(label for label in old.forgotten if label not in taught),
        **recipe(seen.preset or old.preset, old.changes | dict(changes)),
    )
    if sum(len(example.audio.read()) for example in kit.examples) > MOST_EXAMPLE_BYTES:
        report.notices.append(
            f"The examples take over {MOST_EXAMPLE_BYTES >> 20} MB, so they are not kept in the file."
        )
        kit = Kit()
    values = {key: value for key, value in values.items() if key not in changes}
    return _credited(with_values(replace(dictionary, kit=kit), values), credits), report


def _examples(files: Iterable[SourceFile], kind: str) -> tuple[StoredExample, ...]:
    """Return files as a kit stores them: with numbers for instruments, and no path that tells of the computer."""
    examples = []
    voices: dict[str, str] = {}
    for file in files:
        with suppress(UserError, OSError, ValueError):  # reading it says why
            example = file.stored(kind, "/".join(file.path.absolute().parts[-2:]))
            examples.append(replace(example, voice=voices.setdefault(file.voice, f"{len(voices) + 1}")))
    return tuple(examples)


def _credited(dictionary: Dictionary, *credits: str) -> Dictionary:
    lines = (line for text in (*credits, dictionary.credits) for line in text.splitlines() if line)
    return replace(dictionary, credits="\n".join(dict.fromkeys(lines)))
