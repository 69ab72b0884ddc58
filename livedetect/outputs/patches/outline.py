"""What every kind of patch is made from.

A patch finds a label by its index, and gets its name for Record from the daemon. So no program ever parses a label.
"""

from collections.abc import Sequence
from typing import NamedTuple

from livedetect.core.labels import frequency, pitch_of
from livedetect.dictionary.slots import GAP
from livedetect.ipc.addresses import Address

OSC_PORT, CONTROL_PORT = 9000, 9001
GONE_MS = 2500  # with no status, which comes every second
PING_MS, PING_GAIN = 600, 0.2
HOW_TO_RECORD = "To record a new sound: name it and press Return"
LOWEST_TONE = 57  # A3
PENTATONIC = (0, 3, 5, 7, 10)
ROWS, ROW_HEIGHT, TOP = 22, 28, 190
SECTION_TOP, SECTION_GAP = 35, 130  # the streams' sections stand side by side, under the set list's buttons
STEPS = ("Previous", "Next")
FEATURES = {
    "timbre": ("index", "loudness", "centroid", "flatness"),
    "pitch": ("pitch", "clarity"),
    "descriptors": ("loudness", "centroid", "flatness"),
    "density": ("density",),
    "chroma": ("chroma",),
    "chord": ("name",),
    "phrase": ("begins",),
    "beat": ("tempo", "confidence"),
}
"""Their outlets come after those of all the sounds, in this order, and give these values."""
FEATURES_HEADING = "All but timbre need --features"


def ports_of(osc: Sequence[Address], control: str) -> tuple[int, int]:
    """Return the ports on which a patch listens and sends, for a daemon with these config values."""
    return osc[0].port if osc else OSC_PORT, Address.parse(control, "control").port if control else CONTROL_PORT


class Outline(NamedTuple):
    """One stream's section of a patch."""

    slots: tuple[str, ...]
    osc: int = OSC_PORT
    control: int = CONTROL_PORT
    stream: str = ""

    @property
    def path(self) -> list[str]:
        """Each OSC address begins with these parts."""
        return ["livedetect", self.stream] if self.stream else ["livedetect"]

    @property
    def prefix(self) -> str:
        return "/" + "/".join(self.path)

    @property
    def title(self) -> str:
        return self.stream or "livedetect"

    def outlet_name(self, feature: str) -> str:
        return f"{self.stream}/{feature}" if self.stream else feature

    @property
    def how_to_run(self) -> str:
        osc = f" --osc {self.osc}" if self.osc != OSC_PORT else ""
        return f"If you use the run command, add{osc} --control {self.control}"

    @property
    def heading(self) -> str:
        return f"Each sound plays a tone, so wear headphones. {self.how_to_run}"

    @property
    def indices(self) -> list[int]:
        """These indices have a label, and are no gaps."""
        return [index for index, label in enumerate(self.slots) if label != GAP]

    @property
    def name_width(self) -> int:
        return 30 + 8 * min(max(map(len, self.slots), default=0), 40)

    def hertz(self, index: int) -> float:
        """Return the pitch of a label's tone: a note's pitch, or else a step of three pentatonic octaves."""
        pitch = pitch_of(self.slots[index])
        if pitch is None:
            octave, step = divmod(index, len(PENTATONIC))
            pitch = LOWEST_TONE + 12 * (octave % 3) + PENTATONIC[step]
        return round(frequency(pitch), 2)

    def row(self, index: int, width: int) -> tuple[int, int]:
        """Return where a label's row begins, in columns that are `width` wide beside the name."""
        return 20 + index // ROWS * (self.name_width + width), TOP + index % ROWS * ROW_HEIGHT
