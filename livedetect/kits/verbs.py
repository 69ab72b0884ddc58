"""The table of all that a kit can be told. `StreamTeacher` has a method for each verb."""

from typing import NamedTuple

from livedetect.core.labels import BACKGROUND

PLAYING_LABEL = "_playing"
"""Stands for the label of a take that has none."""

REORDERING = "reordering the set list"
"""The title of a `swap` for Undo. That step is every stream's, since they share their program numbers."""


class Verb(NamedTuple):
    names: tuple[int, ...] = ()
    """How many names the command `teach/VERB` may have. There is no such command if this is empty."""
    is_public: bool = True
    """Otherwise that command is only for the page and `livedetect teach`."""
    records: str | None = None
    """The label of the take that it starts, or empty if its name is that label."""
    ends_take: bool = True
    learns: bool = True
    """What is not yet learned is learned after it."""
    teaches: bool = False
    """It goes on while the kernels are being compiled, and what it changes is learned afterwards."""
    holds_commands: bool = False
    """Later commands wait for it, since they speak of the labels and the snapshots that come with it."""
    chooses_kit: bool = False
    """It may change which kit is heard, which no kit's journal tells. So it is carried out again after a crash."""


VERBS = {
    "start": Verb((1,), records="", teaches=True),
    "background": Verb((0,), records=BACKGROUND, teaches=True),
    "play": Verb((0,), records=PLAYING_LABEL, teaches=True),
    "stop": Verb((0,), teaches=True),
    "undo": Verb((0,), teaches=True),
    "redo": Verb((0,), teaches=True),
    "recover": Verb((0,), teaches=True),
    "discard": Verb((0,)),
    "forget": Verb((1,)),
    "restore": Verb((1,), holds_commands=True),
    "rename": Verb((2,), holds_commands=True),
    "preset": Verb((1,)),
    "save": Verb((0, 1)),
    "resume": Verb((0,), is_public=False, teaches=True),
    "delete": Verb((1,), is_public=False),
    "hits": Verb((0,), is_public=False, ends_take=False, learns=False),
    "correct": Verb(ends_take=False),
    "set": Verb(ends_take=False, learns=False),
    "store": Verb(ends_take=False, holds_commands=True),
    "erase": Verb(ends_take=False, holds_commands=True),
    "swap": Verb(ends_take=False, holds_commands=True),
    "recall": Verb(holds_commands=True, chooses_kit=True),
    "switch": Verb(holds_commands=True, chooses_kit=True),
    "reload": Verb(holds_commands=True, chooses_kit=True),
}


def label_in_words(label: str) -> str:
    return {BACKGROUND: "the room", PLAYING_LABEL: "playing", "": "a labelled recording"}.get(label, label)
