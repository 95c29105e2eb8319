"""Python's garbage collector, set for a command that analyses at full speed."""

import gc

_YOUNG_OBJECTS = 50_000
"""With Python's 700, a tenth of the start-up and of the analysis goes on searching for cycles."""


def collect_seldom() -> None:
    gc.set_threshold(_YOUNG_OBJECTS, *gc.get_threshold()[1:])
