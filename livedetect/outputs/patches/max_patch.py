"""The patch for Max 8 or later, of stock objects. What does the work is hidden until the patch is unlocked.

Messages keep their address until their label is cut off: an object would take a label such as `set` for a command.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from livedetect.dictionary.slots import GAP
from livedetect.outputs.patches.canvas import Canvas
from livedetect.outputs.patches.max_file import max_file
from livedetect.outputs.patches.outline import (
    FEATURES,
    FEATURES_HEADING,
    GONE_MS,
    HOW_TO_RECORD,
    PING_GAIN,
    PING_MS,
    ROW_HEIGHT,
    ROWS,
    SECTION_GAP,
    SECTION_TOP,
    STEPS,
    TOP,
    Outline,
)

LONG = "@zlmaxsize 1024"
ADDRESSES = "onset", "offset", "levels", "status", "teaching", "problem", "labels", "snapshot"
MACHINERY_HEIGHT, TONE_HEIGHT = 420, 220
FEATURES_WIDTH = 400


def add_receiver(canvas: Canvas, x: int, y: int, port: int, **more: Any) -> tuple[int, int]:
    """Add an OSC receiver. Return the box that takes another port, and the one that gives each message.

    Max does not say whether several `udpreceive` on one port all get its messages. So each passes on what it gets,
    for the patches whose own gets nothing. When nothing comes either way, it asks for the port again.
    """
    chain: Callable[..., list[int]] = partial(canvas.chain, **more)
    receive, fork = chain(x, y + 90, f"udpreceive {port}", "t l l 0 b")
    tagged = chain(x + 90, y + 150, f"prepend {port}", "send livedetect-heard", after=(fork, 1))[0]
    wanted = chain(x + 280, y + 90, "receive livedetect-heard", f"route {port}")[-1]
    gate, heard = chain(x + 280, y + 180, "gate 1 1", "t l b")
    canvas.connect(wanted, gate, inlet=1)
    canvas.connect(fork, gate, 2)
    chain(x + 480, y + 120, f"delay {GONE_MS}", "1(", after=(fork, 3), into=gate)
    canvas.connect(fork, heard)
    silence, again = chain(x + 480, y + 30, f"delay {GONE_MS}", "t b b", after=(heard, 1))
    canvas.connect(again, silence, 1)
    chain(x + 480, y, "loadmess bang", into=silence)
    bind = chain(x, y + 30, f"int {port}", "prepend port", after=(again, 0), into=receive)[0]
    given = chain(x, y, "t i i i", into=bind)[0]
    canvas.connect(given, wanted, 1, 1)
    chain(x + 140, y + 30, "prepend set", after=(given, 2), into=tagged)
    return given, heard


def _header(canvas: Canvas, outline: Outline, route: int, y: int) -> int:
    """Add the daemon's state and the buttons. Return the box that records a label, given 0 and its index plus 1."""
    chain = partial(canvas.chain, hidden=1)
    prefix = outline.prefix
    alive = canvas.add("toggle", "", 20, 45, ignoreclick=1)
    state = canvas.add("message", "away", 50, 45, width=90)
    canvas.add("comment", outline.title, 145, 45)
    status = chain(460, y, "zl.slice 1", after=(route, 3))[0]
    chain(460, y + 30, "zl.slice 1", "prepend set", after=(status, 1), into=state)
    seen = chain(560, y + 30, "t 1 b", after=(status, 1), into=alive)[0]
    gone = chain(560, y + 60, f"delay {GONE_MS}", "t 0 b", after=(seen, 1), into=alive)[-1]
    chain(560, y + 120, "set away(", after=(gone, 1), into=state)
    news = chain(680, y, "zl.slice 1", after=(route, 4))[0]
    canvas.connect(route, news, 5)
    chain(680, y + 30, "prepend set", after=(news, 1), into=canvas.add("message", "", 20, 130, width=520))

    send = chain(800, y + 240, f"udpsend 127.0.0.1 {outline.control}")[0]
    chain(800, y + 200, f"loadmess {prefix}/labels", into=send)
    canvas.add("comment", HOW_TO_RECORD, 20, 78)
    name = canvas.add("textedit", "", 20, 100, keymode=1)
    chain(800, y + 160, f"substitute text {prefix}/teach/start 1", after=(name, 0), into=send)
    for x, verb in ((240, "Stop"), (320, "Save")):
        canvas.add("comment", verb, x + 24, 100)
        button = canvas.add("button", "", x, 100)
        chain(900 + x, y + 200, f"{prefix}/teach/{verb.lower()}(", after=(button, 0), into=send)
    renamed = f"substitute {prefix}/labels {prefix}/teach/start 1"
    record, labels, chosen, _ = chain(800, y, "t b l", f"zl.reg {LONG}", f"zl.indexmap {LONG}", renamed, into=send)
    canvas.connect(route, labels, 6, 1)
    canvas.connect(record, chosen, 1, 1)
    return record


def _section(outline: Outline, y: int) -> tuple[Canvas, int]:
    """Return one stream's part of the patch, with what is hidden at the height `y`, and the box that takes messages."""
    canvas = Canvas()
    count = max(len(outline.slots), 1)
    chain = partial(canvas.chain, hidden=1)
    # Only warnings have no stream in their address.
    addresses = " ".join(f"{'/livedetect' if name == 'problem' else outline.prefix}/{name}" for name in ADDRESSES)
    route = chain(20, y - 50, f"routepass {addresses}")[0]
    by_index = chain(20, y + 80, "route " + " ".join(map(str, range(count))))[0]
    for outlet, message in enumerate(("$1 $2(", "$1 0.(")):
        cut = chain(20 + 110 * outlet, y, "zl.slice 2", after=(route, outlet))[0]
        chain(20 + 110 * outlet, y + 30, message, after=(cut, 1), into=by_index)
    cut = chain(240, y, f"zl.slice 1 {LONG}", after=(route, 2))[0]
    levels = chain(240, y + 30, f"unjoin {count}", after=(cut, 1))[0]
    record = _header(canvas, outline, route, y)
    out = canvas.add("ezdac~", "", 480, 77)
    chain(20, y + 140, "loadmess start", into=out)  # `startwindow` would turn the other patches' audio off
    limit = chain(20, y + 200, "clip~ -1. 1.", into=out)[0]
    canvas.connect(limit, out, inlet=1)

    for x, text in ((30, "level"), (135, "Record"), (200, "velocity, and 0 at its end")):
        canvas.add("comment", text, 20 + outline.name_width + x, TOP - 25)
    for index, label in enumerate(outline.slots):
        left, top = outline.row(index, 250 + ROWS)
        canvas.add("comment", label, left, top, width=outline.name_width)
        left += outline.name_width
        # Outlets count from left to right.
        outlet = canvas.add("outlet", "", left + 200 + index % ROWS, top, comment=label)
        canvas.connect(by_index, outlet, index)
        if label == GAP:
            continue
        x, below = 20 + index % 6 * 200, y + 300 + index // 6 * TONE_HEIGHT
        light = canvas.add("toggle", "", left, top, ignoreclick=1)
        chain(x + 100, below, "> 0.", after=(by_index, index), into=light)
        canvas.connect(levels, canvas.add("slider", "", left + 30, top, floatoutput=1, size=1.0, ignoreclick=1), index)
        button = canvas.add("button", "", left + 150, top)
        chain(x + 100, below + 30, f"0 {index + 1}(", after=(button, 0), into=record)
        ends = chain(x, below, "sel 0.", after=(by_index, index))[0]
        ping = f"* {PING_GAIN}", f"$1 3 0. {PING_MS}(", "line~", "*~"
        tone = chain(x, below + 30, *ping, after=(ends, 1), into=limit)[-1]
        canvas.connect(chain(x + 60, below + 90, f"cycle~ {outline.hertz(index)}")[0], tone, inlet=1)
    return canvas, route


def _features(outline: Outline, y: int) -> tuple[Canvas, int]:
    """Return one stream's outlets for the features, and the box that takes messages, which is hidden at `y`."""
    canvas = Canvas()
    canvas.add("comment", FEATURES_HEADING, 0, TOP - 25)
    route = canvas.chain(0, y, "routepass " + " ".join(f"{outline.prefix}/{name}" for name in FEATURES), hidden=1)[0]
    for row, (name, values) in enumerate(FEATURES.items()):
        text = f"{outline.outlet_name(name)}: {', '.join(values)}"
        slice_ = f"zl.slice {2 if name == 'timbre' else 1} {LONG}"
        cut = canvas.chain(0, y + 30 * (row + 1), slice_, after=(route, row), hidden=1)[0]
        canvas.connect(cut, canvas.add("outlet", "", row, TOP + row * ROW_HEIGHT, comment=text), 1)
        canvas.add("comment", text, 40, TOP + row * ROW_HEIGHT)
    return canvas, route


def _set_list(canvas: Canvas, outline: Outline, y: int) -> int:
    """Add the set list's buttons and the present piece. Return the box that takes the news of a snapshot."""
    chain = partial(canvas.chain, hidden=1)
    send = chain(700, y + 40, f"udpsend 127.0.0.1 {outline.control}")[0]
    for x, step in zip((20, 120), STEPS, strict=True):
        canvas.add("comment", step, x + 24, 42, width=70)
        pressed = canvas.add("button", "", x, 42)
        chain(660 + 2 * x, y, f"/livedetect/{step.lower()}(", after=(pressed, 0), into=send)
    news = chain(700, y + 80, "zl.slice 1")[0]
    piece = canvas.add("message", "", 220, 42, width=240)
    action, title = chain(700, y + 110, "route recalled stored", "set $1(", after=(news, 1), into=piece)
    canvas.connect(action, title, 1)
    return news


def write(*outlines: Outline) -> str:
    canvas = Canvas()
    canvas.add("comment", outlines[0].heading, 20, 10)
    y = SECTION_TOP + TOP + min(max(len(outline.slots) for outline in outlines), ROWS) * ROW_HEIGHT + 40
    _, heard = add_receiver(canvas, 20, y, outlines[0].osc, hidden=1)
    news = _set_list(canvas, outlines[0], y)
    left = 0
    y += 300
    for outline in outlines:
        section, route = _section(outline, y)
        route += canvas.paste(section, left, SECTION_TOP)
        canvas.connect(heard, route)
        canvas.connect(route, news, ADDRESSES.index("snapshot"))
        left += section.right + SECTION_GAP
        y += MACHINERY_HEIGHT + (len(outline.slots) + 5) // 6 * TONE_HEIGHT
    for outline in outlines:
        section, route = _features(outline, y)
        canvas.connect(heard, route + canvas.paste(section, left, SECTION_TOP))
        left += FEATURES_WIDTH
    outlets = sorted((box for box in canvas.boxes if box.kind == "outlet"), key=lambda box: box.x)
    for index, outlet in enumerate(outlets, 1):
        outlet.more["index"] = index
    return max_file(canvas)
