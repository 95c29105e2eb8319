"""One line of `eegwatch validate`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    expected: str
    """The value and its tolerance, in words."""
    measured: float | str
    passed: bool
