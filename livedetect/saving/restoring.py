"""A stream's setup at the start: the configured one, under what was last saved."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from livedetect.config.file import Config, StreamConfig
from livedetect.config.setup import Setup, setup_for
from livedetect.config.values import given_in, with_values
from livedetect.core.errors import UserError
from livedetect.dictionary.file import locate
from livedetect.engine.plan import Plan
from livedetect.ipc.messages import Notice
from livedetect.saving.places import places_for
from livedetect.saving.saved_state import Saved, SavedState, checksum, read_state
from livedetect.teaching.protocol import Origin


class Restored(NamedTuple):
    setup: Setup
    state: SavedState
    checksum: str  # of the configured dictionary, as it was read
    notice: Notice | None = None


def restored(config: Config, name: str, plan_of: Callable[[str], Plan]) -> Restored:
    """Nothing that was saved can keep a daemon from starting."""
    stream, path, state = config.streams[name], places_for(config, name).state, SavedState()
    plan, own_checksum, notice = plan_of(stream.dictionary), checksum(stream.dictionary), None
    try:
        state = read_state(path)
        if state.saved and not config.fresh:
            setup, notice = _as_saved(stream, state.saved, path, own_checksum, plan_of)
            return Restored(setup, state, own_checksum, notice)
    except (ValueError, OSError) as error:  # a UserError, or a path that the system refuses
        notice = None if config.fresh else Notice(f"Starting without what was saved in {path}. {error}", True)
    return Restored(setup_for(stream, plan), state, own_checksum, notice)


def _as_saved(
    stream: StreamConfig, saved: Saved, path: Path, own_checksum: str, plan_of: Callable[[str], Plan]
) -> tuple[Setup, Notice]:
    file = os.path.normpath(path.parent / saved.dictionary) if saved.dictionary else ""
    in_place = bool(file and stream.dictionary) and os.path.realpath(file) == os.path.realpath(
        locate(stream.dictionary)
    )
    if not in_place and saved.configured_name != stream.name:
        raise UserError(f"It was saved for the dictionary '{saved.configured_name}'.")
    configured = plan_of(stream.dictionary)
    outdated = bool(file) and not in_place and saved.configured_checksum != own_checksum
    if file and not outdated:
        plan = plan_of(file)
        setup = setup_for(stream.without(set(configured.dictionary.labels) - set(plan.dictionary.labels)), plan)
        edited = frozenset(saved.labels) - set(setup.labels)
        origin = Origin(saved.time, edited, Path(file) if saved.unfinished else None)
        setup = replace(setup, name=saved.name, origin=origin)
    else:
        setup = setup_for(stream, configured)
    # What is given now wins, unless it was given then too: the user saved another value over it.
    newly_given = {key for key, value in given_in(stream).items() if saved.given.get(key) != value}
    setup = with_values(setup, {key: value for key, value in saved.values.items() if key not in newly_given})
    if outdated:
        return setup, Notice(
            f"{stream.dictionary} has changed since the last Save, so it is used with the settings from {path}, "
            f"but without what was taught into {file}. Save learns those takes again.",
            True,
        )
    try:
        when = datetime.fromtimestamp(saved.time).strftime("%Y-%m-%d %H:%M")
    except (OSError, OverflowError, ValueError):
        raise UserError("Its time is out of range. Mend it, or Save again.") from None
    labels = f", with the labels of {file}" * bool(file)
    return setup, Notice(f"Restored the Save of {when} from {path}{labels}. --fresh starts without it.")
