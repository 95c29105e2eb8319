"""Picks the reader for a file, and applies what the user overrides."""

import os
from dataclasses import replace
from pathlib import Path

from streaming.errors import InputError
from streaming.readers.edf import read_edf
from streaming.readers.signal import FileSignal, assemble


def open_recording(
    path: str | os.PathLike[str], *, rate_hz: float | None = None, stream: str | None = None
) -> FileSignal:
    source = os.fspath(path)
    if not Path(source).is_file():
        raise InputError(f"{source} does not exist. Check the path.")
    contents = read_edf(source, rate_hz)
    if rate_hz:
        contents = replace(contents, segment=replace(contents.segment, rate_hz=rate_hz))
    return assemble(contents)
