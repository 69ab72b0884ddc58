"""How many updates a frame may have, so that analysis keeps up."""

BEHIND_SECONDS = 0.06
HOPELESS_SECONDS = 0.3  # older audio is skipped


class Pace:
    """Turns the hop's deadline into a number of updates, by the cost of one: a kernel cannot read the clock."""

    def __init__(self) -> None:
        self._cost = 0.0

    def allowed(self, usual: int, seconds_a_frame: float, lateness: float) -> int:
        within_deadline = min(usual, int(0.8 * seconds_a_frame / self._cost)) if self._cost else usual
        return max(1, within_deadline // 3 if lateness > BEHIND_SECONDS else within_deadline)

    def record(self, seconds: float, updates: int) -> None:
        # Falls at once and rises slowly, because a block that was interrupted says nothing of the next.
        if updates:
            self._cost = min(seconds / updates, 1.05 * self._cost or seconds / updates / 50)
