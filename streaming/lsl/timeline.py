"""Gives each received sample its position, by judging from the timestamps what was lost.

Samples keep the order in which they came. There are three ways to find a loss:

1. Timestamps that follow a sample clock skip whole periods. That is certain, and reported at once.
2. Uneven timestamps jump by more than a quarter of a second. The samples after the jump are held back
   briefly, because a sender that only stalled catches up. What it does not make up is the gap.
3. Uneven timestamps hide a smaller loss. It is found a second or two later (see `drift`), and
   recorded then. Nothing is held back for it.

No clock is read here: times of arrival are passed in.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.lsl.cadence import Cadence
from streaming.lsl.drift import Drift, least_late

Stamps = NDArray[np.float64]

# The engine bridges anything shorter, so only longer gaps need their exact place.
LONG_GAP_S = 0.25
# Time for a stalled sender to catch up. It comes out of the second that a crash may cost a session.
HOLD_S = 0.4
# Twice the resolution of a float64 that counts seconds from 1970, with a margin.
_ON_GRID_S = 1e-6
# One uneven step makes whole periods a possible coincidence for this long.
_UNEVEN_FOR_S = 60.0
# Overlapping chunks step back by less.
_BACKWARD_S = 1.0
# A longer jump, without a silence to match, is a clock being set.
_FORWARD_S = 600.0


@dataclass(frozen=True, eq=False)
class Placed:
    """Consecutive samples, `(samples, channels)`, after `lost` missing ones."""

    samples: NDArray[Any]
    stamps: Stamps
    lost: int


@dataclass(eq=False)
class _Piece:
    """Samples without a suspicious step. `jump_s` is the extra time before the first."""

    samples: NDArray[Any]
    stamps: Stamps
    arrival_s: float
    jump_s: float = 0.0
    certain: int = 0
    tolerance_s: float = LONG_GAP_S
    clock_set: bool = False


class Timeline:
    """One connection's samples. With `exact`, the sender vouches that it stamps by its sample clock."""

    def __init__(self, rate_hz: float, *, exact: bool = False) -> None:
        self.cadence = Cadence()
        self.clock_jumped = False
        self._rate_hz = rate_hz
        self._exact = exact
        self._drift = Drift(1 / rate_hz)
        self._step_s = 1 / rate_hz
        self._held: deque[_Piece] = deque()
        self._last_stamp: float | None = None
        self._began_s = 0.0
        self._received = 0
        self._index = 0
        self._jumped_at = 0
        self._uneven_at = -math.inf

    @property
    def period_s(self) -> float:
        """The time between samples, by their timestamps."""
        return self._step_s if self._even else self._drift.period_s

    @property
    def measured_rate_hz(self) -> float | None:
        return 1 / self.period_s if self._drift.settled else None

    def push(self, samples: NDArray[Any], stamps: Stamps, now_s: float) -> None:
        """Take `(samples, channels)` with the sender's timestamps, which arrived at `now_s`."""
        stamps = self._repaired(stamps)
        self.cadence.arrived(len(stamps) / self._rate_hz, now_s)
        steps = np.diff(stamps, prepend=stamps[0] if self._last_stamp is None else self._last_stamp)
        if self._last_stamp is None:
            self._began_s = now_s
            steps[0] = self._step_s = self._first_step(steps[1:])
        elif self._received == 1:
            self._step_s = self._first_step(steps)
        piece, first = _Piece(samples, stamps, now_s), 0
        for at, jump_s, certain in self._suspects(steps):
            if at > first:
                piece.samples, piece.stamps = samples[first:at], stamps[first:at]
                self._held.append(piece)
            tolerance_s = LONG_GAP_S + self.cadence.usual_pause_s / 2
            piece, first = _Piece(samples[at:], stamps[at:], now_s, jump_s, certain, tolerance_s), at
            if jump_s > self._longest_gap_s(now_s):
                self.clock_jumped = piece.clock_set = True
        self._held.append(piece)
        self._last_stamp = float(stamps[-1])
        self._received += len(stamps)

    def release(self, now_s: float = math.inf) -> list[Placed]:
        """The samples whose place is known by `now_s`. By default, all of them."""
        placed = []
        while self._held:
            piece = self._held[0]
            if piece.clock_set:
                self._drift, piece.jump_s = Drift(1 / self._rate_hz), 0.0
            gap_s = self._deficit_s() if piece.jump_s > piece.tolerance_s else 0.0
            if gap_s <= piece.tolerance_s:
                gap_s = 0.0
            elif now_s - piece.arrival_s < HOLD_S:
                break
            else:
                self._drift.explain(gap_s)
            self._held.popleft()
            self._index += piece.certain
            point = least_late(self._index, piece.stamps, self.period_s)
            hidden_s = self._drift.add(point, piece.arrival_s)
            self._index += len(piece.stamps)
            gap_s += 0.0 if self._even else hidden_s
            placed.append(Placed(piece.samples, piece.stamps, piece.certain + round(gap_s * self._rate_hz)))
        return placed

    @property
    def _even(self) -> bool:
        return self._received - self._uneven_at > _UNEVEN_FOR_S * self._rate_hz

    def _repaired(self, stamps: Stamps) -> Stamps:
        """Continue the count where a timestamp is no plausible number."""
        good = np.abs(stamps) < 1e15
        if good.all():
            return stamps
        count = np.arange(len(stamps) + 1)
        known = np.maximum.accumulate(np.where(np.append(True, good), count, 0))
        filled: Stamps = np.append(self._last_stamp or 0.0, stamps)[known] + (count - known) * self.period_s
        return filled[1:]

    def _first_step(self, steps: Stamps) -> float:
        """The sample clock's own period, where it has one that is not the declared one."""
        declared_s = 1 / self._rate_hz
        step_s = float(np.median(steps)) if len(steps) and not self._exact else declared_s
        own = abs(step_s - declared_s) > _ON_GRID_S and 0.1 < step_s / declared_s < 10
        return step_s if own else declared_s

    def _suspects(self, steps: Stamps) -> list[tuple[int, float, int]]:
        """The steps that may be gaps: their index, and a jump to judge or a certain number of samples."""
        suspects = []
        odd = np.flatnonzero(np.abs(steps - self._step_s) > _ON_GRID_S)
        if len(odd) and not self._even:
            self._uneven_at = self._received + int(odd[-1])
            odd = odd[np.abs(steps[odd]) > LONG_GAP_S]
        for at in odd.tolist():
            jump_s = float(steps[at]) - self._step_s
            skipped = round(jump_s / self._step_s)
            run, self._jumped_at = self._received + at - self._jumped_at, self._received + at
            whole = skipped > 0 and abs(jump_s - skipped * self._step_s) <= _ON_GRID_S
            if self._exact and skipped > 0:
                suspects.append((at, 0.0, skipped))
            elif jump_s < -_BACKWARD_S:
                self.clock_jumped = True
                self._uneven_at = self._received + at
            # Losing over a fifth of the samples, time after time, is what a wrong rate looks like.
            elif whole and self._even and run >= 4 * skipped and jump_s < _FORWARD_S:
                suspects.append((at, 0.0, skipped))
            elif jump_s > LONG_GAP_S and whole and self._even:
                suspects.append((at, jump_s, 0))
            else:
                self._uneven_at = self._received + at
                if jump_s > LONG_GAP_S:
                    suspects.append((at, jump_s, 0))
        return suspects

    def _longest_gap_s(self, now_s: float) -> float:
        speed = self._received / self._rate_hz / max(now_s - self._began_s, 1.0)
        return _FORWARD_S + 10 * max(speed, 1.0) * self.cadence.silence_s

    def _deficit_s(self) -> float:
        """How much of the first held piece's jump the samples since have not made up."""
        period_s = max(self._drift.period_s, self.period_s, 1 / self._rate_hz)
        floor_s, index, deficit_s = self._drift.floor_s(period_s), self._index, self._held[0].jump_s
        for piece in self._held:
            index += piece.certain
            deficit_s = min(
                deficit_s, least_late(index, piece.stamps, period_s).lateness_s(period_s) - floor_s
            )
            index += len(piece.stamps)
            # Later samples say more about the error in the period than about this jump.
            if piece.arrival_s - self._held[0].arrival_s > HOLD_S:
                break
        return deficit_s
