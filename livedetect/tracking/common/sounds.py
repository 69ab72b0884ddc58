"""The sounds that need no examples: sixteen that join several of YAMNet's classes, and each class by itself.

The thresholds were chosen on the scenes of `bundle.common.validation`.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from livedetect.core.errors import UserError, suggestion


class CommonSound(NamedTuple):
    classes: tuple[int, ...]  # its score is the highest of theirs
    threshold: float = 0.5  # the score at which an event begins,
    lasting: float = 0.1  # and that at which it goes on
    is_rival: bool = True  # the model mistakes such sounds for each other, so only the highest should begin
    is_cry: bool = False  # it passes for talk


USUAL = {
    "alarm": CommonSound((382, 389, 392, 393, 394, 475)),
    "applause": CommonSound((58, 61, 62), 0.2),
    "baby": CommonSound((19, 20), 0.2, is_cry=True),
    "bell": CommonSound((195, 196, 202)),
    "bird": CommonSound((106, 107, 108), is_rival=False),
    "cat": CommonSound((76, 78, 80), is_cry=True),
    "cough": CommonSound((42, 43), 0.2, is_cry=True),
    "dog": CommonSound((69, 70, 71, 73), is_cry=True),
    "footsteps": CommonSound((46, 47, 48)),
    "glass": CommonSound((435, 437, 464), 0.6),
    "horn": CommonSound((302, 303, 312)),
    "knock": CommonSound((348, 352, 353)),
    "laughter": CommonSound((13, 14, 15, 16, 17, 18), 0.2, is_cry=True),
    # Much of what the model learned from has music or talk in it, so it hears those readily.
    "music": CommonSound((132,), 0.9, 0.3, is_rival=False),
    "siren": CommonSound((316, 317, 318, 319, 390, 391), is_cry=True),
    "talk": CommonSound((0, 1, 2, 3), 0.9, 0.3, is_rival=False),
}


@cache
def class_names() -> list[str]:
    """Return the names of the model's classes, in its order. They are AudioSet's."""
    return Path(__file__).with_name("classes.txt").read_text("utf-8").splitlines()


def sound_named(name: str) -> CommonSound:
    """Return one of the usual sounds, or the class of exactly this name."""
    return USUAL[name] if name in USUAL else CommonSound((class_names().index(name),), 0.3, is_rival=False)


def full_name(typed: str) -> str:
    """Return the name of the sound that a user means. Of "Chicken, rooster", either word will do."""
    by_word: dict[str, str] = {}
    for name in (*USUAL, *class_names()):
        by_word.setdefault(name.lower(), name)
    for name in class_names():
        for word in name.lower().split(", "):
            by_word.setdefault(word, name)
    if typed.lower() not in by_word:
        raise UserError(
            f"The model knows no sound '{typed}'. {suggestion(typed, by_word)} "
            f"All are listed in {Path(__file__).with_name('classes.txt')}."
        )
    return by_word[typed.lower()]


def log_odds(score: float) -> float:
    score = min(max(score, 1e-4), 1 - 1e-4)
    return math.log(score / (1 - score))
