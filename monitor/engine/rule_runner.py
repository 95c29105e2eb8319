"""Runs rules on each second's results, announces what changes, and notices a rule that is not deciding."""

import logging
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.alerts.rule import AnyRule, Moment, Verdict
from monitor.alerts.technical.signal import SignalFault
from monitor.alerts.tracker import FAULT_MERGE_S, AlertTracker
from monitor.core.records import Action, Alert, Result, RuleState, RuleStatus
from monitor.engine.outputs import as_stored

# The seizure rule's blind seconds are counted up and its armed ones down. This many raise a technical
# alert: a knock on the cable is over sooner, and the alert still comes within a short seizure.
_BLIND_ALERT_S = 8
# What a rule may take beyond a window and two hops of its slowest estimator.
_GRACE_S = 1
# A rule that is already blind keeps its own reason through this much silence, so the reason does not flap.
_BLIND_PATIENCE_S = 30
_UNPLUGGED = "the channels are nearly identical, as when the headbox is unplugged"
_log = logging.getLogger(__name__)


@dataclass
class _Slot:
    rule: AnyRule
    patience_s: float
    """How long it may give no verdict."""
    silent_s: int = 0


class RuleRunner:
    def __init__(self) -> None:
        self._slots: dict[str, _Slot] = {}
        self._states: dict[str, tuple[RuleState, str]] = {}
        self._tracker = AlertTracker()
        self._pinned = False
        self._blind_s = 0
        self._signal_cause = ""
        self._unplugged = False

    @property
    def seizure(self) -> bool:
        return self._is_on("seizure")

    def adopt(
        self, rules: Sequence[AnyRule], time_s: float, *, same_inputs: frozenset[str] | None = None
    ) -> Iterator[Alert | RuleStatus]:
        """Run these from now on.

        A rule takes over the alert of the one that it replaces, and those named in `same_inputs` its
        baselines too. With None, the operator asked for a new start, so the alerts end.
        """
        old, self._slots = self._slots, {}
        for rule in rules:
            rule.pinned, before = self._pinned, old.pop(rule.name, None)
            if before and before.rule is rule:
                self._slots[rule.name] = before
                continue
            self._slots[rule.name] = _Slot(rule, _patience_s(rule))
            if before and same_inputs is None:
                yield from self._tracker.end(_key(rule), time_s)
            elif before and same_inputs is not None:
                try:
                    rule.take_over(before.rule, rule.name in same_inputs)
                except Exception as error:  # noqa: BLE001 - one rule must take down nothing else
                    yield from self._failed(rule, time_s, error)
                if rule.name in same_inputs:
                    continue
            yield from self._status(rule, time_s, "learning", "")
        for name, slot in old.items():
            for key in (_key(slot.rule), f"{name}-failure", f"{name}-blind"):
                yield from self._tracker.end(key, time_s)
            yield from self._status(slot.rule, time_s, "off", "")

    def act(self, action: Action) -> Iterator[Alert | RuleStatus]:
        """Follow what the operator does to the baselines."""
        if action.kind == "accept_baseline":
            yield from self._accept(action.time_s)
        elif action.kind in ("pin_baseline", "unpin_baseline", "reset_baseline"):
            self._pinned = action.kind == "pin_baseline"
            for slot in self._slots.values():
                slot.rule.pinned = self._pinned

    def _accept(self, time_s: float) -> Iterator[Alert | RuleStatus]:
        """The operator says that the present EEG is normal for this patient."""
        for slot in self._slots.values():
            if slot.rule.kind != "technical":
                try:
                    slot.rule.accept()
                except Exception as error:  # noqa: BLE001 - one rule must take down nothing else
                    yield from self._failed(slot.rule, time_s, error)
                if not slot.rule.ends_by_time:
                    yield from self._tracker.end(_key(slot.rule), time_s)

    def relearn(self, stored: Iterable[object], names: Collection[str], seizures: set[float]) -> None:
        """Show the named rules an earlier run's moments, and announce nothing of it.

        `seizures` holds the seconds in which a seizure was found. The seizure rule adds to it.
        """
        quiet = RuleRunner()
        quiet._slots = {name: slot for name, slot in self._slots.items() if name in names}
        for item in stored:
            if isinstance(item, Moment):
                deque(quiet.step(replace(item, seizure=item.time_s in seizures)), maxlen=0)
                seizures.update([item.time_s] if quiet.seizure else [])
            elif isinstance(item, Action):
                deque(quiet.act(item), maxlen=0)
        self._pinned = quiet._pinned

    def step(self, moment: Moment) -> Iterator[Result | Alert | RuleStatus]:
        for slot in self._slots.values():
            try:
                yield from self._decide(slot, moment)
            except Exception as error:  # noqa: BLE001 - one rule must take down nothing else
                yield from self._failed(slot.rule, moment.time_s, error)
            if slot.rule.kind == "seizure":
                yield from self._report_blindness(slot.rule, moment.time_s)

    def _decide(self, slot: _Slot, moment: Moment) -> Iterator[Result | Alert | RuleStatus]:
        rule, time_s = slot.rule, moment.time_s
        verdict = rule.step(moment)
        slot.silent_s = slot.silent_s + 1 if verdict is None else 0
        if verdict is None:
            blind = self._states.get(rule.name, ("learning", ""))[0] == "blind"
            if slot.silent_s <= max(slot.patience_s, _BLIND_PATIENCE_S * (blind and not rule.ends_by_time)):
                return
            verdict = Verdict("blind", note=f"it gets no results from {_sources(rule)}")
        verdict = self._allow_for_headbox(rule, verdict)
        given = verdict.values
        values = as_stored([each for each in rule.outputs if each.name in given], given) if given else None
        yield from self._tracker.end(f"{rule.name}-failure", time_s)
        state = "pinned" if verdict.state == "armed" and self._pinned else verdict.state
        yield from self._status(rule, time_s, state, verdict.note)
        if values:
            yield Result(rule.name, time_s, values)
        if verdict.finding or verdict.state not in ("blind", "learning") or rule.ends_by_time:
            merge_s = rule.settings.merge_s
            if isinstance(verdict.finding, SignalFault) and not self._tracker.is_on(_key(rule)):
                merge_s = merge_s if verdict.finding.cause == self._signal_cause else 0.0
                self._signal_cause = verdict.finding.cause
            yield from self._tracker.report(_key(rule), rule.kind, time_s, verdict.finding, merge_s=merge_s)

    def _allow_for_headbox(self, rule: AnyRule, verdict: Verdict) -> Verdict:
        """An armed seizure rule is blind while the signal is not EEG. What it finds is still reported."""
        if isinstance(verdict.finding, SignalFault):
            self._unplugged = verdict.finding.cause == "headbox"
        if (
            rule.kind == "seizure"
            and verdict.state == "armed"
            and self._unplugged
            and self._is_on("technical")
        ):
            return replace(verdict, state="blind", note=_UNPLUGGED)
        return verdict

    def _failed(self, rule: AnyRule, time_s: float, error: Exception) -> Iterator[Alert | RuleStatus]:
        _log.warning("The rule %s failed", rule.name, exc_info=error)
        reason = f"The {_key(rule)} rule failed ({type(error).__name__}: {error}), so it is blind."
        yield from self._tracker.fault(f"{rule.name}-failure", time_s, reason, merge_s=FAULT_MERGE_S)
        yield from self._status(rule, time_s, "blind", "it failed")

    def _report_blindness(self, rule: AnyRule, time_s: float) -> Iterator[Alert]:
        """Raise a technical alert for a blind seizure rule, unless another already names the cause."""
        (state, note), key = self._states.get(rule.name, ("learning", "")), f"{rule.name}-blind"
        self._blind_s = min(max(self._blind_s + (1 if state == "blind" else -1), 0), _BLIND_ALERT_S)
        if not self._blind_s:
            yield from self._tracker.end(key, time_s)
        elif self._blind_s == _BLIND_ALERT_S and not (
            self._is_on("technical") or self._tracker.is_on(f"{rule.name}-failure")
        ):
            reason = f"The seizure rule is blind, because {note.rstrip('.')}."
            yield from self._tracker.fault(key, time_s, reason, merge_s=FAULT_MERGE_S)

    def _is_on(self, kind: str) -> bool:
        return any(s.rule.kind == kind and self._tracker.is_on(_key(s.rule)) for s in self._slots.values())

    def _status(self, rule: AnyRule, time_s: float, state: RuleState, note: str) -> Iterator[RuleStatus]:
        # A technical rule learns nothing, so it has no state to show.
        if rule.kind != "technical" and self._states.get(rule.name) != (state, note):
            self._states[rule.name] = state, note
            yield RuleStatus(rule.kind, time_s, state, note)


def _key(rule: AnyRule) -> str:
    return rule.name.removesuffix("_rule")


def _read(rule: AnyRule) -> list[str]:
    return [name for name in rule.layout.hops_s if rule.reads is None or name in rule.reads]


def _sources(rule: AnyRule) -> str:
    return f"the {names[0]} estimator" if len(names := _read(rule)) == 1 else "its estimators"


def _patience_s(rule: AnyRule) -> float:
    layout = rule.layout
    needed_s = (layout.windows_s.get(name, 0.0) + 2 * layout.hops_s[name] for name in _read(rule))
    return max(needed_s, default=0.0) + _GRACE_S
