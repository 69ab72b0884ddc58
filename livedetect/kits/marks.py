"""What the history must know of a kit: its marks, and its sounds' names."""

from livedetect.dictionary.kit import TAKE, Kit
from livedetect.dictionary.slots import GAP
from livedetect.ipc.messages import Marks


def marks_of(stream: str, name: str, kit: Kit, slots: tuple[str, ...]) -> Marks:
    """Return a kit's marks and names. A sound is known by its first recording, or else by its index."""
    firsts: dict[str, str] = {}
    for example in kit.examples:
        if example.kind == TAKE:
            for label, onset in [(event.label, event.onset) for event in example.events] or [(example.label, 0)]:
                firsts.setdefault(label, f"{example.source} {example.time} {onset}")
    sounds = {firsts.get(label, str(index)): label for index, label in enumerate(slots) if label != GAP}
    return Marks(stream, name, {example.event: example.label for example in kit.examples if example.event}, sounds)
