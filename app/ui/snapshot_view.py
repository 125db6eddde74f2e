"""The 3D view that the live and playback windows share: its cameras, the render thread's frames, and what is written
over them.
"""

import math
from collections.abc import Iterable, Sequence

from PyQt6.QtCore import QPointF, QRect, QRectF, QSize, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from app.ui import overlay, theme
from app.ui.overlay import draw_badge
from app.ui.readout import belief_tags
from app.ui.render_thread import Frame, FrameRequest, RenderThread, as_image
from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render import palette
from vr.render.view import OrbitCamera, View, WristCamera, perspective
from vr.status.badge import Badge
from vr.status.cues import GripperLabels
from vr.status.model import Alert, Topic, arrange

HEAD_FIELD = math.radians(70)
"""The vertical angle of view with which a headset wearer's view is shown on a screen."""

WHEEL_NOTCH = 120
_MARGIN = 12


class Viewpoint:
    """Which camera fills the view and which is in the inset: the orbit camera, or the steered arm's wrist camera.

    Args:
        rig: The arms, which the orbit camera starts out facing.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._wrists = {arm: WristCamera() for arm in rig.arm_names}
        self.orbit = OrbitCamera.facing(rig)
        self.wrist_in_front = False
        self.world_from_head: Pose | None = None
        """While set, the view from this head takes the orbit camera's place."""

        self.head_field: float | None = None
        """That view's vertical angle, if it is a recorded camera's."""

    def swap(self) -> None:
        """Exchange the view in front and the inset."""
        self.wrist_in_front = not self.wrist_in_front

    def reset(self) -> None:
        """Go back to the starting view."""
        self.orbit, self.wrist_in_front = OrbitCamera.facing(self._rig), False

    def views(
        self, snapshot: Snapshot, arm: str, front_size: tuple[int, int], inset_size: tuple[int, int]
    ) -> tuple[View, View]:
        """Return the cameras of the main view and of the inset.

        Args:
            snapshot: The tick, which gives the wrist's pose.
            arm: The name of the arm whose wrist camera is shown.
            front_size: The main view's width and height, in pixels.
            inset_size: The inset's.
        """
        # The inset stays the same way up as the orbit view. In front, a flip would reverse the controls.
        if not self.wrist_in_front:
            up = (self.world_from_head or self.orbit.pose).rotation[:, 1]
            self._wrists[arm] = self._wrists[arm].upright(snapshot.arms[arm].world_from_tool, up)
        return (
            self._view(self.wrist_in_front, snapshot, arm, front_size),
            self._view(not self.wrist_in_front, snapshot, arm, inset_size),
        )

    def _view(self, wrist: bool, snapshot: Snapshot, arm: str, size: tuple[int, int]) -> View:
        if wrist:
            return self._wrists[arm].view(snapshot.arms[arm].world_from_tool, *size)
        if self.world_from_head is not None:
            field = self.head_field or HEAD_FIELD
            return View(self.world_from_head, perspective(field, size[0] / size[1]), (0, 0, *size))
        return self.orbit.view(*size)


class SnapshotView(QWidget):
    """A main view with a second one as an inset. It starts a render thread, which its window has to close."""

    def __init__(self) -> None:
        super().__init__()
        self.render_thread = RenderThread()
        self.viewpoint: Viewpoint | None = None
        self.frame: Frame | None = None
        self.frames_shown = 0
        self.notices: list[Alert] = []
        """The lines in the bottom left corner, from the bottom up."""

        self.caption = ""
        """What has just been announced."""

        self.targets: Sequence[tuple[str, Array]] = ()
        """The names and places in an accessible scheme's list of targets."""

        self.swap_key = "V"
        """What is printed on the key that swaps the views."""

        self.badge: Badge | None = None
        self.gripper_labels = GripperLabels()
        self.setAccessibleName("3D view")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(160, 100)
        self.render_thread.start()

    @property
    def inset(self) -> QRect:
        """Where the inset lies, in the widget's pixels."""
        height = min(max(144, round(0.3 * self.height())), self.height() // 2, self.width() // 3)
        width = height * 4 // 3
        return QRect(self.width() - width - _MARGIN, self.height() - height - _MARGIN, width, height)

    @property
    def _overview(self) -> str:
        return "Operator's view" if self.viewpoint and self.viewpoint.world_from_head else "Orbit view"

    def swap_views(self) -> None:
        """Exchange the view in front and the inset."""
        if self.viewpoint is not None:
            self.viewpoint.swap()

    def reset_view(self) -> None:
        """Go back to the starting view."""
        if self.viewpoint is not None:
            self.viewpoint.reset()

    def show_badge(self, badge: Badge | None) -> None:
        """Show a sign in the corner, or none, without waiting for the next frame."""
        if badge != self.badge:
            self.badge = badge
            self.setAccessibleDescription(badge.title if badge else "")
            self.update()

    def show_notices(self, alerts: Iterable[Alert], *shown_elsewhere: Topic) -> None:
        """Write alerts in the bottom left corner, without waiting for the next frame.

        Args:
            alerts: From the bottom up, except that "Guard off" is always lowest, where nothing can push it out of
                view.
            *shown_elsewhere: The topics to leave out, because a banner has them.
        """
        if (notices := arrange(alerts, *shown_elsewhere)) != self.notices:
            self.notices = notices
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if self.frame is None:
                painter.fillRect(self.rect(), theme.qcolor(palette.BACKDROP))
            else:
                self._paint(painter, self.frame)

    def _paint(self, painter: QPainter, frame: Frame) -> None:
        request = frame.request
        painter.drawImage(self.rect(), as_image(frame.front))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        tags = belief_tags(request.snapshot, request.active_arm)
        area, inset = QRectF(self.rect()), QRectF(self.inset)
        plates = [draw_badge(painter, area, self.badge)] if self.badge else []
        plates += overlay.draw_gripper_labels(
            painter, area, request.front, self.gripper_labels.arms.values(), inset
        )
        if request.snapshot.guard.halt is None:
            rays = [ray for ray in request.snapshot.cues.rays if ray.arm == request.active_arm]
            plates += overlay.draw_refusals(painter, area, request.front, rays, inset)
        overlay.draw_tags(painter, area, request.front, tags, inset, *plates)
        overlay.draw_targets(painter, area, request.front, self.targets, *plates)
        painter.drawImage(self.inset, as_image(frame.inset))
        overlay.draw_inset_frame(
            painter, inset, self._overview if request.wrist_in_front else "Wrist view", self.swap_key
        )
        corner = QPointF(_MARGIN, self.height() - _MARGIN)
        captions = [(theme.MARK, self.caption)] if self.caption else []
        notices = [(theme.level_color(each.level), each.text) for each in self.notices]
        overlay.draw_notices(painter, corner, self.inset.left() - 2 * _MARGIN, [*notices, *captions])

    def _request(self, viewpoint: Viewpoint, rig: Rig, snapshot: Snapshot, arm: str) -> FrameRequest:
        views = viewpoint.views(snapshot, arm, self._pixels(self.size()), self._pixels(self.inset.size()))
        return FrameRequest(rig, snapshot, arm, *views, viewpoint.wrist_in_front)

    def _show_latest(self) -> None:
        if (frame := self.render_thread.latest()) is not self.frame:
            self.frame = frame
            self.frames_shown += 1
            self.update()

    def _offset(self, start: QPointF, end: QPointF) -> tuple[float, float]:
        return (end.x() - start.x()) / self.height(), (start.y() - end.y()) / self.height()

    def _pixels(self, size: QSize) -> tuple[int, int]:
        scale = self.devicePixelRatioF()
        return max(1, round(size.width() * scale)), max(1, round(size.height() * scale))
