"""Tells which names stand for the same recording, although their folders, case or suffix differ."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from livedetect.files.audio import AUDIO_SUFFIXES


def _parts(name: str) -> list[str]:
    """The stem, then the folders outwards."""
    last, *folders = reversed(re.split(r"[/\\]+", unicodedata.normalize("NFC", name).casefold()))
    stem, dot, suffix = last.rpartition(".")
    return [stem if dot + suffix in AUDIO_SUFFIXES else last, *(part for part in folders if part not in ("", "."))]


def pair_names(names: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """Each name's partner among the others, where each is the other's one best fit."""
    sides = [{name: _parts(name) for name in side} for side in (names, others)]
    folders = [{parts[1] for parts in side.values() if parts[1:]} for side in sides]
    by_stem = defaultdict(list)
    for other, parts in sides[1].items():
        by_stem[parts[0]].append(other)
    fits: tuple[dict[str, list[tuple[tuple[int, bool], str]]], ...] = defaultdict(list), defaultdict(list)
    for name, own in sides[0].items():
        for other in by_stem[own[0]]:
            theirs = sides[1][other]
            agree = [a == b for a, b in zip(own, theirs, strict=False)]
            # A folder may have been renamed, but not to a name that the other side uses too.
            if agree[1:2] != [False] or not (own[1] in folders[1] or theirs[1] in folders[0]):
                fit = [*agree, False].index(False), name[-5:].casefold() == other[-5:].casefold()
                fits[0][name].append((fit, other))
                fits[1][other].append((fit, name))

    def best(found: list[tuple[tuple[int, bool], str]]) -> str | None:
        first, *rest = sorted(found, reverse=True)
        return None if rest and rest[0][0] == first[0] else first[1]

    chosen = {name: best(found) for name, found in fits[0].items()}
    return {name: other for name, other in chosen.items() if other is not None and best(fits[1][other]) == name}
