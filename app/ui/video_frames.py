"""The frames of an exported video: the view, with what the window would have written over it."""

import math
from bisect import bisect_right

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QImage, QPainter

from app.recording.reader import Recording
from app.recording.tick import Tick
from app.ui import overlay, theme
from app.ui.offscreen import Offscreen
from app.ui.readout import belief_tags, driven_arm
from app.ui.snapshot_view import HEAD_FIELD
from robot.geometry.pose import Array
from vr.render.view import View, frustum, recording_views
from vr.status.cues import GripperLabels
from vr.status.model import alerts_of, arrange

_LAYOUT_SIDE = 480
"""Captions are laid out for a picture whose shorter side is this, and scaled, so every size looks alike."""

_FONT_PIXELS, _MARGIN = 14, 10
_LINGER = 2.0
"""Seconds for which an answer or a marker stays up."""


class VideoFrames:
    """Draws a recording's ticks as the frames of a video. Call it with the ticks in their order.

    Args:
        offscreen: Draws the pictures, and sets their size.
        recording: Gives the rig and the events.
        camera: One of the recording's cameras; None for the operator's own view.
    """

    def __init__(self, offscreen: Offscreen, recording: Recording, camera: str | None = None) -> None:
        self._offscreen, self._header, self._camera = offscreen, recording.header, camera
        self._arm, self._gripper_labels = recording.header.rig.arm_names[-1], GripperLabels()
        self._events = [event for event in recording.events if event.kind in ("answer", "marker")]

    def __call__(self, tick: Tick) -> Array:
        """Return a tick's frame, as RGB bytes of shape (height, width, 3)."""
        snapshot, (width, height) = tick.snapshot, self._offscreen.size
        self._arm = (tick.view and tick.view.arm) or driven_arm(snapshot, self._arm)
        self._gripper_labels.update(snapshot)
        view = self._view(tick)
        pixels = self._offscreen.view(self._header.rig, snapshot, view, self._arm)
        # Given an address, Qt paints into the array itself.
        image = QImage(pixels.ctypes.data, width, height, 4 * width, QImage.Format.Format_RGBX8888)  # type: ignore[call-overload]
        scale = min(width, height) / _LAYOUT_SIDE
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scale, scale)
            font = painter.font()
            font.setPixelSize(_FONT_PIXELS)
            painter.setFont(font)
            self._write(painter, QRectF(0, 0, width / scale, height / scale), view, tick)
        return np.ascontiguousarray(pixels[..., :3])

    def captions(self, tick: Tick) -> list[tuple[str, str]]:
        """Return the colour and text of each line, from the bottom up."""
        snapshot, header = tick.snapshot, self._header
        flags = {"robot": header.simulated_robot, "operator": header.simulated_operator}
        simulated = " and ".join(name for name, flag in flags.items() if flag)
        label = (f"{tick.time:.1f} s", snapshot.engine, simulated and f"simulated {simulated}")
        lines = [(theme.MUTED, " · ".join(filter(None, label)))]
        lines.append((theme.TEXT, self._gripper_labels.status))
        lines += [(theme.level_color(each.level), each.text) for each in arrange(alerts_of(snapshot))]
        first, last = (
            bisect_right(self._events, time + 1e-6, key=lambda event: event.time)
            for time in (tick.time - _LINGER, tick.time)
        )
        for event in self._events[first:last]:
            lines.append((theme.ACCENT, ": ".join(filter(None, (event.kind.capitalize(), event.text)))))
        return [(color, text) for color, text in lines if text]

    def _view(self, tick: Tick) -> View:
        width, height = self._offscreen.size
        head = tick.snapshot.operator.head
        seen = (tick.view.world_from_camera, tick.view.fov) if tick.view else None
        seen = (head, HEAD_FIELD) if head is not None and head.is_finite() else seen
        if self._camera is not None or seen is None:
            return recording_views(self._header.rig, tick.snapshot, width, height)[self._camera or "scene"]
        pose, up = seen[0], seen[1] / 2
        across = math.atan(math.tan(up) * width / height)
        return View(pose, frustum(-across, across, -up, up), (0, 0, width, height))

    def _write(self, painter: QPainter, area: QRectF, view: View, tick: Tick) -> None:
        snapshot, no_inset = tick.snapshot, QRectF()
        plates = overlay.draw_gripper_labels(
            painter, area, view, self._gripper_labels.arms.values(), no_inset
        )
        overlay.draw_tags(painter, area, view, belief_tags(snapshot, self._arm), *plates)
        if snapshot.guard.halt is None:
            rays = [ray for ray in snapshot.cues.rays if ray.arm == self._arm]
            overlay.draw_refusals(painter, area, view, rays, no_inset)
        corner = QPointF(_MARGIN, area.height() - _MARGIN)
        overlay.draw_notices(painter, corner, area.width() - 2 * _MARGIN, self.captions(tick))
