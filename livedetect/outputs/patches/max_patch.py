"""The patch for Max 8 or later, of stock objects. What does the work is hidden until the patch is unlocked.

Messages keep their address until their label is cut off: an object would take a label such as `set` for a command.
"""

from functools import partial

from livedetect.dictionary.slots import GAP
from livedetect.outputs.patches.canvas import Canvas
from livedetect.outputs.patches.max_file import max_file
from livedetect.outputs.patches.outline import (
    GONE_MS,
    HOW_TO_RECORD,
    PING_GAIN,
    PING_MS,
    ROW_HEIGHT,
    ROWS,
    TOP,
    Outline,
)

LONG = "@zlmaxsize 1024"
ADDRESSES = "onset", "offset", "levels", "status", "teaching", "problem", "labels"


def _header(canvas: Canvas, outline: Outline, route: int, y: int) -> int:
    """Add the daemon's state and the buttons. Return the box that records a label, given 0 and its index plus 1."""
    chain = partial(canvas.chain, hidden=1)
    prefix = outline.prefix
    canvas.add("comment", outline.heading, 20, 10)
    alive = canvas.add("toggle", "", 20, 45, ignoreclick=1)
    state = canvas.add("message", "away", 50, 45, width=90)
    canvas.add("comment", "livedetect", 145, 45)
    status = chain(460, y, "zl.slice 1", after=(route, 3))[0]
    chain(460, y + 30, "zl.slice 1", "prepend set", after=(status, 1), into=state)
    seen = chain(560, y + 30, "t 1 b", after=(status, 1), into=alive)[0]
    gone = chain(560, y + 60, f"delay {GONE_MS}", "t 0 b", after=(seen, 1), into=alive)[-1]
    chain(560, y + 120, "set away(", after=(gone, 1), into=state)
    news = chain(680, y, "zl.slice 1", after=(route, 4))[0]
    canvas.connect(route, news, 5)
    chain(680, y + 30, "prepend set", after=(news, 1), into=canvas.add("message", "", 20, 130, width=700))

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


def write(outline: Outline) -> str:
    canvas = Canvas()
    count = max(len(outline.slots), 1)
    chain = partial(canvas.chain, hidden=1)
    y = TOP + min(count, ROWS) * ROW_HEIGHT + 120
    # Only warnings have no stream in their address.
    addresses = " ".join(f"{'/livedetect' if name == 'problem' else outline.prefix}/{name}" for name in ADDRESSES)
    route = chain(20, y - 80, f"udpreceive {outline.osc}", f"routepass {addresses}")[-1]
    by_index = chain(20, y + 80, "route " + " ".join(map(str, range(count))))[0]
    for outlet, message in enumerate(("$1 $2(", "$1 0.(")):
        cut = chain(20 + 110 * outlet, y, "zl.slice 2", after=(route, outlet))[0]
        chain(20 + 110 * outlet, y + 30, message, after=(cut, 1), into=by_index)
    cut = chain(240, y, f"zl.slice 1 {LONG}", after=(route, 2))[0]
    levels = chain(240, y + 30, f"unjoin {count}", after=(cut, 1))[0]
    record = _header(canvas, outline, route, y)
    out = canvas.add("ezdac~", "", 420, 77)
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
        outlet = canvas.add("outlet", "", left + 200 + index % ROWS, top, index=index + 1, comment=label)
        canvas.connect(by_index, outlet, index)
        if label == GAP:
            continue
        x, below = 20 + index % 6 * 200, y + 300 + index // 6 * 220
        light = canvas.add("toggle", "", left, top, ignoreclick=1)
        chain(x + 100, below, "> 0.", after=(by_index, index), into=light)
        canvas.connect(levels, canvas.add("slider", "", left + 30, top, floatoutput=1, size=1.0, ignoreclick=1), index)
        button = canvas.add("button", "", left + 150, top)
        chain(x + 100, below + 30, f"0 {index + 1}(", after=(button, 0), into=record)
        ends = chain(x, below, "sel 0.", after=(by_index, index))[0]
        ping = f"* {PING_GAIN}", f"$1 3 0. {PING_MS}(", "line~", "*~"
        tone = chain(x, below + 30, *ping, after=(ends, 1), into=limit)[-1]
        canvas.connect(chain(x + 60, below + 90, f"cycle~ {outline.hertz(index)}")[0], tone, inlet=1)
    return max_file(canvas)
