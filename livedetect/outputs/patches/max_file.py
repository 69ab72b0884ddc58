"""Max's file format, which is JSON. The numbers of inlets and outlets are as patches that Max saved have them."""

import json
from typing import Any

from livedetect.outputs.patches.canvas import Box, Canvas

_CLASSES = {"object": "newobj"}
# Inlets, the types of the outlets, and a width and height where the text does not give them.
_BOXES: dict[str, tuple[int, list[str], tuple[int, int] | None]] = {
    "message": (2, [""], None),
    "comment": (1, [], None),
    "inlet": (0, [""], (22, 22)),
    "outlet": (1, [], (22, 22)),
    "button": (1, ["bang"], (22, 22)),
    "toggle": (1, ["int"], (22, 22)),
    "slider": (1, [""], (110, 22)),
    "textedit": (1, ["", "int", "", ""], (160, 22)),
    "ezdac~": (2, [], (45, 45)),
}
_OBJECTS = {
    **dict.fromkeys(("udpreceive", "prepend", "loadmess"), (1, [""])),
    "receive": (0, [""]),
    "gate": (2, [""]),
    "int": (2, ["int"]),
    **dict.fromkeys(("udpsend", "print", "send"), (1, [])),
    **dict.fromkeys(("zl.slice", "zl.reg", "zl.indexmap", "substitute"), (2, ["", ""])),
    **dict.fromkeys(("cycle~", "*~"), (2, ["signal"])),
    "clip~": (3, ["signal"]),
    "line~": (2, ["signal", "bang"]),
    **dict.fromkeys(("delay", "metro"), (2, ["bang"])),
    **dict.fromkeys(("+", "%"), (2, ["int"])),
    "!/": (2, ["float"]),
    "mtof": (1, [""]),
    "stripnote": (2, ["int", "int"]),
    "histo": (2, ["int", "int"]),
    "table": (2, ["int", "bang"]),
    "onebang": (2, ["bang", "bang"]),
    "sel": (2, ["bang", ""]),
    "*": (2, ["float"]),
    ">": (2, ["int"]),
    "patcherargs": (1, ["", ""]),
    "livedetect": (1, [""] * 7),
}


def _ports(text: str) -> tuple[int, list[str]]:
    name, *arguments = text.split()
    match name:
        case "route" | "routepass":
            return len(arguments) + 1, [""] * (len(arguments) + 1)
        case "unjoin":
            return 1, [""] * (int(arguments[0]) + 1)
        case "t" | "unpack":
            return 1, [{"b": "bang", "l": "", "0.": "float"}.get(argument, "int") for argument in arguments]
    return _OBJECTS[name]


def _box(number: int, box: Box) -> dict[str, Any]:
    if box.kind == "object":
        inlets, outlets = _ports(box.text)
        size = None
    else:
        inlets, outlets, size = _BOXES[box.kind]
    more = dict(box.more)
    if size is None:
        text_width = min(20 + 7 * len(box.text), 900)
        size = more.pop("width", text_width), 22
    fields = {
        "id": f"obj-{number + 1}",
        "maxclass": _CLASSES.get(box.kind, box.kind),
        "numinlets": inlets,
        "numoutlets": len(outlets),
        "patching_rect": [box.x, box.y, *size],
    }
    if outlets:
        fields["outlettype"] = outlets
    if box.kind in ("object", "message", "comment"):
        fields["text"] = box.text
    return {"box": fields | more}


def max_file(canvas: Canvas) -> str:
    """Return a canvas as the text of a Max file. A cord to a hidden box is hidden too."""
    cords = [
        {
            "source": [f"obj-{a + 1}", outlet],
            "destination": [f"obj-{b + 1}", inlet],
            "hidden": int(any(canvas.boxes[end].more.get("hidden") for end in (a, b))),
        }
        for a, outlet, b, inlet in canvas.cords
    ]
    version = {"major": 8, "minor": 0, "revision": 0, "architecture": "x64", "modernui": 1}
    head = {"fileversion": 1, "appversion": version, "classnamespace": "box", "rect": [60, 80, *canvas.size]}
    lists = {
        "boxes": [_box(number, box) for number, box in enumerate(canvas.boxes)],
        "lines": [{"patchline": cord} for cord in cords],
    }
    parts = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, items in lists.items():
        parts.append(f'"{key}": [\n  ' + ",\n  ".join(json.dumps(item, ensure_ascii=False) for item in items) + "\n ]")
    return '{"patcher": {\n ' + ",\n ".join(parts) + "\n}}\n"
