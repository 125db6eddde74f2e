"""The 3D view of a recording."""

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QMouseEvent, QWheelEvent

from app.playback.player import Player
from app.ui.snapshot_view import WHEEL_NOTCH, SnapshotView
from robot.geometry.pose import Pose
from vr.status.cues import GripperLabels

_LEAD_IN = 0.5
"""Seconds of the past on which the grippers' notes depend. After a jump they are worked out from there."""


class PlaybackView(SnapshotView):
    """The playback's 3D view. The mouse moves the orbit camera, which then replaces the recorded operator's."""

    def __init__(self) -> None:
        super().__init__()
        self.as_operator = False
        """Whether to look through the recorded headset or desktop camera, where there is one."""

        self._pointer = QPointF()
        self._asked: tuple[object, ...] = ()
        self._repeats, self._noted = 0, -_LEAD_IN

    def follow(self, player: Player, wearer: Pose | None) -> None:
        """Ask for a frame, and show the last one that has been drawn.

        Args:
            player: Its present tick is shown.
            wearer: The world pose of the head of someone who watches in a headset, whose view is then shown.
        """
        tick, viewpoint = player.tick, self.viewpoint
        if not 0 <= tick.time - self._noted < _LEAD_IN:
            self.gripper_labels = GripperLabels()
            for snapshot in player.lead_in(_LEAD_IN) if tick.snapshot.cues.following else ():
                self.gripper_labels.update(snapshot)
        self._noted = tick.time
        self.gripper_labels.update(tick.snapshot)
        if viewpoint is None:
            return
        head, field = wearer, None
        if head is None and self.as_operator:
            head = tick.snapshot.operator.head
            if head is None and tick.view is not None:
                head, field = tick.view.world_from_camera, tick.view.fov
        viewpoint.world_from_head, viewpoint.head_field = head, field
        asked = (tick, head, viewpoint.orbit, viewpoint.wrist_in_front, self.size())
        self._repeats, self._asked = self._repeats if asked == self._asked else self.frames_shown, asked
        # A paused picture is not drawn for ever, only until the inset and the shadows have had their turns.
        if self.frames_shown < self._repeats + 4:
            rig = player.recording.header.rig
            self.render_thread.request(self._request(viewpoint, rig, tick.snapshot, player.arm))
        self._show_latest()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            self._pointer = event.position()
            if event.button() == Qt.MouseButton.LeftButton and self.inset.contains(event.pos()):
                self.swap_views()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is None or self.viewpoint is None or not event.buttons():
            return
        right, up = self._offset(self._pointer, event.position())
        orbit, panning = self.viewpoint.orbit, event.buttons() & Qt.MouseButton.MiddleButton
        self.viewpoint.orbit = orbit.panned(right, up) if panning else orbit.orbited(right, up)
        self._pointer, self.as_operator = event.position(), False

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None and self.viewpoint is not None:
            self.viewpoint.orbit = self.viewpoint.orbit.zoomed(event.angleDelta().y() / WHEEL_NOTCH)
            self.as_operator = False
