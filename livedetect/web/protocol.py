"""What the daemon tells the page's process."""

from pathlib import Path
from typing import NamedTuple

from livedetect.ipc import messages
from livedetect.ipc.addresses import Address

SHOWN = (
    *(messages.StreamState, messages.Hits, messages.Notice, messages.Labels, messages.Status),
    *(messages.Onset, messages.Offset, messages.Unknown, messages.Activations, messages.Excerpt),
    *(messages.Features, messages.BeatNow, messages.Timbre),
    *(messages.Marks, messages.MarkAnswer),
)


class PageConfig(NamedTuple):
    """What the process is started with. It is started again when any of this changes."""

    address: Address
    token: str
    clips: str
    counts: tuple[tuple[str, Path], ...]  # each stream, and the file of its counts
    osc: tuple[Address, ...] = ()
    history: str = ""
    control: str = ""
    recordings: Path = Path("recordings")
