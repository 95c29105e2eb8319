"""The session file's tables and identity. docs/session-format.md describes them."""

import sqlite3
from contextlib import closing
from pathlib import Path

SUFFIX = ".eegwatch"
FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"EEGw", "big")

_SQLITE_MAGIC = b"SQLite format 3\0"
_APPLICATION_ID_BYTES = slice(68, 72)

TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
CREATE TABLE entries (
    seq INTEGER PRIMARY KEY, kind TEXT, time_s REAL, duration_s REAL, text TEXT, body TEXT
);
CREATE TABLE blocks (
    seq INTEGER PRIMARY KEY, segment INTEGER, position INTEGER, count INTEGER, stop_s REAL,
    dtype TEXT, crc INTEGER, timestamps BLOB, samples BLOB
);
CREATE INDEX blocks_by_time ON blocks (stop_s);
CREATE TABLE alerts (seq INTEGER PRIMARY KEY, id TEXT UNIQUE, body TEXT);
CREATE TABLE forms (seq INTEGER PRIMARY KEY, origin TEXT, body TEXT);
CREATE TABLE results (
    seq INTEGER PRIMARY KEY, origin TEXT, time_s REAL, not_ready TEXT, form INTEGER, crc INTEGER, data BLOB
);
CREATE INDEX results_by_time ON results (origin, time_s);
CREATE TABLE trends (
    form INTEGER, width_s INTEGER, time_s REAL, count INTEGER, data BLOB, PRIMARY KEY (form, width_s, time_s)
);
"""


def connect(path: Path, options: str) -> sqlite3.Connection:
    """A connection without implicit transactions. `options` is the query of an SQLite URI."""
    # SQLite takes no host in a URI, so a Windows network path keeps its host in the path.
    uri = path.absolute().as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    return sqlite3.connect(f"{uri}?{options}", uri=True, isolation_level=None, check_same_thread=False)


def is_session(path: Path | str) -> bool:
    """Whether the file is a session, of any version and whatever its name."""
    path = Path(path)
    if not path.is_file():
        return False
    # SQLite goes first: on POSIX, closing a file behind its back drops the locks of a recorder here.
    try:
        with closing(connect(path, "mode=ro&immutable=1")) as connection:
            return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    except (sqlite3.Error, UnicodeError):
        with path.open("rb") as file:
            header = file.read(_APPLICATION_ID_BYTES.stop)
    marked = int.from_bytes(header[_APPLICATION_ID_BYTES], "big") == APPLICATION_ID
    return header.startswith(_SQLITE_MAGIC) and marked
