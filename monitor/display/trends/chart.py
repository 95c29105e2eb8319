"""The trends, one above the other on one time axis."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip, QWidget

from monitor.core import times
from monitor.core.records import Alert
from monitor.core.snapshot import Snapshot
from monitor.display.theme import DARK, alert_colours, tint
from monitor.display.trends.painting import (
    Frame,
    margins_px,
    paint_margins,
    paint_values,
    set_font,
    write,
)
from monitor.display.trends.series import Strip
from monitor.display.widgets.plain_text import escaped
from monitor.display.wording import PRIORITY_SIGNS, URGENCY, action_words, alert_name, is_rejected

_LANE_PX = 15
_AXIS_PX = 19
_NEAR_PX = 6
_ABSENT_PX = 18
_LEAST_ROW_PX = 11
"""A lower row cannot hold its name, so the room is then shared equally."""
_HEIGHTS = {"curve": 1.0, "image": 1.5, "aeeg": 1.8, "asymmetry": 1.2, "share": 0.7, "absent": 0.0}
_HOW_TO_READ = {
    "aeeg": "The scale is linear up to 10 µV and logarithmic above. Dotted lines mark 5, 10 and 100 µV.",
    "asymmetry": "More power on the left is drawn upwards, and more on the right downwards.",
}
_ALIGN = Qt.AlignmentFlag


class Chart(QWidget):
    """Names and limits stand to the left, present values to the right, and alerts in a lane on top."""

    time_clicked = Signal(float)
    zoomed = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.theme = DARK
        self.large = False
        self.strips: Sequence[Strip] = ()
        self.snapshot = Snapshot()
        self.start_s, self.stop_s = 0.0, 60.0
        self.end_s = 0.0
        self.cursor_s: float | None = None
        self._wheel = 0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setMinimumSize(420, 80)
        self.setAccessibleName("Trends")

    def area(self) -> QRectF:
        left, right = margins_px(large=self.large)
        return QRectF(self.rect()).adjusted(left, _LANE_PX, -right, -_AXIS_PX)

    def x_of(self, time_s: float) -> float:
        area = self.area()
        return area.left() + (time_s - self.start_s) * area.width() / (self.stop_s - self.start_s)

    def box(self, number: int) -> QRectF:
        """A strip's place. Those that are absent get a line of text, and the others share the rest."""
        area, looks = self.area(), [strip.series.look for strip in self.strips]
        absent_px = min(_ABSENT_PX, area.height() / len(looks))
        unit = (area.height() - absent_px * looks.count("absent")) / (
            sum(_HEIGHTS[look] for look in looks) or 1
        )
        heights = [unit * _HEIGHTS[look] or absent_px for look in looks]
        if min(heights) < _LEAST_ROW_PX:
            heights = [area.height() / len(looks)] * len(looks)
        top, bottom = (round(area.top() + sum(heights[:count])) for count in (number, number + 1))
        return QRectF(area.left(), top + 1, area.width(), bottom - top - 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self.theme.surface))
            if not self.strips:
                painter.setPen(QColor(self.theme.muted))
                waiting = self.snapshot.layout is None
                text = "Trends begin with the signal." if waiting else "No trend is chosen. See Measures."
                painter.drawText(self.rect(), _ALIGN.AlignCenter, text)
                return
            self._paint_axis(painter)
            self._shade_alerts(painter)
            for number, strip in enumerate(self.strips):
                box = self.box(number)
                painter.setPen(QColor(self.theme.border))
                painter.drawLine(QLineF(6, box.top() - 1, self.width() - 6, box.top() - 1))
                paint_margins(painter, strip, box, self.theme, large=self.large, stale=self.snapshot.stale)
                painter.setClipRect(box)
                self._paint_values(painter, strip, box)
                painter.setClipping(False)
            self._paint_events(painter)

    def _paint_axis(self, painter: QPainter) -> None:
        area, clock = self.area(), self.snapshot.clock
        set_font(painter, 11)
        for time_s, text in times.ticks(clock, self.start_s, self.stop_s, int(area.width() / 85)):
            x = round(self.x_of(time_s))
            painter.setPen(QColor(self.theme.grid))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom() + 3))
            painter.setPen(QColor(self.theme.muted))
            painter.drawText(QRectF(x - 50, area.bottom() + 2, 100, 16), _ALIGN.AlignCenter, text)
        painter.setPen(QColor(self.theme.border))
        painter.drawLine(QLineF(area.bottomLeft(), area.bottomRight()))
        painter.setPen(QColor(self.theme.muted))
        painter.drawText(QRectF(8, area.bottom() + 2, 120, 16), _ALIGN.AlignVCenter, times.axis_name(clock))
        painter.drawText(QRectF(8, 0, 120, _LANE_PX), _ALIGN.AlignVCenter, "Alerts and notes")

    def _paint_values(self, painter: QPainter, strip: Strip, box: QRectF) -> None:
        if strip.values is not None:
            frame = Frame(box, self.start_s, self.stop_s, strip.hop_s)
            paint_values(painter, frame, strip, self.theme, stale=self.snapshot.stale)
        if strip.series.look == "absent":
            set_font(painter, 11)
            box = box.adjusted(0, 0, self.width() - box.right(), 0)
            painter.setClipRect(box)
            painter.fillRect(box, QColor(self.theme.surface))
            painter.setPen(QColor(self.theme.muted))
            write(painter, box.adjusted(4, 0, -4, 0), strip.note, Qt.TextElideMode.ElideRight)
        elif strip.note:
            set_font(painter, 11)
            side = _ALIGN.AlignVCenter
            if math.isfinite(strip.now):  # A note keeps off a running curve, and off its newest third.
                box = box.adjusted(0, 0, -box.width() / 3, 0)
                high = strip.values and strip.now > (strip.values.low + strip.values.high) / 2
                side = _ALIGN.AlignBottom if high else _ALIGN.AlignTop
            text = painter.fontMetrics().elidedText(
                strip.note, Qt.TextElideMode.ElideRight, int(box.width()) - 20
            )
            flags = _ALIGN.AlignRight | side | Qt.TextFlag.TextSingleLine
            place = painter.boundingRect(box.adjusted(0, 2, -6, -2), flags, text)
            painter.fillRect(place.adjusted(-4, 0, 4, 0), tint(self.theme.surface, 0.8))
            painter.setPen(QColor(self.theme.muted))
            painter.drawText(place, flags, text)

    def _spans(self) -> list[tuple[Alert, float, float]]:
        """The alerts in view, the most urgent last, with their left and right edges."""
        spans, origin = [], self.x_of(self.start_s)
        scale = (self.x_of(self.stop_s) - origin) / (self.stop_s - self.start_s)
        for alert in self.snapshot.alerts:
            stop_s = self.end_s if alert.ended_s is None else alert.ended_s
            if alert.onset_s <= self.stop_s and stop_s >= self.start_s:
                left = origin + scale * (max(alert.onset_s, self.start_s) - self.start_s)
                right = origin + scale * (min(stop_s, self.stop_s) - self.start_s)
                spans.append((alert, left, max(right, left + 3)))
        return sorted(spans, key=lambda span: (not is_rejected(span[0]), -URGENCY[span[0].priority]))

    def _notes(self) -> list[tuple[float, str]]:
        return [
            (action.time_s, action_words(action))
            for action in self.snapshot.actions
            if action.kind in ("note", "seizure_mark") and self.start_s <= action.time_s <= self.stop_s
        ]

    def _shade_alerts(self, painter: QPainter) -> None:
        """Under the curves, so that the colour of a side stays what it is."""
        boxes = [self.box(number) for number, strip in enumerate(self.strips) if strip.series.look != "image"]
        for alert, left, right in self._spans():
            shade = tint(alert_colours(alert)[0], 0.16 if alert.priority == "high" else 0.07)
            for box in boxes:
                painter.fillRect(QRectF(left, box.top(), right - left, box.height()), shade)

    def _paint_events(self, painter: QPainter) -> None:
        area = self.area()
        set_font(painter, 10, bold=True)
        spans = self._spans()
        for place, (alert, left, right) in enumerate(spans):
            fill, foreground = alert_colours(alert)
            lane = QRectF(left, 2, right - left, _LANE_PX - 3)
            painter.fillRect(lane, QColor(fill))
            if lane.width() < 12:
                continue
            lane.setRight(min([right, *(start for _, start, stop in spans[place + 1 :] if stop > left)]))
            for text in (alert_name(alert), PRIORITY_SIGNS[alert.priority]):
                if painter.fontMetrics().horizontalAdvance(text) + 4 < lane.width():
                    painter.setPen(QColor(foreground))
                    painter.drawText(lane, _ALIGN.AlignCenter, text)
                    break
        painter.setPen(QColor(self.theme.text))
        for time_s, _ in self._notes():
            painter.drawText(QRectF(self.x_of(time_s) - 8, 0, 16, _LANE_PX), _ALIGN.AlignCenter, "▼")
        if self.cursor_s is not None and self.start_s <= self.cursor_s <= self.stop_s:
            painter.fillRect(
                QRectF(self.x_of(self.cursor_s) - 1, 0, 2, area.bottom()), QColor(self.theme.text)
            )

    def _time_at(self, point: QPointF) -> float:
        area = self.area()
        return self.start_s + (point.x() - area.left()) * (self.stop_s - self.start_s) / area.width()

    def _in_lane(self, point: QPointF) -> list[tuple[float, str]]:
        """The notes and alerts under the pointer, the uppermost first."""
        notes = [note for note in self._notes() if abs(self.x_of(note[0]) - point.x()) < _NEAR_PX]
        return notes + [
            (alert.onset_s, f"{alert_name(alert)}: {alert.reason}")
            for alert, left, right in reversed(self._spans())
            if left - _NEAR_PX / 2 <= point.x() <= right + _NEAR_PX / 2
        ]

    def explain(self, point: QPointF) -> str:
        if point.y() < _LANE_PX and (found := self._in_lane(point)):
            return "\n".join(text for _, text in found[:5])
        for number, strip in enumerate(self.strips):
            if point.y() >= _LANE_PX and point.y() <= self.box(number).bottom():
                lines = [strip.series.output.description, _HOW_TO_READ.get(strip.series.look, ""), strip.note]
                if strip.series.origin == "forecast_rule":
                    lines.append("The grey band reaches up to the warning threshold.")
                elif strip.series.band:
                    lines.append("The grey band is the learned baseline.")
                return "\n".join(filter(None, [*lines, self._reading(strip, self._time_at(point))]))
        return "Click to see the EEG of that moment. The wheel changes the span."

    def _reading(self, strip: Strip, time_s: float) -> str:
        if (
            strip.values is None
            or strip.series.look == "image"
            or not len((trend := strip.values.trend).times_s)
        ):
            return ""
        index = int(np.abs(trend.times_s - time_s).argmin())
        if abs(trend.times_s[index] - time_s) > 2 * max(trend.step_s, strip.hop_s):
            return ""
        when = times.moment(self.snapshot.clock, float(trend.times_s[index]))
        values = " to ".join(f"{value:.3g}" for value in np.ravel(trend.values[index]))
        return f"{when}: {values} {strip.series.unit}"

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), escaped(self.explain(QPointF(event.pos()))), self)
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if point.y() < _LANE_PX and (found := self._in_lane(point)):
            self.time_clicked.emit(found[0][0])
        elif self.start_s <= (time_s := self._time_at(point)) <= min(self.stop_s, self.end_s):
            self.time_clicked.emit(time_s)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel -= event.angleDelta().y()
        if steps := int(self._wheel / 120):
            self._wheel -= 120 * steps
            self.zoomed.emit(steps)
