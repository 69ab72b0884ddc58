"""Patches for a kit, run in Pd and in sclang. For Max, see test_max.py."""

import re
import runpy
import shutil
import socket
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from rig import Daemon, Listener, Process, fetch, free_port, serving, wait_until

from livedetect import Dictionary, Event
from livedetect.ipc import messages
from livedetect.ipc.addresses import Address
from livedetect.outputs.osc import OscOutput, packets
from livedetect.outputs.patches import WRITERS, supercollider
from livedetect.outputs.patches.outline import FEATURES, Outline

ROOT = Path(__file__).parents[3]
AWKWARD = ("open hat", "a,b", "; pd quit", "-", "$1", "007", "bang", "太鼓", 'c\\"d', "<b>{x", "1e3", ",")
MANY = tuple(f"s{index}" for index in range(512))
PD_TROUBLE = "couldn't create|connection failed|no method|error|out of range|no such object"


class Wire:
    """Stands where the daemon does: it sends real packets, and hears the commands."""

    def __init__(self, slots=AWKWARD, stream=""):
        self.commands = Listener()
        self.outline = Outline(slots, free_port(), self.commands.port, stream)
        self._output = OscOutput(Address("127.0.0.1", self.outline.osc))
        self._output.open()

    def send(self, kind, *arguments):
        self._output.send(kind(self.outline.stream, *arguments))

    def strike(self, index, velocity=0.5):
        event = Event(0, 1, (*self.outline.slots, "new")[index], velocity)
        self.send(messages.Onset, index, event, 0, 0)
        self.send(messages.Offset, index, event, 0)

    def levels(self, *values):
        self.send(messages.Activations, np.zeros(1), 0, 0, np.ones(1), [], np.array(values))

    def heard(self, verb, *arguments):
        return self.commands.wait_for("/".join([*self.outline.path[1:], verb]), *arguments)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._output.close()
        self.commands.close()


def in_pd(folder, wire):
    """The patch as an abstraction, with its outlets and what it shows printed. A note's number presses a button."""
    patch, count = WRITERS[".pd"](wire.outline), len(wire.outline.slots) + len(FEATURES)
    inner = "#N canvas 0 0 99 99 probe 0;\n"
    own = f"{wire.outline.stream}/" if wire.outline.stream else ""
    for number, name in enumerate(("alive", "level-1", "news", "piece")):
        source = name if name == "piece" else own + name
        inner += f"#X obj 0 0 r \\$0-{source};\n#X obj 0 0 print {name};\n"
        inner += f"#X connect {2 * number} 0 {2 * number + 1} 0;\n"
    inner += "#X obj 0 0 r press;\n#X obj 0 0 list prepend \\$0;\n#X msg 0 0 \\; \\$1-\\$2 bang;\n"
    patch += f"{inner}#X connect 8 0 9 0;\n#X connect 9 0 10 0;\n#X restore 0 0 pd probe;\n"
    (folder / "kit.pd").write_text(patch.replace(" dac~;", " throw~ out;").replace("#X connect 2 0 3 1;\n", ""))
    port = free_port(socket.SOCK_STREAM)
    boxes = ["kit", "catch~ out", "env~ 4096", "moses 60", "print loud", "netreceive", "s press", "loadbang"]
    host = "".join(f"#X obj 0 0 {box};\n" for box in (*boxes, *(f"print out{n}" for n in range(count))))
    host += f"#X msg 0 0 listen {port} 127.0.0.1;\n"
    cords = [(1, 0, 2), (2, 0, 3), (3, 1, 4), (5, 0, 6), (7, 0, 8 + count), (8 + count, 0, 5)]
    cords += [(0, n, 8 + n) for n in range(count)]
    (folder / "host.pd").write_text(
        "#N canvas 0 0 99 99 12;\n" + host + "".join(f"#X connect {a} {o} {b} 0;\n" for a, o, b in cords)
    )

    def press(name):
        with socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(f"symbol {own * (name not in ('next', 'previous'))}{name};\n".encode())

    return Process("pd", "-nogui", "-nosound", "-stderr", folder / "host.pd"), press


@pytest.mark.parametrize("stream", ["", "12"])
def test_the_pd_patch_plays_shows_records_and_saves(needs, tmp_path, stream):
    needs("pd")
    with Wire(stream=stream) as wire:
        pd, press = in_pd(tmp_path, wire)
        with pd:
            wire.heard("labels")
            wire.send(messages.Labels, AWKWARD)
            wire.send(messages.Status, "listening", 0, 0, 0, False)
            wire.levels(0, 0.25)
            pd.wait_for_line("level-1: 0.25")
            assert "alive: 1" in pd.output and "loud" not in pd.output
            wire.strike(len(AWKWARD))
            for index in wire.outline.indices:
                wire.strike(index, (index + 1) / 16)
                pd.wait_for_line(f"out{index}: {(index + 1) / 16}\nout{index}: 0\n")
                press(f"record-{index}")
                wire.heard("teach/start", AWKWARD[index])
            pd.wait_for_line("loud: ")
            for verb in ("stop", "save"):
                press(verb)
                assert wire.heard(f"teach/{verb}") == []
            for verb in ("next", "previous"):
                press(verb)
                assert wire.commands.wait_for(verb) == []
            for action, title in (("erased", "old"), ("stored", "12"), ("recalled", "bang")):
                wire.send(messages.SnapshotNews, action, title, 1)
            pd.wait_for_line("piece: symbol 12\npiece: symbol bang")
            assert "piece: symbol old" not in pd.output
            wire.send(messages.Teaching, "saved", "", 0, "")
            wire.send(lambda stream: messages.Notice("Full.", True))
            for line in ("news: list saved", "news: symbol Full.", "alive: 0"):
                pd.wait_for_line(line)
            assert not re.search(PD_TROUBLE, pd.output)


def test_the_pd_patch_has_an_outlet_for_each_feature(needs, tmp_path):
    needs("pd")
    with Wire(("a", "b"), "left") as wire, in_pd(tmp_path, wire)[0] as pd:
        wire.heard("labels")
        send_features(wire)
        pd.wait_for_line("out9: ")
    assert re.findall(r"^out\d: (?:list |symbol )?(.*)", pd.output, re.MULTILINE) == [
        *("1 -20 900 0.5", "60.5 1", "-30 800 0.25", "1" + " 0" * 11, "3", "Am7", "1", "120 0.5")
    ]
    assert re.findall(r"^out(\d)", pd.output, re.MULTILINE) == list("23465789")


def send_features(wire):
    wire.send(messages.Timbre, "bang", 1, -20, 900, 0.5, np.zeros(0))
    wire.send(messages.Features, 0, 60.5, 1, -30, 800, 0.25, 3, True, "Am7", 120, (1,) + (0,) * 11)
    wire.send(messages.ChordChange, "Am7")
    wire.send(messages.PhraseChange, True)
    wire.send(messages.BeatNow, 120, 0.5)


def test_pd_reads_each_label_as_one_symbol(needs, tmp_path):
    """Its comments are turned into messages, whose bytes are printed."""
    needs("pd")
    comments = re.findall(r"^#X text 20 (?:19\d|[2-9]\d\d) (.*);$", WRITERS[".pd"](Outline(AWKWARD)), re.MULTILINE)
    patch = "#N canvas 0 0 99 99 12;\n#X obj 0 0 loadbang;\n#X obj 0 0 list fromsymbol;\n#X obj 0 0 print bytes;\n"
    for number, text in enumerate(comments, 3):
        patch += f"#X msg 0 0 symbol {text};\n#X connect 0 0 {number} 0;\n#X connect {number} 0 1 0;\n"
    (tmp_path / "labels.pd").write_text(patch + "#X connect 1 0 2 0;\n")
    with Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "labels.pd") as pd:
        pd.wait_for_line("bytes: ", len(AWKWARD))
    assert [bytes(map(int, line.split())).decode() for line in re.findall("bytes: (.*)", pd.output)] == list(AWKWARD)


@pytest.mark.parametrize("slots", [(), MANY])
def test_pd_opens_the_smallest_and_the_largest_kit(needs, tmp_path, slots):
    needs("pd")
    with Wire(slots) as wire, in_pd(tmp_path, wire)[0] as pd:
        wire.heard("labels")
        wire.levels(1, 0.25)
        wire.strike(max(len(slots) - 1, 0))
        wire.send(messages.Status, "listening", 0, 0, 0, False)
        pd.wait_for_line("alive: 1")
        assert ("out511: 0.5" in pd.output) == bool(slots) and not re.search(PD_TROUBLE, pd.output)


def in_sclang(folder, wire, script, env):
    """Each sound's function prints."""
    patch = WRITERS[".scd"](wire.outline).replace("{ |velocity| }", '{ |velocity| "heard %".format(velocity).postln }')
    patch = re.sub(r"(~feature.\(\\(\w+), \{ \|\.*(.*)\|) ", r'\1 ("\2 " ++ [\3]).postln ', patch)
    (folder / "kit.scd").write_text(patch)
    server = f's.addr = NetAddr("127.0.0.1", {free_port()}); s.options.sampleRate = nil;'
    (folder / "host.scd").write_text(f'{server} ShutDown.add {{ s.quit }}; "{folder}/kit.scd".load; {script}')
    quiet = {"QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1", "HOME": str(folder)}
    return Process("sclang", "-u", free_port(), folder / "host.scd", env=env | quiet)


@pytest.mark.slow
def test_the_supercollider_patch_plays_shows_records_and_saves(needs, jack, tmp_path):
    needs("sclang", "scsynth")
    jack.start()
    script = """fork({
        while { ~ping.isNil } { 0.05.wait };
        OSCFunc({ |message| if(message[3] > 0.01) { "loud".postln } }, '/peak');
        { SendReply.kr(Impulse.kr(20), '/peak', Amplitude.kr(In.ar(0))) }.play(addAction: \\addToTail);
        s.sync; "booted".postln;
        while { ~levels != [0, 0.25] } { 0.05.wait };
        0.2.wait; ~state.string.postln;
        ~sounds.keys.asArray.sort.do { |index| ("label " ++ ~sounds[index][\\label]).postln; ~record.(index) };
        ~steps.do(_.doAction);
        ~save.doAction;
        while { ~state.string.contains("not running").not } { 0.05.wait };
        0.exit;
    }, AppClock)"""
    with Wire() as wire, in_sclang(tmp_path, wire, script, jack.env) as sclang:
        sclang.wait_for_line("booted")
        wire.heard("labels")
        wire.send(messages.Labels, AWKWARD)
        assert "loud" not in sclang.output
        wire.strike(len(AWKWARD))
        wire.strike(4)
        sclang.wait_for_line("heard 0.5\nheard 0\n")
        sclang.wait_for_line("loud")
        send_features(wire)
        for line in ("timbre [ 1, -20.0, 900.0, 0.5 ]", "chroma [ [ 1.0, 0.0,", "chord [ Am7 ]", "beat [ 120.0, 0.5 ]"):
            sclang.wait_for_line(line)
        wire.send(messages.Status, "listening", 0, 0, 0, False)
        wire.levels(0, 0.25)
        wait_until(lambda: wire.commands.all("teach/save"), lambda: sclang.output)
        assert wait_until(lambda: sclang.popen.poll() is not None) and "The daemon is listening." in sclang.output
        assert wire.commands.all("previous") == wire.commands.all("next") == [[]]
        labels = [label for label in AWKWARD if label != "-"]
        assert re.findall("^label (.*)", sclang.output, re.MULTILINE) == labels
        assert wire.commands.all("teach/start") == [[label] for label in labels] and "ERROR" not in sclang.output


@pytest.mark.slow
def test_sclang_opens_the_largest_kit(needs, tmp_path):
    needs("sclang")
    with Wire(MANY) as wire:
        script = '"sounds %".format(~sounds.size).postln'
        with in_sclang(tmp_path, wire, script, {"JACK_NO_START_SERVER": "1", "JACK_DEFAULT_SERVER": "none"}) as sclang:
            sclang.wait_for_line("sounds ")
            assert "sounds 512" in sclang.output


def strike(wire, stream, index, velocity):
    wire.send(lambda _: messages.Onset(stream, index, Event(0, 1, "any", velocity), 0, 0))


def test_pd_patches_share_a_port_and_outlive_the_one_that_listens(needs, tmp_path):
    needs("pd")
    with Wire() as wire, Wire() as other:
        left, right = (wire.outline._replace(slots=("a", "b"), stream=name) for name in ("left", "right"))
        patches = {"one": [left], "both": [left, right], "apart": [left._replace(osc=other.outline.osc)]}
        for name, outlines in patches.items():
            (tmp_path / f"{name}.pd").write_text(WRITERS[".pd"](*outlines))
        shutil.copy(ROOT / "examples/pd/livedetect.pd", tmp_path)
        # The first document is opened first, so it listens. It closes when its second sound is played.
        first = ["obj 0 0 one", "obj 0 0 print one", "obj 0 0 s close"]
        second = ["both", "one", "apart", f"livedetect {left.osc} {left.control}", "print both", "print again"]
        second = [f"obj 0 0 {box}" for box in (*second, "print apart", "print plain", "print right")]
        second += ["obj 0 0 r close", "obj 0 0 t b", "obj 0 0 delay 1", "msg 0 0 \\; pd-first.pd menuclose 1"]
        documents = {
            "first": (first, ["0 0 1", "0 1 2"]),
            "second": (second, ["0 0 4", "1 0 5", "2 0 6", "3 0 7", "0 3 8", "9 0 10", "10 0 11", "11 0 12"]),
        }
        for name, (boxes, cords) in documents.items():
            lines = [*boxes, *(f"connect {cord} 0" for cord in cords)]
            (tmp_path / f"{name}.pd").write_text("#N canvas 0 0 99 99 12;\n" + "".join(f"#X {x};\n" for x in lines))
        with Process("pd", "-nogui", "-nosound", "-stderr", tmp_path / "first.pd", tmp_path / "second.pd") as pd:
            wire.commands.wait_for("right/labels")
            for target, *stroke in ((wire, "left", 0, 0.5), (wire, "right", 1, 0.25), (other, "left", 0, 0.75)):
                strike(target, *stroke)
            strike(wire, "", 0, 1)
            pd.wait_for_line("plain: ")
            pd.wait_for_line("apart: ")
            heard = sorted(re.findall(r"^(?:one|both|again|apart|right): .*", pd.output, re.MULTILINE))
            assert heard == ["again: 0.5", "apart: 0.75", "both: 0.5", "one: 0.5", "right: 0.25"]
            strike(wire, "left", 1, 1)
            wait_until(lambda: strike(wire, "left", 0, 0.125) or pd.output.count("both: 0.125") > 20, lambda: pd.output)
            assert pd.output.count("one: 0.125") < 10 and not re.search(PD_TROUBLE, pd.output)


@pytest.mark.slow
def test_supercollider_patches_live_together_and_each_replaces_only_itself(needs, tmp_path):
    needs("sclang")
    with Wire(("a", "b"), "left") as wire:
        text = supercollider.write(wire.outline, wire.outline._replace(stream="right"), tones=False)
        (tmp_path / "both.scd").write_text(text.replace("{ |velocity| }", '{ |v| "both %".format(v).postln }'))
        script = f'2.do {{ "{tmp_path}/both.scd".load }};'
        script += 'fork({ 0.2.wait; ("windows " ++ Window.allWindows.size).postln }, AppClock)'
        with in_sclang(tmp_path, wire, script, {"JACK_NO_START_SERVER": "1", "JACK_DEFAULT_SERVER": "none"}) as sclang:
            sclang.wait_for_line("windows ")
            strike(wire, "left", 0, 0.5)
            strike(wire, "right", 1, 0.25)
            sclang.wait_for_line("both 0.25")
            heard = sorted(re.findall("^(?:heard|both|windows) .*", sclang.output, re.MULTILINE))
            assert heard == ["both 0.25", "both 0.5", "heard 0.5", "windows 2"]


def test_the_command_makes_one_patch_for_a_configs_streams(cli, tones, tmp_path):
    config, path = tmp_path / "duo.yaml", tmp_path / "duo.pd"
    kits = {"left": "drums", "right": tones / "tones.ldict"}
    streams = "".join(f"  {name}: {{dictionary: '{kit}'}}\n" for name, kit in kits.items())
    config.write_text(f"osc: 7000\ncontrol: 7001\nstreams:\n{streams}")
    outlines = [Outline(Dictionary.load(kit).labels, 7000, 7001, name) for name, kit in kits.items()]
    cli("patch", "--config", config, "-o", path)
    assert path.read_text() == WRITERS[".pd"](*outlines)
    cli("patch", "--config", config, "-o", path, "--stream", "right", "--osc", 8)
    assert path.read_text() == WRITERS[".pd"](outlines[1]._replace(osc=8))
    assert "left, right" in cli("patch", "--config", config, "-o", path, "--stream", "middle", code=2)
    assert "Name a kit" in cli("patch", "-o", path, code=2)


def test_the_command_follows_its_options_and_keeps_an_earlier_patch(cli, tones, tmp_path):
    path = tmp_path / "kit.pd"
    replace(dictionary := Dictionary.load(tones / "tones.ldict"), gaps=(1,)).save(tmp_path / "kit.ldict")
    slots = (dictionary.labels[0], "-", *dictionary.labels[1:])
    assert "--control 9001" in cli("patch", tmp_path / "kit.ldict", "-o", path)
    assert "kit.pd.bak" in cli("patch", tmp_path / "kit.ldict", "-o", path, "--osc", 7, "--control", 8, "--stream", "a")
    assert path.read_text() == WRITERS[".pd"](Outline(slots, 7, 8, "a"))
    assert path.with_suffix(".pd.bak").read_text() == WRITERS[".pd"](Outline(slots))
    assert "kit.pd.2.bak" in cli("patch", "drums", "-o", path) and "bak" not in cli("patch", "drums", "-o", path)
    for options, words in (([], ".maxpat"), (["--osc", 9001], "itself"), (["--stream", "a b"], "stream name")):
        assert words in cli("patch", "drums", "-o", path if options else tmp_path / "kit.txt", *options, code=2)


@pytest.mark.slow
def test_the_page_downloads_the_patch_and_labels_get_addresses(page, tones, tmp_path):
    port = free_port(socket.SOCK_STREAM)
    options = "--input", f"file:{tones / 'held.wav'}", "--web", port, "--set", "osc_by_label=true"
    with Daemon(tones / "tones.ldict", *options) as daemon:
        label, _, velocity, _ = daemon.osc.wait_for("onset")
        page.goto(serving(port))
        page.get_by_text(label, exact=True).first.wait_for(state="attached")
        page.get_by_label("Patch for").select_option("Pd")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        outline = Outline(Dictionary.load(tones / "tones.ldict").labels, daemon.osc.port, daemon.control_port)
        assert download.value.suggested_filename == "tones.pd"
        assert Path(download.value.path()).read_text() == WRITERS[".pd"](outline)
        assert [fetch(port, path)[0] for path in ("/patch.exe", "/patch.pd?stream=none")] == [404, 404]
    assert daemon.osc.all(f"sound/{label}")[:2] == [[velocity], [0]]


def test_each_label_has_an_address_of_its_own_only_if_asked():
    labels = *AWKWARD, "open%20hat", "C#4", "a/b", "*", "hi_hat"
    onsets = [messages.Onset("", 0, Event(0, 1, label, 0), 0, 0) for label in labels]
    sent = [OscMessage(list(packets(onset, by_label=True))[-1]) for onset in onsets]
    parts = [message.address.removeprefix("/livedetect/sound/") for message in sent]
    assert len(set(parts)) == len(labels) and not re.search(r"[ #*,/?\[\]{}]", "".join(parts))
    assert {"Cs4", "hi_hat", "太鼓", "open%20hat"} <= set(parts) and all(message.params[0] > 0 for message in sent)
    assert not any(b"/sound/" in packet for onset in onsets for packet in packets(onset))


def test_the_examples_are_as_this_code_makes_them():
    made = runpy.run_path(ROOT / "scripts/make_examples.py")["examples"]()
    assert {name: (ROOT / "examples" / name).read_text("utf-8") for name in made} == made


@pytest.mark.slow
def test_the_pd_abstraction_talks_to_the_daemon_both_ways(needs, tones, tmp_path):
    needs("pd")
    port = free_port()
    with Daemon(tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}", "--osc", port, cwd=tmp_path) as daemon:
        # The help patch itself, on our ports. It clicks on "dictionary drums" when a note comes, then on "teach/undo".
        patch = (ROOT / "examples/pd/livedetect-help.pd").read_text()
        patch = patch.replace("9000 9001", f"{port} {daemon.control_port}")
        boxes = re.findall(r"^#X (?:obj|msg|text|listbox) .*", patch, re.MULTILINE)
        own, switch, undo = (
            next(i for i, box in enumerate(boxes) if re.search(text, box))
            for text in (r"obj \d+ \d+ livedetect", "dictionary drums", "teach/undo")
        )
        extra = ["print note", "print activations", "print teaching", "t b b", "print labels", "print others"]
        cords = [(own, 1, 0), (own, 2, 1), (own, 5, 2), (own, 1, 3), (own, 3, 4), (own, 6, 5)]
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
            wait_until(lambda: "no label 'nobody'" in pd.output.replace("\\ ", " "), lambda: pd.output[-999:])
            assert not re.search("couldn't create|connection failed|no method", pd.output)


def test_only_a_patch_with_tones_asks_for_headphones():
    with_tones, without = (supercollider.write(Outline(("kick",)), tones=tones) for tones in (True, False))
    assert "headphones" in with_tones and "headphones" not in without
    assert "--control 9001" in without
