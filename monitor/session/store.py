"""The writing end of a session file, and the room that is left for it."""

import os
import shutil
import sqlite3
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

from monitor.session import schema
from monitor.session.entries import storable
from monitor.session.rows import Rows
from streaming.errors import InputError

LOW_SPACE_S = 2 * 3600.0
"""Warn this long before the disk fills: time enough for someone to come and clear it."""
LOW_SPACE_BYTES = 100 * 2**20
"""Warn below this however slowly the session grows: any other program can use it up at once."""

_SPACE_CHECK_S = 2.0
_SPACE_CHECKS_KEPT = 150
_ROWS_PER_STATEMENT = 100
_LOG_BYTES = 2**25
_CHECKPOINT_BYTES = 2**22
_SMALL_PAGE_BYTES, _LARGE_PAGE_BYTES = 2**10, 2**14
"""Rows of 2 to 4 kB are common, and would leave up to half of each of SQLite's usual pages empty. Large pages
waste least of a large file. But an empty one takes fifteen pages, and a live monitor writes each page that it
touches anew four times a second."""
_READER_PATIENCE_S = 2.0
_LOCAL_DISK = (
    "Record to a folder on a local disk, with --session or EEGWATCH_HOME, and copy the file afterwards."
)


class Store:
    """One session file, open for writing. It is used by one thread at a time.

    Opening it fails while another monitor records to it.
    """

    def __init__(self, path: Path, *, durable: bool) -> None:
        self.path = path
        self._sizes: deque[tuple[float, int]] = deque(maxlen=_SPACE_CHECKS_KEPT)
        self._warning = ""
        with ExitStack() as stack:
            try:
                self.connection = stack.enter_context(closing(schema.connect(path, "mode=rw")))
                # Leaving WAL mode needs the file to itself, which a running recorder never allows.
                _leave_log(self.connection)
                _enter_log(self.connection, path, durable=durable)
            except sqlite3.Error as error:
                if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                    raise InputError(
                        f"{path} is being recorded by another monitor, or is open in another program. "
                        "Stop that one, or choose another name."
                    ) from None
                raise InputError(f"Cannot record to {path}: {error}. {_LOCAL_DISK}") from None
            stack.pop_all()

    @classmethod
    def create(
        cls,
        path: Path,
        about: Mapping[str, str],
        rows: Rows | None = None,
        *,
        durable: bool,
        large: bool = False,
    ) -> "Store":
        """Make a new file that begins with these rows. A file that exists is never overwritten."""
        _create(path, about, rows or {}, _LARGE_PAGE_BYTES if large else _SMALL_PAGE_BYTES)
        try:
            return cls(path, durable=durable)
        except InputError:
            with suppress(OSError):
                path.unlink()
            raise

    def commit(self, rows: Mapping[str, list[tuple[Any, ...]]]) -> None:
        """Write all of the rows or none."""
        try:
            self.connection.execute("BEGIN IMMEDIATE")
            _insert(self.connection, rows)
            self.connection.execute("COMMIT")
        except Exception:
            with suppress(sqlite3.Error):
                self.connection.rollback()
                # If the log can be emptied, the next attempt reuses its room.
                self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise

    def size_bytes(self) -> int:
        """The size that the file has once its log is folded in."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self.connection.execute(query).fetchone()[0])

    def space_warning(self) -> str:
        """Says how long the disk will last, if that is not long."""
        now = time.monotonic()
        if self._sizes and now - self._sizes[-1][0] < _SPACE_CHECK_S:
            return self._warning
        with suppress(OSError, sqlite3.Error):
            free = shutil.disk_usage(self.path.parent).free
            size = self.size_bytes()
            self._sizes.append((now, size))
            then, before = self._sizes[0]
            self._warning = space_warning(free, (size - before) / (now - then) if now > then else 0.0)
        return self._warning

    def close(self) -> None:
        """Fold the log into the file. Failing that, the log stays beside it, and the session still opens."""
        with closing(self.connection), suppress(sqlite3.Error):
            self.connection.execute(f"PRAGMA busy_timeout = {round(1000 * _READER_PATIENCE_S)}")
            self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            _leave_log(self.connection)


@contextmanager
def shared_connection(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for a small, durable addition to a session, which a monitor may be recording to."""
    with closing(schema.connect(path, "mode=rw")) as connection:
        connection.execute("PRAGMA trusted_schema = OFF")
        logging = connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
        if not logging:
            _leave_log(connection)
        _enter_log(connection, path, durable=True)
        try:
            yield connection
        finally:
            with suppress(sqlite3.Error):
                connection.rollback()
                if not logging:
                    _leave_log(connection)


def _leave_log(connection: sqlite3.Connection) -> None:
    """MEMORY keeps a rollback journal, which a reader could not undo, off the disk."""
    deadline = time.monotonic() + _READER_PATIENCE_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = MEMORY")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.005)


def _enter_log(connection: sqlite3.Connection, path: Path, *, durable: bool) -> None:
    # Where SQLite cannot keep a log, it raises nothing, and answers with the mode that it stays in.
    mode = connection.execute("PRAGMA journal_mode = WAL").fetchone()[0]
    if mode != "wal":
        raise InputError(
            f"Cannot record to {path}: SQLite cannot keep its write-ahead log (WAL) there, so a crash would "
            f"damage the session. Network shares and synchronised folders often do this. {_LOCAL_DISK}"
        )
    page_bytes = connection.execute("PRAGMA page_size").fetchone()[0]
    connection.executescript(
        f"PRAGMA journal_size_limit = {_LOG_BYTES};"
        f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_BYTES // page_bytes};"
        f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}; PRAGMA fullfsync = {int(durable)};"
        "SELECT count(*) FROM about;"
    )


def _insert(connection: sqlite3.Connection, rows: Mapping[str, list[tuple[Any, ...]]]) -> None:
    for table, values in rows.items():
        # Many rows a statement: each statement gives up the GIL, and may wait long to get it back.
        for first in range(0, len(values), _ROWS_PER_STATEMENT):
            part = values[first : first + _ROWS_PER_STATEMENT]
            marks = ",".join([f"({','.join('?' * len(part[0]))})"] * len(part))
            connection.execute(f"REPLACE INTO {table} VALUES {marks}", tuple(chain(*part)))


def space_warning(free_bytes: int, bytes_per_s: float) -> str:
    """The warning for this much room at this rate of growth, or nothing. The time is rounded down."""
    left_s = free_bytes / bytes_per_s if bytes_per_s > 0 else float("inf")
    if left_s >= LOW_SPACE_S:
        low = free_bytes < LOW_SPACE_BYTES
        return (
            f"Disk space is low: under {LOW_SPACE_BYTES >> 20} MB are left. Free some space." if low else ""
        )
    minutes = int(left_s // 60)
    left = f"about {minutes if minutes < 10 else minutes // 10 * 10} min" if minutes else "under a minute"
    return f"Disk space is low: it holds {left} more of this recording. Free some space."


def _create(
    path: Path, about: Mapping[str, str], rows: Mapping[str, list[tuple[Any, ...]]], page_bytes: int
) -> None:
    """The empty session is written in one piece, so that a crash leaves no half-made file."""
    about = {
        **{key: storable(value) for key, value in about.items()},
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "writer": f"eegwatch {version('eegwatch')}",
    }
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as draft:
        draft.executescript(f"PRAGMA page_size = {page_bytes}; {schema.TABLES}")
        _insert(draft, {"about": list(about.items()), **rows})
        content = draft.serialize()
    # The log of a crashed session that was moved away alone holds its last seconds.
    for taken in (path, Path(f"{path}-wal")):
        if os.path.lexists(taken):
            raise InputError(f"{taken} exists, and a session never overwrites a file. Choose another name.")
    created = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # SQLite gives the side files the mode of this one.
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            created = True
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if created:
            path.unlink()
        raise InputError(f"Cannot record to {path}: {error.strerror}. Choose another place.") from None
