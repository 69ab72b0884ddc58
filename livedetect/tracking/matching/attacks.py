"""Attacks: the first frames of each example, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from livedetect.tracking.matching.rows import MAIN, SPECTRA

BEFORE = 6  # rows before an onset that its background is read from
LEAST_NEW_SHARE = 0.15  # of a band's power stays, however loud the background is
FIRST_FRAMES = 4  # hold the peak of a sound that does not swell


@dataclass(frozen=True, eq=False)
class Attacks:
    """Owners come in runs: the labels in order, and then -1 for sounds to ignore."""

    frames: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, SPECTRA), np.float32))
    owners: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    levels: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))  # the dB that each reaches
    lengths: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))  # seconds

    def __getitem__(self, chosen: np.ndarray) -> "Attacks":
        return Attacks(self.frames[chosen], self.owners[chosen], self.levels[chosen], self.lengths[chosen])

    def owned_by(self, owners: np.ndarray | int) -> "Attacks":
        return replace(self, owners=np.zeros_like(self.owners) + owners)

    @staticmethod
    def joined(parts: Sequence["Attacks"]) -> "Attacks":
        """Join them in the order of their owners. As an unsigned number, -1 comes last."""
        filled = [vars(part).values() for part in parts if len(part.owners)]
        whole = Attacks(*map(np.concatenate, zip(*filled, strict=True)))
        return whole[np.argsort(whole.owners.astype(np.uint64), kind="stable")]


def attack_of(rows: np.ndarray, onset: int, frames: int) -> np.ndarray:
    """Cut both spectra from a frame before the onset to one after `frames`, and take the background off."""
    short_before = rows[onset - BEFORE + 1 : onset - 1, MAIN:SPECTRA].mean(axis=0)
    before = np.concatenate((rows[onset - 2, :MAIN], short_before))
    attack = rows[onset - 1 : onset + frames + 1, :SPECTRA]
    new_share = 1 - 10 ** ((before - attack).clip(max=0) / 10)
    return attack + 10 * np.log10(np.maximum(new_share, LEAST_NEW_SHARE))


def swelling(attacks: Attacks) -> np.ndarray:
    """Say of each label whether it is louder in its second half than at first, as a spoken "ts" is, and no drum."""
    powers = np.sum(10 ** (attacks.frames[:, 1:, MAIN:] / 10), axis=2)
    growth = powers[:, powers.shape[1] // 2 :].max(axis=1) / powers[:, :FIRST_FRAMES].max(axis=1)
    return np.array([np.median(growth[attacks.owners == label]) > 1 for label in range(attacks.owners.max() + 1)])
