"""Where simulated electrodes sit, on a flat head: x to the right, y to the nose, T7 at (-1, 0)."""

import math
from dataclasses import dataclass

import numpy as np

from replay_data.noise import Floats

_TEN_TWENTY = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz",
    "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip
# A small cap takes its electrodes in this order, so that it still covers the head.
_FIRST_CHOICE = ("C3", "C4", "O1", "O2", "T7", "T8", "Fp1", "Fp2", "F3", "F4", "P3", "P4", "F7", "F8")
_ROWS = ("Fp", "AF", "F", "FC", "C", "CP", "P", "PO", "O")
_OUTER_ROWS = {"FC": "FT", "C": "T", "CP": "TP"}


def _ten_ten() -> dict[str, tuple[float, float]]:
    """64 places. Each row runs from the midline to the head's rim in equal steps."""
    places = {"T9": (-1.25, 0.0), "T10": (1.25, 0.0), "Iz": (0.0, -1.25)}
    for index, row in enumerate(_ROWS):
        middle, angle = 1 - index / 4, math.radians(18 * (index + 1))
        steps = {"Fp": {1: 1.0}, "O": {1: 1.0}, "AF": {3: 0.5, 7: 1.0}, "PO": {3: 0.5, 7: 1.0}}
        places[f"{row}z"] = (0.0, middle)
        for column, way in steps.get(row, {1: 0.25, 3: 0.5, 5: 0.75, 7: 1.0}).items():
            prefix = _OUTER_ROWS.get(row, row) if column == 7 else row
            x, y = way * math.sin(angle), middle + way * (math.cos(angle) - middle)
            places[f"{prefix}{column}"], places[f"{prefix}{column + 1}"] = (-x, y), (x, y)
    return places


PLACES = _ten_ten()


@dataclass(frozen=True, eq=False)
class Head:
    """Named electrodes and their `(channels, 2)` positions."""

    names: tuple[str, ...]
    positions: Floats

    @classmethod
    def of(cls, channels: int) -> "Head":
        """The 10-20 system up to 19 channels, 10-10 up to 64, and beyond that an even net E1, E2..."""
        if channels > len(PLACES):
            turn = np.arange(channels) * math.pi * (3 - math.sqrt(5))
            radius = 1.1 * np.sqrt((np.arange(channels) + 0.5) / channels)
            names = tuple(f"E{number + 1}" for number in range(channels))
            return cls(names, np.column_stack([radius * np.cos(turn), radius * np.sin(turn)]))
        outer_last = sorted(PLACES, key=lambda name: math.hypot(*PLACES[name]) > 1.1)
        chosen = list(dict.fromkeys([*_FIRST_CHOICE, *_TEN_TWENTY, *outer_last]))[:channels]
        names = tuple(name for name in dict.fromkeys([*_TEN_TWENTY, *outer_last]) if name in chosen)
        return cls(names, np.array([PLACES[name] for name in names]))

    def distances(self, place: tuple[float, float] | Floats) -> Floats:
        """How far each electrode is from a place."""
        return np.asarray(np.linalg.norm(self.positions - place, axis=1))

    def field(self, place: tuple[float, float] | Floats, reach: float) -> Floats:
        """Each electrode's share of a source at `place`, as a column: 1 on top of it, 0.6 at `reach`."""
        return np.exp(-0.5 * (self.distances(place) / reach) ** 2)[:, None]

    def mixing(self, reach: float) -> Floats:
        """Turns independent signals into ones whose correlation falls as exp(-distance / reach)."""
        distances = np.array([self.distances(place) for place in self.positions])
        return np.asarray(np.linalg.cholesky(np.exp(-distances / reach)), dtype=np.float64)
