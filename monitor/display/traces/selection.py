"""The montage and the gains in force for one signal."""

from collections.abc import Sequence

import numpy as np

from monitor.display.preferences import Preferences
from monitor.display.traces.filters import Band, DisplayFilter
from monitor.display.traces.gain import LEAST_FITTED_UV, ranges, round_up
from monitor.display.traces.rows import MONTAGES, Row, build_rows, eeg_channels, usual_montage
from monitor.display.words import unit_words
from monitor.feed import Feed
from streaming.errors import InputError
from streaming.events import Segment

_FIT_S = 4.0
_FIT_ROWS = 48
_FIT_VALUES = 1_000_000


class Selection:
    """A montage that the signal does not allow gives way to the usual one."""

    def __init__(self, segment: Segment, inputs: Sequence[str], preferences: Preferences) -> None:
        self.segment, self.inputs = segment, inputs
        self.eeg = eeg_channels(segment, inputs) or list(range(len(segment.channels)))
        self._own = preferences.montages
        try:
            self.montage, self.rows = preferences.montage, self.build(preferences.montage)
        except InputError:
            self.montage = usual_montage(segment, self.eeg)
            self.rows = self.build(self.montage)
        self.unit = unit_words(segment.channels[self.eeg[0]].unit) or "units"
        self.scale = 100.0
        """The amplitude that spans the distance between two rows."""
        self.chosen = False
        """The user set the gain."""
        self._auxiliary: dict[Row, float] = {}
        self._fitted_s = 0.0

    def build(self, montage: str | list[str]) -> tuple[Row, ...]:
        if isinstance(montage, str) and montage not in MONTAGES:
            if montage not in self._own:
                raise InputError(f"There is no montage {montage!r}.")
            montage = self._own[montage]
        return build_rows(self.segment, self.eeg, montage)

    def scale_of(self, row: Row) -> float:
        return self._auxiliary.get(row, self.scale)

    def set_scale(self, scale: float) -> None:
        """0 has it fitted again."""
        self.scale, self.chosen, self._fitted_s = scale or self.scale, bool(scale), 0.0

    def fit(self, feed: Feed, stop_s: float, band: Band) -> None:
        """Suit the gain to the seconds before `stop_s`, until it has seen enough.

        From then on it stays, since a gain that followed the signal would hide a change of amplitude.
        """
        rate_hz = self.segment.rate_hz
        length_s = min(stop_s - self.segment.start_s, _FIT_S)
        if length_s < min(2 * self._fitted_s + 0.25, _FIT_S) or self._fitted_s >= _FIT_S:
            return
        excerpt = feed.excerpt(
            stop_s - min(length_s, _FIT_VALUES / rate_hz / len(self.segment.channels)), stop_s
        )
        if excerpt is None or not excerpt.samples.size or excerpt.segment.channels != self.segment.channels:
            return
        main = [row for row in self.rows if row.side != "auxiliary"]
        main = main[:: len(main) // _FIT_ROWS + 1]
        others = [row for row in self.rows if row.side == "auxiliary"][:_FIT_ROWS]
        spans = ranges(DisplayFilter(main + others, band, rate_hz).process(excerpt.samples, self.eeg))
        self._auxiliary = {
            row: round_up(1.5 * span) for row, span in zip(others, spans[len(main) :], strict=True) if span
        }
        if len(live := spans[: len(main)][spans[: len(main)] > 0]):
            headroom = 1.3 if len(self.rows) >= 8 else 3.0
            least = LEAST_FITTED_UV if self.unit == "µV" else 0.0
            self._fitted_s = length_s
            if not self.chosen:
                self.scale = round_up(max(headroom * float(np.median(live)), least))
