"""Holding material back, and telling the user how learning went."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from livedetect.dictionary import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.plan import Plan
from livedetect.evaluation.matching import f_measure, pair_onsets
from livedetect.learning.augment.scenes import Scenes, as_loud_as
from livedetect.learning.examples.material import Material, Recording

Progress = Callable[[str, float], None]
"""Is told the name of the stage, and how much of that is done."""

HELD_BACK_SHARE = 0.15
GOOD_ENOUGH = 0.8
MOST_LINES = 16
MOST_NAMED = 5  # confusions, or labels in the advice
FEWEST_EXAMPLES = 3  # of a label, for one to be held back
SHORTEST_SPLIT_SECONDS = 8  # of a recording, for its end to be held back
MOST_TRIED_RECORDINGS = 8
MOST_TRIED_SECONDS = 120  # of each


def hold_back(material: Material, rate: int, rng: np.random.Generator) -> tuple[Material, Material]:
    """Split the material into what to learn from, and what to try that on: some examples, and each recording's end."""
    kept, held = (replace(material, examples=[], recordings=[]) for _ in range(2))
    for group in material.by_label().values():
        count = 0 if len(group) < FEWEST_EXAMPLES else max(1, round(HELD_BACK_SHARE * len(group)))
        chosen = set(rng.permutation(len(group))[:count].tolist())
        for index, example in enumerate(group):
            (held if index in chosen else kept).examples.append(example)
    for take in material.recordings:
        seconds = len(take.samples) / rate
        cut = (1 - HELD_BACK_SHARE) * seconds
        if seconds < SHORTEST_SPLIT_SECONDS:
            kept.recordings.append(take)
        else:
            kept.recordings.append(take.between(0, cut, rate))
            held.recordings.append(take.between(cut, seconds, rate))
    return kept, held


def with_stand_ins(held: Material, kept: Material) -> Material:
    """Return the held-back material, filled up with the kept examples of each label that had none to spare."""
    spared = held.labels
    stand_ins = [example for example in kept.examples if example.label not in spared]
    recordings = held.recordings if held.recordings else kept.recordings
    return Material(held.examples + stand_ins, recordings, held.backgrounds)


@dataclass
class Report:
    """How a dictionary did on held-back material, counted by label, and what else the user should know."""

    notices: list[str] = field(default_factory=list)
    examples: Counter[str] = field(default_factory=Counter)
    held_back: set[str] = field(default_factory=set)
    played: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    right: Counter[str] = field(default_factory=Counter)
    confusions: Counter[tuple[str, str]] = field(default_factory=Counter)
    wants_background: bool = False
    kept_quick: bool = False

    def try_out(self, dictionary: Dictionary, kept: Material, held: Material) -> None:
        """Detect in fresh scenes of the held-back material."""
        settings = dictionary.settings
        self.held_back = held.labels
        material = with_stand_ins(held, kept)
        takes = material.recordings[:MOST_TRIED_RECORDINGS]
        if material.examples:
            scenes = Scenes(replace(material, recordings=[]), dictionary.labels, settings)
            count = int(np.clip(3 * len(dictionary.labels), 8, 30))
            made = [scenes.make(np.random.default_rng([settings.seed, 2, index])) for index in range(count)]
            takes += as_loud_as(made, material) if settings.tracker == "threshold" else made
        self.listen(dictionary, takes)

    def listen(self, dictionary: Dictionary, takes: Iterable[Recording]) -> None:
        """Detect in labelled recordings, and add what was played, found and confused to the counts."""
        settings = dictionary.settings
        tolerance = settings.kind.tolerance
        plan = Plan(dictionary)
        for take in takes:
            samples = take.samples[: MOST_TRIED_SECONDS * settings.rate]
            start = 0.2 if any(event.onset < 0 for event in take.events) else 0.0
            end = len(samples) / settings.rate - 0.1
            truth = [event for event in take.events if start <= event.onset < end]
            events = Engine(plan, settings.rate).process(samples)
            found = [event for event in events if event.offset is None and start <= event.onset < end]
            pairs = pair_onsets(truth, found, tolerance)
            self.played.update(event.label for event in truth)
            self.found.update(event.label for event in found)
            self.right.update(true.label for true, _ in pairs)
            missed = set(truth) - {true for true, _ in pairs}
            for false in set(found) - {event for _, event in pairs}:
                near = {true for true in truth if abs(true.onset - false.onset) <= tolerance}
                blamed = near if len(near) == 1 else near & missed  # a twin is reported beside its original
                self.confusions.update((true.label, false.label) for true in blamed if true.label != false.label)

    def take_counts(self, trial: "Report") -> None:
        self.played = trial.played
        self.found = trial.found
        self.right = trial.right
        self.confusions = trial.confusions

    def overall(self) -> float:
        return f_measure(self.right.total(), self.played.total(), self.found.total())

    def score(self, label: str) -> float:
        return f_measure(self.right[label], self.played[label], self.found[label])

    def lines(self) -> list[str]:
        tried = sorted(self.played, key=lambda label: (self.score(label), label))
        lines = []
        if tried:
            worst = f"; the {MOST_LINES} weakest labels" if len(tried) > MOST_LINES else ""
            overall = 100 * self.overall()
            lines.append(f"Onset F-measure {overall:.0f} % on held-back examples, overlapped in random rooms{worst}:")
            width = max(len(label) for label in tried)
            for label in tried[:MOST_LINES]:
                source = f"{self.examples[label]:4} example(s)" if self.examples[label] else "     no example"
                remark = "" if label in self.held_back else "  (none held back: tried on altered copies)"
                lines.append(f"  {label:{width}} {100 * self.score(label):4.0f} % {source}{remark}")
        lines += [
            f"Confuses {true} with {heard}, about one time in {max(1, round(self.played[true] / count))}."
            for (true, heard), count in self._confused()
        ]
        if not tried and self.examples:
            counts = [f"{label} {count}" for label, count in self.examples.items()]
            lines.append(f"Examples: {', '.join(counts[:MOST_LINES])}.")
        if self.kept_quick:
            lines.append("Rehearsing did no better, so the quick result is kept.")
        return [*lines, *self.notices, f"Record next: {self._advice(tried)}."]

    def _confused(self) -> list[tuple[tuple[str, str], int]]:
        ranked = sorted(self.confusions.items(), key=lambda item: (-item[1], item[0]))
        return [(pair, count) for pair, count in ranked if count >= max(2, 0.1 * self.played[pair[0]])][:MOST_NAMED]

    def _advice(self, tried: list[str]) -> str:
        """Say what to record next: the labels that did badly, or else those with few examples, and the room."""
        weak = [label for pair, _ in self._confused() for label in pair]
        weak += [label for label in tried if self.score(label) < GOOD_ENOUGH]
        if not weak:
            labels = tried if tried else list(self.examples)
            weak = [label for label in labels if 0 < self.examples[label] < FEWEST_EXAMPLES]
        named = [f"{label} (it has {self.examples[label]})" for label in list(dict.fromkeys(weak))[:MOST_NAMED]]
        advice = [f"more examples of {', '.join(named)}, soft and loud"] if named else []
        if self.wants_background:
            advice.append("half a minute of the room without these sounds, in a folder _background")
        return "; ".join(advice) if advice else "nothing, this is enough"
