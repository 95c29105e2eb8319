"""Speed and session size against release 1.0.0, on real EEG at default settings."""

import argparse
import json
import sqlite3
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.release.recordings import write_eeg
from benchmarks.release.versions import CHECKOUT, Version, released
from benchmarks.reliability import amplifier

_SUMS = """
import sys, timeit, numpy, estimators, streaming
x = streaming.open_recording(sys.argv[1]).excerpt(0, 16).samples[0]
radii = numpy.ptp(x) * numpy.geomspace(0.01, 1, 24)
sums = lambda: estimators.correlation_sums(x, radii, max_dimension=20, delay=5, theiler=20)
print(numpy.median(timeit.repeat(sums, number=1, repeat=31)))
"""
_LIVE = """
import sys, monitor.cli, streaming.lsl.network
streaming.lsl.network.confine_to_loopback(sys.argv.pop(1))
monitor.cli.main()
"""
_AS_PUBLISHED = ("eyes/*R03.edf", "chbmit/*NonSeizure.edf", "seizure/PN03-1.edf", "awake/emotiv-*.edf")


@dataclass(frozen=True)
class Row:
    """A cost, of which less is better. The target is the release's cost divided by this checkout's."""

    name: str
    cost: float
    unit: str
    target: float | None = None
    at_most: float | None = None
    """A limit on this checkout's cost itself."""


@dataclass(frozen=True)
class Inputs:
    data: Path
    folder: Path

    def eeg(self, channels: int, duration_s: int) -> Path:
        path = self.folder / f"{channels}x{duration_s}.edf"
        return path if path.exists() else write_eeg(self.data, path, channels, duration_s)


def wide(version: Version, inputs: Inputs) -> Iterator[Row]:
    yield Row(
        "analyze, 10 min of 32 channels", version.eegwatch("analyze", inputs.eeg(32, 600)).wall_s, "s", 3
    )


def long(version: Version, inputs: Inputs) -> Iterator[Row]:
    file = min((inputs.data / "seizure-free").glob("SC*.edf"))
    yield Row("analyze, 2.8 h of one channel", version.eegwatch("analyze", file).wall_s, "s", 4)


def dense(version: Version, inputs: Inputs) -> Iterator[Row]:
    run = version.eegwatch("analyze", inputs.eeg(256, 200))
    yield Row("analyze, 200 s of 256 channels", run.wall_s, "s", 2.5)


def forecast(version: Version, inputs: Inputs) -> Iterator[Row]:
    """The patient is simulated, because none of the public recordings has EEG from before a seizure."""
    patient, model = inputs.folder / "patient.edf", inputs.folder / f"{version.root.name}.json"
    if not patient.exists():
        version.eegwatch("simulate", "patient", patient, "--duration", 4 * 3600)
    train = version.eegwatch("forecast", "train", patient, "--out", model, "--overwrite")
    yield Row("forecast train, 4 h of 4 channels", train.wall_s, "s", 4)
    test = version.eegwatch("forecast", "test", model, patient, "--overwrite")
    yield Row("forecast test of it", test.wall_s, "s", 4)


def live(version: Version, inputs: Inputs) -> Iterator[Row]:
    duration_s, rate_hz, session = 180, 2048, inputs.folder / f"live-{version.root.name}.eegwatch"
    with amplifier.amplifier(256, rate_hz) as name:
        options = ("--stream", name, "--duration", duration_s, "--timeout", 60, "--session", session)
        run = version.python("-c", _LIVE, amplifier.SESSION, "live", "--headless", "--json", *options)
    session.unlink()
    lost = duration_s * rate_hz - json.loads(run.printed)["samples"]
    yield Row("live, 256 channels at 2048 Hz: processor", run.processor_s / duration_s, "cores", 1)
    yield Row("  its peak memory", run.peak_bytes / 1e9, "GB", at_most=1)
    yield Row("  its lost samples", lost, "", at_most=0)


def avx2(version: Version, inputs: Inputs) -> Iterator[Row]:
    cache = str(inputs.folder / f"avx2-{version.root.name}")
    older = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
    run = version.python("-c", _SUMS, inputs.eeg(32, 600), **older)
    yield Row("correlation sums with AVX2 only", 1e3 * float(run.printed), "ms", 1.5)


def _sizes_mb(version: Version, file: Path, folder: Path) -> tuple[float, float]:
    """Of the session that `analyze` writes, and of the samples in it."""
    session = folder / "sized.eegwatch"
    version.eegwatch("analyze", file, "--session", session)
    with closing(sqlite3.connect(session)) as database:
        (sample_bytes,) = database.execute("SELECT sum(length(samples)) FROM blocks").fetchone()
    size_bytes = session.stat().st_size
    session.unlink()
    return size_bytes / 1e6, sample_bytes / 1e6


def size(version: Version, inputs: Inputs) -> Iterator[Row]:
    whole, samples = _sizes_mb(version, inputs.eeg(32, 600), inputs.folder)
    yield Row("session of 10 min of 32 channels", whole, "MB", 1.5)
    yield Row("  its samples", samples, "MB", 2.5)
    for pattern in _AS_PUBLISHED:
        file = min(inputs.data.glob(pattern))
        whole, samples = _sizes_mb(version, file, inputs.folder)
        yield Row(f"session of {file.name}", whole, "MB")
        yield Row("  its samples", samples, "MB")


PARTS: dict[str, Callable[[Version, Inputs], Iterator[Row]]] = {
    part.__name__: part for part in (wide, long, dense, forecast, live, avx2, size)
}


def _line(old: Sequence[Row], new: Sequence[Row]) -> tuple[str, bool]:
    """One row's medians and their ratio, with the range of the rounds' own ratios, and whether it holds."""
    row, before, now = new[0], *(statistics.median(each.cost for each in rows) for rows in (old, new))
    line, holds = f"{row.name:<44}{before:>8.3g}{now:>8.3g} {row.unit:<6}", True
    if row.at_most is not None:
        holds = max(each.cost for each in new) <= row.at_most
        return f"{line}{'':<20}{f'<= {row.at_most:g}':>8}  {'met' if holds else 'MISSED'}", holds
    ratios = [a.cost / b.cost for a, b in zip(old, new, strict=True)]
    line += f"{before / now:>6.2f}{f'{min(ratios):.2f} to {max(ratios):.2f}' * (len(ratios) > 1):>14}"
    if row.target:
        holds = before / now >= row.target
        line += f"{row.target:>8g}  {'met' if holds else 'MISSED'}"
    return line, holds


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument("parts", nargs="*", help=f"only these: {', '.join(PARTS)}")
    parser.add_argument("--rounds", type=int, default=3, help="how often the versions take turns at a timing")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    versions, missed = (released(), Version(CHECKOUT)), 0
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(options.data, Path(folder))
        for version in versions:
            version.prepare(inputs.eeg(1, 200), inputs.eeg(32, 200))
        print(f"{'':<44}{'1.0.0':>8}{'now':>8}{'':<7}{'ratio':>6}{'range':>14}{'target':>8}")
        for part in options.parts or PARTS:
            turns = versions * (1 if part in ("live", "size") else options.rounds)
            runs = [list(PARTS[part](version, inputs)) for version in turns]
            for rows in zip(*runs, strict=True):
                line, holds = _line(rows[::2], rows[1::2])
                missed += not holds
                print(line, flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
