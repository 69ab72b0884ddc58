"""What control commands do to a stream's setup. docs/osc.md lists them."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.config.file import StreamConfig
from livedetect.config.setup import Setup, setup_for
from livedetect.config.values import with_values
from livedetect.core.errors import UserError, suggestion
from livedetect.core.labels import spell
from livedetect.core.limits import check_labels
from livedetect.dictionary.file import BUNDLED, BUNDLED_FOLDER
from livedetect.dictionary.slots import GAP, known_spelling, slots_of
from livedetect.engine.plan import load_plan
from livedetect.ipc.errands import Errand
from livedetect.settings import PER_LABEL
from livedetect.settings.schema import truth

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
            return with_values(setup, {f"note.{label}": note, f"channel.{label}": channel})
        case "pause", () | (_,):
            return replace(setup, paused=not arguments or switch(verb, arguments[0]))
        case _ if verb in VERBS:
            raise wrong_arguments(verb, arguments)
        case _:
            raise UserError(f"There is no command '{verb[:100]}'. {suggestion(verb[:100], VERBS)}")
    return replace(setup, settings=setup.settings.tuned(values)).check()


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
    return with_values(setup, moved)


def offered_dictionaries(folder: str) -> dict[str, Path]:
    """A command can only choose among these, so no path that it sends is ever opened."""
    own = {}
    with suppress(OSError):
        own = {spell(path.stem): path for path in sorted(Path(folder).glob("*.ldict"))} if folder else {}
    return {name: BUNDLED_FOLDER / f"{name}.ldict" for name in BUNDLED} | own


def switched(setup: Setup, name: str, stream: StreamConfig, folder: str, errand: Errand) -> Setup:
    """The dictionary's own settings, under the configuration's as far as they apply to it."""
    offered, name = offered_dictionaries(folder), spell(name.removesuffix(".ldict"))
    if name not in offered:
        raise UserError(
            f"No dictionary '{name}' is on offer. "
            f"Choose from {', '.join(offered)}, or set 'dictionaries' to its folder."
        )
    plan = errand(load_plan, offered[name])
    return replace(setup_for(stream.only(slots_of(plan.dictionary)), plan), name=name, paused=setup.paused)
