"""Puts a recording's items into its files: a new one, one that is taken up again, and the next part."""

import logging
import math
import os
import sqlite3
import uuid
from contextlib import suppress
from itertools import count
from pathlib import Path

from monitor.core.records import Action
from monitor.session.database import Database
from monitor.session.parts import Parts, Rollover, later_paths, part_path
from monitor.session.reader import Session
from monitor.session.resume import Resumption, resumption
from monitor.session.rows import Encoder, Item
from monitor.session.schema import FORMAT_VERSION
from monitor.session.store import Store
from streaming.errors import InputError
from streaming.events import Chunk, Notice, Segment

_RETRY_S = 60.0
"""If the next part cannot be made, the present one takes this much more signal before another try."""
_log = logging.getLogger(__name__)


class Writer:
    """Used by one thread at a time."""

    def __init__(
        self,
        path: Path,
        settings_text: str,
        *,
        bed: str,
        rollover: Rollover,
        resume: bool,
        live: bool,
        large: bool,
    ) -> None:
        self.earlier: Resumption | None = None
        self.warning = ""
        """Says why the recording has not rolled over, or is empty."""
        self._first, self._rollover, self._durable = path, rollover, live
        self._part_start_s: float | None = None
        """The time of the present part's first sample."""
        self._retry_s = -math.inf
        later = later_paths(path)
        if resume and (found := [each for each in (path, *later) if each.is_file() and each.stat().st_size]):
            self._take_up(found[0], settings_text, bed)
            return
        if later:
            raise InputError(
                f"{later[0]} exists, and a session never overwrites a file. Choose another name."
            )
        if resume and path.is_file():
            path.unlink()  # The power failed while it was being made, and it is empty.
        self._about = {"settings": settings_text, "recording": uuid.uuid4().hex, "part": "1", "bed": bed}
        self.store = Store.create(path, self._about, durable=live, large=large)
        self.encoder = Encoder(thorough=not live)

    def for_this_part(self, items: list[Item]) -> list[Item]:
        """The first items, up to where the next part begins. If that is at once, it is begun."""
        segment, size_bytes = self.encoder.segment, self._rollover.size_bytes
        full = bool(size_bytes and self._part_start_s is not None and self.store.size_bytes() >= size_bytes)
        for index, item in enumerate(items):
            if isinstance(item, Segment):
                segment = item
            elif isinstance(item, Chunk) and segment:
                start_s = segment.start_s + item.position / segment.rate_hz
                if self._part_start_s is None:
                    self._part_start_s = start_s
                old = start_s - self._part_start_s >= (self._rollover.every_s or math.inf) - 1e-6
                if (full or old) and start_s >= self._retry_s:
                    if index:
                        return items[:index]
                    self._roll_over(start_s)
                    full = False
        return items

    def _roll_over(self, start_s: float) -> None:
        place, rows = self.encoder.next_part(start_s)
        number = int(self._about["part"]) + 1
        about = self._about | place | {"part": str(number)}
        path = next(path for n in count(number) if not os.path.lexists(path := part_path(self._first, n)))
        try:
            store = Store.create(path, about, rows, durable=self._durable)
        except InputError as error:
            _log.info("The recording did not roll over: %s", error)
            self.warning = (
                f"The next part cannot be begun, so {self.store.path.name} goes on growing. {error}"
            )
            self._retry_s = start_s + _RETRY_S
            return
        old, self.store, self._about, self._part_start_s, self.warning = self.store, store, about, start_s, ""
        with suppress(sqlite3.Error):
            old.commit({"about": [("continued", place["start_s"])]})
        old.close()

    def _take_up(self, path: Path, settings_text: str, bed: str) -> None:
        parts = Parts(path)
        last = parts.files[-1]
        _check_resumable(last, bed)
        self._first, self.store = parts.first_path, Store(last.file, durable=self._durable)
        try:
            session = Session(path)
            self.earlier = resumption(session)
            with parts.checked():
                self.encoder = Encoder.resumed(session.contents, parts.files)
            self._about = {
                key: last.about[key] for key in ("settings", "recording", "part") if key in last.about
            }
            self._about["bed"] = bed or session.bed
            self._part_start_s = last.start_s if session.duration_s > last.start_s else None
            rows = self.encoder.end_alerts(session.alerts)
            items: list[Item] = [Notice("The monitor was started again, and took up this recording.")]
            if settings_text != self.earlier.settings_text:
                items.append(Action("configure", session.duration_s, settings_text))
            self.store.commit({**rows, **self.encoder.encode(items), "about": [("bed", self._about["bed"])]})
            session.refresh()
        except BaseException as error:
            self.store.close()
            if isinstance(error, sqlite3.Error):
                raise InputError(f"Cannot record to {last.path}: {error}. Check the disk.") from None
            raise


def _check_resumable(last: Database, bed: str) -> None:
    if last.version < FORMAT_VERSION:
        problem = f"has format {last.version}, which stays as it is"
    elif "continued" in last.about:
        problem = "goes on in a part that is missing or damaged"
    elif bed and last.about.get("bed", "") not in ("", bed):
        problem = f"is the recording of bed {last.about['bed']!r}, not of {bed!r}"
    else:
        return
    raise InputError(
        f"{last.path} cannot be taken up, because it {problem}. Choose a new name for the session."
    )
