"""The scripts in examples/, and the pages that must agree with the code."""

import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from livedetect import Event
from livedetect.core.settings import LEARNED_KEYS, LIVE_KEYS
from livedetect.daemon.config.file import Config
from livedetect.daemon.control.commands import TEACHING_VERBS, VERBS
from livedetect.ipc import messages
from livedetect.outputs.mqtt import MqttConfig
from livedetect.outputs.osc import OscOutput, packets

ROOT = Path(__file__).parents[1]
COMMANDS = {f"/livedetect/{verb}" for verb in (*VERBS, *TEACHING_VERBS)}


def sent_by_the_daemon():
    """Each address, with its type tags."""
    event = Event(0, 1, "C4")
    examples = [
        messages.Onset("", 0, event, 0, 0),
        messages.Offset("", 0, event, 0),
        messages.Activations("", np.ones(1), 0, 0, np.ones(1), [("C4", 0, 400)], np.ones(1)),
        messages.Timbre("", "C4", 0, 0, 0, 0, np.ones(1)),
        messages.Features(""),
        messages.ChordChange("", "Am7"),
        messages.PhraseChange("", True),
        messages.BeatNow("", 120, 1),
        messages.Unknown("", 1, 0),
        messages.Labels("", ("C4",)),
        messages.Status("", "listening", 0, 0, 0, True, tuning_hz=440, reference=(12.0, 30.0)),
        messages.Teaching("", "ready", "", 0, ""),
        messages.Advice("", "C4", "note", ""),
        messages.Progress("", "rehearsing"),
        messages.SnapshotNews("", "stored", "intro", 1),
        messages.Notice("", True),
        messages.Alarm("", "piece", "", True, 0),
    ]
    assert {type(example) for example in examples} == set(OscOutput.accepts)
    data = [packet for example in examples for packet in packets(example)]
    return {OscMessage(packet).address: re.search(rb"\0,(\w*)", packet)[1].decode() for packet in data}


def test_the_osc_page_lists_exactly_what_the_code_sends_and_takes():
    _, sent, taken = re.split(r"^## (?:Sent|Commands)\n", (ROOT / "docs/osc.md").read_text(), flags=re.MULTILINE)
    assert dict(re.findall(r"^\| `(/livedetect/\w+)` \| `(\w+)", sent, re.MULTILINE)) == sent_by_the_daemon()
    assert set(re.findall(r"^\| `(/livedetect/[\w/]+)", taken, re.MULTILINE)) == COMMANDS


def test_every_key_is_documented():
    config, broker = ([field.name for field in fields(kind)] for kind in (Config, MqttConfig))
    for page, keys in (("settings", (*LIVE_KEYS, *LEARNED_KEYS)), ("config", config), ("mqtt", broker)):
        text = (ROOT / f"docs/{page}.md").read_text()
        assert [key for key in keys if f"`{key}`" not in text] == []


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / (name or page.name)
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings], (page, anchor)


@pytest.mark.slow
def test_the_python_example(toys):
    out = subprocess.check_output(
        [sys.executable, ROOT / "examples/detector.py", toys / "toys.ldict", toys / "scene.wav"], text=True
    )
    assert float(out.split()[0]) == pytest.approx(0.5, abs=0.01)
    assert "bell starts" in out


def test_the_example_configuration(cli):
    assert "office, 11 label(s)" in cli("run", "--config", ROOT / "examples/installation.yaml", "--check")
