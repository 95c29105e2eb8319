"""`eegwatch analyze` on a file and on one ten times as long: its time and its peak memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.figure import Figure

# Long enough that the first 130 s, in which the scaling window only fills, are a small part.
_SHORT_S, _CHANNELS = 1200, 4


def _eegwatch(*arguments: object) -> tuple[float, int]:
    started, peak_bytes = time.perf_counter(), 0
    child = psutil.Popen([sys.executable, "-m", "monitor", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while child.poll() is None:
        with suppress(psutil.Error):
            peak_bytes = max(peak_bytes, child.memory_info().rss)
        time.sleep(0.02)
    if child.returncode:
        raise RuntimeError(f"eegwatch {arguments[0]} failed")
    return time.perf_counter() - started, peak_bytes


def measure() -> Iterator[Figure]:
    found: dict[str, list[tuple[float, int]]] = {"EDF": [], "session": []}
    with tempfile.TemporaryDirectory() as folder:
        for duration_s in (_SHORT_S, 10 * _SHORT_S):
            edf, session = Path(folder) / f"{duration_s}.edf", Path(folder) / f"{duration_s}.eegwatch"
            _eegwatch("simulate", "stationary", edf, "--duration", duration_s, "--channels", _CHANNELS)
            _eegwatch("analyze", edf, "--session", session)
            found["EDF"].append(_eegwatch("analyze", edf, "--fresh"))
            found["session"].append(_eegwatch("analyze", session, "--fresh"))
    for kind, ((short_s, short_bytes), (long_s, long_bytes)) in found.items():
        note = f"{short_s:.1f} s against {long_s:.1f} s"
        yield Figure(f"{kind} ten times as long: time", long_s / short_s, "times", at_most=11, note=note)
        note = f"{short_bytes / 1e6:.0f} MB against {long_bytes / 1e6:.0f} MB"
        yield Figure(
            f"{kind} ten times as long: memory", long_bytes / short_bytes, "times", at_most=1.2, note=note
        )
