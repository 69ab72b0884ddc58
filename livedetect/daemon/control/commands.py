"""Commands' arguments, and what the commands for live settings do to a stream's setup. docs/osc.md lists them."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import folded
from livedetect.core.limits import MOST_PROGRAMS, check_labels
from livedetect.core.settings import PER_LABEL
from livedetect.core.settings.schema import number, truth
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.control.set_list import STEPS
from livedetect.dictionary.slots import GAP, known_spelling
from livedetect.dictionary.velocity import ALL, range_key
from livedetect.kits import verbs

SETTING_OF_VERB = {
    "sensitivity": "sensitivity",
    "wait": "wait_ms",
    "beta": "beta",
    "sparsity": "sparsity",
    "floor": "floor_db",
    "gain": "gain_db",
    "tuning": "tuning_hz",
}
QUESTIONS = ("labels", "status")
SNAPSHOT_VERBS = ("store", "recall", "program", "erase")
ALARM_VERBS = ("accept", "notify")
VERBS = (
    *SETTING_OF_VERB,
    *ALARM_VERBS,
    "guard",
    "mute",
    "pause",
    "key",
    "velocity",
    "review",
    "record",
    "replay",
    "dictionary",
    "reload",
    *SNAPSHOT_VERBS,
    *STEPS,
    "swap",
    *QUESTIONS,
)
TEACHING_VERBS = tuple(f"teach/{name}" for name, verb in verbs.VERBS.items() if verb.names and verb.is_public)


def as_text(value: Any) -> str:
    """Return an argument as text. Max and Pd send the label 808 as a number."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def as_name(arguments: tuple[Any, ...]) -> str:
    """Return the one name in these arguments, as it was typed. Max and Pd split a name at its spaces."""
    name = unicodedata.normalize("NFC", " ".join(map(as_text, arguments)).strip())
    check_labels([name])
    return name


def is_on(verb: str, arguments: tuple[Any, ...]) -> bool:
    """Return what a switch's argument says. With none, it is on."""
    if not arguments:
        return True
    return truth(verb, arguments[0]) if isinstance(arguments[0], str) else bool(arguments[0])


def _wrong_arguments(verb: str, arguments: tuple[Any, ...]) -> UserError:
    return UserError(f"'{verb}' cannot take the arguments {list(arguments)}. See docs/osc.md.")


def _label(setup: Setup, value: Any) -> str:
    label = known_spelling(as_text(value), setup.labels)
    if label not in setup.labels or label == GAP:
        raise UserError(f"The kit has no label '{label}'. {suggestion(label[:100], setup.labels)}")
    return label


def _velocity_changes(setup: Setup, arguments: tuple[Any, ...]) -> dict[str, Any]:
    """Return the values that `velocity` sets. With no argument, all ranges go."""
    if not arguments:
        return {range_key(label): None for label in setup.velocity_ranges}
    # Max and Pd send the label 808 as a number. A range has two numbers or three.
    first, *rest = arguments
    is_named = isinstance(first, str) or len(rest) in (0, 3) or (len(rest) == 2 and as_text(first) in setup.labels)
    label, numbers = (_label(setup, first), rest) if is_named else (ALL, list(arguments))
    return {range_key(label): numbers or None}


def changed(setup: Setup, verb: str, arguments: tuple[Any, ...]) -> Setup:
    """Return the setup after a command."""
    match verb, arguments:
        case "sensitivity", (label, value):
            return setup.changed({PER_LABEL + _label(setup, label): value})
        case _, (value,) if verb in SETTING_OF_VERB:
            try:
                return setup.changed({SETTING_OF_VERB[verb]: value})
            except UserError as error:  # in the command's word, which is also the page's
                raise UserError(str(error).replace(f"'{SETTING_OF_VERB[verb]}'", f"'{verb}'")) from None
        case "mute", (label, *state) if len(state) <= 1:
            return setup.changed({f"mute.{_label(setup, label)}": is_on(verb, tuple(state))})
        case "key", (label, *key) if len(key) <= 2:
            note, channel = (None if value == "auto" else value for value in (*key, "auto", "auto")[:2])
            label = _label(setup, label)
            return setup.changed({f"note.{label}": note, f"channel.{label}": channel})
        case "velocity", _:
            return setup.changed(_velocity_changes(setup, arguments))
        case "guard", () | (_,):
            return setup.changed({"room_guard": is_on(verb, arguments)})
        case "pause", () | (_,):
            return replace(setup, paused=is_on(verb, arguments))
        case _ if verb in VERBS:
            raise _wrong_arguments(verb, arguments)
    raise UserError(f"There is no command '{verb[:100]}'. {suggestion(verb[:100], VERBS)}")


def changed_where_possible(setups: dict[str, Setup], verb: str, arguments: tuple[Any, ...]) -> dict[str, Setup]:
    """Return the setups that a command changes. One about a label reaches only the streams that have it."""
    result = {}
    refusals = []
    for name, setup in setups.items():
        try:
            result[name] = changed(setup, verb, arguments)
        except UserError as error:
            refusals.append(error)
    if not result:
        raise refusals[0]
    return result


def teaching_arguments(command: str, arguments: tuple[Any, ...]) -> tuple[str, ...] | None:
    """Return a teaching command's names, or None for a button that is let go: it sends 1, and then 0."""
    counts = verbs.VERBS.get(command.removeprefix("teach/"), verbs.Verb()).names
    if not counts:
        raise UserError(f"There is no command '{command[:100]}'. {suggestion(command[:100], TEACHING_VERBS)}")
    if len(arguments) == 1 and not isinstance(arguments[0], str) and counts == (0,):
        return () if arguments[0] else None
    names = (as_name(arguments),) if arguments and 1 in counts else tuple(as_name((word,)) for word in arguments)
    if len(names) not in counts:
        raise _wrong_arguments(command, arguments)
    for name in {GAP, verbs.PLAYING_LABEL}.intersection(names):
        raise UserError(f"The name '{name}' is reserved. Choose another.")
    return names


def program_for(verb: str, title: str, titles: Mapping[int, str]) -> int:
    """Return the number of the snapshot that a command means: a free one for a new title to store, or else 0."""
    if verb == "program":
        return int(number("program", title, 0, 999, whole=True))
    same = [program for program, known in titles.items() if known.casefold() == title.casefold()]
    if same:
        return same[0]
    if verb != "store":  # earlier releases stored a title such as Bb2 as a note's name, A#2
        return next((program for program, known in titles.items() if folded(known) == folded(title)), 0)
    free = set(range(1, MOST_PROGRAMS + 1)) - set(titles)
    if not free:
        raise UserError(f"There are {MOST_PROGRAMS} snapshots already, as many as MIDI has programs. Erase one.")
    return min(free)
