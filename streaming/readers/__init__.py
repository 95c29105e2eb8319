"""Opens recordings of every supported format."""

from streaming.readers.formats import open_recording
from streaming.readers.signal import FileSignal

__all__ = ["FileSignal", "open_recording"]
