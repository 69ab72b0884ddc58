"""Runs matching's comparisons over a labelled scene, and says what each should have found."""

from collections.abc import Iterator, Sequence

import numpy as np

from livedetect.learning.examples.material import Recording
from livedetect.learning.matching.listener import EARLIEST, Listener, onset_near
from livedetect.tracking.matching.comparison import HISTORY, Comparison, compare, new_comparison, no_past, remember
from livedetect.tracking.matching.patches import Examples

AGE_SHARES = (0.08, 0.17, 0.22, 0.15, 0.15, 0.12, 0.11)


def comparisons(
    listener: Listener, scene: Recording, labels: Sequence[str], examples: Examples, rng: np.random.Generator
) -> Iterator[tuple[Comparison, np.ndarray]]:
    """Each candidate at one or two ages, with the answer for each class in the comparison, which is then reused.

    An answer of -1 is not to be trained: the class is no label, or its stroke belongs to a candidate close by.
    """
    heard, hop_seconds = listener.hear(scene.samples), listener.settings.hop_seconds
    onsets, classes = heard.onsets.tolist(), len(examples.bounds) - 1
    rows = [(labels.index(e.label), HISTORY + int(e.onset / hop_seconds)) for e in scene.events if e.label in labels]
    strokes = [(label, row, onset_near(heard, row)) for label, row in rows]
    work, past = new_comparison(classes), no_past()
    for index, onset in enumerate(onsets):
        if index:
            remember(heard.rows, onsets[index - 1], onsets[index - 1], examples, work, past)
        if (onset - HISTORY) * hop_seconds < scene.trusted_from:
            continue
        near = [stroke for stroke in strokes if EARLIEST < stroke[1] - onset < listener.ages[-1] or stroke[2] == onset]
        for stage in rng.choice(len(AGE_SHARES), 1 + (bool(near) or rng.random() < 0.3), replace=False, p=AGE_SHARES):
            age = listener.ages[stage]
            following = onsets[index + 1] - onset if index + 1 < len(onsets) else age
            count = compare(
                heard.rows, onset, onset, stage, heard.probabilities[index], following, examples, past, work
            )
            answers = np.where(np.arange(classes) < examples.labels, 0, -1).astype(np.int8)
            for label, row, owner in near:
                if owner == onset and row < onset + age:
                    answers[label] = 1
                elif onset <= row < onset + age and not answers[label]:
                    answers[label] = -1
            yield work, answers[work.classes[:count]]
