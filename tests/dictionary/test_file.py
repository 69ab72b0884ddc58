import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sounds import detect, mix, onset_f, tone

from livedetect import Dictionary, UserError
from livedetect.dictionary.file import BUNDLED, locate
from livedetect.files.atomic import replacing
from livedetect.files.tables import read_events
from livedetect.learning.examples.toy_sounds import toy_scene

FIXTURES = Path(__file__).parents[1] / "fixtures"


def altered(source, target, header=None, **arrays):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        members = {name: old.read(name) for name in old.namelist()}
        members["header.json"] = json.dumps(json.loads(members["header.json"]) | (header or {}))
        for name, array in arrays.items():
            np.save(buffer := io.BytesIO(), array, allow_pickle=True)
            members[f"{name}.npy"] = buffer.getvalue()
        for name, data in members.items():
            new.writestr(name, data)
    return target


def test_saving_what_was_loaded_gives_the_same_file(toys, tmp_path):
    Dictionary.load(toys / "toys.ldict").save(tmp_path / "again.ldict")
    assert (tmp_path / "again.ldict").read_bytes() == (toys / "toys.ldict").read_bytes()


def test_files_of_format_1_still_work(cli):
    samples, truth = toy_scene(5, np.random.default_rng(3))
    assert onset_f(truth, detect(Dictionary.load(FIXTURES / "version-1.ldict"), samples), 0.01) > 0.9
    assert [event.label for event in read_events(FIXTURES / "version-1.jsonl")] == ["drum", "bell"]
    checked = cli("run", "--config", FIXTURES / "version-1.yaml", "--check")
    assert "toys" in checked and "keys" in checked


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, "3-strokes", "3-everyday", "3-kit"])
def test_stored_dictionaries_give_the_events_that_they_gave(version):
    samples = toy_scene(5, np.random.default_rng(3))[0]
    found, stored = (
        detect(Dictionary.load(FIXTURES / f"version-{version}.ldict"), samples, room_guard=False),  # as it was then
        read_events(FIXTURES / f"version-{version}.tsv"),
    )
    found, stored = (sorted(events, key=lambda event: (event.label, event.onset)) for events in (found, stored))
    assert [event.label for event in found] == [event.label for event in stored]
    np.testing.assert_allclose(*([(e.onset, e.offset) for e in events] for events in (found, stored)), atol=0.004)


@pytest.mark.parametrize("name", ["version-1-notes", "version-2-struck", "version-2-held", "version-3-piano"])
def test_stored_notes_keep_their_trackers_design(name):
    """That of format 1 does not follow the tuning."""
    samples = mix(2, (0.3, tone(60.2, 0.8, 0.4)), (0.6, tone(64.2, 0.8, 0.4)), (1.2, tone(69.2, 0.7, 0.1)))
    found = detect(Dictionary.load(FIXTURES / f"{name}.ldict"), samples)
    stored = read_events(FIXTURES / f"{name}.tsv")
    assert [event.label for event in found] == [event.label for event in stored]
    np.testing.assert_allclose(*([(e.onset, e.end, e.velocity) for e in own] for own in (found, stored)), atol=0.002)


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_dictionaries_are_small_and_credited(name):
    assert locate(name).stat().st_size < 3e6
    assert "CC BY" in Dictionary.load(name).credits


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"header": {"version": 99}}, "Update livedetect"),
        ({"header": {"format": "other"}}, "not a livedetect kit"),
        ({"header": {"labels": [str(n) for n in range(600)]}}, "limit of 512"),
        ({"header": {"labels": ["a\0", "b", "c", "d"]}}, "not printable"),
        ({"header": {"settings": {"fft_size": 2**30}}}, "fft_size"),
        ({"owners": np.zeros(9000, np.int64)}, "limit of 8192"),
        ({"owners": np.full(16, 77)}, "damaged"),
        ({"templates": np.full((16, 48), np.nan, np.float32)}, "NaN"),
        ({"layer_1": np.zeros((3, 3), np.float32)}, "does not fit"),
        ({"attack_owners": np.zeros(20, np.int64)}, "do not fit"),
        ({"attack_frames": np.zeros((20, 3, 72), np.float32)}, "do not fit"),
        ({"padding": np.zeros(257 << 20, np.uint8)}, "256 MB"),
    ],
)
def test_bad_dictionaries_are_refused(change, words, toys, tmp_path):
    with pytest.raises(UserError, match=words):
        Dictionary.load(altered(toys / "toys.ldict", tmp_path / "bad.ldict", **change))


@pytest.mark.parametrize(
    "change",
    [
        lambda takes: {"take_owners": takes.owners[::-1]},
        lambda takes: {"take_owners": takes.owners + 1},
        lambda takes: {"take_places": takes.places + 5},
        lambda takes: {"take_spectra": takes.spectra[:, 1:]},
        lambda takes: {"take_spectra": 0 * takes.spectra},
        lambda takes: {"layer_2": np.zeros((3, 3), np.float32)},
    ],
)
def test_everyday_takes_that_do_not_fit_are_refused(change, tmp_path):
    good = FIXTURES / "version-3-everyday.ldict"
    with pytest.raises(UserError, match="not fit"):
        Dictionary.load(altered(good, tmp_path / "bad.ldict", **change(Dictionary.load(good).tracker.takes)))


def test_a_pickle_is_never_run(toys, tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(UserError, match="wrong type"):
        Dictionary.load(altered(toys / "toys.ldict", tmp_path / "bad.ldict", templates=np.array([[Payload()]])))
    assert not (tmp_path / "ran").exists()


@given(st.floats(0, 0.999))
def test_a_truncated_file_is_refused(tones, share):
    data = (tones / "tones.ldict").read_bytes()
    (tones / "cut.ldict").write_bytes(data[: int(share * len(data))])
    with pytest.raises(UserError, match="damaged"):
        Dictionary.load(tones / "cut.ldict")


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), UserError)]
)
def test_a_failed_write_leaves_the_earlier_file(failure, raised, tmp_path):
    (tmp_path / "a").write_text("earlier")
    with pytest.raises(raised), replacing(tmp_path / "a") as file:
        file.write(b"half")
        raise failure
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_only_stored_and_deflated_members_are_unpacked(method, tones, tmp_path):
    with zipfile.ZipFile(tones / "tones.ldict") as old, zipfile.ZipFile(tmp_path / "a.ldict", "w", method) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    if method == zipfile.ZIP_STORED:
        assert Dictionary.load(tmp_path / "a.ldict").labels == ("C4", "E4", "A4")
    else:
        with pytest.raises(UserError, match="Zip it with Deflate"):
            Dictionary.load(tmp_path / "a.ldict")
