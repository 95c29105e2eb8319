"""The rhythm in which a sender delivers its samples. All times are passed in."""

import math

# Leaves a second of the three within which a silent sender must raise an alert.
QUIET_S = 2.0
# A pause in the arrivals that separates one burst from the next.
_PAUSE_S = 0.3


class Cadence:
    """Tells a sender that has gone quiet from one that always sends long chunks.

    The wait from `opened_s` to the first samples counts like any other.
    """

    def __init__(self, opened_s: float) -> None:
        self.last_arrival_s = opened_s
        self.silence_s = 0.0
        """The wait for the newest arrival."""
        self.usual_pause_s = 0.0
        """How much of that wait the burst before it accounts for. 0 for a steady flow."""
        self._burst_began_s = -math.inf
        self._burst_signal_s = 0.0
        self._pause_s = 0.0

    def arrived(self, signal_s: float, now_s: float) -> None:
        first = self._burst_began_s == -math.inf
        self.silence_s = now_s - self.last_arrival_s
        self.usual_pause_s = 0.0
        if first or self.silence_s > _PAUSE_S:
            self.usual_pause_s = self._covered(self.silence_s)
            self._burst_began_s, self._burst_signal_s, self._pause_s = now_s, 0.0, self.silence_s
        self._burst_signal_s += signal_s
        self.last_arrival_s = now_s

    @property
    def patience_s(self) -> float:
        """The silence after which the sender counts as lost.

        It grows only when a long wait has just ended in a burst that made up for it. A backlog at the
        start does not raise it, and a network stall only until the flow is steady again.
        """
        return max(QUIET_S, 1.25 * self._covered(self._pause_s) + 0.75)

    def overdue(self, now_s: float) -> bool:
        return now_s - self.last_arrival_s > self.patience_s

    def _covered(self, pause_s: float) -> float:
        covered_s = min(self._burst_signal_s, pause_s)
        in_one_go = self.last_arrival_s - self._burst_began_s < covered_s / 4
        return covered_s if covered_s and in_one_go else 0.0
