"""The test against chance: strictly forward in time, then again on surrogate seizure times."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from monitor.alerts.forecast.model import Predictor, Recipe, Record
from monitor.engine.workers import one_blas_thread
from monitor.forecast import chance
from monitor.forecast.dataset import Dataset
from monitor.forecast.fitting import fit, forecast
from monitor.forecast.scoring import Score, Stretch, score

LEARNING_SEIZURES = 3
"""The first fit has this many behind it. They are never tested."""
MIN_TESTED_SEIZURES = 4
"""With fewer, one seizure decides the verdict."""
SURROGATES = 199
# Once this many surrogates have matched the real result, the rest could not make it significant.
_ENOUGH_MATCHES = 10


@dataclass(frozen=True, eq=False)
class WalkForward:
    dataset: Dataset
    recipe: Recipe
    frozen: bool
    tries: int
    stretches: tuple[Stretch, ...]
    score: Score
    surrogate_skills: tuple[float, ...]
    p_surrogates: float

    @property
    def chance_sensitivities(self) -> tuple[float, float]:
        """Of the random predictor at this rate of false warnings, and at this time in warning."""
        return (
            chance.random_sensitivity(self.score.false_per_hour, self.recipe),
            chance.equal_time_sensitivity(self.score.time_in_warning, self.recipe),
        )

    @property
    def p_values(self) -> dict[str, float]:
        """Before the correction for `tries`."""
        random, equal_time = (
            chance.at_least(self.score.predicted, self.score.seizures, sensitivity)
            for sensitivity in self.chance_sensitivities
        )
        return {"p_surrogates": self.p_surrogates, "p_random_predictor": random, "p_equal_time": equal_time}

    @property
    def leads_s(self) -> list[float]:
        return [lead_s for lead_s in self.score.leads_s.values() if lead_s is not None]

    def record(self, *, simulated: bool) -> Record:
        """The verdict goes by the largest p-value, so the forecast must beat every kind of chance."""
        found, p_value = self.score, chance.best_of(self.tries, max(self.p_values.values()))
        enough, beaten = found.seizures >= MIN_TESTED_SEIZURES, p_value <= chance.LEVEL
        return Record(
            verdict=("better_than_chance" if beaten else "not_better_than_chance")
            if enough
            else "too_few_seizures",
            method="frozen" if self.frozen else "refitted",
            simulated=simulated,
            seizures=found.seizures,
            predicted=found.predicted,
            hours=found.hours,
            false_warnings=len(found.false_s),
            false_warnings_per_hour=found.false_per_hour,
            time_in_warning=found.time_in_warning,
            p_value=p_value,
        )

    def fields(self) -> dict[str, Any]:
        """What `--json` adds to the record."""
        return {
            "sensitivity": self.score.sensitivity if self.score.seizures else None,
            "lead_times_s": self.leads_s,
            "median_lead_s": median(self.leads_s) if self.leads_s else None,
            **self.p_values,
            "surrogates": len(self.surrogate_skills),
            "tries": self.tries,
        }


def surrogates_for(tries: int) -> int:
    """Enough for a result to stay significant after the correction for so many tries."""
    return max(SURROGATES, math.ceil(tries / chance.LEVEL))


def walk_forward(dataset: Dataset, recipe: Recipe, frozen: Predictor | None = None) -> list[Stretch]:
    """Forecast each stretch with a predictor fitted to what came before it, or with the frozen one."""
    if frozen:
        return [forecast(frozen, dataset, *each, recipe) for each in dataset.stretches()]
    counted = dataset.counted(recipe)
    if len(counted) < LEARNING_SEIZURES:
        return []
    first = counted[LEARNING_SEIZURES - 1] + 1
    stretches = []
    for seizures, (steps, onset_s) in enumerate(dataset.stretches(first), first):
        if steps.stop > steps.start and (predictor := fit(dataset.until(seizures), recipe)):
            stretches.append(forecast(predictor, dataset, steps, onset_s, recipe))
    return stretches


def run_trial(
    dataset: Dataset,
    recipe: Recipe,
    *,
    frozen: Predictor | None = None,
    surrogates: int = SURROGATES,
    tries: int = 1,
    seed: int = 0,
    on_surrogate: Callable[[], None] = lambda: None,
) -> WalkForward:
    """Every surrogate repeats the whole walk, fits included.

    With g of n surrogates as good as the real result, p = (g + 1) / (n + 1). If the run stops early, at
    g = h after l surrogates, the sequential p-value is h / l.
    """
    random = np.random.default_rng(seed)
    enough = max(_ENOUGH_MATCHES, math.ceil(chance.LEVEL * (surrogates + 1)))
    skills: list[float] = []
    matches = 0
    with one_blas_thread():
        stretches = walk_forward(dataset, recipe, frozen)
        real = score(stretches, recipe)
        while real.seizures >= MIN_TESTED_SEIZURES and len(skills) < surrogates and matches < enough:
            skills.append(score(walk_forward(dataset.shuffled(random), recipe, frozen), recipe).skill)
            matches += skills[-1] >= real.skill
            on_surrogate()
    p_value = matches / len(skills) if matches == enough else (matches + 1) / (len(skills) + 1)
    return WalkForward(
        dataset, recipe, frozen is not None, tries, tuple(stretches), real, tuple(skills), p_value
    )
