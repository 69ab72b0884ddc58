"""Gives a network's inputs names. Stored weights depend on their order, so that must never change."""


class InputLayout:
    """A row of inputs, which grows as they are listed."""

    def __init__(self) -> None:
        self.size = 0

    def add(self, width: int = 1) -> int:
        """Append `width` inputs, and return the index of the first."""
        start = self.size
        self.size += width
        return start
