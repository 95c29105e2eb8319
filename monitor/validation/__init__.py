"""The papers' results, reproduced through the product's own code."""

import importlib
from collections.abc import Iterator
from pathlib import Path

from monitor.validation.check import Check
from streaming.errors import InputError

GROUPS = ("nonstationarity", "clusters", "scaling", "trials")
"""One for each paper. Each is a module here, with a function `checks(figures)`."""


def run_group(group: str, figures: Path | None = None) -> Iterator[Check]:
    """Yield a group's checks as they finish, and draw its figures into that folder."""
    if group not in GROUPS:
        raise InputError(f"There is no group of checks {group!r}. Choose from: {', '.join(GROUPS)}.")
    if figures is not None:
        figures.mkdir(parents=True, exist_ok=True)
    checks: Iterator[Check] = importlib.import_module(f"monitor.validation.{group}").checks(figures)
    return checks
