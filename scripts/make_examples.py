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
PARTNER = "Answers a phrase in its key and tempo. Wear headphones. First: livedetect run instruments --features"
PARTNER_STEPS = (
    "1. Count the phrase's notes",
    "2. When it ends wait for the next beat",
    "3. Play eighths that are drawn from those notes",
)
ANSWER_NOTES = 8
BEAT_PATIENCE_MS = 1100  # a little more than the slowest beat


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


def pd_partner():
    canvas = Canvas()
    chain = canvas.chain
    canvas.add("comment", PARTNER, 20, 10, width=110)
    own = chain(20, 70, f"livedetect {OSC_PORT} {CONTROL_PORT}")[0]
    route = chain(330, 100, "route phrase beat", after=(own, len(OUTLETS)))[0]

    canvas.add("comment", PARTNER_STEPS[0], 20, 150, width=28)
    note, played, _, place = chain(20, 200, "unpack f f", "stripnote", "mod 12", "t f f", after=(own, 1))
    canvas.connect(note, played, 1, 1)
    count = chain(20, 320, "tabread $0-key", "+ 1", "tabwrite $0-key", after=(place, 0))[-1]
    canvas.connect(place, count, 1, 1)
    key = chain(20, 450, "array define $0-key 12")[0]

    canvas.add("comment", PARTNER_STEPS[1], 330, 150, width=36)
    phrase = chain(330, 200, "select 1 0", after=(route, 0))[0]
    chain(20, 420, "const 0(", after=(phrase, 0), into=key)
    beat, gate = chain(620, 200, "unpack f f", "t b f", "spigot", after=(route, 1))[1:]
    opened = chain(520, 230, "1(", after=(phrase, 1))[0]
    patience = chain(420, 260, f"delay {BEAT_PATIENCE_MS}", after=(phrase, 1))[0]
    start = chain(420, 310, "t b b b", after=(patience, 0))[0]
    canvas.connect(gate, start)
    halt = chain(330, 340, "t b b", after=(start, 2))[0]
    canvas.connect(phrase, halt)
    for box in (opened, chain(520, 370, "0(", after=(halt, 1))[0]):
        canvas.connect(box, gate, inlet=1)
    stop = chain(330, 370, "stop(", after=(halt, 0), into=patience)[0]

    canvas.add("comment", PARTNER_STEPS[2], 620, 420, width=36)
    metro, step, left = chain(420, 420, "metro 250", "f", f"moses {ANSWER_NOTES}", after=(start, 0))
    canvas.connect(stop, metro)
    canvas.connect(chain(680, 290, "expr 30000 / $f1", after=(beat, 1))[0], metro, inlet=1)
    for box in (chain(520, 450, "+ 1", after=(step, 0))[0], chain(570, 450, "0(", after=(start, 1))[0]):
        canvas.connect(box, step, inlet=1)
    canvas.connect(left, stop, 1)
    pitch = chain(420, 510, "t b", "array random $0-key", "+ 72", after=(left, 0))[-1]
    chain(620, 600, "outlet note", after=(pitch, 0))
    *_, tone, out = chain(420, 600, "mtof", "osc~", "*~", "dac~", after=(pitch, 0))
    canvas.connect(tone, out, inlet=1)
    canvas.connect(chain(490, 600, "0.2 3, 0 300 3(", "vline~", after=(pitch, 0))[-1], tone, inlet=1)
    chain(20, 600, "loadbang", "; pd dsp 1(")
    return pd_file(canvas)


def max_partner():
    canvas = Canvas()
    chain = canvas.chain
    canvas.add("comment", PARTNER, 20, 10)
    own = chain(20, 70, f"livedetect {OSC_PORT} {CONTROL_PORT}")[0]
    route = chain(330, 100, "route /livedetect/phrase /livedetect/beat", after=(own, len(OUTLETS)))[0]

    canvas.add("comment", PARTNER_STEPS[0], 20, 150, width=280)
    note, played, _, counts = chain(20, 200, "unpack 0 0", "stripnote", "% 12", "histo 12", after=(own, 1))
    canvas.connect(note, played, 1, 1)
    key = chain(420, 540, "table", after=(counts, 0))[0]
    canvas.connect(counts, key, 1, 1)

    canvas.add("comment", PARTNER_STEPS[1], 330, 150, width=320)
    phrase = chain(330, 200, "route 1 0", after=(route, 0))[0]
    canvas.connect(chain(130, 260, "clear(", after=(phrase, 0), into=counts)[0], key)
    beat = chain(620, 200, "unpack 0. 0.", after=(route, 1))[0]
    gate, start = chain(420, 290, "onebang", "t b b")
    canvas.connect(phrase, gate, 1, 1)
    patience = chain(420, 230, f"delay {BEAT_PATIENCE_MS}", after=(phrase, 1), into=gate)[0]
    chain(620, 260, "t b", after=(beat, 0), into=gate)
    stop = chain(330, 260, "stop(", after=(phrase, 0), into=patience)[0]
    canvas.connect(stop, gate)

    canvas.add("comment", PARTNER_STEPS[2], 620, 420, width=320)
    metro, step, left = chain(420, 420, "metro 250", "int", f"sel {ANSWER_NOTES}", after=(start, 0))
    canvas.connect(stop, metro)
    canvas.connect(chain(680, 290, "!/ 30000.", after=(beat, 0))[0], metro, inlet=1)
    for box in (chain(520, 450, "+ 1", after=(step, 0))[0], chain(570, 450, "0(", after=(start, 1))[0]):
        canvas.connect(box, step, inlet=1)
    chain(330, 510, "stop(", after=(left, 0), into=metro)
    chain(420, 510, "t b", after=(left, 1), into=key)
    pitch, *_, tone = chain(420, 570, "+ 72", "mtof", "cycle~", "*~", after=(key, 0))
    canvas.connect(chain(500, 600, "0.2 3 0. 300(", "line~", after=(pitch, 0))[-1], tone, inlet=1)
    out = canvas.add("ezdac~", "", 420, 700)
    for inlet in (0, 1):
        canvas.connect(tone, out, inlet=inlet)
    chain(20, 660, "loadmess start", into=out)
    return max_file(canvas)


def examples():
    drums = Outline(Dictionary.load("drums").labels)
    return {
        "pd/livedetect.pd": pd_abstraction(),
        "pd/livedetect-help.pd": pd_file(help_patch("", show_in_pd)),
        "pd/sound.pd": pd_patch.write(drums),
        "pd/partner.pd": pd_partner(),
        "max/partner.maxpat": max_partner(),
        "max/livedetect.maxpat": max_abstraction(),
        "max/livedetect.maxhelp": max_file(help_patch("/livedetect/", show_in_max)),
        "max/sound.maxpat": max_patch.write(drums),
        "listen.scd": supercollider.write(drums, tones=False),
        "sound.scd": supercollider.write(drums),
    }


if __name__ == "__main__":
    for name, text in examples().items():
        (Path(__file__).parents[1] / "examples" / name).write_text(text, "utf-8")
