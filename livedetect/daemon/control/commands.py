"""What control commands do to a stream's setup. docs/osc.md lists them."""

from dataclasses import replace
from typing import Any

from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import spell
from livedetect.core.limits import check_labels
from livedetect.core.settings import PER_LABEL
from livedetect.core.settings.schema import truth
from livedetect.daemon.config.setup import Setup
from livedetect.dictionary.slots import GAP, known_spelling
from livedetect.kits.protocol import PLAYING_LABEL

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
VERBS = (*SETTING_OF_VERB, "mute", "pause", "key", "review", "dictionary", "reload", *SNAPSHOT_VERBS, *QUESTIONS)
TEACHING_VERBS = {
    **{f"teach/{verb}": (0,) for verb in ("background", "play", "stop", "undo", "recover", "discard")},
    **{f"teach/{verb}": (1,) for verb in ("start", "forget", "preset")},
    **{"teach/save": (0, 1), "teach/rename": (2,)},
}
"""With how many arguments each takes."""
_OWN_VERBS = {"teach/hits": (0,), "teach/delete": (1,), "teach/resume": (0,)}  # for the page and `teach`
CORRECTION_STEP = 0.03


def as_text(value: Any) -> str:
    """Max and Pd send the label 808 as a number."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def as_name(arguments: tuple[Any, ...]) -> str:
    """Max and Pd split a name at its spaces."""
    name = spell(" ".join(map(as_text, arguments)))
    check_labels([name])
    return name


def switch(verb: str, value: Any) -> bool:
    return truth(verb, value) if isinstance(value, str) else bool(value)


def wrong_arguments(verb: str, arguments: tuple[Any, ...]) -> UserError:
    return UserError(f"'{verb}' cannot take the arguments {list(arguments)}. See docs/osc.md.")


def _label(setup: Setup, value: Any) -> str:
    label = known_spelling(as_text(value), setup.labels)
    if label not in setup.labels or label == GAP:
        raise UserError(f"The dictionary has no label '{label}'. {suggestion(label[:100], setup.labels)}")
    return label


def changed(setup: Setup, verb: str, arguments: tuple[Any, ...]) -> Setup:
    match verb, arguments:
        case "sensitivity", (label, value):
            values = {PER_LABEL + _label(setup, label): value}
        case _, (value,) if verb in SETTING_OF_VERB:
            values = {SETTING_OF_VERB[verb]: value}
        case "mute", (label, *state) if len(state) <= 1:
            own = {_label(setup, label)}
            return replace(setup, muted=setup.muted | own if not state or switch(verb, state[0]) else setup.muted - own)
        case "key", (label, *key) if len(key) <= 2:
            note, channel = (None if value == "auto" else value for value in (*key, "auto", "auto")[:2])
            label = _label(setup, label)
            return setup.changed({f"note.{label}": note, f"channel.{label}": channel})
        case "pause", () | (_,):
            return replace(setup, paused=not arguments or switch(verb, arguments[0]))
        case _ if verb in VERBS:
            raise wrong_arguments(verb, arguments)
        case _:
            raise UserError(f"There is no command '{verb[:100]}'. {suggestion(verb[:100], VERBS)}")
    return setup.changed(values)


def changed_where_possible(setups: dict[str, Setup], verb: str, arguments: tuple[Any, ...]) -> dict[str, Setup]:
    """A command to all streams about one label reaches those that have it."""
    result, refusals = {}, []
    for name, setup in setups.items():
        try:
            result[name] = changed(setup, verb, arguments)
        except UserError as error:
            refusals.append(error)
    if not result:
        raise refusals[0]
    return result


def with_corrected_sensitivity(setup: Setup, heard: str, right: str) -> Setup:
    """For trackers that take no single examples. Either label may be one that the setup lacks."""
    own = setup.settings.label_sensitivity
    steps = {heard: -CORRECTION_STEP, right: CORRECTION_STEP}
    moved = {PER_LABEL + k: round(min(1, max(0, own.get(k, 0.5) + step)), 4) for k, step in steps.items()}
    return setup.changed(moved)


def teaching_arguments(verb: str, arguments: tuple[Any, ...]) -> tuple[str, ...] | None:
    """None for a button that is let go: it sends 1 as it is pressed, and then 0."""
    if not (counts := (TEACHING_VERBS | _OWN_VERBS).get(verb)):
        raise UserError(f"There is no command '{verb[:100]}'. {suggestion(verb[:100], TEACHING_VERBS)}")
    if len(arguments) == 1 and not isinstance(arguments[0], str) and counts == (0,):
        return () if arguments[0] else None
    names = (as_name(arguments),) if arguments and 1 in counts else tuple(as_name((own,)) for own in arguments)
    if len(names) not in counts or {GAP, PLAYING_LABEL} & set(names):
        raise wrong_arguments(verb, arguments)
    return names
