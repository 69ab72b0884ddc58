"""What a tracker looks at and how it decides, as plain data. Its weights fit one design only."""

from collections.abc import Mapping
from typing import NamedTuple

LEVEL_RANGE, BAND_RANGE = 56, 72  # dB


class Cue(NamedTuple):
    """A level that the network reads at several moments. `tracking.learned.wiring` has the sources."""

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
        """Say which of a cue's groups lie in a stretch. A cue without groups is one."""
        count = max(cue.groups, 1)
        halves = self.stretches + 1
        return range(stretch * count // halves, (stretch + 2) * count // halves)


class DecisionConstants(NamedTuple):
    """How a learned tracker turns predictions into events. Times are in frames."""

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


class GuardRules(NamedTuple):
    """What the room guard asks of a tracker's onsets, in that tracker's log odds. No weights depend on them."""

    sure: float = -1e9  # an onset with these always passes, and shows that somebody plays. By default all do
    sure_in_hindsight: float = 1e9
    at_rest: float = 0.0  # what one needs while nobody plays, if the input is as loud as the playing,
    odds_a_db: float = 0.0  # and how much more for each dB that it is quieter
    first_level_db: float = 0.0  # of the playing, against velocity 1, until some has been heard
    depth_db: float = 0.0  # a label that is so far under the playing is judged as at rest
    doubt_step: float = 0.0  # more, after each onset while none has lately been sure,
    most_doubt: float = 0.0  # up to this,
    doubt_seconds: float = 1.0  # and fading in this time
    pulse: float = 1  # so many even intervals in a row count as playing,
    pulse_odds: float = 0.0  # if the onset lacks no more than this
    run_seconds: float = 0.0  # a shorter interval counts as even, as in a roll or a bird's song


class Adaptation(NamedTuple):
    """How a learned tracker labels playing by itself, and learns from that."""

    votes: int  # an onset counts if it is heard at this many of the pitches that the playing is moved to
    unhurried: Mapping[str, float]  # the settings that it listens with, when delay does not matter
    moves_half_way: bool = False  # towards what it has learned, so that it keeps the labels that were not played


class TrackerDesign(NamedTuple):
    """The design of a learned tracker."""

    unit_per_label: bool
    """One network runs once for each label. Otherwise it runs once, reads all labels' cues, and answers for all."""
    label_cues: tuple[Cue, ...]
    common_cues: tuple[Cue, ...]
    register_inputs: int  # overlapping curves over the keyboard, which tell a unit how high its note is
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
    guard: GuardRules = GuardRules()
    memory: MemoryDesign = MemoryDesign()
    adaptation: Adaptation | None = None
    """Only a tracker that knows other instruments than its own can adapt to playing that has no labels."""
    after_recordings: str = ""
    """The design that takes its place when it is trained on labelled recordings, if another does."""

    @property
    def longest_wait(self) -> int:
        """The most frames that it can wait. The two oldest classes are left for onsets that have passed."""
        return self.age_edges[-3]


class EventRules(NamedTuple):
    """When a matching tracker takes a sound for a repeat, and when it ends an event. Times are in frames."""

    soon: float  # an onset is doubted if its label's event began less than so long ago,
    louder: float  # unless it is so many dB louder, as a flam's main stroke is
    smoothing: float  # of the activation that says when an event ends
    ending: float  # the share of its peak at which it does,
    gap: float  # once it has stayed below for so long


class MatchingDesign(NamedTuple):
    """The design of a tracker that compares the start of each sound with the starts of the examples."""

    ages: tuple[int, ...]  # frames after an onset at which it is compared
    short_window_ms: float
    rules: EventRules
    guard: GuardRules = GuardRules()


class KindDesigns(NamedTuple):
    """The trackers for one kind of sound."""

    learned: tuple[TrackerDesign, ...]  # dictionaries keep the design that they were learned with
    fresh: TrackerDesign  # for a learned tracker that starts from no other
    untrained_tracker: str = ""  # the name of the one that needs no training, if there is one
    trial_player: str = ""  # plays the scenes that it is tried on: a name in `learning.augment.scenes.PLAYERS`

    @property
    def by_name(self) -> dict[str, TrackerDesign]:
        return {design.name: design for design in self.learned}
