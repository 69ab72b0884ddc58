"""Puts marks into a kit. Each is a correction that names its event, and that Undo and Save treat as any example."""

import time
from dataclasses import replace

from livedetect.core.errors import UserError
from livedetect.core.labels import BACKGROUND
from livedetect.core.settings import PER_LABEL
from livedetect.dictionary import Dictionary
from livedetect.dictionary.kit import CORRECTION, StoredExample
from livedetect.ipc.messages import Correction
from livedetect.kits.keeper import Keeper
from livedetect.kits.versions import Version
from livedetect.learning.examples.stored import encoded
from livedetect.outputs.history.marks import EventKey

USUAL_SENSITIVITY = 0.5
CORRECTION_STEP = 0.03
GONE = "That sound is no longer kept. Mark a later one."


def mark(keeper: Keeper, correction: Correction) -> str:
    """Set, change or take back a mark, as one step for Undo. Returns a sentence that says what was done."""
    label, excerpt = correction.label, correction.excerpt
    audio = encoded(excerpt.samples, excerpt.rate) if excerpt else None

    def is_of_event(example: StoredExample) -> bool:
        if example.event:
            return example.event == correction.event
        return example.kind == CORRECTION and example.audio == audio  # the first release did not name the event

    examples = keeper.now.kit.examples
    old = next(filter(is_of_event, examples), None) if correction.event else None
    if old and old.event and old.label == label:
        return "It has that mark already."
    audio = old.audio if old else audio
    version = keeper.now.with_kit(examples=tuple(example for example in examples if example is not old))
    if label:
        if not audio:
            raise UserError(GONE)
        source = keeper.copies.new_name(CORRECTION, label)
        example = StoredExample(audio, label, CORRECTION, source, time.time(), event=correction.event)
        version = replace(version, earlier=keeper.with_added([]).earlier).with_added([example])
    words = "a sound to ignore" if label == BACKGROUND else f"an example of {label}"
    title, remark = (f"adding {words}", f"Added {words}.") if label else ("taking a mark back", "Took the mark back.")
    dictionary = keeper.heard.main or keeper.heard.whole
    fixed = _fixed_labels(dictionary, version) if dictionary else set()
    if dictionary and fixed:
        key = EventKey.parse(correction.event)
        heard = excerpt.label if excerpt else key.label if key else ""
        learned = dictionary.settings.label_sensitivity
        version = _with_sensitivities(version, dict(learned), fixed, heard, old.label if old else "", label)
        is_example = dictionary.tracker.takes_examples and (heard if label == BACKGROUND else label) not in fixed
        if label and not is_example:
            title, remark = "a mark", _sensitivity_remark(heard if heard in fixed else "", label)
    keeper.change(title, version)
    return remark


def _fixed_labels(dictionary: Dictionary, version: Version) -> set[str]:
    """Return the labels that cannot learn from one sound."""
    if not dictionary.tracker.takes_examples:
        return set(version.labels)
    return {dictionary.labels[index] for index in dictionary.tracker.untaught}


def _with_sensitivities(
    version: Version, learned: dict[str, float], fixed: set[str], heard: str, before: str, after: str
) -> Version:
    """Move the sensitivities of the `fixed` labels, as a mark changes from `before` to `after`."""
    steps = dict.fromkeys(sorted(fixed), 0)
    for right, sign in ((before, -1), (after, 1)):
        for label, direction in ((heard, -1), (right, 1)):
            if right and label in steps:
                steps[label] += sign * direction
    values = dict(version.values)
    for label, step in steps.items():
        if step:
            present = values.get(PER_LABEL + label)
            sensitivity = learned.get(label, USUAL_SENSITIVITY) if present is None else float(present)
            values[PER_LABEL + label] = round(min(1, max(0, sensitivity + step * CORRECTION_STEP)), 4)
    return replace(version, values=values)


def _sensitivity_remark(heard: str, right: str) -> str:
    if heard == right:
        return "It was right, so no sensitivity has moved for it."
    moves = [f"lowered the sensitivity of {heard}"] if heard else []
    if right != BACKGROUND:
        moves.append(f"raised {'that' if heard else 'the sensitivity'} of {right}")
    done = ", and ".join(moves) or "noted"
    return f"{done[0].upper()}{done[1:]}. This kit cannot learn from one sound."
