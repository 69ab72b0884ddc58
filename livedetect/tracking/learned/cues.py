"""Cues: the levels that the learned tracker looks at, one byte each, in steps of half a decibel."""

import math
from typing import NamedTuple

import numpy as np

from livedetect.core.kernels.buffers import copy
from livedetect.core.kernels.compiled import kernel
from livedetect.core.kernels.spans import SpanMatrix, multiply

STEPS_PER_DB = 2
LOWEST_DB = -125.0
REFERENCE, SILENT = 0, 1
"""The first two columns: the slowly falling peak level, and a cue that stands in for a note that does not exist."""
ROOT_OF_HALF = np.int32(0x3F3504F3)  # its bits as a float32
ROOM_KEPT_SHARE = np.float32(0.2)


class EncoderState(NamedTuple):
    pool: SpanMatrix  # sources to cues
    steps: np.ndarray  # the share of the way to its level that each cue moves in a frame
    fall: float  # the factor by which the reference falls in a frame
    smoothed: np.ndarray
    room: np.ndarray
    with_room: bool


@kernel
def _sources(frames: np.ndarray, others: tuple, room: np.ndarray, with_room: bool) -> np.ndarray:
    """Join all that cues are summed from into rows, as `wiring` lays them out."""
    bands = frames.shape[1]
    width = 1 + bands * (3 if with_room else 1)
    for other in others:
        width += other.shape[1]
    out = np.zeros((len(frames), width), np.float32)
    for t in range(len(frames)):
        row = out[t]
        energy = np.float32(0)
        for i in range(bands):
            energy += frames[t, i] * frames[t, i]
            row[1 + i] = max(frames[t, i] - room[i], ROOM_KEPT_SHARE * room[i])
        row[0] = np.sqrt(energy)
        at = 1 + bands
        for other in others:
            copy(other[t], row[at:])
            at += other.shape[1]
        if with_room:
            copy(room, row[at:])
            for i in range(bands - 2):
                row[at + bands + i] = abs(row[i + 2] - (row[i + 1] + row[i + 3]) / 2)
    return out


@kernel
def _logarithms(values: np.ndarray) -> None:
    """Take logarithms in place, as exact as float32, by the series of artanh. Unlike `log`, this is vectorised."""
    for k in range(len(values)):
        bits = np.float32(values[k]).view(np.int32)
        exponent = np.int32(np.int32(bits - ROOT_OF_HALF) >> 23)
        mantissa = np.int32(bits - np.int32(exponent << 23)).view(np.float32)
        x = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
        square = x * x
        series = np.float32(2) + square * (
            np.float32(2 / 3) + square * (np.float32(2 / 5) + square * np.float32(2 / 7))
        )
        values[k] = x * series + np.float32(exponent) * np.float32(math.log(2))


@kernel
def encode_cues(
    frames: np.ndarray,
    short: np.ndarray,
    rise: np.ndarray,
    activations: np.ndarray,
    rise_activations: np.ndarray,
    state: EncoderState,
) -> np.ndarray:
    """Work out a row of cues for each frame."""
    steps, fall, smoothed = state.steps, state.fall, state.smoothed
    sources = _sources(frames, (short, rise, activations, rise_activations), state.room, state.with_room)
    levels = multiply(sources, state.pool)
    out = np.empty(levels.shape, np.uint8)
    ratios = np.empty(len(steps), np.float32)
    scale = np.float32(20 * STEPS_PER_DB / math.log(10))
    least = np.float32(10 ** (LOWEST_DB / 20))
    for t in range(len(levels)):
        peak = max(levels[t, REFERENCE], smoothed[REFERENCE] * np.float32(fall), least)
        for k in range(len(steps)):
            smoothed[k] = max(steps[k] * levels[t, k] + (np.float32(1) - steps[k]) * smoothed[k], least)
        smoothed[REFERENCE] = peak
        for k in range(len(steps)):
            ratios[k] = smoothed[k] / least
        _logarithms(ratios)
        for k in range(len(steps)):
            out[t, k] = np.int32(min(scale * ratios[k] + np.float32(0.5), np.float32(255)))
    return out
