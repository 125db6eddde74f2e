"""A camera's picture with the fitted objects outlined, in which a box can be drawn."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget
from scipy.spatial import ConvexHull

from app.sensing.messages import Picture
from app.ui import theme
from perception.reconstruction.tracks import Track
from robot.scene.world import WorldObject

_DRAG = 0.015  # of the picture; less is a click
_KEY_STEP = 0.02
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_NO_PICTURE = "No picture from this camera"


class CameraPicture(QWidget):
    """Places in it are shares of its width and height.

    A drag always makes a box. While it is `boxing`, so do two clicks, or the arrow keys and Enter twice.
    """

    picked = pyqtSignal(int, arguments=["number"])
    boxed = pyqtSignal(QRectF, arguments=["box"])

    def __init__(self) -> None:
        super().__init__()
        self.boxing = False
        self._image: QImage | None = None
        self._outlines: dict[int, QPolygonF] = {}
        self._obstacles: list[QPolygonF] = []
        self._chosen: int | None = None
        self._corner: QPointF | None = None
        self._pointer = QPointF(0.5, 0.5)
        self.setAccessibleName("The camera's picture")
        self.setMinimumSize(480, 360)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def area(self) -> QRectF:
        """Where the picture is drawn."""
        size = (self._image or self).size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF(
            (self.width() - size.width()) / 2,
            (self.height() - size.height()) / 2,
            size.width(),
            size.height(),
        )

    def show_view(
        self, picture: Picture | None, tracks: Sequence[Track], obstacles: Sequence[WorldObject]
    ) -> None:
        """Show another look."""
        self._image, self._outlines, self._obstacles = None, {}, []
        if picture is not None:
            height, width = picture.color.shape[:2]
            self._image = QImage(
                picture.color.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888
            ).copy()
            self._outlines = {track.number: _outline(track.item, picture) for track in tracks}
            self._obstacles = [_outline(item, picture) for item in obstacles]
        self.update()

    def choose(self, number: int | None) -> None:
        """Make one outline stand out."""
        self._chosen = number
        self.update()

    def set_boxing(self, on: bool) -> None:
        """Begin or give up a box."""
        self.boxing, self._corner = on, None
        if on:
            self.setFocus()
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area = self.area
        with QPainter(self) as painter:
            if self._image is None:
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, _NO_PICTURE)
                return
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
            )
            painter.drawImage(area, self._image)
            painter.setClipRect(area)
            painter.translate(area.topLeft())
            painter.scale(area.width(), area.height())
            painter.setPen(_pen(theme.LEVELS["danger"], 2, Qt.PenStyle.DashLine))
            for outline in self._obstacles:
                painter.drawPolygon(outline)
            for number, outline in self._outlines.items():
                painter.setPen(_pen(theme.ACCENT, 3.5) if number == self._chosen else _pen(theme.TEXT, 1.2))
                painter.drawPolygon(outline)
            painter.setPen(_pen(theme.LEVELS["warning"], 2))
            if self._corner is not None:
                painter.drawRect(QRectF(self._corner, self._pointer))
            elif self.boxing:
                painter.drawLine(QPointF(0, self._pointer.y()), QPointF(1, self._pointer.y()))
                painter.drawLine(QPointF(self._pointer.x(), 0), QPointF(self._pointer.x(), 1))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)
        if self._corner is None:
            self._corner = self._pointer

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            area = self.area
            at = event.position() - area.topLeft()
            self._point_at(at.x() / area.width(), at.y() / area.height())

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)
        if self._finish() or self.boxing:
            return
        self._corner = None
        under = [
            n
            for n, each in self._outlines.items()
            if each.containsPoint(self._pointer, Qt.FillRule.OddEvenFill)
        ]
        if under:
            self.picked.emit(min(under, key=lambda n: self._outlines[n].boundingRect().height()))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and self.boxing and event.key() in _ARROWS:
            across, down = _ARROWS[Qt.Key(event.key())]
            self._point_at(self._pointer.x() + _KEY_STEP * across, self._pointer.y() + _KEY_STEP * down)
        elif event is not None and self.boxing and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if not self._finish():
                self._corner = self._pointer
        else:
            super().keyPressEvent(event)

    def _point_at(self, across: float, down: float) -> None:
        self._pointer = QPointF(min(max(across, 0.0), 1.0), min(max(down, 0.0), 1.0))
        if self.boxing or self._corner is not None:
            self.update()

    def _finish(self) -> bool:
        if self._corner is None or (self._pointer - self._corner).manhattanLength() < _DRAG:
            return False
        box = QRectF(self._corner, self._pointer).normalized()
        self.set_boxing(False)
        self.boxed.emit(box)
        return True


def _pen(color: str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    pen = QPen(QColor(color), width, style)
    pen.setCosmetic(True)
    return pen


def _outline(item: WorldObject, picture: Picture) -> QPolygonF:
    x, y, z = (picture.world_from_camera.inverse() @ item.pose).apply(item.shape.hull_points).T
    if z.min() < 0.01:
        return QPolygonF()
    lens = picture.lens
    spots = np.column_stack([x / z * lens.fx + lens.cx + 0.5, y / z * lens.fy + lens.cy + 0.5]) / [
        lens.width,
        lens.height,
    ]
    return QPolygonF(
        [QPointF(*spot) for spot in spots[ConvexHull(spots, qhull_options="QJ").vertices].tolist()]
    )
