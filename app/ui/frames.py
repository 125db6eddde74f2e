"""The desktop's two pictures: what is asked for, and drawing it."""

from dataclasses import dataclass

from PyQt6.QtGui import QImage

from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render.camera_picture import CameraPicture
from vr.render.renderer import Renderer
from vr.render.view import View

_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Shot:
    """What to draw."""

    rig: Rig
    snapshot: Snapshot
    active_arm: str
    front: View
    inset: View
    wrist_in_front: bool


@dataclass(frozen=True, eq=False)
class Frame:
    """A shot and its two pictures, as rows of RGBA bytes."""

    shot: Shot
    front: Array
    inset: Array


def as_image(pixels: Array) -> QImage:
    """Wrap a picture without copying it; the array must outlive the result."""
    height, width, _ = pixels.shape
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGBX8888)  # type: ignore[call-overload]


class FrameMaker:
    """Belongs to the renderer's context."""

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self._pictures = {
            smooth: (CameraPicture(samples), CameraPicture(samples))
            for smooth, samples in ((False, 0), (True, _SAMPLES))
        }
        self._reusable: Frame | None = None

    def make(self, shot: Shot, smooth: bool, thrifty: bool, prepared: bool = False) -> Frame:
        """Draw a shot. If `thrifty`, the inset and the shadows that fall on objects take turns to be redrawn.

        `prepared` says that the renderer already holds the scene, which the headset has just shown.
        """
        front, inset = self._pictures[smooth]
        last = self._reusable if thrifty else None
        if last is not None and last.shot.wrist_in_front != shot.wrist_in_front:
            last = None
        if not prepared:
            self._renderer.prepare(
                shot.rig, shot.snapshot, shot.active_arm, relight=bool(last) or not thrifty
            )
        front.draw(self._renderer, shot.rig, shot.front)
        if last is not None:
            self._reusable = None
            return Frame(shot, front.read(), last.inset)
        inset.draw(self._renderer, shot.rig, shot.inset)
        self._reusable = Frame(shot, front.read(), inset.read())
        return self._reusable
