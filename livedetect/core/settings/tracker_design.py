"""What a learned tracker looks at and how it decides, as plain data. Its weights fit one design only."""

from typing import NamedTuple

LEVEL_RANGE, BAND_RANGE = 56, 72  # dB


class Cue(NamedTuple):
    """A level that the network reads at several moments. `tracking.wiring` has the sources."""

    purpose: str
    source: str
    lags: tuple[int, ...]  # frames ago
    range_db: int = BAND_RANGE  # how far below the reference it still registers
    smoothing: int = 1  # frames
    groups: int = 0  # the bands are pooled into this many cues
    interval: float = 0  # semitones from the label's pitch; halves are for partials only


class MemoryDesign(NamedTuple):
    """A recurrent layer that hears the whole stream, and tells the network what it has made of it so far."""

    cues: tuple[Cue, ...] = ()  # only common ones, so that it fits any labels
    period: int = 0  # frames from one of its steps to the next
    size: int = 0
    stretches: int = 1  # of the spectrum, each half over the next
    hidden: tuple[int, ...] = ()  # layers that read every stretch alike, so that they know a sound at any pitch

    def groups_of(self, cue: Cue, stretch: int) -> range:
        count, halves = cue.groups or 1, self.stretches + 1
        return range(stretch * count // halves, (stretch + 2) * count // halves)


class DecisionConstants(NamedTuple):
    """Times are in frames."""

    hindsight: int  # presence speaks of this long ago, when the end of a sound has become plain
    gap: int  # an absence must last this long to end an event
    settling: int  # how long after the stream opens the window and the room are still filling
    sure: float  # the log odds that an onset needs at `wait`
    haste: float  # how fast those fall with a shorter wait
    doubtful: float  # and those that it needs at the end of `patience`
    again: float  # more log odds for an onset while the label is still sounding
    memory: float  # the share of a frame's probability of an onset that is carried to the next
    present: float  # the probability below which a sound is absent
    unannounced: float  # this much presence, summed over frames, opens an event whose onset was not heard
    beside: float = 0.0  # more log odds for a note while one a semitone away is surely still sounding
    fading: float = 0.0  # below this presence a level fades. So it need not wait for the offset, which must be sure
    faded: float = -1.0  # and at this one it is gone


class TrackerDesign(NamedTuple):
    shared: bool
    """One network runs once for each label. Otherwise it runs once, reads all labels' cues, and answers for all."""
    label_cues: tuple[Cue, ...]
    common_cues: tuple[Cue, ...]
    register_inputs: int  # overlapping curves over the keyboard, which tell a shared network how high its note is
    hidden: tuple[int, ...]
    short_window_ms: float  # of a second spectrum, which shows time more sharply
    short_bands: str  # `log`, 24 an octave, or `erb`, 24 in all
    reference_fall: float  # dB a second. Cues are relative to this falling peak, so that gain does not matter
    age_edges: tuple[int, ...]  # in frames: the classes of an onset's age
    decisions: DecisionConstants
    name: str = "first"  # a dictionary's file names its design
    follows_notes: bool = False
    """It follows the tuning, hears each note out however faint, and rates velocity alike on every key."""
    narrow_band: float = 0.0
    """With less than this share of its band, it does better with treble that is made up than with none."""
    calibration: tuple[float, float] = (1.0, 0.0)
    memory: MemoryDesign = MemoryDesign()

    @property
    def longest_wait(self) -> int:
        """In frames. The two oldest classes are left for onsets that have passed."""
        return self.age_edges[-3]
