"""Boxes and cords, as both Max and Pd have them."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

STEP = 30  # from a box to the one below it


class Box(NamedTuple):
    """`kind` is `object`, `message`, `comment`, or one that only Max or Pd has. `more` is for those."""

    kind: str
    text: str
    x: int
    y: int
    more: dict[str, Any]


@dataclass
class Canvas:
    boxes: list[Box] = field(default_factory=list)
    cords: list[tuple[int, int, int, int]] = field(default_factory=list)  # box, outlet, box, inlet

    def add(self, kind: str, text: str, x: int, y: int, **more: Any) -> int:
        self.boxes.append(Box(kind, text, x, y, more))
        return len(self.boxes) - 1

    def connect(self, source: int, target: int, outlet: int = 0, inlet: int = 0) -> None:
        self.cords.append((source, outlet, target, inlet))

    def chain(
        self, x: int, y: int, *texts: str, after: tuple[int, int] | None = None, into: int | None = None, **more: Any
    ) -> list[int]:
        """Add objects below each other, each feeding the next. A text that ends with `(` is a message: `[bang(`.

        The first follows the box and outlet in `after`, and the last goes `into` a box.
        """
        boxes = [
            self.add("message" if text.endswith("(") else "object", text.removesuffix("("), x, y + STEP * n, **more)
            for n, text in enumerate(texts)
        ]
        if after:
            self.connect(after[0], boxes[0], after[1])
        for source, target in pairwise(boxes if into is None else [*boxes, into]):
            self.connect(source, target)
        return boxes

    def paste(self, other: "Canvas", x: int, y: int) -> int:
        """Add another canvas's boxes and cords, with its corner at this place. Return what its boxes' numbers gain."""
        first = len(self.boxes)
        self.boxes += [box._replace(x=box.x + x, y=box.y + y) for box in other.boxes]
        self.cords += [(first + source, outlet, first + target, inlet) for source, outlet, target, inlet in other.cords]
        return first

    @property
    def right(self) -> int:
        """Nothing that is shown begins further right than this."""
        return max(box.x for box in self.boxes if not box.more.get("hidden"))

    @property
    def size(self) -> tuple[int, int]:
        """The size is that of a window that shows the canvas, and fits a laptop."""
        shown = [box for box in self.boxes if not box.more.get("hidden")]
        width = max(760, self.right + 200)
        height = max(box.y for box in shown) + 80
        return min(width, 1280), min(height, 820)
