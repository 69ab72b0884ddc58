"""Max cannot be run here. So messages are followed through its patches, by what its reference says of each object."""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from livedetect.daemon.control.commands import TEACHING_VERBS, VERBS
from livedetect.outputs.patches import WRITERS
from livedetect.outputs.patches.outline import FEATURES, Outline

EXAMPLES = Path(__file__).parents[3] / "examples/max"
LABELS = ("open hat", "set", "-", "007", '$1, "a"; 太鼓')
ENDS = ("udpsend", "print", "outlet", "toggle", "slider", "line~", "delay", "send")


def atom(word):
    try:
        return float(word)
    except ValueError:
        return word


class Patch:
    def __init__(self, text):
        patcher = json.loads(text)["patcher"]
        self.boxes = {entry["box"]["id"]: entry["box"] for entry in patcher["boxes"]}
        self.cords = [(*own["patchline"]["source"], *own["patchline"]["destination"]) for own in patcher["lines"]]
        self._stored, self._arrived = {}, defaultdict(list)
        self.passed_on = []
        self.sharing = [*self.all("delay")[:2], *self.all("send")]  # the ends within the receiver

    def all(self, name):
        return [key for key in self.boxes if self._words(key)[0] == name]

    def _words(self, key):
        box = self.boxes[key]
        return list(map(atom, box["text"].split())) if box["maxclass"] == "newobj" else [box["maxclass"]]

    def send(self, key, *message):
        """Out of that box. Returns what reached each end."""
        self._arrived.clear()
        self._out(key, 0, list(message))
        return dict(self._arrived)

    def _out(self, key, outlet, message):
        for source, own, target, inlet in self.cords:
            if (source, own) == (key, outlet):
                for number, answer in self._answers(target, inlet, message):
                    self._out(target, number, answer)

    def _answers(self, key, inlet, message):
        name, *arguments = self._words(key)
        if name == "gate":
            if inlet:
                return [(0, message)] if self._stored.get(key, [1]) == [1] else []
            self._stored[key] = message
            return []
        if inlet:
            self._stored[key] = message
            return []
        if name in ENDS or (name == "message" and message[0] == "set"):
            if key not in self.sharing:
                self._arrived[key].append(message)
            elif name == "send":
                self.passed_on.append(message)
            return []
        assert message[0] != "set", f"{name} would take that for a command"
        match name, arguments:
            case "message", _:
                words = self.boxes[key]["text"].split()
                return [(0, [message[int(word[1:]) - 1] if word[0] == "$" else atom(word) for word in words])]
            case "route" | "routepass" | "sel", _ if message[0] in arguments:
                return [(arguments.index(message[0]), message[name != "routepass" :] or ["bang"])]
            case "route" | "routepass" | "sel", _:
                return [(len(arguments), message)]
            case "substitute", [old, new, _] if old in message:
                return [(0, [*message[: message.index(old)], new, *message[message.index(old) + 1 :]])]
            case "zl.slice", [count, *_]:
                return [(side, own) for side, own in ((1, message[int(count) :]), (0, message[: int(count)])) if own]
            case "zl.reg", _:
                return [(0, self._stored[key])]
            case "zl.indexmap", _:
                return [(0, [message[int(index)] for index in self._stored[key]])]
            case "t", _:
                return [(n, {"b": ["bang"], "l": message}.get(own, [own])) for n, own in enumerate(arguments)][::-1]
            case "unjoin", _:
                return [(n, [value]) for n, value in enumerate(message)]
            case "prepend", _:
                return [(0, arguments + message)]
            case "*" | ">", [value]:
                return [(0, [message[0] * value if name == "*" else int(message[0] > value)])]
        raise AssertionError(f"{name} cannot take {message}")


@pytest.mark.parametrize("name", ["livedetect.maxpat", "livedetect.maxhelp", "sound.maxpat", "partner.maxpat"])
def test_every_cord_has_its_ends_and_every_box_a_cord(name):
    patch = Patch((EXAMPLES / name).read_text())
    boxes = patch.boxes
    assert all(out < boxes[a]["numoutlets"] and inlet < boxes[b]["numinlets"] for a, out, b, inlet in patch.cords)
    assert {end for cord in patch.cords for end in cord[::2]} == set(boxes) - set(patch.all("comment"))


@pytest.mark.parametrize("stream", ["", "hall"])
def test_the_patch_for_a_kit(stream):
    outline = Outline(LABELS, stream=stream)
    patch, prefix = Patch(WRITERS[".maxpat"](outline)), outline.prefix
    (receive,), (_, send), outlets = map(patch.all, ("udpreceive", "udpsend", "outlet"))
    (alive, *lights), (_, _, stop, save, *records) = patch.all("toggle"), patch.all("button")
    outlets.sort(key=lambda key: patch.boxes[key]["patching_rect"][0])
    assert tuple(patch.boxes[key]["comment"] for key in outlets[: len(LABELS)]) == LABELS
    assert [patch.boxes[key]["comment"].split(":")[0] for key in outlets[len(LABELS) :]] == [
        outline.outlet_name(name) for name in FEATURES
    ]
    for outlet, name in zip(outlets[len(LABELS) :], FEATURES, strict=True):
        label = ["set"] if name == "timbre" else []
        assert patch.send(receive, f"{prefix}/{name}", *label, 1, 0.5) == {outlet: [[1, 0.5]]}
    patch.send(receive, f"{prefix}/labels", *LABELS)
    for index, light, record, tone in zip(outline.indices, lights, records, patch.all("line~"), strict=True):
        heard = patch.send(receive, f"{prefix}/onset", LABELS[index], index, 0.5, 9)
        assert heard == {outlets[index]: [[0.5]], light: [[1]], tone: [[0.1, 3, 0, 600]]}
        assert patch.send(receive, f"{prefix}/offset", LABELS[index], index, 80) == {
            outlets[index]: [[0]],
            light: [[0]],
        }
        assert patch.send(record, "bang") == {send: [[f"{prefix}/teach/start", LABELS[index]]]}
    levels = patch.send(receive, f"{prefix}/levels", 0.0, 0.1, 0.2, 0.3, 0.4)
    assert [levels[key] for key in patch.all("slider")] == [[[0]], [[0.1]], [[0.3]], [[0.4]]]
    assert [patch.send(key, "bang")[send] for key in (stop, save)] == [
        [[f"{prefix}/teach/{v}"]] for v in ("stop", "save")
    ]
    assert patch.send(*patch.all("textedit"), "text", "my", "text") == {send: [[f"{prefix}/teach/start", "my", "text"]]}
    status = patch.send(receive, f"{prefix}/status", "listening", -30, 0.1, 0)
    assert status[alive] == [[1]] and [["set", "listening"]] in status.values()
    assert patch.send(patch.all("delay")[-1], "bang")[alive] == [[0]]
    assert list(patch.send(receive, "/livedetect/problem", "Full.").values()) == [[["set", "Full."]]]


def test_one_patch_has_every_streams_outlets_and_the_set_list():
    patch = Patch(WRITERS[".maxpat"](Outline(("a", "b"), stream="left"), Outline(("c",), stream="right")))
    (receive,), (previous, following, *_) = patch.all("udpreceive"), patch.all("button")
    outlets = sorted(patch.all("outlet"), key=lambda key: patch.boxes[key]["patching_rect"][0])
    assert [patch.boxes[key]["index"] for key in outlets] == list(range(1, 4 + 2 * len(FEATURES)))
    for outlet, (stream, index) in zip(outlets, (("left", 0), ("left", 1), ("right", 0)), strict=False):
        assert set(patch.send(receive, f"/livedetect/{stream}/onset", "x", index, 0.5, 9)) & set(outlets) == {outlet}
    assert list(patch.send(previous, "bang").values()) == [[["/livedetect/previous"]]]
    assert list(patch.send(following, "bang").values()) == [[["/livedetect/next"]]]
    assert list(patch.send(receive, "/livedetect/right/snapshot", "recalled", "end", 2).values()) == [[["set", "end"]]]


def test_a_patch_hears_each_message_once_whether_or_not_max_shares_the_port():
    first, second, apart = (Patch(WRITERS[".maxpat"](Outline(("a",), port))) for port in (9000, 9000, 7000))
    onset = "/livedetect/onset", "a", 0, 0.5, 9
    heard = first.send(*first.all("udpreceive"), *onset)
    (passed_on,) = first.passed_on
    assert heard and second.send(*second.all("receive"), *passed_on) == heard
    assert not any(patch.send(*patch.all("receive"), *passed_on) for patch in (first, apart))


@pytest.mark.parametrize("arguments", [[], [1], ["bang"], ["pause", 0.5], ["my", "piece"]])
def test_every_command_leaves_the_abstraction_with_its_arguments(arguments):
    patch = Patch((EXAMPLES / "livedetect.maxpat").read_text())
    (inlet,), (send,), (complaint,) = map(patch.all, ("inlet", "udpsend", "print"))
    for verb in (*VERBS, *TEACHING_VERBS):
        assert patch.send(inlet, verb, *arguments) == {send: [[f"/livedetect/{verb}", *arguments]]}
    assert patch.send(inlet, "typo", *arguments) == {complaint: [["typo", *arguments]]}


def test_the_abstractions_outlets_keep_their_order():
    patch = Patch((EXAMPLES / "livedetect.maxpat").read_text())
    for index, name in enumerate(("onset", "note", "activations", "labels", "status", "teaching", "levels"), 1):
        (outlet,) = patch.send(*patch.all("udpreceive"), f"/livedetect/{name}", 1)
        assert patch.boxes[outlet]["index"] == index
