"""The one exception that stands for a mistake of the user's."""

import difflib
from collections.abc import Iterable


class UserError(ValueError):
    """Bad input. The message names the cause and the fix; the command line prints it and exits with 2."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0)
    return f"Did you mean '{nearest[0]}'?" if nearest else ""
