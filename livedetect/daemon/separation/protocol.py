"""What the daemon asks of the process that separates."""

from collections.abc import Mapping
from typing import NamedTuple

from livedetect.core.errors import UserError, suggestion
from livedetect.core.settings import Settings
from livedetect.daemon.config.file import Config
from livedetect.daemon.config.setup import Setup
from livedetect.dictionary import Dictionary

MOST_PORTS = 32


class Ports(NamedTuple):
    stream: str
    client: str
    labels: tuple[str, ...]
    heard_as: tuple[str, ...]  # the daemon's own input ports: the microphone's, the reference's, and the bleed's
    bleeds: int = 0  # how many of those are other players' microphones


class Listening(NamedTuple):
    dictionary: Dictionary
    settings: Settings
    muted: frozenset[str]


def chosen_labels(config: Config, setups: Mapping[str, Setup]) -> dict[str, tuple[str, ...]]:
    """Return the labels to separate, by stream. `all` stands for every label, unless one has that name."""
    if not config.separate:
        return {}
    if config.input.partition(":")[0] != "jack":
        raise UserError("--separate plays into JACK, so it must hear from it. Add --input jack:SOURCE_PORT.")
    known = [label for setup in setups.values() for label in setup.labels if label]
    wanted = known if config.separate == ("all",) and "all" not in known else config.separate
    for label in set(wanted) - set(known):
        raise UserError(f"There is no label '{label}' to separate. {suggestion(label, known)}")
    chosen = {name: tuple(label for label in setup.labels if label in wanted) for name, setup in setups.items()}
    if any(len(labels) > MOST_PORTS for labels in chosen.values()):
        raise UserError(f"A stream can have {MOST_PORTS} ports at most. Choose labels, as in --separate {known[0]}.")
    return {name: labels for name, labels in chosen.items() if labels}
