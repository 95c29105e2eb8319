"""Each version*.eegwatch was written in that format. Every later release must open it, so none is rewritten.

`python -m tests.monitor.session.test_format PATH` writes such a file for a new format version.
"""

import hashlib
import io
import itertools
import json
import sqlite3
import sys
import zlib
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import zstandard

from monitor.batch.recording import analyze
from monitor.core.records import Action
from monitor.core.times import ClockAnchor
from monitor.engine import Engine
from monitor.export.formats import export_session
from monitor.session.parts import Rollover
from monitor.session.reader import Session
from monitor.session.schema import FORMAT_VERSION
from monitor.session.verdicts.log import VerdictLog, read_verdicts
from streaming.events import Boundary, Channel, Chunk, Gap, Link, Marker, Notice, Segment
from tests.monitor.session.made import flattened, record

VERSIONS = {n: Path(__file__).with_name(f"version{n}.eegwatch") for n in range(1, FORMAT_VERSION + 1)}
SEGMENT = Segment(
    "simulated noise",
    tuple(Channel(name, gain=0.1, rails=(-3276.8, 3276.7)) for name in ("F3", "F4", "O1", "O2")),
    128.0,
    start_time=datetime(2026, 1, 1, 12, tzinfo=UTC),
    simulated=True,
)
ANCHOR = ClockAnchor(0.0, datetime.fromisoformat("2026-01-01T13:00:02+01:00"))


def inputs(version):
    """Noise from a hash, which no library's random generator can change."""
    noise = np.frombuffer(hashlib.shake_128(b"eegwatch").digest(4 * 64 * 128 * 4), np.int8)
    samples = noise.reshape(4, -1, 4).sum(axis=2, dtype=np.int16)
    yield from (Link("connected"), SEGMENT, Notice("This signal is simulated."))
    if version >= 2:
        yield ANCHOR
    for second in (*range(54), *range(57, 64)):
        if second == 57:
            yield from (Link("lost"), Link("connected"), Gap(54.0, 3.0))
        positions = np.arange(128 * second, 128 * second + 128)
        if version >= 2 and second == 63:
            yield Boundary(63.0)
        floats = version >= 2 and second in (10, 11, 12, 62)
        yield Chunk(
            samples[:, positions].astype("<f4" if floats else "<i2"), 128 * second, 5000 + positions / 128
        )
        if second == 30:
            yield from (
                Marker(30.5, "tone", 0.1),
                Action("note", 29.0, "Augen geöffnet"),
                Action("exclude", 31.0, "F4"),
            )


def write(path):
    engine = Engine()
    items = [each for item in inputs(FORMAT_VERSION) for each in (item, *engine.push(item))]
    log = VerdictLog(record(path, items, bed="4", rollover=Rollover(every_s=40)))
    log.move(log.mark_seizure(5, 8), end_s=9)
    log.note(50, "wach")
    log.mark_seizure(45, 46)
    log.undo()


@pytest.mark.parametrize("version", VERSIONS)
def test_a_session_of_every_released_version_opens_exports_and_is_analysed(version, tmp_path):
    session = Session(VERSIONS[version])
    given = flattened(inputs(version))
    assert [item for item in flattened(session.inputs()) if not isinstance(item, Notice)] == [
        item for item in given if not isinstance(item, Notice)
    ]
    lost = [alert for alert in session.alerts if alert.kind == "technical"]
    assert [(alert.onset_s, alert.ended_s) for alert in lost] == [(54, 57)]
    times_s, entropy = session.series("entropy", "fourier")
    assert np.array_equal(np.isnan(entropy[:, 1]), times_s > 31)
    trend = session.trend("entropy", "fourier", 0, 64, 1000)
    np.testing.assert_allclose(trend.values, np.nanmedian(entropy, axis=1), rtol=1e-6)
    assert session.layouts[0].windows_s["entropy"] == session.settings.sections["entropy"].window_s == 8
    assert analyze(session, duration_s=5).samples == 640
    for suffix in (".edf", ".csv", ".tsv"):
        assert export_session(session, tmp_path / f"out{suffix}").paths[0].stat().st_size > 200


def test_a_session_of_format_2_keeps_its_parts_clock_bed_and_verdicts():
    session = Session(VERSIONS[2])
    verdicts = read_verdicts(session)
    assert (len(session.parts.files), session.bed, session.clock.at(0)) == (2, "4", ANCHOR.wall)
    assert (verdicts.seizures, [note.text for note in verdicts.notes]) == (((5, 4),), ["wach"])


def predictable():
    """Smooth signal that the channels share, of which each block needs every stage of the prediction."""
    noise = np.frombuffer(hashlib.shake_128(b"predicted").digest(5 * 2048), np.int8).reshape(5, -1) // 8
    smooth = np.array([np.convolve(row, [1, 4, 6, 4, 1], "same") for row in noise])
    steps = smooth[:4] + 4 * smooth[4]
    return [
        SEGMENT,
        Chunk(steps[:, :1024].astype("<i2"), 0),
        Chunk((steps[:, 1024:] / 8).astype("<f4"), 1024),
    ]


def test_the_predicted_samples_that_release_1_1_wrote_come_back():
    path = Path(__file__).with_name("version2-predicted.eegwatch")
    assert flattened(Session(path).inputs()) == flattened(predictable())


def documented_samples(data, dtype, channels, count):
    """Unpacks a block by the words of docs/session-format.md, in plain Python."""
    if len(data) == channels * count * dtype.itemsize:
        return np.frombuffer(data, dtype).reshape(channels, count)
    stream = io.BytesIO(zstandard.decompress(data))

    def read(rows, columns):
        planes = [stream.read(rows * columns) for _ in range(stream.read(1)[0])]
        folded = [int.from_bytes(bytes(p[k] for p in planes), "little") for k in range(rows * columns)]
        values = [-(n + 1) // 2 if n % 2 else n // 2 for n in folded]
        return [values[row * columns : (row + 1) * columns] for row in range(rows)]

    lags, size = divmod(read(1, 1)[0][0], 256)
    shared = read(1, lags)[0] if lags else []
    weights, first, changes = read(channels, size or 1), read(channels, 1), read(channels, count - 1)
    for c, t in itertools.product(range(channels), range(count - 1)):
        if size:
            places = [(c, t - lag) for lag in range(1, 13)]
            places += [(c - back, t - lag) for back in range(1, 17) for lag in (0, 1)]
            terms = (
                w * changes[i][j] for w, (i, j) in zip(weights[c], places, strict=False) if min(i, j) >= 0
            )
            changes[c][t] += (sum(terms) + 2048) // 4096
        elif weights[c][0] and t:
            changes[c][t] += changes[c][t - 1]
    for c, t in itertools.product(range(channels), range(count - 1)):
        changes[c][t] += (sum(w * changes[c][t - 1 - lag] for lag, w in enumerate(shared[:t])) + 2048) // 4096
    steps = np.cumsum(np.hstack([first, changes]), axis=1)
    if dtype.kind != "f":
        return steps.astype(dtype)
    step, offset = np.array(read(2, channels)).view("<f8")[:, :, None]
    bits = (steps * step + offset).astype(dtype).view(f"i{dtype.itemsize}")
    return (bits + np.array(read(channels, count), bits.dtype)).view(dtype)


@pytest.mark.parametrize(("dtype", "count"), [("<i2", 100), ("<i2", 1000), ("<f4", 100), ("<f8", 1000)])
def test_the_documented_format_is_enough_to_read_the_samples(tmp_path, dtype, count):
    counts = np.cumsum(
        np.cumsum(np.random.default_rng(0).integers(-3, 4, (4, count)), axis=1) % 50 - 25, axis=1
    )
    given = Chunk((counts * (0.1 if "f" in dtype else 1)).astype(dtype), 0, 5000 + np.arange(count) / 128.1)
    with closing(sqlite3.connect(record(tmp_path / "a", [SEGMENT, given]).path)) as connection:
        body, stored_count, stored_dtype, crc, stamps, samples = connection.execute(
            "SELECT body, count, dtype, crc, timestamps, samples FROM blocks "
            "JOIN entries ON entries.seq = segment"
        ).fetchone()
    assert (crc, len(samples) < given.samples.nbytes) == (zlib.crc32(stamps + samples), True)
    shape = len(json.loads(body)["channels"]), stored_count
    assert documented_samples(samples, np.dtype(stored_dtype), *shape).tobytes() == given.samples.tobytes()
    assert documented_samples(stamps, np.dtype("<i8"), 1, count).tobytes() == given.timestamps.tobytes()


if __name__ == "__main__":
    write(Path(sys.argv[1]))
