"""Which camera fills the window and which sits in the inset."""

import math

from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render.cameras import OrbitCamera, WristCamera
from vr.render.view import View, perspective

_HEAD_FIELD = math.radians(70)


class Viewpoint:
    """The orbit camera and the wrist cameras of one rig."""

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
        """Return the view in front and the inset, for pictures of the given pixel sizes."""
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
            field = self.head_field or _HEAD_FIELD
            return View(self.world_from_head, perspective(field, size[0] / size[1]), (0, 0, *size))
        return self.orbit.view(*size)
