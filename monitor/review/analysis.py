"""Opens any recording for review. One that is not a session is analysed into a session that is kept."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from monitor.batch.recording import analyze
from monitor.review.feed import Review
from monitor.session.reader import Session
from monitor.session.sources import open_source
from monitor.session.verdicts.kept import kept_path, signal_key
from monitor.session.verdicts.log import read_verdicts
from monitor.session.verdicts.model import Verdicts
from monitor.settings import Settings
from streaming.errors import InputError
from streaming.recording import Recording

_DRAFT = "unfinished-"
_ABANDONED_S = 86_400.0
"""An analysis that has written nothing for this long was killed, and what it left is removed."""
_ONLY_SHOWN = ("alarms", "notify")


def open_for_review(
    path: Path | str,
    settings: Settings,
    *,
    rate_hz: float | None = None,
    stream: str | None = None,
    duration_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Review:
    """Open a session, or a recording with the alerts and verdicts that it has.

    Parameters
    ----------
    path
        A recording or a session.
    settings
        What a recording is analysed with. A session keeps its own, and so does a recording with verdicts.
    rate_hz, stream
        As for `open_source`.
    duration_s
        Play this much from the start, and end.
    progress
        Told the share of the analysis that is done. It may raise to cancel, which keeps nothing.
    """
    with open_source(path, rate_hz=rate_hz, stream=stream) as recording:
        if isinstance(recording, Session):
            return Review(path, duration_s=duration_s)
        kept, warnings = kept_path(signal_key(recording)), []
        if not kept.exists():
            _analyze_into(kept, recording, settings, progress)
        elif not _made_with(session := Session(kept), settings):
            if read_verdicts(session) == Verdicts() and not Path(f"{kept}-wal").exists():
                _analyze_into(kept, recording, settings, progress)
            else:
                warnings.append(
                    "This recording has verdicts, so it is shown with the settings that it was first "
                    f"reviewed with. To start afresh, move {kept} away."
                )
    return Review(kept, duration_s=duration_s, source=Path(path), warnings=warnings)


def _made_with(session: Session, settings: Settings) -> bool:
    try:
        stored = session.settings.values()
    except InputError:
        return False
    return all(stored.get(name) == own for name, own in settings.values().items() if name not in _ONLY_SHOWN)


def _analyze_into(
    kept: Path, recording: Recording, settings: Settings, progress: Callable[[float], None] | None
) -> None:
    """The session gets its name once it is whole, so a part of a recording is never taken for all of it."""

    def report(time_s: float) -> None:
        if progress:
            progress(min(time_s / recording.duration_s, 1.0))

    try:
        kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in kept.parent.glob(f"{_DRAFT}*"):
            if time.time() - max(each.stat().st_mtime for each in (folder, *folder.iterdir())) > _ABANDONED_S:
                shutil.rmtree(folder, ignore_errors=True)
        drafts = tempfile.TemporaryDirectory(prefix=_DRAFT, dir=kept.parent)
    except OSError as error:
        raise InputError(
            f"Cannot keep the review in {kept.parent}: {error.strerror}. Set EEGWATCH_HOME to another folder."
        ) from None
    with drafts:
        draft = Path(drafts.name) / kept.name
        analyze(recording, settings, session=draft, on_progress=report)
        # Another window may have finished first, and been given verdicts since.
        if not kept.exists() or read_verdicts(Session(kept)) == Verdicts():
            draft.replace(kept)
