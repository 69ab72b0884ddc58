"""The set list: the snapshots in the order of their program numbers, and the piece that the show has come to."""

from collections.abc import Mapping

from livedetect.core.errors import UserError

STEPS = ("next", "previous")


class SetList:
    """Knows the piece that was last stored or recalled, whatever has been changed since.

    `titles` are always the snapshots' titles by program number. An empty stream stands for all.
    """

    def __init__(self) -> None:
        self._pieces: dict[str, tuple[int, str]] = {}  # each stream's program and title

    def go_to(self, stream: str, program: int, title: str) -> None:
        if not stream:
            self._pieces.clear()
        self._pieces[stream] = self._pieces[""] = program, title

    def place(self, stream: str, titles: Mapping[int, str]) -> int:
        """Return the present piece's program number, which follows it if it is moved. It is 0 before the first."""
        program, title = self._pieces.get(stream) or self._pieces.get("") or (0, "")
        return next((number for number, known in titles.items() if known == title), program)

    def step(self, verb: str, stream: str, titles: Mapping[int, str]) -> int:
        """Return the program that `next` or `previous` leads to. A show must not jump from its end to its start."""
        if not titles:
            raise UserError("The set list is empty. Store a snapshot for each piece.")
        place = self.place(stream, titles)
        if verb == "next":
            program = min((number for number in titles if number > place), default=0)
        else:
            program = max((number for number in titles if number < place), default=0)
        if not program:
            end = f"ends with '{titles[max(titles)]}'" if verb == "next" else f"begins with '{titles[min(titles)]}'"
            raise UserError(f"There is no {verb} piece. The set list {end}.")
        return program
