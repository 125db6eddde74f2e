"""What is painted over the 3D view: labels beside objects and grippers, notices, the inset's frame and the
recording's badge.

Areas and points are in the painter's pixels, with y downwards. Positions in the scene are in the world frame, in
metres.
"""

from collections.abc import Iterable

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from app.ui import theme
from app.ui.readout import Tag
from robot.geometry.pose import Array
from robot.messages.cues import Ray
from vr.hud.panels import BADGE_COLORS, badge_title
from vr.render import palette
from vr.render.view import View
from vr.status.badge import Badge
from vr.status.cues import GripperLabel

_PLATE = QColor(16, 20, 27, 215)
_NAME_WIDTH, _REFUSAL_WIDTH = 150, 260
_WRAPPED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
_TAG_OFFSET = QPointF(44, -26)
"""Tags stand to one side, clear of the fingers that come from above."""

_REFUSAL_OFFSET = QPointF(70, -64)
"""Far enough to leave the neighbours in sight, one of which will be tried next."""

_NOTE_OFFSET = QPointF(-70, -96)
"""Beside the gripper's body, above the tags and away from the inset."""

_NOTICE_LINES = 4


def draw_tags(painter: QPainter, area: QRectF, view: View, tags: Iterable[Tag], *avoided: QRectF) -> None:
    """Write each goal's name and probability beside it. A tag that finds no free place is left out.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        view: The camera that took it.
        tags: The likeliest first, since earlier ones get the better places.
        *avoided: Areas that must stay uncovered.
    """
    metrics = painter.fontMetrics()
    taken = list(avoided)
    for tag in tags:
        if (place := view.locate(tag.position)) is None:
            continue
        name = metrics.elidedText(
            " ".join(tag.name.split()), Qt.TextElideMode.ElideRight, theme.px(_NAME_WIDTH)
        )
        text = f"{'Target: ' if tag.target else ''}{name}  {tag.probability:.0%}"
        plate = QRectF(0, 0, metrics.horizontalAdvance(text) + 16, metrics.height() + 6)
        anchor = QPointF(place[0] * area.width(), place[1] * area.height())
        if (joint := _place_tag(plate, anchor, area, taken)) is not None:
            taken.append(plate)
            color = theme.qcolor(palette.arm_color(tag.arm))
            painter.setOpacity(min(1.0, 0.55 + tag.probability))
            painter.setPen(QPen(color, 1))
            painter.drawLine(anchor, joint)
            _plate(painter, plate, text, color, QColor(theme.TEXT))
    painter.setOpacity(1.0)


def draw_gripper_labels(
    painter: QPainter, area: QRectF, view: View, notes: Iterable[GripperLabel], inset: QRectF
) -> list[QRectF]:
    """Write each gripper's label beside it, or near the middle of the view if the gripper is out of sight.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        view: The camera that took it.
        notes: One label for each arm that follows a target.
        inset: An area that must stay uncovered.

    Returns:
        The areas that the labels cover.
    """
    metrics, plates = painter.fontMetrics(), list[QRectF]()
    for note in notes:
        width = max((metrics.horizontalAdvance(line) for line in note.lines), default=0) + 20
        plate = QRectF(0, 0, width, len(note.lines) * metrics.lineSpacing() + 10)
        place = view.locate(note.position)
        across, down = place or (0.5, 0.8)
        anchor = QPointF(across * area.width(), down * area.height())
        # Its top right corner stays put as the words change.
        plate.moveTopRight(anchor + _NOTE_OFFSET)
        plate.moveTopLeft(QPointF(max(0.0, min(plate.left(), area.width() - width)), max(0.0, plate.top())))
        for other in (inset, *plates):
            if plate.intersects(other):
                plate.moveBottom(other.top() - 4)
        plates.append(plate)
        level = "good" if note.ready else "warning" if note.binding else None
        color = QColor(theme.LEVELS[level]) if level else theme.qcolor(palette.arm_color(note.arm))
        if place is not None:
            painter.setPen(QPen(color, 1, Qt.PenStyle.DotLine))
            painter.drawLine(anchor, plate.bottomRight())
        fill, ink = (color, QColor(theme.PANEL)) if note.ready else (_PLATE, QColor(theme.TEXT))
        _plate(painter, plate, "\n".join(note.lines), color, ink, fill)
    return plates


def draw_refusals(
    painter: QPainter, area: QRectF, view: View, rays: Iterable[Ray], inset: QRectF
) -> list[QRectF]:
    """Write beside the end of each pointing ray why the engine suggests nothing there.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        view: The camera that took it.
        rays: Those without a refusal are skipped.
        inset: An area that must stay uncovered.

    Returns:
        The areas that the labels cover.
    """
    metrics, plates = painter.fontMetrics(), list[QRectF]()
    for ray in rays:
        if ray.refusal is None:
            continue
        text = metrics.elidedText(
            " ".join(ray.refusal.split()), Qt.TextElideMode.ElideRight, 3 * theme.px(_REFUSAL_WIDTH)
        )
        plate = painter.boundingRect(QRectF(0, 0, theme.px(_REFUSAL_WIDTH), 0), _WRAPPED, text).adjusted(
            -8, -3, 8, 3
        )
        place = view.locate(ray.end)
        across, down = place or (0.5, 0.8)
        anchor = QPointF(across * area.width(), down * area.height())
        side = 1 if anchor.x() + _REFUSAL_OFFSET.x() + plate.width() < area.width() else -1
        plate.moveCenter(
            anchor + QPointF(side * (_REFUSAL_OFFSET.x() + plate.width() / 2), _REFUSAL_OFFSET.y())
        )
        plate.moveTopLeft(QPointF(max(0.0, plate.left()), max(0.0, plate.top())))
        if plate.intersects(inset):
            plate.moveBottom(inset.top() - 4)
        if place is not None:
            joint = QPointF(plate.left() if side > 0 else plate.right(), plate.center().y())
            painter.setPen(QPen(theme.qcolor(palette.RESTRAINT), 1))
            painter.drawLine(anchor, joint)
        _plate(painter, plate, text, theme.qcolor(palette.RESTRAINT), QColor(theme.TEXT))
        plates.append(plate)
    return plates


def _place_tag(plate: QRectF, anchor: QPointF, area: QRectF, taken: list[QRectF]) -> QPointF | None:
    """Move a plate to the first free place around its anchor, and return where its line joins it."""
    # Outwards from the middle of the view, where the other objects mostly are, if there is room.
    outwards = 1 if anchor.x() > area.center().x() else -1
    for side, rise in ((outwards, 1), (outwards, 2.2), (-outwards, 1), (-outwards, 2.2)):
        joint = anchor + QPointF(side * _TAG_OFFSET.x(), rise * _TAG_OFFSET.y())
        plate.moveCenter(joint + QPointF(side * plate.width() / 2, 0))
        if area.contains(plate) and not any(plate.intersects(other) for other in taken):
            return joint
    return None


def draw_notices(
    painter: QPainter, corner: QPointF, width: float, notices: Iterable[tuple[str, str]]
) -> None:
    """Stack notices upwards. Each is cut to about four lines.

    Args:
        painter: Paints over the picture.
        corner: The bottom left corner of the first.
        width: The most that one may take.
        notices: The colour, such as "#ffc857", and the text of each.
    """
    metrics = painter.fontMetrics()
    room = QRectF(0, 0, width - 24, 0)
    for color, text in notices:
        length = int(0.85 * _NOTICE_LINES * room.width())
        shown = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, length)
        plate = painter.boundingRect(room, _WRAPPED, shown).adjusted(-12, -6, 12, 6)
        plate.setWidth(min(plate.width(), width))
        plate.moveBottomLeft(corner)
        corner = plate.topLeft() - QPointF(0, 6)
        _plate(painter, plate, shown, QColor(color), QColor(color))


def draw_inset_frame(painter: QPainter, inset: QRectF, caption: str, swap_key: str) -> None:
    """Frame the inset, and give it a title.

    Args:
        painter: Paints over the picture.
        inset: Where the inset lies.
        caption: What it shows, such as "Wrist view".
        swap_key: The key that brings it to the front, which is named if there is room.
    """
    strip = QRectF(inset.left(), inset.top(), inset.width(), painter.fontMetrics().height() + 6)
    painter.fillRect(strip, _PLATE)
    text = strip.adjusted(8, 0, -8, 0)
    painter.setPen(QColor(theme.TEXT))
    painter.drawText(text, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft, caption)
    painter.setPen(QColor(theme.MUTED))
    if painter.fontMetrics().horizontalAdvance(f"{caption} {swap_key} swaps") < text.width():
        painter.drawText(
            text, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, f"{swap_key} swaps"
        )
    painter.setPen(QPen(QColor(theme.PANEL), 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(inset)


def draw_targets(
    painter: QPainter, area: QRectF, view: View, targets: Iterable[tuple[str, Array]], *avoided: QRectF
) -> None:
    """Write the name of each of the board's targets beside it, so that the list can be matched with the scene.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        view: The camera that took it.
        targets: The name and the position, (3,), of each.
        *avoided: Areas that must stay uncovered.
    """
    metrics, taken = painter.fontMetrics(), list(avoided)
    for name, point in targets:
        if (place := view.locate(point)) is None:
            continue
        text = metrics.elidedText(" ".join(name.split()), Qt.TextElideMode.ElideRight, theme.px(_NAME_WIDTH))
        plate = QRectF(0, 0, metrics.horizontalAdvance(text) + 16, metrics.height() + 6)
        anchor = QPointF(place[0] * area.width(), place[1] * area.height())
        if (joint := _place_tag(plate, anchor, area, taken)) is not None:
            taken.append(plate)
            painter.setPen(QPen(QColor(theme.MARK), 2))
            painter.drawLine(anchor, joint)
            _plate(painter, plate, text, QColor(theme.MARK), QColor(theme.TEXT))


def draw_mark(painter: QPainter, area: QRectF, view: View, ray: tuple[Array, Array]) -> None:
    """Draw a ring where the ray to the chosen target meets the table.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        view: The camera that took it.
        ray: Its origin and direction, each (3,).
    """
    origin, direction = ray
    if direction[2] < 0 and (place := view.locate(origin - direction * origin[2] / direction[2])) is not None:
        painter.setPen(QPen(QColor(theme.MARK), 2, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(place[0] * area.width(), place[1] * area.height()), 26.0, 26.0)


def draw_stick(painter: QPainter, origin: QPointF, pointer: QPointF) -> None:
    """Draw a steering drag of the mouse as a deflected joystick.

    Args:
        painter: Paints over the picture.
        origin: Where the button went down.
        pointer: Where the mouse is now.
    """
    painter.setPen(QPen(QColor(theme.TEXT), 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(origin, 7.0, 7.0)
    painter.drawLine(origin, pointer)


def _plate(
    painter: QPainter, plate: QRectF, text: str, border: QColor, ink: QColor, fill: QColor = _PLATE
) -> None:
    painter.setPen(QPen(border, 1))
    painter.setBrush(QColor(theme.PANEL) if fill is _PLATE and theme.high_contrast() else fill)
    painter.drawRoundedRect(plate, 5, 5)
    painter.setPen(ink)
    painter.drawText(plate.adjusted(6, 0, -6, 0), _WRAPPED, text)


def draw_badge(painter: QPainter, area: QRectF, badge: Badge) -> QRectF:
    """Frame the view in the badge's colour, and write the badge in its top left corner.

    Args:
        painter: Paints over the picture.
        area: Where the picture lies.
        badge: The state of the recording or playback.

    Returns:
        The area that the badge covers.
    """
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
