"""The patch for Pd vanilla 0.52 or later."""

from livedetect.dictionary.slots import GAP
from livedetect.outputs.patches.canvas import Canvas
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
from livedetect.outputs.patches.pd_file import button, fader, light, pd_file, symbol
from livedetect.outputs.patches.pd_ports import add_receiver, add_sender


def _own(outline: Outline) -> str:
    """Return what sets the names of a stream's boxes apart from those of the other streams."""
    return f"{outline.stream}/" if outline.stream else ""


def _router(canvas: Canvas, outline: Outline, parsed: int, addresses: str) -> int:
    """Each outlet gives a 0 and then the arguments: `route` would take a label such as `bang` for a message."""
    split = canvas.chain(20, 140, f"list split {len(outline.path) + 1}", after=(parsed, 0))[0]
    routes = [f"route {symbol(part)}" for part in outline.path]
    join, *_, last = canvas.chain(20, 200, "list append", "list trim", *routes, f"route {addresses}", after=(split, 0))
    canvas.connect(canvas.chain(120, 170, "list prepend 0", after=(split, 1))[0], join, inlet=1)
    return last


def _told(canvas: Canvas, x: int, y: int, text: str, after: tuple[int, int]) -> None:
    """Send to the named boxes of this patch. In `text`, `$1` is the patch's number, and what came is `$2` and on."""
    canvas.chain(x, y, "list prepend $0", f"{text}(", after=after)


def _ports(outline: Outline) -> Canvas:
    """Return what all streams share: the receiver, and the set list."""
    canvas = Canvas()
    port, heard = add_receiver(canvas, 20, 90)
    canvas.chain(20, 20, "loadbang", f"{outline.osc}(", into=port)
    canvas.chain(240, 550, "s $0-heard", after=(heard, 0))
    command, control = add_sender(canvas, 600, 110, "livedetect")
    canvas.chain(860, 20, "loadbang", f"{outline.control}(", into=control)
    for x, step in zip((600, 730), STEPS, strict=True):
        canvas.chain(x, 20, f"r $0-{step.lower()}", f"{step.lower()}(", into=command)
    return canvas


def _connection(outline: Outline) -> Canvas:
    canvas = Canvas()
    count = len(outline.slots)
    own = _own(outline)
    loaded = canvas.chain(20, 20, "loadbang")[0]
    parsed = canvas.chain(20, 110, "r $0-heard")[0]
    route = _router(canvas, outline, parsed, "onset offset status teaching levels labels snapshot")
    for outlet, velocity in enumerate(("$3", "0")):
        x = 20 + 170 * outlet
        cut = canvas.chain(x, 370, "list split 2", after=(route, outlet))[0]
        both, _, known = canvas.chain(x, 400, "unpack f f", f"moses {count}", "pack f f", after=(cut, 1))
        canvas.connect(both, known, 1, 1)
        _told(canvas, x, 490, f"; $1-{own}sound-$2 {velocity}", (known, 0))
    _told(canvas, 360, 370, f"; $1-{own}alive 1; $1-{own}state symbol $3", (route, 2))
    gone = canvas.chain(360, 490, "t b", f"delay {GONE_MS}", after=(route, 2))[-1]
    _told(canvas, 360, 550, f"; $1-{own}alive 0; $1-{own}state symbol away", (gone, 0))
    canvas.connect(loaded, gone)
    news = canvas.chain(560, 430, "list split 1", after=(route, 3))[0]
    shown = canvas.chain(560, 460, f"s $0-{own}news", after=(news, 1))[0]
    canvas.chain(330, 140, "list trim", "route livedetect", "route problem", "list", after=(parsed, 0), into=shown)
    padded = canvas.chain(20, 660, "list append" + " 0" * count, after=(route, 4))[0]
    levels = "".join(f"; $1-{own}level-{index} ${index + 3}" for index in outline.indices)
    _told(canvas, 20, 720, levels, (padded, 0))
    steps = "$2 0 $3(", "route recalled stored", "symbol $2(", "s $0-piece"
    _, action, title, _ = canvas.chain(700, 490, *steps, after=(route, 6))
    canvas.connect(action, title, 1)

    command, port = add_sender(canvas, 880, 230, " ".join(map(symbol, outline.path)))
    canvas.chain(1040, 140, "loadbang", f"{outline.control}(", into=port)
    canvas.chain(1140, 110, "loadbang", "delay 100", "labels(", into=command)
    canvas.chain(340, 20, f"r $0-{own}save", "teach/save(", into=command)
    canvas.chain(510, 20, f"r $0-{own}stop", "teach/stop(", into=command)
    start = canvas.chain(620, 110, f"r $0-{own}new", "list prepend teach/start", into=command)[-1]
    labels = canvas.chain(820, 20, f"r $0-{own}record", "+ 1", "get $1 1(", "list store", into=start)[-1]
    canvas.connect(route, labels, 5, 1)
    return canvas


def _sounds(outline: Outline) -> Canvas:
    canvas = Canvas()
    own = _own(outline)
    canvas.chain(20, 20, "loadbang", "; pd dsp 1(")
    limit, out = canvas.chain(160, 20, "clip~ -1 1", "dac~")
    canvas.connect(limit, out, inlet=1)
    for index in outline.indices:
        x, y = 20 + index % 5 * 230, 130 + index // 5 * 290
        ramps = f"$1 3, 0 {PING_MS} 3("
        moses = canvas.chain(x, y, f"r $0-{own}sound-{index}", "moses 0.001")[-1]
        tone = canvas.chain(x, y + 60, f"* {PING_GAIN}", ramps, "vline~", "*~", after=(moses, 1), into=limit)[-1]
        canvas.connect(canvas.chain(x + 70, y + 120, f"osc~ {outline.hertz(index)}")[0], tone, inlet=1)
        canvas.chain(x, y + 185, f"r $0-{own}record-{index}", f"f {index}", f"s $0-{own}record")
    return canvas


def _section(outline: Outline) -> Canvas:
    """Return one stream's part of the patch."""
    canvas = Canvas()
    own = _own(outline)
    canvas.add("object", light(f"$0-{own}alive"), 20, 45)
    canvas.add("symbolatom", f"10 0 0 1 {symbol(outline.title)} $0-{own}state - 0", 50, 45)
    canvas.add("symbolatom", f"16 0 0 2 {symbol(HOW_TO_RECORD)} - $0-{own}new 0", 20, 100)
    for x, name in ((240, "Stop"), (320, "Save")):
        canvas.add("object", button(f"$0-{own}{name.lower()}"), x, 100)
        canvas.add("comment", name, x + 24, 100)
    canvas.add("listbox", f"78 0 0 0 - $0-{own}news - 0", 20, 130)
    canvas.add("subpatch", "connection", 380, 45, canvas=_connection(outline))
    canvas.add("subpatch", "tones", 500, 45, canvas=_sounds(outline))
    left = 20 + outline.name_width
    for x, text in ((30, "level"), (135, "Record"), (200, "velocity, and 0 at its end")):
        canvas.add("comment", text, left + x, TOP - 25)
    for index, label in enumerate(outline.slots):
        x, y = outline.row(index, 350 + outline.name_width + ROWS)
        canvas.add("comment", symbol(label), x, y)
        x += outline.name_width
        if label != GAP:
            canvas.add("object", light(f"$0-{own}sound-{index}"), x, y)
            canvas.add("object", fader(f"$0-{own}level-{index}"), x + 30, y)
            canvas.add("object", button(f"$0-{own}record-{index}"), x + 150, y)
        # Outlets count from left to right.
        source = canvas.add("object", f"r $0-{own}sound-{index}", x + 200, y)
        outlet_x = x + 310 + 7 * len(own) + index % ROWS
        canvas.connect(source, canvas.add("object", f"outlet {symbol(label)}", outlet_x, y))
    return canvas


def _feature_router(outline: Outline) -> Canvas:
    canvas = Canvas()
    route = _router(canvas, outline, canvas.chain(20, 110, "r $0-heard")[0], " ".join(FEATURES))
    for outlet, name in enumerate(FEATURES):
        x, y = 20 + outlet % 4 * 200, 380 + outlet // 4 * 90
        cut = canvas.chain(x, y, f"list split {2 if name == 'timbre' else 1}", after=(route, outlet))[0]
        canvas.chain(x, y + 30, f"s $0-{_own(outline)}{name}", after=(cut, 1))
    return canvas


def _features(outline: Outline) -> Canvas:
    """Return one stream's outlets for the features."""
    canvas = Canvas()
    canvas.add("comment", FEATURES_HEADING, 0, TOP - 25)
    canvas.add("subpatch", "features", 0, 45, canvas=_feature_router(outline))
    for row, (name, values) in enumerate(FEATURES.items()):
        y = TOP + row * 2 * ROW_HEIGHT
        source = canvas.add("object", f"r $0-{_own(outline)}{name}", 0, y)
        canvas.connect(source, canvas.add("object", f"outlet {symbol(outline.outlet_name(name))}", row, y + 25))
        canvas.add("comment", " ".join(values), 170 + 7 * len(outline.stream), y + 25)
    return canvas


def write(*outlines: Outline) -> str:
    canvas = Canvas()
    canvas.add("comment", outlines[0].heading, 20, 10, width=100)
    for x, step in zip((20, 120), STEPS, strict=True):
        canvas.add("object", button(f"$0-{step.lower()}"), x, 42)
        canvas.add("comment", step, x + 24, 42)
    canvas.add("symbolatom", "30 0 0 1 piece $0-piece - 0", 200, 42)
    canvas.add("subpatch", "ports", 500, 42, canvas=_ports(outlines[0]))
    left = 0
    for section in (*map(_section, outlines), *map(_features, outlines)):
        canvas.paste(section, left, SECTION_TOP)
        left += section.right + SECTION_GAP
    return pd_file(canvas)
