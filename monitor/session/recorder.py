"""Records a session on a thread of its own, so that a slow or full disk never holds up the monitor."""

import logging
import re
import sqlite3
import threading
import time
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Self

from monitor.core.paths import data_folder
from monitor.core.restore import Restore
from monitor.session.backlog import Backlog
from monitor.session.parts import Rollover, one_per_recording
from monitor.session.rows import Item, Rows
from monitor.session.schema import SUFFIX
from monitor.session.writer import Writer
from monitor.settings import Settings
from streaming.events import Chunk, Health

COMMIT_S = 0.25
"""A crash loses what came since the last commit, and that must stay well under a second."""
BACKLOG_BYTES = 2**27
"""A minute of 256 channels at 2,048 Hz, or about an hour of 19 channels at 256 Hz."""
STALL_S = 5.0
"""A disk that leaves samples waiting this long is a problem, even if it reports none."""

_COMMIT_BYTES = 2**22
_log = logging.getLogger(__name__)


class Recorder:
    """Writes one recording. Every method may be called from any thread.

    Parameters
    ----------
    path
        The session file. It must not exist, unless `resume` is set.
    settings
        The settings at the start.
    blocking
        In live use, `write` neither blocks nor raises, and trouble shows in `problem`. With `blocking`, it
        waits for the disk and drops nothing; `write` and `close` then raise OSError if the disk fails.
    backlog_bytes
        How much may wait in memory for the disk.
    bed
        The name of the bed.
    rollover
        When to move on to a new file. By default, never.
    resume
        If the recording exists, add to it. `earlier` then says how it ends.
    large
        Megabytes will be written in one go. The file is then laid out to waste less of them.
    """

    def __init__(
        self,
        path: Path | str,
        settings: Settings,
        *,
        blocking: bool = False,
        backlog_bytes: int = BACKLOG_BYTES,
        bed: str = "",
        rollover: Rollover | None = None,
        resume: bool = False,
        large: bool = False,
    ) -> None:
        self.path = Path(path)
        self.committed_at: float | None = None
        """When the last commit ended, by `time.monotonic()`."""
        self._blocking = blocking
        self._writer = Writer(
            self.path.absolute(),
            settings.to_toml(),
            bed=bed,
            rollover=rollover or Rollover(),
            resume=resume,
            live=not blocking,
            large=large,
        )
        self.earlier = self._writer.earlier
        self._backlog = Backlog(backlog_bytes)
        self._commit_bytes = min(_COMMIT_BYTES, backlog_bytes // 2)
        self._changed = threading.Condition()
        self._closing = self._has_samples = False
        self._failure = self._hung = ""
        self._warning = self._writer.store.space_warning()
        self._thread = threading.Thread(target=self._run, name="eegwatch-recorder", daemon=True)
        self._thread.start()

    @property
    def part_path(self) -> Path:
        """The file that is being written."""
        return self._writer.store.path

    @property
    def waited_s(self) -> float:
        """How long the oldest item that is not on the disk has waited."""
        with self._changed:
            return self._backlog.waited_s()

    @property
    def warning(self) -> str:
        """Says that disk space is low and how long it will last, or that a rollover failed, or is empty."""
        return self._warning or self._writer.warning

    @property
    def problem(self) -> str:
        """Says why samples are not reaching the disk, or is empty."""
        with self._changed:
            behind = self._backlog.dropping or self._backlog.waited_s() > STALL_S
            return (
                self._hung
                or self._failure
                or ("The disk does not keep up with the recording." if behind else "")
            )

    def write(self, item: Item | Health | Restore) -> None:
        """Put an event, a record or an action on record. An alert replaces the one with its id."""
        if isinstance(item, Health | Restore):
            return
        with self._changed:
            if self._blocking:
                self._wait_for_room()
            if not self._closing:
                self._backlog.add(item)
                self._has_samples |= isinstance(item, Chunk)

    def close(self) -> None:
        """Write what is left, and leave one self-contained file. If that fails, `problem` says so.

        In live use, it stops waiting for a disk that has taken nothing for `STALL_S`.
        """
        with self._changed:
            first, self._closing = not self._closing, True
            self._backlog.record_loss()
            self._changed.notify_all()
        while self._thread.is_alive() and not self._hung:
            before = self.committed_at
            self._thread.join(STALL_S)
            if self._thread.is_alive() and self.committed_at == before and not self._blocking:
                self._hung = f"The disk does not answer. Keep {self.part_path.name} with its -wal file."
        if first and self._blocking and self._failure:
            raise OSError(self._failure)

    def discard_if_empty(self) -> bool:
        """Close, and delete the file if this run made it and no sample came. Returns whether it did.

        A run that never began must not hold the name that the corrected command will want.
        """
        with suppress(OSError):
            self.close()
        if self._has_samples or self.earlier or self._hung:
            return False
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
            return True
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
        if error:
            self.discard_if_empty()

    def _wait_for_room(self) -> None:
        while self._backlog.size_bytes >= self._commit_bytes and not (self._failure or self._closing):
            self._changed.notify_all()
            self._changed.wait()
        if self._failure:
            raise OSError(self._failure)

    def _run(self) -> None:
        while True:
            last_try = self._closing
            try:
                self._write_until_closed()
                break
            except Exception as error:  # noqa: BLE001 - whatever it is, it must show and be tried again
                self._fail(f"Recording has failed: {type(error).__name__}: {error}.")
            if last_try:
                break
            with self._changed:
                self._changed.wait_for(lambda: self._closing, COMMIT_S)
        self._writer.store.close()

    def _write_until_closed(self) -> None:
        writer, more = self._writer, False
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._closing or self._backlog.size_bytes >= self._commit_bytes,
                    0 if more else COMMIT_S,
                )
                waiting = self._backlog.peek(self._commit_bytes)
                if self._closing and not waiting:
                    return
            items = writer.for_this_part(waiting)
            more = len(items) < len(waiting)
            if items and not self._commit(writer.encoder.encode(items), len(items)):
                return
            self._warning = "" if self._blocking else writer.store.space_warning()

    def _commit(self, rows: Rows, items: int) -> bool:
        """Try until the rows are written, or the recorder is closed."""
        while True:
            last_try = self._closing
            try:
                self._writer.store.commit(rows)
                break
            except Exception as error:  # noqa: BLE001 - these rows are numbered, so they must be the next
                full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
                cause = "the disk is full" if full else f"{type(error).__name__}: {error}"
                self._fail(
                    f"Cannot write to {self.part_path.name}: {cause}. Free some space, or check the disk."
                )
            if last_try:
                self._salvage()
                return False
            with self._changed:
                self._changed.wait_for(lambda: self._closing, COMMIT_S)
        with self._changed:
            self._backlog.release(items)
            self._failure, self.committed_at = "", time.monotonic()
            self._changed.notify_all()
        return True

    def _salvage(self) -> None:
        """There is no room for the samples. There may be for the alerts, the notes and the gap."""
        with self._changed:
            items = self._backlog.abandon()
        with suppress(sqlite3.Error):
            self._writer.store.commit(self._writer.encoder.encode(items))

    def _fail(self, reason: str) -> None:
        if reason != self._failure:
            _log.debug("%s", reason, exc_info=True)
        with self._changed:
            self._failure = reason
            self._changed.notify_all()


def default_session_path(source_name: str) -> Path:
    """A name that is still free in the user's data folder, from the time and the source."""
    name = re.sub(r"[^\w-]+", "-", source_name).strip("-")[:40] or "session"
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}"
    paths = (_sessions_folder() / f"{stem}{f'-{n}' if n > 1 else ''}{SUFFIX}" for n in count(1))
    return next(path for path in paths if not path.exists())


def recent_sessions(limit: int = 20) -> list[Path]:
    """The sessions in the user's data folder, newest first."""
    dated = []
    for path in _sessions_folder().glob(f"*{SUFFIX}"):
        with suppress(OSError):
            dated.append((path.stat().st_mtime, path))
    return one_per_recording(path for _, path in sorted(dated, reverse=True))[:limit]


def _sessions_folder() -> Path:
    return data_folder() / "sessions"
