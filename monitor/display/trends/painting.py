"""Draws one trend into its row."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from monitor.display.theme import Theme, tint
from monitor.display.trends.series import Values, runs

_MARGIN_PX = 3


@dataclass(frozen=True)
class Frame:
    """A row's place, and the time that it spans."""

    box: QRectF
    start_s: float
    stop_s: float
    hop_s: float

    def x(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.box.left() + (times_s - self.start_s) * self.box.width() / (self.stop_s - self.start_s)


@cache
def _colours() -> NDArray[np.uint32]:
    """Viridis, whose lightness rises evenly, as ARGB."""
    red, green, blue = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False).astype(np.uint32).T
    return np.asarray(0xFF000000 | red << 16 | green << 8 | blue, dtype=np.uint32)


def _image(levels: NDArray[np.floating]) -> QImage:
    """`levels` are from 0 to 1, the top row first."""
    pixels = _colours()[(np.nan_to_num(levels).clip(0, 1) * 255).astype(np.intp)]
    pixels = np.ascontiguousarray(np.where(np.isfinite(levels), pixels, np.uint32(0)))
    height, width = pixels.shape
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied).copy()


def paint_image(painter: QPainter, frame: Frame, values: Values) -> None:
    trend, box = values.trend, frame.box
    step_s = max(trend.step_s, frame.hop_s)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    for run in runs(trend, frame.hop_s):
        # Thinned results are unevenly spaced, so each even slot takes the result that covers it.
        times_s = trend.times_s[run]
        slots = np.linspace(times_s[0], times_s[-1], min(round(np.ptp(times_s) / step_s) + 1, 4096))
        columns = run[np.searchsorted(times_s, slots - step_s / 2)]
        levels = (trend.values[columns].T[::-1] - values.low) / (values.high - values.low)
        left, right = frame.x(np.array([times_s[0] - step_s, times_s[-1]]))
        painter.drawImage(QRectF(left, box.top(), max(right - left, 1), box.height()), _image(levels))


def paint_colour_bar(painter: QPainter, box: QRectF) -> None:
    painter.drawImage(box, _image(np.linspace(1, 0, 64)[:, None]))


def paint_curve(painter: QPainter, frame: Frame, values: Values, theme: Theme, *, stale: bool) -> None:
    box = frame.box
    per_unit = (box.height() - 2 * _MARGIN_PX) / (values.high - values.low)

    def y(numbers: NDArray[np.float32]) -> NDArray[np.float64]:
        return box.bottom() - _MARGIN_PX - (numbers.astype(np.float64) - values.low) * per_unit

    if (band := values.band) is not None:
        for run in runs(band, frame.hop_s):
            x, edges = frame.x(band.times_s[run]), y(band.values[run])
            outline = pg.arrayToQPath(np.append(x, x[::-1]), np.append(edges[:, 0], edges[::-1, 1]))
            painter.fillPath(outline, tint(theme.muted, 0.22))
    colour = QColor(theme.muted if stale else theme.accent)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(colour, 0))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for run in runs(values.trend, frame.hop_s):
        x, heights = frame.x(values.trend.times_s[run]), y(values.trend.values[run])
        if len(run) == 1:
            painter.drawEllipse(QPointF(x[0], heights[0]), 1.0, 1.0)
        else:
            path = pg.arrayToQPath(x, heights)
            painter.drawPath(path)
            painter.drawPath(path.translated(0, 0.6))  # Bolder, without the cost of a wide pen.
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
