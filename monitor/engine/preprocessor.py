"""From received chunks to ticks: whole seconds of assessed, filtered and decimated signal.

Everything downstream works on ticks, which is why results do not depend on how the samples were cut.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from monitor.engine.identical import all_identical, nearly_identical
from monitor.engine.tick import Tick
from monitor.settings import Settings
from monitor.settings.sections import AnalysisSettings
from streaming.errors import InputError
from streaming.events import Chunk, Segment
from streaming.preprocessing.copies import find_copies
from streaming.preprocessing.filters import CausalFilter, Decimator, decimation_factor, design
from streaming.preprocessing.flags import UNUSABLE, Flag
from streaming.preprocessing.montage import build_montage
from streaming.preprocessing.quality import QualityMonitor, QualitySettings

# No amplifier gives this. Larger values are corrupt, and their squares would overflow the results.
_LARGEST_VALUE = 1e12
# A tick is one second, and fewer samples than this say nothing about its quality.
_SLOWEST_HZ = 10.0
# A second that lost more than this share of its samples is missing, and not merely bridged.
_MOST_LOST = 0.5
# A large chunk is converted to physical values in pieces of this size, which stay in the cache.
_CONVERTED_VALUES = 2**15
_UNUSABLE = np.uint16(UNUSABLE)


class Preprocessor:
    """Serves one segment."""

    def __init__(self, segment: Segment, settings: Settings) -> None:
        analysis = settings.section("analysis", AnalysisSettings)
        self._rows = [row for row, channel in enumerate(segment.channels) if channel.kind == "eeg"]
        if not self._rows:
            raise InputError(
                f"{segment.source} has no EEG channel to analyse. "
                f"Choose some with --pick, from: {', '.join(segment.names)}."
            )
        if segment.rate_hz < _SLOWEST_HZ:
            raise InputError(
                f"{segment.source} has {segment.rate_hz:g} samples a second, and the analysis needs at least "
                f"{_SLOWEST_HZ:g}. If that rate is wrong, pass --rate HZ."
            )
        self._segment = replace(segment, channels=tuple(segment.channels[row] for row in self._rows))
        self.inputs = self._segment.names
        self.montage = build_montage(self.inputs, analysis.pairs or analysis.montage)
        factor = decimation_factor(segment.rate_hz, analysis.rate_hz)
        self.rate_hz = segment.rate_hz / factor
        self.excluded: frozenset[str] = frozenset()

        count = len(self._rows)
        self.calibrated = all(channel.unit == "uV" for channel in self._segment.channels)
        self._quality = QualityMonitor(QualitySettings(), self._segment.channels, segment.rate_hz)
        self._decimator = Decimator(factor, count)
        self._notch = CausalFilter(design(self.rate_hz, notch_hz=analysis.notch_hz), count)
        band = design(self.rate_hz, highpass_hz=analysis.highpass_hz, lowpass_hz=analysis.lowpass_hz)
        self._band = CausalFilter(band, count)
        self._second = np.empty((count, factor * round(self.rate_hz)))
        self._in_long_gap = np.zeros(self._second.shape[1], dtype=np.bool_)
        self._last = np.zeros(count)
        self._dropped = 0
        self.retune(settings)
        self._restart(None)

    @staticmethod
    def shapes_signal(settings: Settings) -> object:
        """The settings that cannot change without a new start of the filters and windows."""
        return settings.sections["analysis"].model_dump(exclude={"bridge_s", "max_loss_s"})

    def retune(self, settings: Settings) -> None:
        """Apply the settings that leave the filters and windows as they are."""
        analysis, rate_hz = settings.section("analysis", AnalysisSettings), self._segment.rate_hz
        self._quality.settings = settings.section("quality", QualitySettings)
        self._longest_bridge = int(analysis.bridge_s * rate_hz)
        self._longest_loss = max(int(analysis.max_loss_s * rate_hz), self._longest_bridge)

    def _restart(self, position: int | None) -> None:
        self._position = position
        self._filled = self._index = 0
        self._interrupted = False
        self._was_unusable = np.ones(len(self._rows), dtype=np.bool_)
        self._quality.restart()

    def interrupt(self) -> None:
        """The next sample does not continue the last one, so the filters and windows start again there."""
        self._interrupted = True

    def push(self, chunk: Chunk) -> Iterator[Tick]:
        if not chunk.count:
            return
        missing = -1 if self._position is None else chunk.position - self._position
        if 0 < missing <= self._longest_loss and not self._interrupted:
            hole = np.broadcast_to(np.nan, (len(self._rows), missing))
            yield from self._append(hole, long_gap=missing > self._longest_bridge)
        elif missing or self._interrupted:
            if self._position is not None:
                yield from self._abandon(self._position, max(missing, 0))
            self._restart(chunk.position)
        step = max(_CONVERTED_VALUES // len(self._rows), 1)
        for first in range(0, chunk.count, step):
            yield from self._append(self._segment.physical(chunk.samples[self._rows, first : first + step]))

    def _abandon(self, position: int, missing: int) -> Iterator[Tick]:
        """Count what a restart costs. Signal in pieces of under a second still gives ticks, as missing."""
        if self._dropped and not self._index:
            self._second[:], self._in_long_gap[:] = np.nan, True
            tick = self._tick(self._segment.start_s + position / self._segment.rate_hz)
            yield tick._replace(lost_s=tick.lost_s - 1 + self._filled / self._segment.rate_hz)
            self._filled = 0
        self._dropped += self._filled + missing

    def _append(self, values: Floats, *, long_gap: bool = False) -> Iterator[Tick]:
        assert self._position is not None
        while values.shape[1]:
            taken = min(values.shape[1], self._second.shape[1] - self._filled)
            self._second[:, self._filled : self._filled + taken] = values[:, :taken]
            self._in_long_gap[self._filled : self._filled + taken] = long_gap
            values = values[:, taken:]
            self._filled += taken
            self._position += taken
            if self._filled == self._second.shape[1]:
                self._filled = 0
                yield self._tick(self._segment.start_s + self._position / self._segment.rate_hz)

    def _tick(self, end_s: float) -> Tick:
        holes = self._fill_missing()
        flags, lost = self._quality.assess(self._second), 0
        received = None
        if holes:
            filled, in_loss = holes
            flags = np.where(filled & Flag.MISSING.value, filled, filled | flags)
            if lost := int(in_loss.sum()):
                received = np.asarray(~in_loss.reshape(round(self.rate_hz), -1).any(axis=1))
        identical = len(flags) > 1 and self._identical(flags)
        if self.excluded:
            flags[[name in self.excluded for name in self.inputs]] |= Flag.EXCLUDED.value
        usable = (flags & _UNUSABLE) == 0
        # A channel that returns from a rail would otherwise ring for seconds.
        if np.count_nonzero(self._was_unusable):
            for stage in (self._decimator, self._notch, self._band):
                stage.restart(self._was_unusable)
        self._was_unusable = ~usable
        wideband = self._notch(self._decimator(self._second))
        filtered = self.montage.apply(self._band(wideband), usable)
        wideband = self.montage.apply(wideband, usable)
        copies = find_copies(self.montage.apply(self._second[:, :64], usable))
        self._index += 1
        lost_s, self._dropped = (self._dropped + lost) / self._segment.rate_hz, 0
        signal = wideband, filtered, self.montage.flags(flags), flags, copies
        return Tick(end_s, self._index - 1, *signal, received, lost_s, identical)

    def _identical(self, flags: NDArray[np.uint16]) -> bool:
        """Whether the channels that carry a signal all carry the same. If exactly so, flag them as flat."""
        live = (flags & _UNUSABLE) == 0
        second = self._second if np.count_nonzero(live) == len(live) else self._second[live]
        if all_identical(second, self._quality.settings.flat_uv if self.calibrated else 0.0):
            flags[live] = Flag.FLAT
            return True
        # A very faint EEG under a large artefact looks the same, so this alerts and discards nothing.
        return self.calibrated and nearly_identical(second)

    def _fill_missing(self) -> tuple[NDArray[np.uint16], NDArray[np.bool_]] | None:
        """Draw straight lines across what is missing, from this second's samples and earlier ones only.

        Returns each channel's flags, and the samples that all channels lost for longer than is bridged.
        If nothing is missing, it returns None.
        """
        second = self._second
        if _is_whole(second):
            self._last = second[:, -1].copy()
            return None
        flags = np.zeros(len(second), dtype=np.uint16)
        whole = (second.max(axis=1) < _LARGEST_VALUE) & (second.min(axis=1) > -_LARGEST_VALUE)
        lost = self._in_long_gap
        if not whole.any():
            common = np.asarray(~(np.abs(second) < _LARGEST_VALUE).any(axis=0))
            lost = common if common.sum() > self._longest_bridge else lost
        for row in np.flatnonzero(~whole):
            known = np.abs(second[row]) < _LARGEST_VALUE
            at, holes = np.flatnonzero(known), np.flatnonzero(~known)
            values = second[row, at]
            if not (len(at) and self._was_unusable[row]):
                at, values = np.append(-1, at), np.append(self._last[row], values)
            second[row, holes] = np.interp(holes, at, values)
            bridged = len(holes) - lost.sum() <= self._longest_bridge and lost.mean() <= _MOST_LOST
            flags[row] = Flag.BRIDGED if bridged else Flag.MISSING
        self._last = second[:, -1].copy()
        return flags, lost


@kernel
def _is_whole(second: Floats) -> bool:
    sound = 0
    for row in range(len(second)):
        for i in range(second.shape[1]):
            sound += abs(second[row, i]) < _LARGEST_VALUE
    return bool(sound == second.size)
