"""Checks users' keys and values against the fields of a dataclass."""

import difflib
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import field, fields
from typing import Any

from livedetect.core.errors import UserError, suggestion

MISSPELLING_LIKENESS = 0.8
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def option(default: Any, low: float = 0, high: float = math.inf, choices: tuple[str, ...] = (), **more: Any) -> Any:
    """Make a dataclass field with its allowed values. The default's type is the field's type."""
    return field(default=default, metadata={"low": low, "high": high, "choices": choices, **more})


def number(key: str, value: Any, low: float, high: float, whole: bool = False) -> float:
    try:
        parsed = float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if not (math.isfinite(parsed) and low <= parsed <= high) or (whole and not parsed.is_integer()):
        kind = "a whole number" if whole else "a number"
        hint = " Write decimals with a point." if "," in str(value) else ""
        raise UserError(f"'{key}' must be {kind} from {low:g} to {high:g}, not '{value}'.{hint}")
    return int(parsed) if whole else parsed


def truth(key: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUTH:
        raise UserError(f"'{key}' must be true or false, not '{value}'.")
    return _TRUTH[word]


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise UserError(f"'{key}' must be a single piece of text, not {value!r}.")
    return value.strip()


def key_suggestion(key: str, known: Iterable[str], for_research: Collection[str]) -> str:
    """Offer the nearest key. One for research is offered only to a user who has nearly typed it."""
    nearly_typed = difflib.get_close_matches(key.lower(), for_research, cutoff=MISSPELLING_LIKENESS)
    return suggestion(key, [name for name in known if name not in for_research or name in nearly_typed])


def checked(
    cls: Any, values: Mapping[str, Any], also_known: tuple[str, ...] = (), for_research: Collection[str] = ()
) -> dict[str, Any]:
    """Convert values, which may be text, to the types of the `option` fields of `cls`."""
    options = {f.name: f for f in fields(cls) if f.metadata}
    result: dict[str, Any] = {}
    for key, value in values.items():
        if key not in options:
            raise UserError(f"Unknown key '{key}'. {key_suggestion(key, [*options, *also_known], for_research)}")
        default, rules = options[key].default, options[key].metadata
        if isinstance(default, bool):
            result[key] = truth(key, value)
        elif isinstance(default, int | float):
            result[key] = number(key, value, rules["low"], rules["high"], isinstance(default, int))
        elif rules["choices"]:
            result[key] = text(key, value).lower()
            if result[key] not in rules["choices"]:
                raise UserError(f"'{key}' must be one of {', '.join(rules['choices'])}, not '{value}'.")
        else:
            result[key] = text(key, value).lower() if rules.get("lower") else text(key, value)
    return result
