"""The 3D view that operating and playback share: the render thread's frames, with what is written over them."""

from collections.abc import Sequence

from PyQt6.QtCore import QPointF, QRect, QRectF, QSize, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from app.ui import overlay, theme
from app.ui.frames import Frame, Shot, as_image
from app.ui.readout import belief_tags
from app.ui.recording_sign import draw_badge
from app.ui.render_thread import RenderThread
from app.ui.viewpoint import Viewpoint
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.following import Notes
from vr.hud.badge import Badge
from vr.render import palette

WHEEL_NOTCH = 120
_MARGIN = 12


class SnapshotView(QWidget):
    """The view in front with the other as an inset."""

    def __init__(self) -> None:
        super().__init__()
        self.render_thread = RenderThread()
        self.viewpoint: Viewpoint | None = None
        self.frame: Frame | None = None
        self.frames_shown = 0
        self.notices: list[tuple[str, str]] = []
        """Colour and text of each line to show in the corner."""

        self.caption = ""
        """What has just been announced."""

        self.targets: Sequence[tuple[str, Array]] = ()
        """The names and places in an accessible scheme's list of targets."""

        self.swap_key = "V"
        """What is printed on the key that swaps the views."""

        self.badge: Badge | None = None
        self.notes = Notes()
        self.setAccessibleName("3D view")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(160, 100)
        self.render_thread.start()

    @property
    def inset(self) -> QRect:
        """Where the inset lies."""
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

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if self.frame is None:
                painter.fillRect(self.rect(), theme.qcolor(palette.BACKDROP))
            else:
                self._paint(painter, self.frame)

    def _paint(self, painter: QPainter, frame: Frame) -> None:
        shot = frame.shot
        painter.drawImage(self.rect(), as_image(frame.front))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        tags = belief_tags(shot.snapshot, shot.active_arm)
        area, inset = QRectF(self.rect()), QRectF(self.inset)
        plates = [draw_badge(painter, area, self.badge)] if self.badge else []
        plates += overlay.draw_notes(painter, area, shot.front, self.notes.arms.values(), inset)
        if shot.snapshot.guard.halt is None:
            rays = [ray for ray in shot.snapshot.cues.rays if ray.arm == shot.active_arm]
            plates += overlay.draw_refusals(painter, area, shot.front, rays, inset)
        overlay.draw_tags(painter, area, shot.front, tags, inset, *plates)
        overlay.draw_targets(painter, area, shot.front, self.targets, *plates)
        painter.drawImage(self.inset, as_image(frame.inset))
        overlay.draw_inset_frame(
            painter, inset, self._overview if shot.wrist_in_front else "Wrist view", self.swap_key
        )
        corner = QPointF(_MARGIN, self.height() - _MARGIN)
        captions = [(theme.MARK, self.caption)] if self.caption else []
        overlay.draw_notices(painter, corner, self.inset.left() - 2 * _MARGIN, [*captions, *self.notices])

    def _shot(self, viewpoint: Viewpoint, rig: Rig, snapshot: Snapshot, arm: str) -> Shot:
        views = viewpoint.views(snapshot, arm, self._pixels(self.size()), self._pixels(self.inset.size()))
        return Shot(rig, snapshot, arm, *views, viewpoint.wrist_in_front)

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
