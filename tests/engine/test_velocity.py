"""The velocities of strokes, and the ranges that users give them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from kit_rig import Rig
from sounds import RATE, detect, mix

from livedetect import Detector, Dictionary
from livedetect.core.errors import UserError
from livedetect.daemon.config.setup import setup_for
from livedetect.daemon.control.commands import changed
from livedetect.dictionary.editing import relabelled
from livedetect.dictionary.velocity import VelocityRange
from livedetect.engine.plan import Plan
from livedetect.ipc.messages import Command
from livedetect.learning.examples.toy_sounds import toy_sound

KIT = Dictionary.load(Path(__file__).parents[1] / "fixtures/version-3-strokes.ldict")


def repeated(label, gains, apart=0.6):
    stroke = toy_sound(label, np.random.default_rng(1))
    samples = mix(apart * (len(gains) + 1), *((apart * (n + 0.5), gain * stroke) for n, gain in enumerate(gains)))
    return samples + 1e-5 * np.random.default_rng(0).standard_normal(len(samples), np.float32)


def velocities(kit, samples, **settings):
    return np.array([event.velocity for event in detect(kit, samples, **settings)])


@pytest.mark.parametrize("label", KIT.labels)
def test_a_stroke_has_one_velocity_wherever_it_falls_in_the_hop(label):
    found = velocities(KIT, repeated(label, [0.2] * 6, apart=0.6005))
    assert len(found) == 6 and found.max() < 1 and 127 * np.ptp(found) < 3


def test_velocities_follow_the_gain_and_not_the_blocks_or_an_offset():
    samples = repeated("block", [0.2, 0.05])
    loud, soft = velocities(KIT, samples)
    assert soft == pytest.approx(loud / 2, rel=0.03)
    assert velocities(KIT, samples + 0.1, gain_db=-12)[0] == pytest.approx(soft, rel=0.03)
    detector = Detector(KIT, RATE)
    events = [event for block in np.array_split(samples, 701) for event in detector.process(block)]
    assert [event.velocity for event in events if event.offset is None] == pytest.approx([loud, soft])


def test_a_range_spreads_the_strokes_that_were_pinned():
    samples = repeated("block", [2, 1, 1e-2])
    assert list(velocities(KIT, samples)[:2]) == [1, 1]
    straight = velocities(replace(KIT, velocity_ranges={"": VelocityRange(-40, 10)}), samples)
    assert 50 * (straight[0] - straight[1]) == pytest.approx(6, abs=0.2) and straight[2] == 0.001
    ranges = {"": VelocityRange(-90, -80), "block": VelocityRange(-40, 10, 2)}
    assert velocities(replace(KIT, velocity_ranges=ranges), samples)[:2] == pytest.approx(straight[:2] ** 2)


def test_the_command_tells_a_label_from_a_level():
    setup = setup_for("kit", Plan(relabelled(KIT, {"block": "808"}, ())), {})
    for arguments in ((-50, -10, 2), (808.0, -40, -5), ("BELL", -30, 0, 0.5)):
        setup = changed(setup, "velocity", arguments)
    assert setup.velocity_ranges == {"": (-50, -10, 2), "808": (-40, -5, 1), "bell": (-30, 0, 0.5)}
    assert set(changed(setup, "velocity", (808,)).velocity_ranges) == {"", "bell"}
    assert not changed(setup, "velocity", ()).velocity_ranges
    for wrong in ((-10, -50), ("bell", -10), ("nobody", -50, -10), (-50, -10, 0), (-500, 0), (-50, "x"), (1,) * 5):
        with pytest.raises(UserError):
            changed(setup, "velocity", wrong)


def test_ranges_are_in_snapshots_and_saves_and_follow_a_new_name(tones, in_tmp_path):
    Dictionary.load(tones / "tones.ldict").save("kit.ldict")
    rig = Rig("kit.ldict")

    def after(*commands):
        for verb, *arguments in commands:
            rig.dispatcher.obey(Command("", verb, tuple(arguments)))
            rig.run()
        return rig.stream.setup.velocity_ranges

    wanted = {"": (-60, -6, 1), "A4": (-40, -10, 2)}
    assert after(("store", "plain"), ("velocity", -60, -6), ("velocity", "A4", -40, -10, 2), ("store", "set")) == wanted
    assert not after(("recall", "plain"))
    assert after(("recall", "set"), ("teach/save",)) == wanted
    saved = Dictionary.load("kit.ldict")
    assert relabelled(saved, {"A4": "B4"}, ()).velocity_ranges == {"": wanted[""], "B4": wanted["A4"]}
    rig.drop_teacher()
    rig = Rig("kit.ldict")
    assert after() == wanted and not rig.dispatcher.kit_of("").unsaved
    assert not after(("velocity",), ("teach/save",)) and not Dictionary.load("kit.ldict").velocity_ranges
    rig.drop_teacher()
