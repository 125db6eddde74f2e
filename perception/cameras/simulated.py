"""Simulated depth cameras: a rendering of the simulation's state, with the noise of an active stereo camera."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from perception.cameras.frame import Frame
from perception.cameras.raster import empty_depth, rasterise
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.model.camera import CameraMount, Intrinsics, looking_at
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.scene.world import World

_CORRELATION_PIXELS = 5  # pixels over which errors go together, as they do within a matching window
_FIELD_GAIN = 1.5  # blending four independent values leaves two thirds of their spread
_BASELINE = 0.055  # metres between the two infrared cameras
_RANGE = (0.16, 4.0)  # metres within which depth is measured
_GRAZING = (math.tan(math.radians(70)), math.tan(math.radians(84)))  # matches begin to fail; all fail
_DEPTH_EDGE = 0.02  # metres between neighbouring pixels that make an edge
_FLYING_PIXEL_SIGMAS = (
    1.0  # deviations of a field beyond which a pixel on an edge lands between both surfaces
)
_HOLE_SIGMAS = 2.6  # and beyond which there is a hole, in about 1 pixel of 150
_COLOR_NOISE = 2  # most that is added to or taken from a colour's byte

DEFAULT_INTRINSICS = Intrinsics(615.0, 615.0, 319.5, 239.5, 640, 480)
"""Those of a RealSense D400's colour stream."""


_TABLE_COLOR, _FLOOR_COLOR = (0.62, 0.6, 0.56), (0.3, 0.31, 0.34)
_TABLE_THICKNESS, _FLOOR_HEIGHT = 0.04, -0.75


@dataclass(frozen=True)
class DepthNoise:
    """The errors of a stereo depth camera.

    Depth gets spatially correlated Gaussian noise of σ = `at_one_metre` · z². There are holes in the stereo
    shadow, at grazing angles and at random, and flying pixels along edges.

    Attributes:
        at_one_metre: σ at 1 m, in metres. The default follows from 0.08 pixel of disparity error, a 55 mm
            baseline and a focal length of 930 pixels.
        wobble: The standard deviation of where an edge appears, in pixels.
    """

    at_one_metre: float = 0.0015

    wobble: float = 0.5

    def apply(
        self, depth: Array, color: Array, intrinsics: Intrinsics, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Add the noise to a perfect frame.

        Args:
            depth: In metres, shape (height, width). It is infinite where nothing is in view.
            color: RGB bytes, shape (height, width, 3).
            intrinsics: The camera.
            rng: The source of the noise.

        Returns:
            New images: depth rounded to millimetres, with 0 in the holes, and colour.
        """
        shape = (4, intrinsics.height // _CORRELATION_PIXELS + 2, intrinsics.width // _CORRELATION_PIXELS + 2)
        fields = _FIELD_GAIN * rng.standard_normal(shape, dtype=np.float32)
        grain = rng.integers(-_COLOR_NOISE, _COLOR_NOISE + 1, 10_007, dtype=np.int16)
        noisy = _noisy_depth(depth, fields, float(intrinsics.fx), self.at_one_metre, self.wobble)
        return noisy, _noisy_color(color.reshape(-1), grain).reshape(color.shape)


@inlined
def _bilinear(fields: Array, which: int, row: int, column: int) -> float:
    i, j, u, v = (
        row // _CORRELATION_PIXELS,
        column // _CORRELATION_PIXELS,
        row % _CORRELATION_PIXELS / _CORRELATION_PIXELS,
        column % _CORRELATION_PIXELS / _CORRELATION_PIXELS,
    )
    upper = (1 - v) * fields[which, i, j] + v * fields[which, i, j + 1]
    return (1 - u) * upper + u * ((1 - v) * fields[which, i + 1, j] + v * fields[which, i + 1, j + 1])


@kernel
def _noisy_depth(depth: Array, fields: Array, focal: float, deviation: float, wobble: float) -> Array:
    height, width = depth.shape
    result = np.zeros((height, width), np.float32)
    for row in range(height):
        horizon = np.inf
        for column in range(width - 1, -1, -1):
            # The second lens is to the right, and cannot see what a nearer thing covers from there.
            there = column - focal * _BASELINE / depth[row, column]
            horizon = min(horizon, there)
            if there > horizon + 1.0:
                continue
            i = min(max(int(row + 0.5 + wobble * _bilinear(fields, 0, row, column)), 1), height - 2)
            j = min(max(int(column + 0.5 + wobble * _bilinear(fields, 1, row, column)), 1), width - 2)
            z, chance = depth[i, j], _bilinear(fields, 2, row, column)
            if not _RANGE[0] < z < _RANGE[1] or chance < -_HOLE_SIGMAS:
                continue
            across = min(abs(depth[i, j + 1] - z), abs(depth[i, j - 1] - z))
            down = min(abs(depth[i + 1, j] - z), abs(depth[i - 1, j] - z))
            slope = math.sqrt(across * across + down * down) * focal / z
            if slope > _GRAZING[0] and chance < 4 * (slope - _GRAZING[0]) / (_GRAZING[1] - _GRAZING[0]) - 2:
                continue
            behind = max(depth[i, j + 1], depth[i, j - 1], depth[i + 1, j], depth[i - 1, j])
            if chance > _FLYING_PIXEL_SIGMAS and z + _DEPTH_EDGE < behind < _RANGE[1]:
                z += (behind - z) * min(chance - _FLYING_PIXEL_SIGMAS, 1.0)
            z += deviation * z * z * _bilinear(fields, 3, row, column)
            result[row, column] = int(z * 1000 + 0.5) / 1000
    return result


@kernel
def _noisy_color(values: Array, grain: Array) -> Array:
    result = np.empty_like(values)
    for start in range(0, len(values), len(grain)):
        for index in range(min(len(grain), len(values) - start)):
            result[start + index] = min(max(values[start + index] + grain[index], 0), 255)
    return result


@dataclass(frozen=True, eq=False)
class SimulationState:
    """What a simulated camera takes a picture of.

    Attributes:
        time: The frame's time stamp, in seconds.
        coordinates: The rig's joint angles and closures.
        world: The objects at their true poses.
    """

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
    """A `FrameSource` that renders the table, the floor, the arms and the objects.

    Args:
        rig: The arms and the table.
        mount: Where the camera is, static or on a wrist. It must have a pose.
        get_state: Called for each frame, it returns the state to render.
        rng: The source of the noise.
        noise: The sensor's errors, or None for exact depth.
        intrinsics: The camera.
    """

    def __init__(
        self,
        rig: Rig,
        mount: CameraMount,
        get_state: Callable[[], SimulationState],
        rng: np.random.Generator,
        noise: DepthNoise | None = DepthNoise(),
        intrinsics: Intrinsics = DEFAULT_INTRINSICS,
    ) -> None:
        assert mount.mount_from_camera is not None
        self._rig, self._arm, self._mount_from_camera = rig, mount.arm, mount.mount_from_camera
        self._get_state, self._rng, self._noise, self._lens = get_state, rng, noise, intrinsics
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
        state, intrinsics = self._get_state(), self._lens
        links = self._kinematics.link_matrices(state.coordinates)
        mount = Pose() if self._arm is None else Pose.from_matrix(links[self._rig.tool_links[self._arm]])
        camera_from_world = (mount @ self._mount_from_camera).inverse().matrix

        def add(bodies: list, depth: Array, color: Array) -> tuple[Array, Array]:
            for mesh, matrix, plain in bodies:
                face_colors = np.tile(plain, (len(mesh.faces), 1)) if mesh.colors is None else mesh.colors
                rasterise(
                    mesh,
                    camera_from_world @ matrix,
                    intrinsics,
                    depth,
                    color,
                    np.ascontiguousarray(face_colors, float),
                )
            return depth, color

        if self._backdrop is None or self._arm is not None:
            self._backdrop = add(
                self._room,
                empty_depth(intrinsics),
                np.zeros((intrinsics.height, intrinsics.width, 3), np.uint8),
            )
        bodies = [
            (link.visual, matrix, (0.9, 0.9, 0.9))
            for link, matrix in zip(self._rig.links, links, strict=True)
        ]
        bodies += [(item.shape.mesh, item.pose.matrix, item.color) for item in state.world.objects]
        depth, color = add(bodies, self._backdrop[0].copy(), self._backdrop[1].copy())
        if self._noise is None:
            depth[np.isinf(depth)] = 0.0
        else:
            depth, color = self._noise.apply(depth, color, intrinsics, self._rng)
        return Frame(color, depth, intrinsics, state.time)

    def close(self) -> None:
        """Do nothing, since no device is held."""
