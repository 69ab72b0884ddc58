"""Guards against a fall in accuracy on real recordings. docs/accuracy.md has the full figures."""

import pytest
from sounds import detect, onset_f

from livedetect import Dictionary
from livedetect.files.audio import read_audio
from livedetect.files.tables import read_events


@pytest.mark.parametrize(
    ("name", "pattern", "tolerance", "least"),
    [
        ("piano", "piano/learn-room/scn*.flac", 0.05, 0.8),
        ("drums", "drums/own-*/learn/*.flac", 0.05, 0.85),
        ("office", "office/test/*+6dB.flac", 0.1, 0.45),
    ],
)
def test_bundled_dictionaries_on_real_recordings(name, pattern, tolerance, least, corpus):
    dictionary = Dictionary.load(name)
    scores = [
        onset_f(read_events(path.with_suffix(".tsv")), detect(dictionary, *read_audio(path)), tolerance)
        for path in corpus.glob(pattern)
    ]
    assert sum(scores) / len(scores) > least


def test_dropouts_add_no_events_to_a_real_fan(corpus):
    drums, folder = Dictionary.load("drums"), corpus.parent / "cases" / "signals" / "dropouts"
    whole, broken = (len(detect(drums, *read_audio(folder / f"{name}.flac"))) for name in ("fan", "fan-with-gaps"))
    assert broken <= whole
