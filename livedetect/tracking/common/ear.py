"""Gives YAMNet the last second of a stream at fixed frames, and turns its answers into each label's log odds."""

import math
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from livedetect.core.settings import Settings
from livedetect.tracking.common.decisions import CommonState
from livedetect.tracking.common.sounds import USUAL, CommonSound, log_odds
from livedetect.tracking.common.yamnet import CLASSES, RATE, WINDOW, Yamnet
from livedetect.tracking.tracker import Ear

PERIOD_MS = 480  # between two windows
ANSWER_MS = 40  # that the model is given for one
WINDOW_MS = 1000 * WINDOW / RATE
REMEMBERED = 0.7  # the share of a score that still counts against a rival in the next window
CRY = 0.1  # the score of one that puts talk in doubt
DOUBT = 3.0  # the log odds that this costs, as does a higher rival
BLOCK = 200  # samples of the model's window, in which an onset is placed
RISE_BLOCKS = 12
LEAST_RISE_DB = 6.0
USUAL_AGE_MS = 250  # of a sound that has not risen so much
_RIVALS = [index for sound in USUAL.values() if sound.is_rival for index in sound.classes]
_CRIES = [index for sound in USUAL.values() if sound.is_cry for index in sound.classes]


def onset_age(window: np.ndarray) -> float:
    """Say how many milliseconds before a window's end its level rose most."""
    levels = 10 * np.log10(np.square(window).reshape(-1, BLOCK).mean(axis=1) + 1e-12)
    # An attack may straddle two blocks, so the one just before is left out.
    rises = {
        block: levels[block] - levels[max(block - RISE_BLOCKS, 0) : block - 1].max() for block in range(2, len(levels))
    }
    steepest = max(rises, key=rises.__getitem__)
    if rises[steepest] < LEAST_RISE_DB:
        return USUAL_AGE_MS
    return 1000 * (len(levels) - steepest + 0.5) * BLOCK / RATE


def _is_doubtful(sound: CommonSound, score: float, lately: np.ndarray) -> bool:
    """Say whether another sound explains this one better. `lately` has each class's recent score."""
    if sound is USUAL["talk"]:
        return lately[_CRIES].max() > CRY
    return sound.is_rival and lately[np.setdiff1d(_RIVALS, sound.classes)].max() > score


class CommonEar(Ear):
    def __init__(
        self, model: Yamnet, sounds: Sequence[Sequence[CommonSound]], state: CommonState, settings: Settings, rate: int
    ) -> None:
        """`sounds` has those of each label. `rate` is the input's."""
        self._model = model
        self._sounds = sounds
        self._state = state
        self._settings = settings
        self._rate = rate
        self._period = max(2, round(settings.frames(PERIOD_MS)))
        self._delay = math.ceil(settings.frames(ANSWER_MS))
        self._length = math.ceil(WINDOW * rate / RATE) + 1
        self._blocks = [np.zeros(self._length, np.float32)]
        self._lately = np.zeros(CLASSES)
        self._previous = np.zeros(CLASSES)  # the scores of the window before
        self._next_window = self._period  # the number of frames after which it ends
        self._asked_at = 0
        self._answer: Future[tuple[np.ndarray, np.ndarray]] | None = None

    def frames_to_change(self, frames_done: int) -> int:
        due = self._asked_at + self._delay
        return (due if frames_done < due else self._next_window) - frames_done

    def hear(self, samples: np.ndarray, frames_done: int, may_wait: bool) -> None:
        self._blocks.append(samples.copy())
        if self._answer and frames_done >= self._asked_at + self._delay and (may_wait or self._answer.done()):
            self._tell(*self._answer.result())
            self._answer = None
        if frames_done >= self._next_window:
            self._next_window += self._period
            window = np.concatenate(self._blocks)[-self._length :]
            self._blocks = [window]
            if not self._answer:  # otherwise the computer is too busy, and this window is left out
                self._asked_at = frames_done
                self._answer = self._model.submit(window, self._rate)

    def _tell(self, scores: np.ndarray, window: np.ndarray) -> None:
        """Write an answer into the state, whose next step decides on it."""
        self._lately = np.maximum(REMEMBERED * self._lately, scores)
        for record, sounds in zip(self._state.labels, self._sounds, strict=True):
            begins, lasts, score = np.max([self._rated(sound, scores) for sound in sounds] or [(-99, -99, 0)], axis=0)
            record["begins"] = begins
            record["lasts"] = lasts
            record["score"] = score
        self._previous = scores
        stream = self._state.stream[0]
        stream["has_answer"] = True
        stream["window_end"] = self._asked_at
        stream["onset"] = self._asked_at - self._settings.frames(onset_age(window))

    def _rated(self, sound: CommonSound, scores: np.ndarray) -> tuple[float, float, float]:
        """Return the log odds that a sound begins and that it lasts, and its score."""
        score = float(max(scores[index] for index in sound.classes))
        # A brief sound lies in two windows, and may score low in both.
        before = float(max(self._previous[index] for index in sound.classes)) if sound.is_rival else 0.0
        begins = log_odds(score + before * (1 - score)) - log_odds(sound.threshold)
        if _is_doubtful(sound, score, self._lately):
            begins -= DOUBT
        return begins, log_odds(score) - log_odds(sound.lasting), score
