"""How many updates a frame may have, so that analysis keeps up."""

BEHIND_SECONDS = 0.06
HOPELESS_SECONDS = 0.3  # older audio is skipped
HOP_SHARE = 0.8  # that the updates may take
CATCHING_UP_DIVISOR = 3
FIRST_COST_DIVISOR = 50  # the first block also loads kernels and fills caches
FASTEST_RISE = 1.05


class Pace:
    """Turns the hop's deadline into a number of updates, by the cost of one: a kernel cannot read the clock."""

    def __init__(self) -> None:
        self._seconds_an_update = 0.0

    def allowed(self, usual: int, seconds_a_frame: float, lateness: float) -> int:
        """Return how many updates the next frames may have."""
        updates = usual
        if self._seconds_an_update:
            updates = min(usual, int(HOP_SHARE * seconds_a_frame / self._seconds_an_update))
        if lateness > BEHIND_SECONDS:
            updates //= CATCHING_UP_DIVISOR
        return max(1, updates)

    def record(self, seconds: float, updates: int) -> None:
        """Note how long a block's updates took."""
        if not updates:
            return
        measured = seconds / updates
        if not self._seconds_an_update:
            self._seconds_an_update = measured / FIRST_COST_DIVISOR
        else:
            # The cost falls at once and rises slowly, because a block that was interrupted says nothing of the next.
            self._seconds_an_update = min(measured, FASTEST_RISE * self._seconds_an_update)
