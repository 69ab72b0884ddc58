"""What control commands do to a stream's setup. docs/osc.md lists them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from livedetect.dictionary import Dictionary
from livedetect.dictionary.file import BUNDLED, BUNDLED_FOLDER
from livedetect.engine.analysis import Plan
from livedetect.errors import UserError, suggestion
from livedetect.labels import spell
from livedetect.live.config import StreamConfig
from livedetect.live.preparation import setup_for
from livedetect.live.setup import Setup
from livedetect.settings import PER_LABEL
from livedetect.settings.schema import truth

SETTING_OF_VERB = {
    "sensitivity": "sensitivity",
    "wait": "wait_ms",
    "beta": "beta",
    "sparsity": "sparsity",
    "floor": "floor_db",
    "gain": "gain_db",
}
QUESTIONS = ("labels", "status")
VERBS = (*SETTING_OF_VERB, "mute", "pause", "dictionary", "reload", *QUESTIONS)


def as_text(value: Any) -> str:
    """Max and Pd send the label 808 as a number."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def switch(verb: str, value: Any) -> bool:
    return truth(verb, value) if isinstance(value, str) else bool(value)


def changed(setup: Setup, verb: str, arguments: tuple[Any, ...]) -> Setup:
    match verb, arguments:
        case "sensitivity", (label, value):
            values = {PER_LABEL + as_text(label): value}
        case _, (value,) if verb in SETTING_OF_VERB:
            values = {SETTING_OF_VERB[verb]: value}
        case "mute", (label, *state) if len(state) <= 1:
            label = spell(as_text(label))
            muted = replace(setup, muted=setup.muted | {label}).check()
            return muted if not state or switch(verb, state[0]) else replace(setup, muted=setup.muted - {label})
        case "pause", () | (_,):
            return replace(setup, paused=not arguments or switch(verb, arguments[0]))
        case _ if verb in VERBS:
            raise UserError(f"'{verb}' cannot take the arguments {list(arguments)}. See docs/osc.md.")
        case _:
            raise UserError(f"There is no command '{verb}'. {suggestion(verb, VERBS)}")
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


def offered_dictionaries(folder: str) -> dict[str, Path]:
    """A command can only choose among these, so no path that it sends is ever opened."""
    own = {spell(path.stem): path for path in Path(folder).glob("*.ldict")} if folder else {}
    return {name: BUNDLED_FOLDER / f"{name}.ldict" for name in BUNDLED} | own


def switched(setup: Setup, name: str, stream: StreamConfig, folder: str) -> Setup:
    """The dictionary's own settings, under the configuration's as far as they apply to it."""
    offered, name = offered_dictionaries(folder), spell(name.removesuffix(".ldict"))
    if name not in offered:
        raise UserError(
            f"No dictionary '{name}' is on offer. "
            f"Choose from {', '.join(offered)}, or set 'dictionaries' to its folder."
        )
    plan = Plan(Dictionary.load(offered[name]))
    labels = plan.dictionary.labels
    settings = {
        k: v
        for k, v in stream.settings.items()
        if not k.startswith(PER_LABEL) or spell(k.removeprefix(PER_LABEL)) in labels
    }
    result = setup_for(StreamConfig(f"{name}.ldict", stream.channel, stream.mute & set(labels), settings), plan)
    return replace(result, paused=setup.paused)
