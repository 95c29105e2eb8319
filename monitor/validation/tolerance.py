"""The check that a number is near what it should be."""

from monitor.validation.check import Check


def near(name: str, measured: float, expected: float, tolerance: float) -> Check:
    """With a tolerance of 0, the two must be equal. NaN fails."""
    wanted = f"{expected:g} ± {tolerance:g}" if tolerance else f"{expected:g}"
    return Check(name, wanted, float(measured), bool(abs(measured - expected) <= tolerance))
