"""The sign in the corner of the 3D view, and the frame round it, while a recording is made or shown."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from vr.hud.badge import Badge
from vr.hud.panels import BADGE_COLORS, badge_title


def draw_badge(painter: QPainter, area: QRectF, badge: Badge) -> QRectF:
    """Frame an area and write the badge in its top left corner. Return the plate."""
    fill, ink = (QColor(each) for each in BADGE_COLORS[badge.state])
    painter.save()
    painter.setPen(QPen(fill, 4, join=Qt.PenJoinStyle.MiterJoin))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(area.adjusted(2, 2, -2, -2))
    font = painter.font()
    font.setPixelSize(15)
    font.setBold(True)
    painter.setFont(font)
    text = "\n".join(filter(None, (badge_title(badge), badge.detail)))
    plate = painter.boundingRect(area, Qt.AlignmentFlag.AlignLeft, text).adjusted(0, 0, 24, 14)
    painter.fillRect(plate, fill)
    painter.setPen(ink)
    painter.drawText(plate.adjusted(12, 7, 0, 0), Qt.AlignmentFlag.AlignLeft, text)
    painter.restore()
    return plate
