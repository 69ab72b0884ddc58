"""Tells which names stand for the same recording, although their folders, case or suffix differ."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from livedetect.files.audio import AUDIO_SUFFIXES

_Fit = tuple[int, bool]  # how many parts two names share, and whether they end alike


def _parts(name: str) -> list[str]:
    """Return a name's stem, and then its folders from the inside out."""
    last, *folders = reversed(re.split(r"[/\\]+", unicodedata.normalize("NFC", name).casefold()))
    stem, dot, suffix = last.rpartition(".")
    return [stem if dot + suffix in AUDIO_SUFFIXES else last, *(part for part in folders if part not in ("", "."))]


def pair_names(names: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """Return each name's partner among the others, where each is the other's one best fit."""
    left = {name: _parts(name) for name in names}
    right = {other: _parts(other) for other in others}
    left_folders = {parts[1] for parts in left.values() if len(parts) > 1}
    right_folders = {parts[1] for parts in right.values() if len(parts) > 1}
    by_stem = defaultdict(list)
    for other, other_parts in right.items():
        by_stem[other_parts[0]].append(other)
    left_fits: dict[str, list[tuple[_Fit, str]]] = defaultdict(list)
    right_fits: dict[str, list[tuple[_Fit, str]]] = defaultdict(list)
    for name, parts in left.items():
        for other in by_stem[parts[0]]:
            other_parts = right[other]
            agree = [a == b for a, b in zip(parts, other_parts, strict=False)]
            # A folder may have been renamed, but not to a name that the other side uses too.
            folders_differ = len(agree) > 1 and not agree[1]
            if folders_differ and (parts[1] in right_folders or other_parts[1] in left_folders):
                continue
            shared_parts = [*agree, False].index(False)
            same_ending = name[-5:].casefold() == other[-5:].casefold()
            fit = shared_parts, same_ending
            left_fits[name].append((fit, other))
            right_fits[other].append((fit, name))
    chosen = {name: _best(fits) for name, fits in left_fits.items()}
    return {name: other for name, other in chosen.items() if other is not None and _best(right_fits[other]) == name}


def _best(fits: list[tuple[_Fit, str]]) -> str | None:
    """Return the name that fits best, or None if two fit equally well."""
    (best_fit, name), *rest = sorted(fits, reverse=True)
    is_tied = any(fit == best_fit for fit, _ in rest)
    return None if is_tied else name
