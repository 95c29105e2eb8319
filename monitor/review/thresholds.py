"""What other seizure thresholds would have found and cost in a reviewed session."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from estimators.spectral.rhythm import RhythmEstimator
from monitor.alerts.seizure.rule import SeizureRule, SeizureSettings
from monitor.core.records import Alert, Result
from monitor.engine.rules_again import rerun
from monitor.evaluation.evaluate import seizure_only
from monitor.evaluation.label_files import Span
from monitor.evaluation.labels import find_labels
from monitor.evaluation.reviewed import with_verdicts
from monitor.evaluation.scoring import score_alerts
from monitor.session.reader import Session
from monitor.session.verdicts.model import Verdicts
from monitor.settings import Settings, load_settings, parse_settings, save_settings
from streaming.errors import InputError

_FACTORS = (0.6, 0.8, 1.25, 1.6, 2.2, 3.0, 4.5)
"""Of the present threshold. Evidence adds up with time, so equal ratios are about equally far apart."""
_READ = ("quality", "reception", RhythmEstimator.name)


@dataclass(frozen=True)
class Row:
    """One threshold, scored as `eegwatch evaluate` scores it."""

    threshold: float
    current: bool
    seizures: int
    detected: int
    false_alerts: int
    unreviewed: int
    """Those of the false alerts that nobody has rejected. Any of them could be a seizure."""
    false_per_hour: float
    median_delay_s: float | None

    @property
    def changes(self) -> dict[str, dict[str, float]]:
        """For `Settings.changed`."""
        return _changes(self.threshold)


def sweep(session: Session, verdicts: Verdicts, progress: Callable[[float], None] | None = None) -> list[Row]:
    """Run the seizure rule again on the stored results, at thresholds around the present one.

    Parameters
    ----------
    session
        The rule gets the settings that were in force at its end.
    verdicts
        They are the truth, together with the seizures that the session has marked or annotated.
    progress
        Told the share of the work that is done. It may raise to cancel.

    Returns
    -------
    list of Row
        Lowest threshold first.
    """
    labels = with_verdicts(find_labels(session.path, session), verdicts)
    if labels is None:
        raise InputError(
            "Nothing says yet which alerts were right. Confirm or reject one, or mark a seizure."
        )
    if RhythmEstimator.name not in session.origins:
        raise InputError("The seizure rule did not run in this session, so no threshold can be tried on it.")
    changed = [action.text for action in session.actions if action.kind == "configure"]
    settings = seizure_only(parse_settings(changed[-1]) if changed else session.settings)
    present = settings.section(SeizureRule.name, SeizureSettings).threshold
    thresholds = sorted({present, *(_allowed(round(present * factor, 1)) for factor in _FACTORS)})
    origins = [name for name in session.origins if name in (*_READ, *(SeizureRule.reads or ()))]

    def records(index: int) -> Iterator[object]:
        for record in session.records_within(-math.inf, math.inf, origins):
            if progress and isinstance(record, Result) and record.origin == "quality":
                progress(min((index + record.time_s / session.duration_s) / len(thresholds), 1.0))
            yield record

    rejected = [
        (each.onset_s, each.end_s - each.onset_s) for each in verdicts.judged if each.status == "rejected"
    ]
    rows = []
    for index, threshold in enumerate(thresholds):
        alerts = rerun(records(index), settings.changed(_changes(threshold)))
        rows.append(_row(session, threshold, threshold == present, alerts, labels.seizures, rejected))
    return rows


def save_threshold(settings: Settings, threshold: float, path: Path) -> None:
    """Put a threshold into a settings file. A new file gets `settings`, and another keeps all else it has."""
    try:
        save_settings((load_settings(path) if path.exists() else settings).changed(_changes(threshold)), path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _row(
    session: Session,
    threshold: float,
    current: bool,
    alerts: Sequence[Alert],
    seizures: Sequence[Span],
    rejected: Sequence[Span],
) -> Row:
    missing_s = sum(gap.duration_s for gap in session.gaps)
    score = score_alerts(seizures, alerts, session.duration_s, missing_s=missing_s)

    def was_rejected(alert: Alert) -> bool:
        end_s = session.duration_s if alert.ended_s is None else alert.ended_s
        return any(onset_s <= end_s and alert.onset_s <= onset_s + length_s for onset_s, length_s in rejected)

    unseen = [alert for alert in alerts if not was_rejected(alert)]
    unexplained = score_alerts(seizures, unseen, session.duration_s).false_alarms
    return Row(
        threshold,
        current,
        score.seizures,
        score.detected,
        score.false_alarms,
        min(unexplained, score.false_alarms),
        score.false_alarms / score.hours if score.hours > 0 else 0.0,
        statistics.median(score.delays_s) if score.delays_s else None,
    )


def _allowed(threshold: float) -> float:
    limits = SeizureSettings.model_json_schema()["properties"]["threshold"]
    return float(min(max(threshold, limits["minimum"]), limits["maximum"]))


def _changes(threshold: float) -> dict[str, dict[str, float]]:
    return {SeizureRule.name: {"threshold": threshold}}
