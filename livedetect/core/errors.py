"""The failures that get a message instead of a traceback."""

import difflib
from collections.abc import Iterable


class UserError(ValueError):
    """Bad input. The message names the cause and the fix; the command line prints it and exits with 2."""


class Unavailable(Exception):
    """A device or server is not there, or has gone. It may come back."""


class WorkerFailed(RuntimeError):
    """Analysis cannot go on, and the daemon must not look alive."""


def require(condition: object, problem: str) -> None:
    """Raise a ValueError unless the condition holds. The readers of stored files check their contents with this."""
    if not condition:
        raise ValueError(problem)


def explanation(error: Exception) -> str:
    """Return the text to show for an error. One that is not the user's is shown with its type."""
    return str(error) if isinstance(error, UserError) else repr(error)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid word."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0)
    return f"Did you mean '{nearest[0]}'?" if nearest else ""
