"""The operator's 3D view, which turns the mouse into pointing, steering and orbiting."""

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QMouseEvent, QPainter, QWheelEvent

from app.runtime.commands import RecordView
from app.ui import overlay
from app.ui.render_thread import Frame
from app.ui.snapshot_view import WHEEL_NOTCH, SnapshotView
from app.ui.workbench import Workbench
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render.view import View

_BUTTON, _CURSOR = Qt.MouseButton, Qt.CursorShape
_CONTROL = Qt.KeyboardModifier.ControlModifier


class SceneView(SnapshotView):
    """The live 3D view.

    Args:
        workbench: Its input hub gets the mouse and the camera's pose.
    """

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self.aiming = False
        """Whether the mouse is what points at the moment, which its cursor shows."""

        self.ray: tuple[Array, Array] | None = None
        """Through the pointer, while it is over the view."""

        self.marked: tuple[Array, Array] | None = None
        """The ray to the target that an accessible scheme has chosen."""

        self._workbench = workbench
        self._hovering = self._orbiting = False
        self._steered_from: QPointF | None = None
        self._pointer = QPointF()
        self._steering: tuple[object, ...] = ()
        self.setMouseTracking(True)

    def follow(self, rig: Rig, snapshot: Snapshot, arm: str) -> None:
        """Ask for a frame, show the last one that has been drawn, and update the mouse's pointing ray.

        Args:
            rig: The arms to draw.
            snapshot: The latest tick.
            arm: The name of the arm that is being steered.
        """
        self.gripper_labels.update(snapshot)
        if self.viewpoint is None:
            return
        request = self._request(self.viewpoint, rig, snapshot, arm)
        front = request.front
        if self._steering != (steering := (self._workbench.hub, front.world_from_view)):
            self._steering = steering
            self._workbench.hub.set_view(front.world_from_view, request.wrist_in_front)
        self._point(front)
        self._workbench.recording.look(RecordView(front.world_from_view, front.vertical_field, arm))
        self.render_thread.request(request)
        self._show_latest()

    def release_mouse(self) -> None:
        """End a steering drag."""
        if self._steered_from is not None:
            self._steered_from = None
            self._workbench.hub.mouse_release()

    def _paint(self, painter: QPainter, frame: Frame) -> None:
        super()._paint(painter, frame)
        if self.marked is not None:
            overlay.draw_mark(painter, QRectF(self.rect()), frame.request.front, self.marked)
        if self._steered_from is not None:
            overlay.draw_stick(painter, self._steered_from, self._pointer)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is None:
            return
        self._pointer = event.position()
        if event.button() != _BUTTON.LeftButton:
            return
        if self.inset.contains(event.position().toPoint()):
            self.swap_views()
        else:
            self._steered_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None or self.viewpoint is None:
            return
        right, up = self._offset(self._pointer, event.position())
        self._pointer, self._hovering = event.position(), True
        self._orbiting = bool(event.buttons() & (_BUTTON.RightButton | _BUTTON.MiddleButton))
        if self._steered_from is not None:
            rotate = bool(event.modifiers() & _CONTROL)
            self._workbench.hub.mouse_drag(*self._offset(self._steered_from, self._pointer), rotate)
        elif event.buttons() & _BUTTON.RightButton:
            self.viewpoint.orbit = self.viewpoint.orbit.orbited(right, up)
        elif event.buttons() & _BUTTON.MiddleButton:
            self.viewpoint.orbit = self.viewpoint.orbit.panned(right, up)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self._orbiting = False
        if event is not None and event.button() == _BUTTON.LeftButton:
            self.release_mouse()

    def leaveEvent(self, event: QEvent | None) -> None:
        self._hovering = self._orbiting = False

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is None or self.viewpoint is None:
            return
        steps = event.angleDelta().y() / WHEEL_NOTCH
        if event.modifiers() & _CONTROL and self._steered_from is None:
            self.viewpoint.orbit = self.viewpoint.orbit.zoomed(steps)
        else:
            self._workbench.hub.mouse_wheel(steps)

    def _point(self, front: View) -> None:
        """Aim through the mouse. The ray stays put while the view is dragged, to show the ghost from all sides."""
        spot, steering = self._pointer, self._steered_from is not None
        over = (
            self._hovering
            and self.rect().contains(spot.toPoint())
            and not self.inset.contains(spot.toPoint())
        )
        if not self._orbiting:
            across, down = spot.x() / self.width(), spot.y() / self.height()
            self.ray = front.ray_through(across, down) if over and not steering else None
            self._workbench.hub.point(self.ray)
        shape = _CURSOR.CrossCursor if over and self.aiming else _CURSOR.ArrowCursor
        if (shape := _CURSOR.SizeAllCursor if steering else shape) != self.cursor().shape():
            self.setCursor(shape)
