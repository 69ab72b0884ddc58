"""Pd's file format. A box's text is as one would type it; users' text goes through `symbol` first."""

import re

from livedetect.outputs.patches.canvas import Box, Canvas

_ELEMENTS = {"object": "obj", "message": "msg", "comment": "text"}
_LOOKS = "empty 0 0 0 12 #fcfcfc {} #000000"


def symbol(text: str) -> str:
    """Escape a text so that Pd reads it as one symbol, whatever it holds."""
    escaped = re.sub(r"([ \\$,;])", r"\\\1", text)
    looks_like_number = re.fullmatch(r"[-+.\d][-+.\deE]*", text)
    return "\\" + escaped if looks_like_number else escaped


def light(name: str) -> str:
    return f"tgl 20 0 empty {name} {_LOOKS.format('#00a040')} 0 1"


def fader(name: str) -> str:
    return f"hsl 110 20 0 1 0 0 empty {name} {_LOOKS.format('#00a040')} 0 1"


def button(name: str) -> str:
    return f"bng 20 250 50 0 {name} empty {_LOOKS.format('#c02020')}"


def _saved(text: str) -> str:
    """Pd reads a file twice, as messages and then as what is in a box, so that each escape needs another."""

    def saved(match: re.Match[str]) -> str:
        found = match[0]
        if found == "$":
            return "\\$"
        if found in (",", ";"):
            return f" \\{found} "
        escaped = found[1]
        return "\\\\\\" + escaped if escaped in "\\$,;" else found

    return re.sub(r"\\.|[$,;]", saved, text).strip()


def _lines(box: Box) -> list[str]:
    if box.kind == "subpatch":
        inner = box.more["canvas"]
        return [
            "#N canvas 80 80 {} {} {} 0".format(*inner.size, box.text),
            *_contents(inner),
            f"#X restore {box.x} {box.y} pd {box.text}",
        ]
    width = f", f {box.more['width']}" if "width" in box.more else ""
    return [f"#X {_ELEMENTS.get(box.kind, box.kind)} {box.x} {box.y} {_saved(box.text)}{width}"]


def _contents(canvas: Canvas) -> list[str]:
    cords = ["#X connect {} {} {} {}".format(*cord) for cord in canvas.cords]
    return [line for box in canvas.boxes for line in _lines(box)] + cords


def pd_file(canvas: Canvas) -> str:
    return "".join(f"{line};\n" for line in ("#N canvas 60 60 {} {} 12".format(*canvas.size), *_contents(canvas)))
