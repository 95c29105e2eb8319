"""Prepares this process for a command that analyses at full speed."""

import gc
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import typer

from monitor.engine.overlap.process import keep_freed_memory, started_early
from monitor.engine.workers import available_cores

_YOUNG_OBJECTS = 50_000
"""With Python's 700, a tenth of the start-up and of the analysis goes on searching for cycles."""
_LONG_FROM_BYTES = 2**20
"""A smaller file is seldom long enough to be shared with a second process."""


def prepare(context: typer.Context, files: Sequence[Path], workers: int | None) -> None:
    """Call this before the heavy imports."""
    keep_freed_memory()
    usual = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS, *usual[1:])
    context.call_on_close(lambda: gc.set_threshold(*usual))
    with suppress(OSError, ValueError):
        if (
            len(files) == 1
            and (workers or available_cores()) > 1
            and files[0].stat().st_size >= _LONG_FROM_BYTES
        ):
            context.with_resource(started_early())
