"""The patch for Pd vanilla 0.52 or later."""

from livedetect.dictionary.slots import GAP
from livedetect.outputs.patches.canvas import Canvas
from livedetect.outputs.patches.outline import GONE_MS, HOW_TO_RECORD, PING_GAIN, PING_MS, ROWS, TOP, Outline
from livedetect.outputs.patches.pd_file import button, fader, light, pd_file, symbol


def add_sender(canvas: Canvas, x: int, y: int, path: str) -> tuple[int, int]:
    """Add an OSC sender. Return the box that takes a command and its arguments, and the one that takes the port."""
    command, fork, arguments = canvas.chain(x, y, "list", "t a a", "list split 1")
    encode, *_, send = canvas.chain(x, y + 150, "oscformat", "list prepend send", "list trim", "netsend -u -b")
    canvas.connect(arguments, encode, 1)
    canvas.chain(x + 120, y + 60, "list split 1", f"set {path} $1(", after=(fork, 1), into=encode)
    port = canvas.chain(x + 160, y + 180, "f", "connect 127.0.0.1 $1(", into=send)[0]
    canvas.chain(x, y + 280, "select 0", "delay 500", after=(send, 0), into=port)
    canvas.add("comment", "Pd drops the connection while the daemon is away.", x, y + 340, width=30)
    return command, port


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


def _connection(outline: Outline) -> Canvas:
    canvas = Canvas()
    count = len(outline.slots)
    loaded, *_, parsed = canvas.chain(
        20, 20, "loadbang", f"listen {outline.osc} 127.0.0.1(", "netreceive -u -b", "oscparse"
    )
    route = _router(canvas, outline, parsed, "onset offset status teaching levels labels")
    for outlet, velocity in enumerate(("$3", "0")):
        x = 20 + 170 * outlet
        cut = canvas.chain(x, 370, "list split 2", after=(route, outlet))[0]
        both, _, known = canvas.chain(x, 400, "unpack f f", f"moses {count}", "pack f f", after=(cut, 1))
        canvas.connect(both, known, 1, 1)
        _told(canvas, x, 490, f"; $1-sound-$2 {velocity}", (known, 0))
    _told(canvas, 360, 370, "; $1-alive 1; $1-state symbol $3", (route, 2))
    gone = canvas.chain(360, 490, "t b", f"delay {GONE_MS}", after=(route, 2))[-1]
    _told(canvas, 360, 550, "; $1-alive 0; $1-state symbol away", (gone, 0))
    canvas.connect(loaded, gone)
    news = canvas.chain(560, 430, "list split 1", after=(route, 3))[0]
    shown = canvas.chain(560, 460, "s $0-news", after=(news, 1))[0]
    canvas.chain(330, 140, "list trim", "route livedetect", "route problem", "list", after=(parsed, 0), into=shown)
    padded = canvas.chain(20, 660, "list append" + " 0" * count, after=(route, 4))[0]
    _told(canvas, 20, 720, "".join(f"; $1-level-{index} ${index + 3}" for index in outline.indices), (padded, 0))

    command, port = add_sender(canvas, 880, 230, " ".join(map(symbol, outline.path)))
    canvas.chain(1040, 140, "loadbang", f"{outline.control}(", into=port)
    canvas.chain(1140, 110, "loadbang", "delay 100", "labels(", into=command)
    canvas.chain(400, 20, "r $0-save", "teach/save(", into=command)
    canvas.chain(510, 20, "r $0-stop", "teach/stop(", into=command)
    start = canvas.chain(620, 110, "r $0-new", "list prepend teach/start", into=command)[-1]
    labels = canvas.chain(820, 20, "r $0-record", "+ 1", "get $1 1(", "list store", into=start)[-1]
    canvas.connect(route, labels, 5, 1)
    return canvas


def _sounds(outline: Outline) -> Canvas:
    canvas = Canvas()
    canvas.chain(20, 20, "loadbang", "; pd dsp 1(")
    limit, out = canvas.chain(160, 20, "clip~ -1 1", "dac~")
    canvas.connect(limit, out, inlet=1)
    for index in outline.indices:
        x, y = 20 + index % 5 * 230, 130 + index // 5 * 290
        ramps = f"$1 3, 0 {PING_MS} 3("
        moses = canvas.chain(x, y, f"r $0-sound-{index}", "moses 0.001")[-1]
        tone = canvas.chain(x, y + 60, f"* {PING_GAIN}", ramps, "vline~", "*~", after=(moses, 1), into=limit)[-1]
        canvas.connect(canvas.chain(x + 70, y + 120, f"osc~ {outline.hertz(index)}")[0], tone, inlet=1)
        canvas.chain(x, y + 185, f"r $0-record-{index}", f"f {index}", "s $0-record")
    return canvas


def write(outline: Outline) -> str:
    canvas = Canvas()
    canvas.add("comment", outline.heading, 20, 10, width=100)
    canvas.add("object", light("$0-alive"), 20, 45)
    canvas.add("symbolatom", "10 0 0 1 livedetect $0-state - 0", 50, 45)
    canvas.add("symbolatom", f"16 0 0 2 {symbol(HOW_TO_RECORD)} - $0-new 0", 20, 100)
    for x, name in ((240, "Stop"), (320, "Save")):
        canvas.add("object", button(f"$0-{name.lower()}"), x, 100)
        canvas.add("comment", name, x + 24, 100)
    canvas.add("listbox", "90 0 0 0 - $0-news - 0", 20, 130)
    canvas.add("subpatch", "connection", 480, 45, canvas=_connection(outline))
    canvas.add("subpatch", "tones", 600, 45, canvas=_sounds(outline))
    left = 20 + outline.name_width
    for x, text in ((30, "level"), (135, "Record"), (200, "velocity, and 0 at its end")):
        canvas.add("comment", text, left + x, TOP - 25)
    for index, label in enumerate(outline.slots):
        x, y = outline.row(index, 350 + outline.name_width + ROWS)
        canvas.add("comment", symbol(label), x, y)
        x += outline.name_width
        if label != GAP:
            canvas.add("object", light(f"$0-sound-{index}"), x, y)
            canvas.add("object", fader(f"$0-level-{index}"), x + 30, y)
            canvas.add("object", button(f"$0-record-{index}"), x + 150, y)
        # Outlets count from left to right.
        source = canvas.add("object", f"r $0-sound-{index}", x + 200, y)
        canvas.connect(source, canvas.add("object", f"outlet {symbol(label)}", x + 310 + index % ROWS, y))
    return pd_file(canvas)
