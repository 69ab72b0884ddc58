import numpy as np
import soundfile
from sounds import RATE, mix, tone

from livedetect import Dictionary
from livedetect.engine.engine import Engine
from livedetect.engine.separator import Separator
from livedetect.evaluation.parts import file_names
from livedetect.learning.examples.toy_sounds import toy_sound


def test_separate_writes_each_sound_and_the_parts_add_up(cli, toys, tmp_path):
    rng = np.random.default_rng(1)
    parts = {
        label: mix(2.5, *((onset, 0.3 * toy_sound(label, rng)) for onset in onsets))
        for label, onsets in {"drum": (0.2, 1.0, 1.6), "shaker": (0.6, 1.0), "bell": (0.4, 1.6)}.items()
    }
    whole = np.outer(sum(parts.values()), [1, 0.5])
    soundfile.write(tmp_path / "mix.wav", whole, RATE, "FLOAT")
    assert "5 files" in cli("separate", toys / "toys.ldict", tmp_path / "mix.wav", "-o", tmp_path / "parts")
    written = {path.stem: soundfile.read(path)[0] for path in (tmp_path / "parts").iterdir()}
    assert set(written) == {*parts, "block", "_rest"}
    np.testing.assert_allclose(sum(written.values()), whole, atol=1e-6)
    assert written["block"].std() < 0.03 * whole.std()
    for label, part in parts.items():
        assert np.std(written[label][:, 0] - part) < 0.2 * np.std(part)
    assert "would replace" in cli(
        "separate", toys / "toys.ldict", tmp_path / "parts/drum.wav", "-o", tmp_path / "parts", code=2
    )


def test_any_block_size_gives_the_same_parts(tones):
    dictionary, samples = Dictionary.load(tones / "tones.ldict"), mix(1.5, (0.1, tone(60, 0.8)), (0.3, tone(69, 0.8)))
    whole, pieces = (Separator(Engine(dictionary, RATE)) for _ in range(2))
    cuts = np.sort(np.random.default_rng(0).integers(len(samples), size=30))
    parts = whole.process(samples)
    np.testing.assert_array_equal(parts, np.concatenate([pieces.process(b) for b in np.split(samples, cuts)], axis=2))
    np.testing.assert_allclose(parts[:, 0].sum(axis=0)[whole.delay :], samples[: -whole.delay], atol=1e-6)
    assert parts[0].std() > 0.05 and not parts[1].any()


def test_no_two_parts_share_a_file():
    assert file_names(["a/b", "Kick", "kick", "_REST"]) == [
        "a%2Fb.wav",
        "Kick.wav",
        "kick_.wav",
        "_REST_.wav",
        "_rest.wav",
    ]
