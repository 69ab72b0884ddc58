"""Attacks: the first frames of each example, in dB."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from livedetect.tracking.matching.rows import MAIN, SPECTRA

BEFORE = 6  # rows before an onset that its background is read from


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
        """In the order of their owners."""
        filled = [vars(part).values() for part in parts if len(part.owners)]
        whole = Attacks(*map(np.concatenate, zip(*filled, strict=True)))
        return whole[np.argsort(whole.owners.astype(np.uint64), kind="stable")]


def attack_of(rows: np.ndarray, onset: int, frames: int) -> np.ndarray:
    """Both spectra, from a frame before the onset to one after `frames`, less the background."""
    before = np.concatenate((rows[onset - 2, :MAIN], rows[onset - BEFORE + 1 : onset - 1, MAIN:SPECTRA].mean(axis=0)))
    own = rows[onset - 1 : onset + frames + 1, :SPECTRA]
    return own + 10 * np.log10(np.maximum(1 - 10 ** ((before - own).clip(max=0) / 10), 0.15))


def swelling(attacks: Attacks) -> np.ndarray:
    """Which labels are louder in their second half than at first, as a spoken "ts" is, and no drum."""
    powers = np.sum(10 ** (attacks.frames[:, 1:, MAIN:] / 10), axis=2)
    growth = powers[:, powers.shape[1] // 2 :].max(axis=1) / powers[:, :4].max(axis=1)
    return np.array([np.median(growth[attacks.owners == label]) > 1 for label in range(attacks.owners.max() + 1)])
