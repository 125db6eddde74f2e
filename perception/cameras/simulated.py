"""Depth cameras in the simulation. They draw what MuJoCo has moved, without OpenGL."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from perception.cameras.frame import Frame
from perception.cameras.noise import DepthNoise
from perception.cameras.raster import blank, draw
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.model.camera import CameraMount, Intrinsics, looking_at
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.scene.world import World

LENS = Intrinsics(615.0, 615.0, 319.5, 239.5, 640, 480)
"""That of a RealSense D400's colour stream."""

_TABLE_COLOR, _FLOOR_COLOR = (0.62, 0.6, 0.56), (0.3, 0.31, 0.34)
_TABLE_THICKNESS, _FLOOR_HEIGHT = 0.04, -0.75


@dataclass(frozen=True, eq=False)
class Truth:
    """A simulation at one moment."""

    time: float
    coordinates: Array
    world: World


def default_cameras(rig: Rig) -> tuple[CameraMount, ...]:
    """Return two cameras that look back at the arms' work area from its far corners, about 1 m away."""
    middle = np.mean([arm.world_from_base.position for arm in rig.arms], axis=0) * [1, 1, 0]
    return tuple(
        CameraMount(name, looking_at([0.8, 0.65 * side, 0.78], [0.42, 0.04 * side, 0.02]).shifted(middle))
        for name, side in (("left", 1), ("right", -1))
    )


class SimulatedCamera:
    """A `FrameSource` that stands still or rides on a wrist. `look` gives the moment to take a picture of."""

    def __init__(
        self,
        rig: Rig,
        mount: CameraMount,
        look: Callable[[], Truth],
        rng: np.random.Generator,
        noise: DepthNoise | None = DepthNoise(),  # noqa: B008
        lens: Intrinsics = LENS,
    ) -> None:
        assert mount.mount_from_camera is not None
        self._rig, self._arm, self._mount_from_camera = rig, mount.arm, mount.mount_from_camera
        self._look, self._rng, self._noise, self._lens = look, rng, noise, lens
        self._kinematics = Kinematics(rig)
        (x, y), (length, width) = rig.table.mean(axis=0), np.ptp(rig.table, axis=0)
        self._room = [
            (
                Box((length, width, _TABLE_THICKNESS)).mesh,
                Pose.at([x, y, -_TABLE_THICKNESS / 2]).matrix,
                _TABLE_COLOR,
            ),
            (Box((12.0, 12.0, 0.1)).mesh, Pose.at([x, y, _FLOOR_HEIGHT - 0.05]).matrix, _FLOOR_COLOR),
        ]
        self._backdrop: tuple[Array, Array] | None = None

    def read(self) -> Frame:
        """Return a picture of the present moment."""
        truth, lens = self._look(), self._lens
        links = self._kinematics.link_matrices(truth.coordinates)
        mount = Pose() if self._arm is None else Pose.from_matrix(links[self._rig.tool_links[self._arm]])
        camera_from_world = (mount @ self._mount_from_camera).inverse().matrix

        def add(bodies: list, depth: Array, color: Array) -> tuple[Array, Array]:
            for mesh, matrix, plain in bodies:
                paint = np.tile(plain, (len(mesh.faces), 1)) if mesh.colors is None else mesh.colors
                draw(mesh, camera_from_world @ matrix, lens, depth, color, np.ascontiguousarray(paint, float))
            return depth, color

        if self._backdrop is None or self._arm is not None:
            self._backdrop = add(self._room, blank(lens), np.zeros((lens.height, lens.width, 3), np.uint8))
        bodies = [
            (link.visual, matrix, (0.9, 0.9, 0.9))
            for link, matrix in zip(self._rig.links, links, strict=True)
        ]
        bodies += [(item.shape.mesh, item.pose.matrix, item.color) for item in truth.world.objects]
        depth, color = add(bodies, self._backdrop[0].copy(), self._backdrop[1].copy())
        if self._noise is None:
            depth[np.isinf(depth)] = 0.0
        else:
            depth, color = self._noise.spoil(depth, color, lens, self._rng)
        return Frame(color, depth, lens, truth.time)

    def close(self) -> None:
        """There is nothing to let go of."""
