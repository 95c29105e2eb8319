"""What is wrong with a setting, in words."""

import difflib
from collections.abc import Iterable

from pydantic import BaseModel, ValidationError

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def unknown(what: str, name: str, choices: Iterable[str]) -> str:
    valid = list(choices)
    close = difflib.get_close_matches(name.casefold(), valid, n=1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return f"There is no {what} {name[:80]!r}.{hint} Valid: {', '.join(valid)}."


def explain(section: str, model: type[BaseModel], error: ValidationError) -> str:
    """The first problem of a section, with the valid choices."""
    problem = error.errors()[0]
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    if not problem["loc"]:
        return f"[{section}] {message.rstrip('.')}."
    key = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return unknown(f"key in [{section}] called", key, model.model_fields)
    bounds = [
        f"{words} {getattr(limit, bound):g}"
        for limit in model.model_fields[key].metadata
        for bound, words in _BOUNDS.items()
        if hasattr(limit, bound)
    ]
    if bounds and problem["type"].startswith(("greater", "less")):
        message = f"It should be {' and '.join(bounds)}"
    message = message.replace("a valid tuple", "a list in square brackets")
    return f"[{section}] {key} cannot be {repr(problem['input'])[:80]}. {message.rstrip('.')}."
