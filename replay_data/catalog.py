"""The built-in scenarios, by name."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from replay_data.background import stationary
from replay_data.episodes import bedside
from replay_data.simulation import Request, Simulation
from streaming.errors import InputError
from streaming.limits import check_signal

MAX_DURATION_S = 30 * 86_400.0
# Several blocks of some seconds each are held at once.
MAX_VALUES_PER_SECOND = 2**22


@dataclass(frozen=True)
class Scenario:
    """A built-in recording and its defaults."""

    description: str
    preset: str | None
    """The preset of settings that suits it. None means the default settings."""
    duration_s: float
    channels: int
    rate_hz: float
    build: Callable[[Request], Simulation]


SCENARIOS: Mapping[str, Scenario] = {
    "bedside": Scenario(
        "Scalp EEG with blinks and muscle, then diffuse slowing, a focal cluster and a seizure.",
        None, 510.0, 19, 256.0, bedside,
    ),
    "stationary": Scenario(
        "Resting scalp EEG in which nothing ever changes.", None, 600.0, 19, 256.0, stationary
    ),
}  # fmt: skip


def simulate(
    name: str,
    *,
    seed: int = 0,
    duration_s: float | None = None,
    channels: int | None = None,
    rate_hz: float | None = None,
) -> Simulation:
    """Open a scenario of `SCENARIOS`. The same arguments always give the same samples."""
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario {name!r}. Choose one of: {', '.join(SCENARIOS)}.")
    scenario = SCENARIOS[name]
    request = Request(
        name,
        seed,
        scenario.duration_s if duration_s is None else duration_s,
        scenario.channels if channels is None else channels,
        scenario.rate_hz if rate_hz is None else float(rate_hz),
    )
    _check(request)
    return scenario.build(request)


def _check(request: Request) -> None:
    if request.seed < 0:
        raise InputError(f"The seed is {request.seed}. Give a whole number from 0.")
    if not (math.isfinite(request.duration_s) and 0 < request.duration_s <= MAX_DURATION_S):
        raise InputError(
            f"A simulation cannot last {request.duration_s:g} s. "
            f"Give a duration above 0 and up to {MAX_DURATION_S:,.0f} s."
        )
    check_signal("The simulation", request.channels, request.rate_hz)
    if request.channels * request.rate_hz > MAX_VALUES_PER_SECOND:
        raise InputError(
            f"{request.channels:,} channels at {request.rate_hz:g} Hz are more than the "
            f"{MAX_VALUES_PER_SECOND:,} values a second that can be simulated. "
            "Ask for fewer channels, or a lower rate."
        )
