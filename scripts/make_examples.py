"""Writes the patches in examples/: python scripts/make_examples.py"""

from pathlib import Path

from livedetect import Dictionary
from livedetect.daemon.control.commands import TEACHING_VERBS, VERBS
from livedetect.outputs.patches import max_patch, pd_patch, pd_ports, supercollider
from livedetect.outputs.patches.canvas import Canvas
from livedetect.outputs.patches.max_file import max_file
from livedetect.outputs.patches.outline import CONTROL_PORT, OSC_PORT, Outline
from livedetect.outputs.patches.pd_file import pd_file

OUTLETS = {
    "onset": "label, index, velocity, age in ms",
    "note": "MIDI number, velocity or 0",
    "activations": "one number for each label",
    "labels": "in the order of their indices",
    "status": "state, level, load, dropped",
    "teaching": "state, label, hits, remark",
}
OTHERS = "levels", "timbre", "unknown", "tuning", "advice", "progress", "snapshot", "problem"
ARGUMENTS = f"Arguments: the port to listen on ({OSC_PORT}), and the daemon's control port ({CONTROL_PORT})."
COMMANDS = {
    "Listen": ("sensitivity 0.6", "pause 1", "pause 0", "dictionary piano", "dictionary drums", "tuning 432", "reload"),
    "Teach": ("teach/start cup", "teach/start bell", "teach/background", "teach/play", "teach/stop", "teach/save"),
    "Change": ("teach/forget cup", "teach/rename cup mug", "teach/preset drums", "teach/undo", "key cup 48 2"),
    "Snapshots": ("store intro", "recall intro", "program 1", "next", "previous"),
    "After a crash": ("teach/recover", "teach/discard"),
}


def pd_abstraction():
    canvas = Canvas()
    canvas.add("comment", ARGUMENTS, 20, 10, width=90)
    command, control = pd_ports.add_sender(canvas, 560, 80, "livedetect")
    canvas.chain(560, 50, "inlet", into=command)
    listen, heard = pd_ports.add_receiver(canvas, 20, 170)
    route = canvas.chain(20, 660, "list trim", "route livedetect", "route " + " ".join(OUTLETS), after=(heard, 0))[-1]
    for number, (port, box) in enumerate(((OSC_PORT, listen), (CONTROL_PORT, control))):
        given = canvas.chain(20 + 240 * number, 50, "loadbang", f"f ${number + 1}", "select 0", f"{port}(", into=box)[2]
        canvas.connect(given, box, 1)
    for number, name in enumerate((*OUTLETS, "others")):
        canvas.chain(20 + 62 * number, 760 + 30 * (number % 3), f"outlet {name}", after=(route, number))
    return pd_file(canvas)


def max_abstraction():
    canvas, verbs = Canvas(), [*VERBS, *TEACHING_VERBS]
    canvas.add("comment", ARGUMENTS, 20, 10)
    addresses = " ".join(f"/livedetect/{name}" for name in OUTLETS)
    listen, heard = max_patch.add_receiver(canvas, 20, 780, OSC_PORT)
    _, ports = canvas.chain(20, 40, f"patcherargs {OSC_PORT} {CONTROL_PORT}", "unpack 0 0", into=listen)
    route = canvas.chain(20, 160, f"route {addresses}", after=(heard, 0))[0]
    for number, comment in enumerate([*(f"{name}: {text}" for name, text in OUTLETS.items()), "all else"]):
        outlet = canvas.add("outlet", "", 20 + 137 * number, 200, index=number + 1, comment=comment)
        canvas.connect(route, outlet, number)
    send = canvas.add("object", f"udpsend 127.0.0.1 {CONTROL_PORT}", 20, 720)
    canvas.chain(880, 100, "prepend port", after=(ports, 1), into=send)
    inlet = canvas.add("inlet", "", 20, 260, index=1, comment="commands, such as: sensitivity 0.6")
    canvas.add("comment", "A command stays whole; only its first word becomes an address.", 60, 260)
    route = canvas.chain(20, 300, "routepass " + " ".join(verbs), after=(inlet, 0))[0]
    for number, verb in enumerate(verbs):
        place = 20 + number % 3 * 410, 360 + number // 3 * 30
        canvas.chain(*place, f"substitute {verb} /livedetect/{verb} 1", after=(route, number), into=send)
    canvas.chain(840, 720, "print livedetect-unknown-command", after=(route, len(verbs)))
    return max_file(canvas)


def help_patch(prefix, show):
    """`show` takes the canvas, a name, a height, and the box and outlet to show."""
    canvas = Canvas()
    canvas.add("comment", f"In a terminal first: livedetect run drums --control {CONTROL_PORT}", 20, 10)
    own = canvas.add("object", f"livedetect {OSC_PORT} {CONTROL_PORT}", 20, 290)
    for column, (title, commands) in enumerate(COMMANDS.items()):
        canvas.add("comment", title, 20 + 170 * column, 45)
        for row, command in enumerate(commands):
            canvas.chain(20 + 170 * column, 70 + 28 * row, f"{command}(", into=own)
    others = canvas.chain(520, 290, "route " + " ".join(prefix + name for name in OTHERS), after=(own, len(OUTLETS)))[0]
    for x, box, names in ((20, own, OUTLETS), (520, others, OTHERS)):
        for number, name in enumerate(names):
            canvas.add("comment", name, x + 110, 330 + 56 * number)
            show(canvas, x, 330 + 56 * number, (box, number))
    return canvas


def show_in_pd(canvas, x, y, after):
    canvas.chain(x, y, "list", after=after, into=canvas.add("listbox", "60 0 0 0 - - - 0", x, y + 26))


def show_in_max(canvas, x, y, after):
    canvas.chain(x, y, "prepend set", after=after, into=canvas.add("message", "", x, y + 26, width=460))


def examples():
    drums = Outline(Dictionary.load("drums").labels)
    return {
        "pd/livedetect.pd": pd_abstraction(),
        "pd/livedetect-help.pd": pd_file(help_patch("", show_in_pd)),
        "pd/sound.pd": pd_patch.write(drums),
        "max/livedetect.maxpat": max_abstraction(),
        "max/livedetect.maxhelp": max_file(help_patch("/livedetect/", show_in_max)),
        "max/sound.maxpat": max_patch.write(drums),
        "listen.scd": supercollider.write(drums, tones=False),
        "sound.scd": supercollider.write(drums),
    }


if __name__ == "__main__":
    for name, text in examples().items():
        (Path(__file__).parents[1] / "examples" / name).write_text(text, "utf-8")
