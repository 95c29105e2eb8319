"""The alert rules alone, on stored results. Trying a threshold then takes seconds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from monitor.alerts.registry import RULES
from monitor.alerts.rule import AnyRule, Moment
from monitor.core.records import Alert, Layout
from monitor.core.summary import SummaryBuilder
from monitor.engine.plan import Plan, valid_rules, with_rules
from monitor.engine.rule_runner import RuleRunner
from monitor.engine.stored import stored_moments
from monitor.settings import Settings
from streaming.events import Segment


def rerun(
    records: Iterable[object], settings: Settings | None = None, *, rules: Sequence[type[AnyRule]] = ()
) -> list[Alert]:
    """Run the alert rules again on stored results, without analysing the signal.

    Parameters
    ----------
    records : iterable
        What `Session.records` yields, or what `analyze` passed to its ``on_record``.
    settings : Settings, optional
        The settings of the rules. Those of the estimators have no effect, since their results are stored.
    rules : sequence of type, optional
        Rules to run beside the built-in ones.

    Returns
    -------
    list of Alert
        Each alert in its last state, in the order in which they were raised.

    Raises
    ------
    InputError
        If the settings name a forecast model that was made for another signal.
    """
    tally = SummaryBuilder()
    for record in _decide(records, settings or Settings(), (*RULES, *rules)):
        tally.add(record)
    return list(tally.raised())


def _decide(
    records: Iterable[object], settings: Settings, rule_types: Sequence[type[AnyRule]]
) -> Iterator[object]:
    urgent, deferred = RuleRunner(), RuleRunner()
    layout: Layout | None = None
    plan: Plan | None = None
    for item in stored_moments(records):
        if isinstance(item, Moment):
            yield from urgent.step(item)
            yield from deferred.step(replace(item, seizure=urgent.seizure))
            continue
        if isinstance(item, Segment):
            layout = None
            continue
        kept: dict[str, AnyRule] | None = None
        if isinstance(item, Layout):
            kept = valid_rules(plan.rules, layout, item) if plan and layout else {}
            layout = item
        else:
            for runner in (urgent, deferred):
                yield from runner.act(item)
            if not (layout and item.kind == "reset_baseline"):
                continue
            layout = replace(layout, start_s=item.time_s)
        plan = with_rules(Plan(layout), settings, rule_types, kept)
        for runner in (urgent, deferred):
            own = [rule for rule in plan.rules.values() if rule.urgent == (runner is urgent)]
            yield from runner.adopt(own, layout.start_s, same_inputs=plan.same_inputs)
