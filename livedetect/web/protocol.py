"""What the daemon tells the monitor's process."""

from pathlib import Path
from typing import NamedTuple

from livedetect.ipc import messages
from livedetect.ipc.addresses import Address

MONITORED = (
    *(messages.Onset, messages.Offset, messages.Unknown, messages.Activations, messages.Excerpt),
    *(messages.Labels, messages.Status, messages.LiveValues, messages.SaveState, messages.Snapshot),
    *(messages.Teaching, messages.Hits, messages.Advice, messages.Progress, messages.Notice),
)


class MonitorConfig(NamedTuple):
    address: Address
    token: str
    clips: str
    counts: tuple[tuple[str, Path], ...]  # each stream, and the file of its counts
    preset: str
    osc: tuple[Address, ...] = ()
    midi: bool = False
    history: str = ""
    control: str = ""
