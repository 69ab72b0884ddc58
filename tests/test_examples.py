"""The patches and scripts in examples/, and the pages that must agree with the code."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from rig import Daemon, Process, free_port, wait_until

from livedetect import Event
from livedetect.config.file import Config
from livedetect.control.commands import TEACHING_VERBS, VERBS
from livedetect.ipc import messages
from livedetect.ipc.addresses import Address
from livedetect.outputs.mqtt import MqttConfig
from livedetect.outputs.osc import OscOutput, packets
from livedetect.settings import LEARNED_KEYS, LIVE_KEYS

ROOT = Path(__file__).parents[1]
COMMANDS = {f"/livedetect/{verb}" for verb in (*VERBS, *TEACHING_VERBS)}
STOCK_MAX_OBJECTS = {"patcherargs", "unpack", "prepend", "udpreceive", "udpsend", "route", "print"} | {
    "routepass",
    "substitute",
}


def sent_by_the_daemon():
    """Each address, with its type tags."""
    event = Event(0, 1, "C4")
    examples = [
        messages.Onset("", 0, event, 0, 0),
        messages.Offset("", 0, event, 0),
        messages.Activations("", np.ones(1), 0, 0, np.ones(1), [("C4", 0, 400)], np.ones(1)),
        messages.Timbre("", "C4", 0, 0, 0, 0, np.ones(1)),
        messages.Unknown("", 1, 0),
        messages.Labels("", ("C4",)),
        messages.Status("", "listening", 0, 0, 0, True, tuning_hz=440, reference=(12.0, 30.0)),
        messages.Teaching("", "ready", "", 0, ""),
        messages.Advice("", "C4", "note", ""),
        messages.Progress("", "rehearsing"),
        messages.Snapshot("", "stored", "intro", 1),
        messages.Notice("", True),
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
    for page, keys in (("settings", (*LIVE_KEYS, *LEARNED_KEYS)), ("operations", config), ("mqtt", broker)):
        text = (ROOT / f"docs/{page}.md").read_text()
        assert [key for key in keys if f"`{key}`" not in text] == []


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def max_patch(name):
    patcher = json.loads((ROOT / "examples/max" / name).read_text())["patcher"]
    boxes = {entry["box"]["id"]: entry["box"] for entry in patcher["boxes"]}
    cords = [(*entry["patchline"]["source"], *entry["patchline"]["destination"]) for entry in patcher["lines"]]
    assert all(outlet < boxes[a]["numoutlets"] and inlet < boxes[b]["numinlets"] for a, outlet, b, inlet in cords)
    assert {end for cord in cords for end in cord[::2]} == {
        key for key, box in boxes.items() if box["maxclass"] != "comment"
    }
    return boxes, cords


def test_the_max_patches_are_sound_and_use_the_daemons_addresses():
    boxes, cords = max_patch("livedetect.maxpat")
    assert {box["text"].split()[0] for box in boxes.values() if box["maxclass"] == "newobj"} <= STOCK_MAX_OBJECTS
    (incoming, addresses), (_, verbs) = (
        (key, b["text"].split()[1:]) for key, b in boxes.items() if b.get("text", "").startswith("route")
    )
    after = {(a, outlet): boxes[b] for a, outlet, b, _ in cords}
    assert set(addresses) <= set(sent_by_the_daemon())
    assert addresses[:3] == ["/livedetect/onset", "/livedetect/note", "/livedetect/activations"]
    assert [after[incoming, n]["index"] for n in range(7)] == list(range(1, 8))
    assert {f"/livedetect/{verb}" for verb in verbs} == COMMANDS
    boxes, cords = max_patch("livedetect.maxhelp")
    assert {"multislider", "kslider"} <= {box["maxclass"] for box in boxes.values()}
    orders = {boxes[a]["text"].split()[0] for a, _, b, _ in cords if boxes[b].get("text", "").startswith("livedetect")}
    assert set(TEACHING_VERBS) <= orders <= set(verbs)


def test_the_max_sound_example_is_wired_to_what_the_daemon_sends():
    boxes, _ = max_patch("sound.maxpat")
    (route,) = (box["text"].split() for box in boxes.values() if box.get("text", "").startswith("route"))
    assert route[1:] == ["/livedetect/levels", "/livedetect/timbre"] and set(route[1:]) <= set(sent_by_the_daemon())


def test_the_pd_sound_example_makes_sound(needs, tmp_path):
    needs("pd")
    port = free_port()
    patch = (
        (ROOT / "examples/pd/sound.pd").read_text().replace("50 livedetect;", f"50 livedetect {port} {free_port()};")
    )
    extra = ["obj 0 0 env~ 4096", "obj 0 0 moses 70", "obj 0 0 print loud", "obj 0 0 print pitch", "obj 0 0 loadbang"]
    patch += "".join(f"#X {box};\n" for box in (*extra, "msg 0 0 \\; pd dsp 1"))
    cords = (11, 0, 14), (14, 0, 15), (15, 1, 16), (9, 0, 17), (18, 0, 19)
    (tmp_path / "test.pd").write_text(patch + "".join(f"#X connect {a} {out} {b} 0;\n" for a, out, b in cords))
    shutil.copy(ROOT / "examples/pd/livedetect.pd", tmp_path)
    output, ones = OscOutput(Address("127.0.0.1", port)), np.ones(3)
    output.open()
    with Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "test.pd") as pd:
        timbre = messages.Timbre("", "a", 0, -20, 1200, 0, ones / 3)
        wait_until(lambda: output.send(timbre) or "pitch: 300" in pd.output, lambda: pd.output)
        assert "loud" not in pd.output
        output.send(messages.Activations("", ones, 0, 0, ones, [], ones / 3))
        pd.wait_for_line("loud: ")
    output.close()


def through_max(patch, box, message):
    """What reaches [udpsend] or [print], by what Max's reference says of each object. Any other object is an error."""
    boxes, cords = patch
    name, *arguments = boxes[box].get("text", boxes[box]["maxclass"]).split()
    outlet = 0
    match name, arguments:
        case "udpsend" | "print", _:
            return [(name, message)]
        case "routepass", _:
            outlet = arguments.index(message[0]) if message[0] in arguments else len(arguments)
        case "substitute", [old, new, _first_only] if old in message:
            message = [*message[: message.index(old)], new, *message[message.index(old) + 1 :]]
        case _:
            assert name == "inlet"
    return [end for a, out, b, _ in cords if (a, out) == (box, outlet) for end in through_max(patch, b, message)]


@pytest.mark.parametrize("arguments", [[], [1], ["bang"], ["pause", 0.5], ["my", "piece"]])
def test_every_command_leaves_the_max_abstraction_with_its_arguments(arguments):
    patch = max_patch("livedetect.maxpat")
    inlet = next(key for key, box in patch[0].items() if box["maxclass"] == "inlet")
    for address in COMMANDS:
        sent = through_max(patch, inlet, [address.removeprefix("/livedetect/"), *arguments])
        assert sent == [("udpsend", [address, *arguments])]
    assert through_max(patch, inlet, ["typo", *arguments]) == [("print", ["typo", *arguments])]


def test_the_pd_patches_talk_to_the_daemon_both_ways(needs, tones, tmp_path):
    needs("pd")
    port = free_port()
    with Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--osc", port, cwd=tmp_path) as daemon:
        # The help patch itself, on our ports. It clicks on "dictionary drums" when a note comes, then on "teach/undo".
        patch = (
            (ROOT / "examples/pd/livedetect-help.pd").read_text().replace("9000 9001", f"{port} {daemon.control_port}")
        )
        boxes = re.findall(r"^#X (?:obj|msg|text|floatatom|listbox|restore) .*", patch, re.MULTILINE)
        own, switch, undo = (
            next(i for i, box in enumerate(boxes) if re.search(text, box))
            for text in (r"obj \d+ \d+ livedetect", "dictionary drums", "teach/undo")
        )
        extra = ["print note", "print activations", "print teaching", "t b b", "print labels"]
        cords = [(own, 1, 0), (own, 2, 1), (own, 5, 2), (own, 1, 3), (own, 3, 4)]
        patch += "".join(f"#X obj 0 0 {text};\n" for text in extra)
        patch += "".join(f"#X connect {a} {outlet} {len(boxes) + b} 0;\n" for a, outlet, b in cords)
        patch += f"#X connect {len(boxes) + 3} 1 {switch} 0;\n#X connect {len(boxes) + 3} 0 {undo} 0;\n"
        (tmp_path / "test.pd").write_text(patch)
        shutil.copy(ROOT / "examples/pd/livedetect.pd", tmp_path)
        daemon.osc.wait_for("onset")
        with Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "test.pd") as pd:
            pd.wait_for_line("activations: ")
            daemon.tell("mute", "A4")
            for line in ("note: 69 0", "labels: cymbal hihat", "teaching: failed"):
                pd.wait_for_line(line)
            daemon.tell("mute", "nobody")
            pd.wait_for_line("livedetect-problem: ")
            assert "no label 'nobody'" in pd.output.replace("\\ ", " ")
            assert not re.search("couldn't create|connection failed|no method", pd.output)


def test_the_python_example(toys):
    out = subprocess.check_output(
        [sys.executable, ROOT / "examples/detector.py", toys / "toys.ldict", toys / "scene.wav"], text=True
    )
    assert float(out.split()[0]) == pytest.approx(0.5, abs=0.01)
    assert "bell starts" in out


def test_the_example_configuration(cli):
    assert "office, 11 label(s)" in cli("run", "--config", ROOT / "examples/installation.yaml", "--check")
