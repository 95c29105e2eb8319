"""Montages: channels as recorded, against their average, or as differences of pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.errors import InputError
from streaming.preprocessing.channel_names import bare, contacts_of, first_contact
from streaming.preprocessing.electrodes import CHAINS, electrode, scalp_positions


@dataclass(frozen=True)
class Montage:
    """Row k is channel `plus[k]`, less channel `minus[k]` or the average of the usable channels."""

    names: tuple[str, ...]
    plus: tuple[int, ...]
    minus: tuple[int, ...] | None = None
    average: bool = False

    def apply(self, samples: NDArray[Any], usable: NDArray[np.bool_]) -> NDArray[Any]:
        plus, minus = self._rows
        rows = samples.take(plus, axis=0)
        if minus is not None:
            rows -= samples.take(minus, axis=0)
        elif self.average and usable.any():
            rows -= samples[usable].mean(axis=0)
        return rows

    def flags(self, flags: NDArray[np.uint16]) -> NDArray[np.uint16]:
        """Each row inherits the quality flags of the channels that it is made of."""
        plus, minus = self._rows
        return flags[plus] if minus is None else flags[plus] | flags[minus]

    @cached_property
    def _rows(self) -> tuple[NDArray[np.intp], NDArray[np.intp] | None]:
        return np.array(self.plus, np.intp), None if self.minus is None else np.array(self.minus, np.intp)


def find_channel(names: Sequence[str], wanted: str) -> int | None:
    """The index of a channel by its exact name, else whatever its case or prefix, else by its electrode."""
    for key in (str, str.casefold, lambda name: bare(name).casefold()):
        keys = [key(name) for name in names]
        if (target := key(wanted)) and target in keys:
            return keys.index(target)
    positions, place = scalp_positions(names), (electrode(wanted),)
    if place in positions:
        return positions.index(place)
    contacts = [contacts_of(name) for name in names]
    return contacts.index(sought) if (sought := contacts_of(wanted)) and sought in contacts else None


def build_montage(names: Sequence[str], montage: str | Sequence[str]) -> Montage:
    """Build `recorded`, `average` or `bipolar`, or a list of pairs such as `["Fp1-F7", "F7-T3"]`."""
    if montage in ("recorded", "average"):
        if montage == "average" and len(names) < 2:
            raise InputError("The average montage needs at least two channels. Use the recorded montage.")
        return Montage(tuple(names), tuple(range(len(names))), average=montage == "average")
    pairs = _longitudinal(names) if montage == "bipolar" else [_pair(names, text) for text in montage]
    if not pairs:
        raise InputError(
            "The bipolar montage needs neighbouring referential 10-20 channels, and this signal has none. "
            "Use the recorded montage, or list the pairs."
        )
    plus, minus = zip(*dict.fromkeys(pairs), strict=True)
    # `EEG T3-REF` is shown as `T3`: without decoration, but in the user's own nomenclature.
    positions = scalp_positions(names)
    short = [first_contact(n) if len(at) == 1 else n for n, at in zip(names, positions, strict=True)]
    labels = [f"{short[a]}-{short[b]}" for a, b in zip(plus, minus, strict=True)]
    return Montage(tuple(labels), plus, minus)


def _longitudinal(names: Sequence[str]) -> list[tuple[int, int]]:
    index = {at[0]: i for i, at in reversed(list(enumerate(scalp_positions(names)))) if len(at) == 1}
    return [(index[a], index[b]) for chain in CHAINS for a, b in pairwise(chain) if {a, b} <= index.keys()]


def _pair(names: Sequence[str], text: str) -> tuple[int, int]:
    for cut in (index for index, letter in enumerate(text) if letter == "-"):
        a, b = find_channel(names, text[:cut].strip()), find_channel(names, text[cut + 1 :].strip())
        if a is not None and b is not None:
            return a, b
    raise InputError(f"The montage pair {text!r} is not two channels joined by '-'. Use: {', '.join(names)}.")
