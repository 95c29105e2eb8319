"""What the engine and an estimator promise each other."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, Field, model_validator

Floats = NDArray[np.float64]

MAX_WINDOW_S = 600.0
MAX_WINDOW_SAMPLES = 2**20


class EstimatorSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """An estimator's section of the settings file. A subclass sets its own defaults and adds its own keys.

    Attributes
    ----------
    enabled : bool
        Whether the estimator runs.
    window_s, hop_s : float
        The length of the window and the time between results, in seconds.
    window_samples, hop_samples : int
        The same in samples at the analysis rate. Unless it is 0, each replaces its value in seconds.
    """

    enabled: bool = Field(default=True, description="Run this estimator.")
    window_s: float = Field(default=16.0, ge=1, le=MAX_WINDOW_S, description="Window length.")
    hop_s: float = Field(default=2.0, ge=1, le=MAX_WINDOW_S, description="Time between results.")
    window_samples: int = Field(
        default=0, ge=0, le=MAX_WINDOW_SAMPLES, description="Exact window; 0 uses window_s."
    )
    hop_samples: int = Field(default=0, ge=0, le=MAX_WINDOW_SAMPLES, description="Exact hop; 0 uses hop_s.")

    @model_validator(mode="after")
    def _hop_fits_window(self) -> Self:
        if not (self.window_samples or self.hop_samples) and self.hop_s > self.window_s:
            raise ValueError(f"hop_s ({self.hop_s:g}) must not exceed window_s ({self.window_s:g})")
        return self

    def in_samples(self, rate_hz: float) -> tuple[int, int]:
        """The window and the hop. Set in seconds, the window is rounded to a whole number of hops."""
        hop = self.hop_samples or round(self.hop_s * round(rate_hz))
        return self.window_samples or hop * max(round(self.window_s * round(rate_hz) / hop), 1), hop


def _in_this_thread(work: Callable[[int], None], count: int) -> None:
    for index in range(count):
        work(index)


@dataclass(frozen=True)
class Signal:
    """The signal that an estimator is built for, after montage and decimation.

    Parameters
    ----------
    channels : tuple of str
        The name of each row of a window.
    rate_hz : float
        The sampling rate of a window.
    spread : callable
        ``spread(work, n)`` calls ``work(0)`` to ``work(n - 1)``, on several cores if the caller has them.
    electrodes : tuple of tuple of str
        Each channel's 10-10 names: one if it is referential, two if it is bipolar, and none if unknown.
    sides : tuple of str
        Each channel's side, ``"left"`` or ``"right"``. It is empty on the midline and where it is unknown.
    calibrated : bool
        Whether the samples are known to be in microvolts.
    """

    channels: tuple[str, ...]
    rate_hz: float
    spread: Callable[[Callable[[int], None], int], None] = _in_this_thread
    electrodes: tuple[tuple[str, ...], ...] = ()
    sides: tuple[str, ...] = ()
    calibrated: bool = True


@dataclass(frozen=True, eq=False)
class Window:
    """The samples of one hop. They are borrowed, so an estimator neither changes nor keeps the array.

    Parameters
    ----------
    samples : ndarray, shape (channels, span)
        Finite values in contiguous rows, in microvolts if the signal is calibrated.
    continues : bool
        True if the previous call saw the window one hop earlier. If not, start from scratch.
    usable : ndarray of bool, shape (channels,)
        False for a channel that was missing, flat, railed or excluded within the window.
    artefact : ndarray, shape (channels,)
        The share of the window's seconds that hold an artefact.
    distinct : ndarray of bool, shape (channels,)
        False for a channel that is an exact or inverted copy of an earlier one.
    end_s : float
        The end of the window, in seconds since the first sample.
    markers : tuple of (int, str)
        The markers within the window, each as its index into ``samples`` and its label, oldest first.
    spoiled : callable, optional
        ``spoiled(fast)`` has the shape of ``samples``. It is True on lost samples, and in each second with
        an artefact that reaches the fast bands (pops, movement, muscle) or else the slow ones (pops,
        movement, blinks).
    received : ndarray of bool, shape (span,), optional
        False for each sample that was lost on the way and filled in, or None if none was. Only an
        estimator that declares ``handles_loss`` is given a window with a loss.
    """

    samples: Floats
    continues: bool
    usable: NDArray[np.bool_]
    artefact: Floats
    distinct: NDArray[np.bool_]
    end_s: float = 0.0
    markers: tuple[tuple[int, str], ...] = ()
    spoiled: Callable[[bool], NDArray[np.bool_]] | None = None
    received: NDArray[np.bool_] | None = None

    @classmethod
    def clean(cls, samples: Floats, *, continues: bool = False) -> Self:
        """A window in which every channel is good."""
        everything = np.ones(len(samples), dtype=np.bool_)
        return cls(samples, continues, everything, np.zeros(len(samples)), everything)


@dataclass(frozen=True)
class Output:
    """One stored value of an estimator or rule. The session, the export and the trends need nothing more.

    Parameters
    ----------
    name : str
        Its key in `Estimate.values`.
    unit : str
        Its unit, or an empty text if it has none.
    description : str
        One sentence, which the window and the report show.
    axes : tuple of str
        The name of each axis. A ``"channel"`` axis comes first, and is blanked for unusable channels.
    ticks : tuple of str
        Labels along the last axis, unless that is the channel axis.
    trend : bool
        Whether to keep a long-term trend of it, as the median over channels.
    """

    name: str
    unit: str
    description: str
    axes: tuple[str, ...] = ("channel",)
    ticks: tuple[str, ...] = ()
    trend: bool = False


@dataclass(frozen=True, eq=False)
class Estimate:
    """The outputs of one hop.

    Parameters
    ----------
    values : mapping of str to array_like
        One real array for each `Output`, by name, with that output's axes. NaN means "no estimate".
    detail : object, optional
        A frozen result with curves and matrices for the window's views. It is not stored.
    """

    values: Mapping[str, ArrayLike]
    detail: object = None


@dataclass(frozen=True)
class NotReady:
    """What an estimator answers in place of a made-up number.

    Parameters
    ----------
    reason : str
        Words that can follow "not ready, because".
    """

    reason: str


class BeyondLimitError(ValueError):
    """The signal is more than an estimator can take. Unlike an unsuitable montage, it gives a warning."""


SettingsT = TypeVar("SettingsT", bound=EstimatorSettings)


class Estimator(ABC, Generic[SettingsT]):
    """A measure on a rolling window. Subclass it, give it a name and outputs, and write `update`.

    Parameters
    ----------
    settings : EstimatorSettings
        Its section of the settings, an instance of ``settings_type``.
    signal : Signal
        The channels and rate of the windows that it will get.

    Raises
    ------
    ValueError
        A subclass raises it, with the reason, if it cannot work on this signal.

    Examples
    --------
    >>> import numpy as np
    >>> class Size(Estimator):
    ...     name = "size"
    ...     outputs = (Output("rms", "µV", "The root mean square.", trend=True),)
    ...
    ...     def update(self, window):
    ...         return Estimate({"rms": np.sqrt(np.mean(window.samples**2, axis=1))})
    >>> estimator = Size(EstimatorSettings(), Signal(("Cz",), 100.0))
    >>> estimator.update(Window.clean(np.full((1, estimator.span), 3.0))).values
    {'rms': array([3.])}
    """

    name: ClassVar[str]
    """Names its results and its section of the settings file."""
    settings_type: ClassVar[type[EstimatorSettings]] = EstimatorSettings
    feed: ClassVar[Literal["filtered", "wideband"]] = "filtered"
    """`wideband` is the signal before the high-pass and low-pass filters."""
    urgent: ClassVar[bool] = False
    """Urgent estimators feed the seizure rule. They run ahead of the others, and are never thinned."""
    handles_loss: ClassVar[bool] = False
    """It leaves out the samples that `Window.received` marks as lost. Others wait for a whole window."""

    outputs: tuple[Output, ...]

    def __init__(self, settings: SettingsT, signal: Signal) -> None:
        self.settings = settings
        self.signal = signal
        self.window, self.hop = settings.in_samples(signal.rate_hz)
        self.span = self.window
        """Samples handed to `update`. Raise it to get a lead-in before the window."""

    @abstractmethod
    def update(self, window: Window) -> Estimate | NotReady:
        """Measure one window. It is called once a hop, from the first full window on.

        Parameters
        ----------
        window : Window
            The newest samples, and what is known about their quality.

        Returns
        -------
        Estimate or NotReady
            The values of the outputs, or the reason why there are none.
        """

    def reset(self) -> None:
        """Forget what outlives a window, such as a reference. Called when the baselines are reset."""


AnyEstimator = Estimator[Any]
