"""Builds the estimators and rules for one signal, keeping those that a change leaves alone."""

import logging
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

from estimators.protocol import AnyEstimator, BeyondLimitError, EstimatorSettings, Output, Signal
from monitor.alerts.rule import AnyRule, RuleSettings
from monitor.core.records import Layout, RuleStatus
from monitor.settings import Settings, plugins
from streaming.errors import InputError

QUALITY_OUTPUTS = (
    Output("flags", "", "The quality flags of each analysed channel."),
    Output("input_flags", "", "The quality flags of each received EEG channel.", axes=("input",)),
)
ARTEFACT_OUTPUT = Output("artefact", "", "The share of the window's seconds that hold an artefact.")
RECEPTION_OUTPUTS = (
    Output("lost_s", "s", "The signal that was lost since the previous second.", axes=()),
    Output("identical", "", "1 if all channels carry the same signal.", axes=()),
)
"""Given only for a second in which either is not zero."""
# What the estimators' windows may take in all, so that a setting cannot exhaust the memory.
_MAX_WINDOW_VALUES = 2**27
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Plan:
    layout: Layout
    estimators: Mapping[str, AnyEstimator] = field(default_factory=dict)
    unable: Mapping[str, str] = field(default_factory=dict)
    """Why an enabled estimator cannot work on this signal."""
    rules: Mapping[str, AnyRule] = field(default_factory=dict)
    idle: tuple[RuleStatus, ...] = ()
    """Why an enabled rule cannot."""
    same_inputs: frozenset[str] | None = None
    """The rules whose baselines still hold. None if the operator asked for new ones."""
    warnings: tuple[str, ...] = ()


def build_plan(
    settings: Settings,
    layout: Layout,
    signal: Signal,
    estimator_types: Sequence[type[AnyEstimator]],
    rule_types: Sequence[type[AnyRule]],
    previous: Plan | None = None,
) -> Plan:
    """`previous` is the plan for the same signal, if there is one."""
    before = previous.estimators if previous else {}
    estimators, unable, warnings = {}, {}, []
    for kind in estimator_types:
        section = settings.section(kind.name, kind.settings_type)
        if not section.enabled:
            continue
        if kind.name in before and before[kind.name].settings == section:
            estimators[kind.name] = before[kind.name]
            continue
        try:
            estimators[kind.name] = _build(kind, section, signal)
        except (Exception, SystemExit) as error:
            if kind in plugins().estimators:
                _log.warning("The plug-in %s could not start", kind.name, exc_info=True)
                cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
                warnings.append(f"The plug-in {kind.name} is left out, because it could not start ({cause}).")
            elif isinstance(error, InputError) or not isinstance(error, ValueError):
                raise
            elif isinstance(error, BeyondLimitError) or section != kind.settings_type():
                warnings.append(f"The estimator {kind.name} is left out, because {error}.")
            unable[kind.name] = str(error) or "it could not start"
    layout = replace(
        layout,
        outputs={
            "quality": QUALITY_OUTPUTS,
            "reception": RECEPTION_OUTPUTS,
            **{name: (*estimator.outputs, ARTEFACT_OUTPUT) for name, estimator in estimators.items()},
        },
        hops_s={name: estimator.hop / signal.rate_hz for name, estimator in estimators.items()},
        windows_s={name: estimator.window / signal.rate_hz for name, estimator in estimators.items()},
    )
    changed = {name for name in {*estimators, *before} if estimators.get(name) is not before.get(name)}
    kept = _unaffected(previous.rules, changed) if previous else {}
    return with_rules(Plan(layout, estimators, unable, warnings=tuple(warnings)), settings, rule_types, kept)


def _unaffected(rules: Mapping[str, AnyRule], changed: Set[str]) -> dict[str, AnyRule]:
    """The rules that read none of the changed estimators."""
    return {
        name: rule
        for name, rule in rules.items()
        if not (changed if rule.reads is None else changed & set(rule.reads))
    }


def valid_rules(rules: Mapping[str, AnyRule], old: Layout, new: Layout) -> dict[str, AnyRule]:
    """The rules whose inputs have the same form in both layouts."""
    if (old.channels, old.inputs) != (new.channels, new.inputs) or not math.isclose(old.rate_hz, new.rate_hz):
        return {}

    def form(layout: Layout, name: str) -> object:
        return layout.outputs.get(name), layout.hops_s.get(name), layout.windows_s.get(name)

    return _unaffected(rules, {n for n in {*old.hops_s, *new.hops_s} if form(old, n) != form(new, n)})


def with_rules(
    plan: Plan,
    settings: Settings,
    rule_types: Sequence[type[AnyRule]],
    kept: Mapping[str, AnyRule] | None,
) -> Plan:
    """The plan with its rules. Those in `kept` have the same inputs as before; None starts all afresh."""
    rules, idle = {}, []
    for kind in rule_types:
        section: RuleSettings = settings.section(kind.name, kind.settings_type)
        if not section.enabled:
            continue
        section.check_against(settings.sections)
        try:
            old = (kept or {}).get(kind.name)
            rules[kind.name] = old if old and old.settings == section else kind(section, plan.layout)
        except InputError:
            raise
        except ValueError as error:
            idle.append(RuleStatus(kind.kind, plan.layout.start_s, "off", str(error)))
    outputs = {**plan.layout.outputs, **{name: rule.outputs for name, rule in rules.items() if rule.outputs}}
    layout, same_inputs = replace(plan.layout, outputs=outputs), None if kept is None else frozenset(kept)
    return replace(plan, layout=layout, rules=rules, idle=tuple(idle), same_inputs=same_inputs)


def _build(kind: type[AnyEstimator], section: EstimatorSettings, signal: Signal) -> AnyEstimator:
    _check_timing(kind.name, *section.in_samples(signal.rate_hz), signal)
    # The urgent lane must never wait for a core that a slow estimator holds.
    estimator = kind(section, replace(signal, spread=Signal.spread) if kind.urgent else signal)
    names = [output.name for output in estimator.outputs]
    if len({*names, ARTEFACT_OUTPUT.name}) <= len(names):
        raise ValueError(f"its outputs need names of their own, other than {ARTEFACT_OUTPUT.name}")
    _check_timing(kind.name, estimator.span, estimator.hop, signal)
    return estimator


def _check_timing(name: str, window: int, hop: int, signal: Signal) -> None:
    if hop < round(signal.rate_hz):
        raise InputError(
            f"[{name}] has a hop of {hop} samples, which is under one second at {signal.rate_hz:g} Hz. "
            f"Set hop_samples to {round(signal.rate_hz)} or more."
        )
    if window * len(signal.channels) > _MAX_WINDOW_VALUES:
        raise InputError(
            f"[{name}] has a window of {window:,} samples on {len(signal.channels):,} channels, and the "
            f"limit is {_MAX_WINDOW_VALUES:,} values. Shorten it, or lower [analysis] rate_hz."
        )
