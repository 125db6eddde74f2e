"""The dialog for looking through the cameras, and for renaming, removing and boxing the perceived objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, QSignalBlocker, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import (
    QColor,
    QIcon,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QPolygonF,
)
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)
from scipy.spatial import ConvexHull

from app.runtime.client import Client
from app.runtime.commands import ShowPoints, to_json
from app.sensing.messages import (
    BoxObject,
    CameraPreview,
    ObjectEdit,
    PerceptionResult,
    RemoveObject,
    RenameObject,
)
from app.ui import theme
from app.ui.widgets import TextLine, show_dialog, show_error
from app.ui.workbench import Workbench
from perception.reconstruction.names import MAX_LENGTH
from robot.scene.world import WorldObject

if TYPE_CHECKING:  # only a run with cameras loads perception
    from perception.reconstruction.tracks import Track

_SHAPES = {"Mesh": "known", "Cloud": "points"}

_DRAG = 0.015  # of the picture; less is a click
_KEY_STEP = 0.02
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_NO_PICTURE = "No picture from this camera"

_REFRESH_MS = 100
_ADVICE = "Click an object to choose it. Drag a box around one that was missed, split or merged with another."
_BOXING = "Click two opposite corners, or move with the arrow keys and press Enter at each."
_NO_CAMERAS = "These objects come from the scene. To use cameras, start with --set world.source=cameras."
_REMOVED = "Removed. If something is really there, the arms now keep away from it."


class ObjectList(QTreeWidget):
    """The table of perceived objects. A row lasts as long as its object, so a new look keeps the selection."""

    def __init__(self) -> None:
        super().__init__()
        self._rows: dict[int, QTreeWidgetItem] = {}
        self.setAccessibleName("Objects")
        self.setHeaderLabels(["Name", "Shape", "Size, mm", "Fit"])
        self.setRootIsDecorated(False)
        self.setFixedWidth(420)
        header = self.header()
        assert header is not None
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    @property
    def chosen(self) -> int | None:
        """The track number of the selected object, if any."""
        return next((number for number, row in self._rows.items() if row.isSelected()), None)

    @property
    def chosen_name(self) -> str:
        """The name of the selected object; empty if there is none."""
        return next((row.text(0) for row in self._rows.values() if row.isSelected()), "")

    def choose(self, number: int) -> None:
        """Choose an object by its number."""
        self.setCurrentItem(self._rows.get(number))

    def show_tracks(self, tracks: Sequence[Track]) -> None:
        """Bring the rows up to date with the objects of a new look."""
        for number in self._rows.keys() - {track.number for track in tracks}:
            if number == self.chosen:  # or the choice would pass to a neighbour, and Remove with it
                self.setCurrentItem(None)
                self.clearSelection()
            self.takeTopLevelItem(self.indexOfTopLevelItem(self._rows.pop(number)))
        for track in tracks:
            item, kind = track.item, type(track.item.shape).__name__
            if (row := self._rows.get(track.number)) is None:
                row = self._rows[track.number] = QTreeWidgetItem(self)
                row.setTextAlignment(3, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                swatch = QPixmap(12, 12)
                swatch.fill(theme.qcolor(item.color))
                row.setIcon(0, QIcon(swatch))
            size = " × ".join(f"{1000 * side:.0f}" for side in item.shape.extents)
            for column, text in enumerate(
                (item.name, _SHAPES.get(kind, kind.lower()), size, f"{track.confidence:.0%}")
            ):
                row.setText(column, text)


class CameraView(QWidget):
    """A camera's picture with the perceived objects outlined, in which an object can be clicked or a box drawn.

    Positions in it are shares of the picture's width and height. A drag always makes a box.

    Attributes:
        picked: Signals the track number of an object that was clicked.
        boxed: Signals a finished box.
        boxing: Whether two clicks also make a box, as do the arrow keys with Enter at each corner.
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
        """Where the picture is drawn, in the widget's pixels."""
        size = (self._image or self).size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF(
            (self.width() - size.width()) / 2,
            (self.height() - size.height()) / 2,
            size.width(),
            size.height(),
        )

    def show_view(
        self, picture: CameraPreview | None, tracks: Sequence[Track], obstacles: Sequence[WorldObject]
    ) -> None:
        """Show a new look.

        Args:
            picture: The camera's picture; None if it gave none.
            tracks: The objects, outlined with a solid line.
            obstacles: What is no object, outlined with a dashed line.
        """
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
        """Highlight the outline of the object with a track number, or with None of no object."""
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


def _outline(item: WorldObject, picture: CameraPreview) -> QPolygonF:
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


class ObjectsDialog(QDialog):
    """Shows what the cameras have made of the table, and sends the user's corrections.

    Args:
        client: Returns the present runtime, which may change while the dialog is open. The dialog closes when
            that has no cameras.
        parent: The window.
    """

    def __init__(self, client: Callable[[], Client | None], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._client = client
        self._shown: PerceptionResult | None = None
        self._asked: tuple[ObjectEdit, str, int] | None = None  # with its news, and the events before it
        self._news, self._refused = "", False
        self.setWindowTitle("Objects")
        self.picture, self.listing, self.camera = CameraView(), ObjectList(), QComboBox()
        self.name, self.points = QLineEdit(), QCheckBox("Show the points in the 3D view")
        self.message = TextLine("What the cameras say", lines=2)
        self.rename, self.remove, self.box, close = map(
            QPushButton, ("&Rename", "Re&move", "Draw a &box", "Close")
        )
        for each in (self.rename, self.remove, self.box, close):
            each.setAutoDefault(False)
        self.camera.setAccessibleName("Camera")
        self.name.setAccessibleName("The chosen object's name")
        self.name.setMaxLength(MAX_LENGTH)
        self.box.setCheckable(True)
        self._lay_out(close)
        self._connect(close)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)
        self.finished.connect(self._timer.stop)
        self._refresh()
        self._take_choice()
        self.listing.setFocus()

    def _lay_out(self, close: QPushButton) -> None:
        grid = QGridLayout(self)
        grid.addWidget(self.picture, 0, 0)
        grid.addWidget(self.listing, 0, 1)
        for column, widgets in enumerate(
            ((self.camera, self.box, self.points), (self.name, self.rename, self.remove))
        ):
            row = QHBoxLayout()
            for widget in widgets:
                row.addWidget(widget, widget in (self.points, self.name))
            grid.addLayout(row, 1, column)
        last = QHBoxLayout()
        last.addWidget(self.message, 1)
        last.addWidget(close, 0, Qt.AlignmentFlag.AlignBottom)
        grid.addLayout(last, 2, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        self.resize(1040, 560)

    def _connect(self, close: QPushButton) -> None:
        self.listing.itemSelectionChanged.connect(self._take_choice)
        self.picture.picked.connect(self.listing.choose)
        self.picture.boxed.connect(self._enclose)
        self.camera.activated.connect(self._show_picture)
        self.box.toggled.connect(self.picture.set_boxing)
        self.points.toggled.connect(self._show_points)
        self.name.returnPressed.connect(self.rename.click)
        self.rename.clicked.connect(
            lambda: self._ask(RenameObject(self.listing.chosen or 0, self.name.text()), "Renamed.")
        )
        self.remove.clicked.connect(lambda: self._ask(RemoveObject(self.listing.chosen or 0), _REMOVED))
        close.clicked.connect(self.accept)

    def _enclose(self, box: QRectF) -> None:
        self.box.setChecked(False)
        corners = (box.left(), box.top()), (box.right(), box.bottom())
        self._ask(BoxObject(self.camera.currentText(), *corners), "What is in the box is now one object.")

    def _ask(self, edit: ObjectEdit, done: str) -> None:
        if (client := self._client()) is not None and client.status.cameras is not None:
            self._asked, self._news, self._refused = (edit, done, len(client.events)), "Working…", False
            client.send(edit)

    def _show_points(self, on: bool) -> None:
        if (client := self._client()) is not None:
            client.send(ShowPoints(on))

    def _take_choice(self) -> None:
        chosen = self.listing.chosen
        self.picture.choose(chosen)
        self.name.setText(self.listing.chosen_name)
        for widget in (self.name, self.rename, self.remove):
            widget.setEnabled(chosen is not None)

    def _refresh(self) -> None:
        if (client := self._client()) is None or (cameras := client.status.cameras) is None:
            self.reject()
            return
        self.points.setChecked(cameras.shows_points)
        if self._asked is not None:
            edit, done, start = self._asked
            for answer in (event for event in client.events[start:] if event.data == to_json(edit)):
                self._news = f"Not done: {answer.text}." if answer.text else done
                self._asked, self._refused = None, bool(answer.text)
        trouble = cameras.trouble
        self.message.show_text(trouble or (_BOXING if self.picture.boxing else self._news or _ADVICE))
        warning = trouble or (self._refused and not self.picture.boxing)
        self.message.setStyleSheet(f"color: {theme.LEVELS['warning'] if warning else theme.MUTED}")
        if (result := cameras.latest) is not None and result is not self._shown:
            self._shown = result
            self.listing.show_tracks(result.tracks)
            with QSignalBlocker(self.camera):
                self.camera.addItems(
                    each.camera for each in result.pictures if self.camera.findText(each.camera) < 0
                )
            self._show_picture()

    def _show_picture(self) -> None:
        if (result := self._shown) is not None:
            picture = next(
                (each for each in result.pictures if each.camera == self.camera.currentText()), None
            )
            self.picture.show_view(picture, result.tracks, result.obstacles)


def edit_objects(window: QWidget, workbench: Workbench) -> None:
    """Open the dialog or bring it to the front. Without cameras, say how to get them.

    Args:
        window: The dialog's parent.
        workbench: Whose runtime's objects are shown.
    """
    if workbench.client is None:
        return
    if workbench.client.status.cameras is None:
        show_error(window, _NO_CAMERAS)
    elif dialog := window.findChild(ObjectsDialog):
        dialog.activateWindow()
    else:
        show_dialog(ObjectsDialog(lambda: workbench.client, window))
