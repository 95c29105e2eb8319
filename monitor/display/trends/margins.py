"""Beside a trend: its name and limits to the left, its present value and unit to the right."""

import math

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from monitor.display.theme import Theme
from monitor.display.trends.painting import paint_colour_bar
from monitor.display.trends.series import Strip

_ALIGN = Qt.AlignmentFlag
_UNIT_PX = 30
_LIMITS_PX = 40


def margins_px(*, large: bool) -> tuple[int, int]:
    return (176, 122) if large else (156, 84)


def set_font(painter: QPainter, pixels: float, *, bold: bool = False) -> None:
    font = painter.font()
    font.setPixelSize(max(int(pixels), 8))
    font.setBold(bold)
    painter.setFont(font)


def paint_margins(
    painter: QPainter, strip: Strip, box: QRectF, theme: Theme, *, large: bool, stale: bool
) -> None:
    series, values, height = strip.series, strip.values, box.height()
    if values is not None and not np.isfinite(values.trend.values).any():
        values = None
    name = QRectF(8, box.top(), box.left() - _LIMITS_PX - 4, height)
    limits = QRectF(box.left() - _LIMITS_PX - 24, box.top(), _LIMITS_PX + 20, height)
    number = QRectF(box.right() + 4, box.top(), margins_px(large=large)[1] - _UNIT_PX - 8, height)
    painter.setPen(QColor(theme.text))
    set_font(painter, min(14 if large else 12, height))
    _write(painter, name, series.title)
    painter.setPen(QColor(theme.muted))
    set_font(painter, 10)
    if series.image or not stale:
        _write(painter, QRectF(number.right() + 4, box.top(), _UNIT_PX, height), series.unit)
    set_font(painter, min(10, height / 2.6))
    if series.image:
        unit = " Hz" if series.output.axes[-1] == "frequency" else ""
        _write_limits(painter, limits, series.output.ticks[0], series.output.ticks[-1] + unit)
        if values is not None:
            paint_colour_bar(painter, QRectF(number.left() + 4, box.top() + 2, 6, height - 4))
            _write_limits(painter, number, f"{values.low:.3g}", f"{values.high:.3g}")
        return
    if values is not None:
        _write_limits(painter, limits, f"{values.low:.3g}", f"{values.high:.3g}")
    known = math.isfinite(strip.now) and not stale
    set_font(painter, min(28 if large else 14, 0.8 * height) if known else 11, bold=known)
    painter.setPen(QColor(theme.text if known else theme.warning if stale else theme.muted))
    text = _figure(strip.now) if known else "stale" if stale else "–"
    painter.drawText(number, _ALIGN.AlignRight | _ALIGN.AlignVCenter, text)


def _figure(value: float) -> str:
    """In about four characters."""
    for below, form in ((10, ".2f"), (100, ".1f"), (10_000, ".0f")):
        if abs(value) < below:
            return format(value, form)
    return f"{value:.0e}".replace("e+0", "e")


def _write(painter: QPainter, box: QRectF, text: str) -> None:
    text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(box.width()))
    painter.drawText(box, _ALIGN.AlignVCenter, text)


def _write_limits(painter: QPainter, box: QRectF, low: str, high: str) -> None:
    if box.height() >= 18:
        painter.drawText(box, _ALIGN.AlignRight | _ALIGN.AlignTop, high)
        painter.drawText(box, _ALIGN.AlignRight | _ALIGN.AlignBottom, low)
