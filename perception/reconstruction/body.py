"""The robot as its own cameras must see it."""

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.model.camera import CameraMount
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig


class RobotBody:
    """Where a rig's links and cameras are. `padding` is added to the spheres that enclose the links."""

    def __init__(self, rig: Rig, padding: float) -> None:
        self._rig, self._kinematics, self._padding = rig, Kinematics(rig), padding
        self._spheres = np.concatenate([link.spheres for link in rig.links])
        self._links = np.repeat(np.arange(len(rig.links)), [len(link.spheres) for link in rig.links])

    def spheres(self, coordinates: Array, earlier: Array | None = None) -> Array:
        """Return rows of x, y, z and radius. They grow by as far as they have come from `earlier` coordinates."""
        centres = self._centres(coordinates)
        blur = 0.0 if earlier is None else np.linalg.norm(centres - self._centres(earlier), axis=1)
        return np.column_stack([centres, self._spheres[:, 3] + self._padding + blur])

    def tools(self, coordinates: Array) -> dict[str, Pose]:
        """Return `world_from_tool` per arm."""
        return self._kinematics.tool_poses(coordinates[: self._rig.dof])

    def camera(self, mount: CameraMount, coordinates: Array) -> Pose:
        """Return `world_from_camera` of a calibrated camera."""
        assert mount.mount_from_camera is not None
        base = Pose() if mount.arm is None else self.tools(coordinates)[mount.arm]
        return base @ mount.mount_from_camera

    def _centres(self, coordinates: Array) -> Array:
        matrices = self._kinematics.link_matrices(coordinates)[self._links]
        return np.einsum("nij,nj->ni", matrices[:, :3, :3], self._spheres[:, :3]) + matrices[:, :3, 3]
