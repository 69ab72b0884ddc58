"""The bundled drums: their memory, and adapting them to playing that has no labels."""

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt
from scipy.special import expit
from sounds import RATE, detect, mix, onset_f

from livedetect import Dictionary, Event, learn
from livedetect.engine.plan import Plan
from livedetect.tracking.learned.memory import memory_state, remember
from livedetect.tracking.learned.network import MEMORY_STEPS, gather

# The pitch, the band of its noise, how loud that is, and the seconds in which the head and the noise decay.
KIT = {
    "kick": (55, (60, 4000), 0.3, 0.05, 0.008),
    "snare": (190, (400, 4000), 1.8, 0.03, 0.05),
    "tom": (150, (200, 5000), 0.3, 0.22, 0.01),
    "hihat": (0, (5000, 15000), 0.5, 1, 0.025),
}


def drumming(labels, step, rng):
    times, strokes = np.arange(RATE) / RATE, []
    for index, label in enumerate(labels):
        hertz, band, share, ringing, hissing = KIT[label]
        head = np.sin(2 * np.pi * hertz * (times + 0.01 * (1 - np.exp(-times / 0.03)))) * np.exp(-times / ringing)
        noise = sosfilt(butter(2, band, "bandpass", fs=RATE, output="sos"), rng.standard_normal(RATE))
        strokes.append((0.3 + step * index, rng.uniform(0.1, 0.2) * (head + share * noise * np.exp(-times / hissing))))
    events = [Event(time, time + 0.1, label) for (time, _), label in zip(strokes, labels, strict=True)]
    return mix(step * len(labels) + 1.5, *strokes), events


def test_the_memory_reads_each_stretch_alike_in_blocks_of_any_size():
    drums, rng = Dictionary.load("drums"), np.random.default_rng(0)
    wiring, (*shared, joining, gates) = Plan(drums).parts.wiring, drums.tracker.memory
    design, cues = wiring.design.memory, rng.integers(120, 180, (60, len(wiring.steps)), np.uint8)
    past = np.concatenate((np.zeros((wiring.history, cues.shape[1]), np.uint8), cues))
    state, cells, outputs = memory_state(drums.tracker.memory, wiring), 0, np.zeros(design.size)
    for block in np.split(cues, [1, 3, 10, 41]):
        remember(block, state)
    for row in range(design.period - 1, len(cues), design.period):
        heard, units = np.empty((design.stretches, len(shared[0]) - 1), np.float32), np.arange(design.stretches)
        gather(past, 0 * units + wiring.history + row, units, wiring.memory_taps, heard)
        for layer in shared:
            heard = np.maximum(heard @ layer[:-1] + layer[-1], 0)
        joined = np.maximum(np.append(heard, 1) @ joining, 0)
        enter, keep, value, leave = np.split(np.concatenate((joined, outputs, [1])) @ gates, 4)
        cells = expit(keep) * cells + expit(enter) * np.tanh(value)
        outputs = expit(leave) * np.tanh(cells)
        np.testing.assert_allclose(cues[row, -design.size :] / MEMORY_STEPS - 1, outputs, atol=0.01)


@pytest.mark.slow
def test_playing_in_noise_adapts_them_and_keeps_a_drum_that_was_not_played(tmp_path):
    rng, drums = np.random.default_rng(1), Dictionary.load("drums")

    def groove(bars):
        samples, strokes = drumming(bars * ["kick", "hihat", "snare", "hihat"], 0.25, rng)
        return samples + 0.02 * rng.standard_normal(len(samples), np.float32), strokes

    soundfile.write(tmp_path / "take.wav", groove(25)[0], RATE)
    adapted = learn(tmp_path, base="drums", unlabelled=True, rehearsal_minutes=1, training_steps=60)
    samples, strokes = groove(15)
    before, after = detect(drums, samples), detect(adapted, samples)
    assert adapted.labels == drums.labels and onset_f(strokes, after) > onset_f(strokes, before) > 0.8
    samples, strokes = drumming(6 * ["tom"], 0.8, rng)
    assert onset_f(strokes, detect(adapted, samples)) > 0.8
