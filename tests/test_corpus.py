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


def test_dropouts_add_no_events_to_real_rain(corpus):
    drums = Dictionary.load("drums")
    samples, rate = read_audio(corpus / "office/learn/_background/rain.flac")
    whole = len(detect(drums, samples[: 20 * rate], rate, room_guard=False))
    for second in range(1, 20):
        samples[second * rate :][: second * rate // 80] = 0
    assert len(detect(drums, samples[: 20 * rate], rate, room_guard=False)) <= whole
