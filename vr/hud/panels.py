"""Painting the headset's text panels, and placing the captions that float in the scene.

Each painter returns RGBA bytes with premultiplied alpha, of shape (height, width, 4), top row first. Its width and
height are the `_PIXELS` constant of its name.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from PyQt6 import sip
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QImage, QPainter, QPen

from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Ray
from vr.hud.menu import COLUMNS, ROWS, Columns, MenuEntry, Sheet
from vr.hud.status_panel import StatusPanel
from vr.render import palette
from vr.render.view import look_at
from vr.status.badge import Badge
from vr.status.cues import GripperLabel
from vr.status.model import GUARD_OFF

STATUS_PIXELS = (768, 520)
"""Room for the longest status. A shorter one leaves the bottom clear."""

CAPTION_PIXELS = (704, 96)
BADGE_PIXELS = (320, 96)
BADGE_COLORS = {
    "recording": ("#d92d27", "#ffffff"),
    "failed": ("#ffc857", "#10141b"),
    "playback": ("#8fd3ff", "#10141b"),
}
"""Of the plate and of its words."""

MENU_PIXELS = (COLUMNS * 375, ROWS * 78)
SHEET_PIXELS = (1200, 900)

_PLATE, _RAISED = QColor("#161b23"), QColor("#2f3745")
_TEXT, _MUTED = QColor("#eef1f6"), QColor("#b4bfce")
_LEVELS = {"good": "#59eb9e", "question": "#ffffff", "warning": "#ffc857", "danger": "#ff7a70"}
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_CENTRE = Qt.AlignmentFlag.AlignCenter
_WRAPPED = _CENTRE | Qt.TextFlag.TextWordWrap
_FLOWING = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
_MARGIN, _LINE = 20, 36
_LEAST_SHARE = 0.8
_ENGINE_TOP, _ENGINE_HEIGHT, _NOTICE_HEIGHT = 198, 116, 84

_CAPTION_WIDTH, _RISE, _DROP = 0.54, 0.09, 0.15
"""As shares of the distance, so that the text is the same size wherever it is."""

_NEAREST = 0.3
_UP = np.array([0.0, 1.0, 0.0])


def paint_status(status: StatusPanel) -> Array:
    """Return the picture of the status panel."""
    pixels = np.zeros((*STATUS_PIXELS[::-1], 4), np.uint8)
    width, accent = STATUS_PIXELS[0] - 2 * _MARGIN, QColor(_LEVELS[status.level])
    with _painting(pixels) as painter:
        engine = _fitted(painter, status.engine, QRectF(_MARGIN, _ENGINE_TOP, width, _ENGINE_HEIGHT), 24)
        goals_top = max(engine[1].bottom() + 4, 230)
        below = goals_top + _LINE * len(status.goals)
        notice = _fitted(painter, status.notice, QRectF(_MARGIN, below, width, _NOTICE_HEIGHT), 22)
        height = (notice[1].bottom() if status.notice else below) + 10
        plate = QColor("#42181a") if status.level == "danger" else _PLATE
        _plate(painter, QRectF(2, 2, STATUS_PIXELS[0] - 4, height - 4), plate, accent)
        _headline(painter, QRectF(_MARGIN, 10, width, 84), status.headline, accent)
        _line(painter, QRectF(_MARGIN, 94, width, _LINE), status.advice, _TEXT, _CENTRE, 24)
        for index, (arm, text) in enumerate(status.arms):
            share = width / len(status.arms)
            chip = QRectF(_MARGIN + index * share + 4, 142, share - 8, 42)
            _plate(painter, chip, _RAISED)
            _line(painter, chip.adjusted(8, 0, -8, 0), text, _arm_color(arm), _CENTRE, 24)
        for (text, area), size, ink in (
            (engine, 24, _MUTED),
            (notice, 22, QColor(_LEVELS[status.notice_level])),
        ):
            _set_font(painter, size)
            painter.setPen(ink)
            painter.drawText(area, _FLOWING, text)
        both = len({arm for arm, _, _ in status.goals}) > 1
        for index, (arm, label, percent) in enumerate(status.goals):
            row = QRectF(_MARGIN, goals_top + index * _LINE, width, _LINE)
            _line(
                painter,
                row.adjusted(0, 0, -270, 0),
                f"{arm.title()}: {label}" if both else label,
                _TEXT,
                _LEFT,
                24,
            )
            _line(painter, row, f"{percent}%", _TEXT, _RIGHT, 24)
            bar = QRectF(row.right() - 260, row.center().y() - 6, 180, 12)
            painter.fillRect(bar, _RAISED)
            painter.fillRect(bar.adjusted(0, 0, bar.width() * (percent / 100 - 1), 0), _arm_color(arm))
    return pixels


def paint_caption(text: str) -> Array:
    """Return a picture of up to two lines of `text`, which say why the engine suggests nothing where a ray lands."""
    pixels = np.zeros((*CAPTION_PIXELS[::-1], 4), np.uint8)
    area = QRectF(0, 0, *CAPTION_PIXELS).adjusted(_MARGIN, 0, -_MARGIN, 0)
    with _painting(pixels) as painter:
        shown = _two_lines(painter, text, area.width(), 28)
        plate = painter.boundingRect(area, _WRAPPED, shown).adjusted(-16, -8, 16, 8)
        _plate(painter, plate, _PLATE, QColor(_LEVELS["danger"]))
        painter.setPen(_TEXT)
        painter.drawText(area, _WRAPPED, shown)
    return pixels


def paint_gripper_label(lines: tuple[str, ...], ready: bool) -> Array:
    """Return the picture of a gripper's label, of `CAPTION_PIXELS`.

    Args:
        lines: Its one or two lines.
        ready: Whether the gripper is ready to close, which fills the label with green.
    """
    pixels = np.zeros((*CAPTION_PIXELS[::-1], 4), np.uint8)
    with _painting(pixels) as painter:
        _set_font(painter, 26)
        widest = max((painter.fontMetrics().horizontalAdvance(line) for line in lines), default=0)
        width = min(widest + 4, CAPTION_PIXELS[0] - 2 * _MARGIN)
        row = QRectF((CAPTION_PIXELS[0] - width) / 2, 12, width, _LINE)
        plate = row.adjusted(-16, -8, 16, 8 + _LINE * (len(lines) - 1))
        accent = QColor(_LEVELS["good" if ready else "warning"])
        _plate(painter, plate, accent if ready else _PLATE, accent)
        for index, line in enumerate(lines):
            _line(painter, row.translated(0, index * _LINE), line, _PLATE if ready else _TEXT, _CENTRE, 26)
    return pixels


def badge_title(badge: Badge) -> str:
    """Return a badge's first line."""
    return f"● {badge.title}" if badge.state == "recording" else badge.title


def paint_badge(badge: Badge) -> Array:
    """Return the picture of the sign for a recording or a playback."""
    pixels = np.zeros((*BADGE_PIXELS[::-1], 4), np.uint8)
    fill, ink = (QColor(each) for each in BADGE_COLORS[badge.state])
    row = QRectF(8, 8, BADGE_PIXELS[0] - 16, 42)
    with _painting(pixels) as painter:
        _plate(painter, row.adjusted(-6, -6, 6, 6 + _LINE * bool(badge.detail)), fill)
        _set_font(painter, 30, bold=True)
        painter.setPen(ink)
        painter.drawText(row, _CENTRE, badge_title(badge))
        _line(painter, row.translated(0, _LINE + 2), badge.detail, ink, _CENTRE, 24)
    return pixels


def paint_menu(columns: Columns, pointed: MenuEntry | None) -> Array:
    """Return the picture of the menu or the board.

    Args:
        columns: Its entries.
        pointed: The entry to highlight, if any.
    """
    pixels = np.zeros((*MENU_PIXELS[::-1], 4), np.uint8)
    width, height = MENU_PIXELS[0] / COLUMNS, MENU_PIXELS[1] / ROWS
    with _painting(pixels) as painter:
        for column, entries in enumerate(columns):
            for row, entry in enumerate(entries):
                cell = QRectF(column * width, row * height, width, height).adjusted(4, 4, -4, -4)
                fill = QColor(_LEVELS["good"]) if entry.chosen else _PLATE
                fill = QColor("#d92d27") if entry.command == "stop" else fill
                lit = entry == pointed
                _plate(
                    painter,
                    cell,
                    fill.lighter(170 if fill == _PLATE else 110) if lit else fill,
                    _TEXT if lit else _RAISED,
                )
                ink = _PLATE if entry.chosen else _TEXT
                _line(painter, cell.adjusted(12, 0, -12, 0), entry.text, ink, _CENTRE, 28)
    return pixels


def paint_sheet(sheet: Sheet, pointed: MenuEntry | None, guard_on: bool = True) -> Array:
    """Return the picture of a study's message or question. A message leaves the bottom clear.

    Args:
        sheet: What to show.
        pointed: The button to highlight, if any.
        guard_on: False puts "Guard off" before the title.
    """
    pixels = np.zeros((*SHEET_PIXELS[::-1], 4), np.uint8)
    width, height = SHEET_PIXELS
    with _painting(pixels) as painter:
        text, area = _fitted(
            painter, sheet.text, QRectF(40, 80, width - 80, 250 if sheet.options else 500), 34
        )
        _plate(painter, QRectF(2, 2, width - 4, height - 4 if sheet.options else area.bottom() + 30), _PLATE)
        painter.setPen(_TEXT)
        painter.drawText(area, _FLOWING, text)
        title = (
            sheet.title if guard_on else f"{GUARD_OFF.text} · {sheet.title}"
        )  # the sheet hides the status panel
        ink = _MUTED if guard_on else QColor(_LEVELS[GUARD_OFF.level])
        _line(painter, QRectF(40, 24, width - 80, 44), title, ink, _LEFT, 28)
        for end, left, align in zip(sheet.ends, (40, width / 2), (_LEFT, _RIGHT), strict=False):
            _line(painter, QRectF(left, 0.62 * height, width / 2 - 40, 44), end, _MUTED, align, 28)
        for entry, (x, y, across, down) in sheet.cells():
            cell = QRectF(x * width, y * height, across * width, down * height).adjusted(4, 4, -4, -4)
            fill = QColor(_LEVELS["good"]) if entry.chosen else _RAISED
            _plate(painter, cell, fill, _TEXT if entry == pointed else None)
            size = 28 if cell.width() > 80 else 21
            _line(painter, cell, entry.text, _PLATE if entry.chosen else _TEXT, _CENTRE, size)
    return pixels


@contextmanager
def _painting(pixels: Array) -> Iterator[QPainter]:
    height, width, _ = pixels.shape
    layout = QImage.Format.Format_RGBA8888_Premultiplied
    # Given a buffer instead of an address, Qt would paint on a copy.
    image = QImage(sip.voidptr(pixels.ctypes.data), width, height, 4 * width, layout)  # type: ignore[call-overload]
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        yield painter


def _plate(painter: QPainter, area: QRectF, fill: QColor, border: QColor | None = None) -> None:
    painter.setPen(QPen(border or fill, 4))
    painter.setBrush(fill)
    painter.drawRoundedRect(area, 12, 12)


def _headline(painter: QPainter, area: QRectF, text: str, ink: QColor) -> None:
    shown = _two_lines(painter, text, area.width(), 32, bold=True)
    painter.setPen(ink)
    painter.drawText(area, _WRAPPED, shown)


def _two_lines(painter: QPainter, text: str, width: float, size: int, bold: bool = False) -> str:
    """Set the font, and return as much of a text as fits."""
    _set_font(painter, size, bold)
    # Wrapping wastes the end of the first line.
    return painter.fontMetrics().elidedText(
        " ".join(text.split()), Qt.TextElideMode.ElideRight, int(1.75 * width)
    )


def _fitted(painter: QPainter, text: str, room: QRectF, size: int) -> tuple[str, QRectF]:
    """Return as much of a text as fits when wrapped, and the part of the room that it takes."""
    _set_font(painter, size)
    metrics, text = painter.fontMetrics(), " ".join(text.split())
    length = room.width() * (room.height() // metrics.height())
    while True:
        shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(length))
        height = painter.boundingRect(room, _FLOWING, shown).height()
        if height <= room.height() or length < room.width():
            return shown, QRectF(room.left(), room.top(), room.width(), min(height, room.height()))
        length -= room.width() / 4


def _line(
    painter: QPainter, area: QRectF, text: str, ink: QColor, align: Qt.AlignmentFlag, size: int
) -> None:
    """Draw one line. If it is too long it is made a little smaller, and only then cut short."""
    text = " ".join(text.split())
    for smaller in range(size, int(_LEAST_SHARE * size) - 1, -1):
        _set_font(painter, smaller)
        if painter.fontMetrics().horizontalAdvance(text) < area.width():
            break
    shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()))
    painter.setPen(ink)
    painter.drawText(area, align, shown)


def _set_font(painter: QPainter, size: int, bold: bool = False) -> None:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)  # the panel's pixels are not a screen's
    painter.setFont(font)


def _arm_color(arm: str) -> QColor:
    return QColor.fromRgbF(*palette.arm_color(arm))


def caption_place(ray: Ray, world_from_stage: Pose, stage_from_head: Pose) -> tuple[Pose, float] | None:
    """Place the caption of a refusal just above where its ray ends, facing the head.

    Args:
        ray: The engine's pointing ray.
        world_from_stage: Where the operator's room lies in the world.
        stage_from_head: The head's pose in that room.

    Returns:
        The caption's pose in the room and its width in metres; None if there is no refusal, or no place to read it.
    """
    return None if ray.refusal is None else _place(ray.end, _RISE, world_from_stage, stage_from_head)


def gripper_label_place(
    note: GripperLabel, world_from_stage: Pose, stage_from_head: Pose
) -> tuple[Pose, float] | None:
    """Place a gripper's label just below it. It covers the scene, so it shows only while the arm is ready or held
    back.

    Args:
        note: The label.
        world_from_stage: Where the operator's room lies in the world.
        stage_from_head: The head's pose in that room.

    Returns:
        The label's pose in the room and its width in metres; None if it is not to be shown.
    """
    if not (note.ready or note.binding):
        return None
    return _place(note.position, -_DROP, world_from_stage, stage_from_head)


def _place(
    point: Array, rise: float, world_from_stage: Pose, stage_from_head: Pose
) -> tuple[Pose, float] | None:
    sight = world_from_stage.inverse().apply(point) - stage_from_head.position
    if not 0.01 < (reach := norm(sight)) < math.inf:
        return None
    distance = max(reach, _NEAREST)
    # Straight down, the room's up says nothing about which way the text should run.
    up = _UP if abs(sight[1]) < 0.95 * reach else stage_from_head.rotation[:, 1]
    if norm(np.cross(up, sight)) < 1e-6:
        return None
    facing = look_at(stage_from_head.position, stage_from_head.position + sight, up)
    return facing @ Pose.at([0.0, rise * distance, -distance]), _CAPTION_WIDTH * distance
