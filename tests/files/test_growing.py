import os

import mido
import numpy as np
import soundfile

from livedetect.files.audio import AudioFile
from livedetect.files.growing import GrowingMidi, GrowingWave

SAMPLES = np.random.default_rng(0).uniform(-2, 2, (3, 100)).astype(np.float32)


def test_the_files_are_whole_after_every_write(tmp_path):
    wave = GrowingWave(tmp_path / "a.wav", 44100, 3)
    midi = GrowingMidi(tmp_path / "a.mid")
    for count in (1, 2):
        wave.add(SAMPLES)
        midi.add(200.0 * count, bytes([0x90, 60, 100]))
        samples, rate = soundfile.read(tmp_path / "a.wav", dtype="float32")
        assert rate == 44100 and np.array_equal(samples.T, np.tile(SAMPLES, count))
        assert mido.MidiFile(tmp_path / "a.mid").length == 200 * count
    wave.close()
    midi.close()


def test_a_wave_passes_4_gb(tmp_path):
    wave = GrowingWave(tmp_path / "a.wav", 48000, 3)
    wave.size = 12 * (2**32 // 12 - 150)  # a hole, which takes no room on the disk
    for form in ("WAV", "RF64"):
        wave.add(SAMPLES)
        assert soundfile.info(tmp_path / "a.wav").format == form
        assert np.array_equal(soundfile.read(tmp_path / "a.wav", start=-100, dtype="float32")[0].T, SAMPLES)
    wave.close()
    with AudioFile(tmp_path / "a.wav") as file:
        assert file.length == wave.frames
    os.remove(tmp_path / "a.wav")
