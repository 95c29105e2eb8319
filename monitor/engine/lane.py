"""A dispatcher and its rules. The engine has two: an urgent lane, and one that may run behind it."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field

from monitor.alerts.rule import Moment
from monitor.core.records import Action, Alert, Result, RuleStatus
from monitor.core.restore import Restore
from monitor.engine.dispatcher import Dispatcher, Measured
from monitor.engine.plan import Plan
from monitor.engine.rule_runner import RuleRunner
from monitor.engine.stored import stored_moments
from monitor.engine.tick import Tick
from streaming.errors import InputError
from streaming.events import Marker


@dataclass(frozen=True, eq=False)
class Second:
    """A tick, and what is known about it so far."""

    tick: Tick
    moment: Moment


@dataclass(frozen=True, eq=False)
class Relearn:
    """An earlier run's results, for the rules that can use them. The urgent lane fills in `seizures`."""

    restore: Restore
    rules: frozenset[str]
    seizures: set[float] = field(default_factory=set)


Task = Plan | Relearn | Second | Marker | Action


class Lane:
    def __init__(self, *, urgent: bool) -> None:
        self.dispatcher = Dispatcher()
        self.rule_runner = RuleRunner()
        self._urgent = urgent

    def run(
        self, task: Task, elsewhere: Mapping[str, Measured] | None = None
    ) -> Iterator[Result | Alert | RuleStatus]:
        """For a second, `elsewhere` holds the results of the estimators that another process has run."""
        match task:
            case Second(tick, moment):
                results = dict(moment.results)
                for record in self.dispatcher.step(tick, elsewhere):
                    yield record
                    if isinstance(record, Result) and record.values:
                        results[record.origin] = record
                yield from self.rule_runner.step(Moment(moment.time_s, results, moment.seizure, moment.clock))
            case Plan(layout=layout):
                estimators = [each for each in task.estimators.values() if each.urgent == self._urgent]
                rules = [rule for rule in task.rules.values() if rule.urgent == self._urgent]
                yield from self.dispatcher.adopt(estimators, layout.start_s)
                yield from self.rule_runner.adopt(rules, layout.start_s, same_inputs=task.same_inputs)
            case Relearn(restore, names, seizures):
                # The urgent lane meets any damage first, and says so.
                with nullcontext() if self._urgent else suppress(InputError):
                    self.rule_runner.relearn(stored_moments(restore.records()), names, seizures)
            case Marker():
                self.dispatcher.mark(task)
            case Action(kind):
                yield from self.rule_runner.act(task)
                if kind == "reset_baseline":
                    self.dispatcher.reset()
