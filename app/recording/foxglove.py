"""The robot and the objects as Foxglove's own messages, so that its 3D panel shows a recording as it is."""

from typing import Any

import numpy as np
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransforms_pb2 import FrameTransforms
from foxglove_schemas_protobuf.SceneUpdate_pb2 import SceneUpdate

from app.recording.quaternions import QuaternionSigns
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box, TriangleMesh
from robot.messages.snapshot import Snapshot
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.scene.world import World

__all__ = ["CompressedImage", "FoxgloveScene", "FrameTransforms", "SceneUpdate", "image"]

_WORLD = "world"
_GREY, _WOOD = (0.85, 0.85, 0.85), (0.45, 0.47, 0.52)
_TABLE_THICKNESS = 0.04
_GRAIN = 2.0**14  # 0.06 mm; rounding to it makes doubles compress


class FoxgloveScene:
    """Builds the `/scene` and `/tf` messages of a rig. Each link, object, target and ghost has a frame under
    "world".
    """

    def __init__(self, rig: Rig) -> None:
        self._rig, self._kinematics = rig, Kinematics(rig)
        self._sent: dict[str, list[float]] = {}
        self._signs, self._time = QuaternionSigns(rig.arms), 0.0

    def scene(self, world: World, stamp: int) -> bytes:
        """Return a serialised `SceneUpdate` with every mesh, each tied to its frame.

        It is one message, because after a seek Foxglove brings back only the last.

        Args:
            world: The objects to draw beside the table and the arms.
            stamp: Nanoseconds since the Unix epoch.
        """
        low, high = self._rig.table
        top = Pose.at([*(low + high) / 2, -_TABLE_THICKNESS / 2])
        table = Box((float(high[0] - low[0]), float(high[1] - low[1]), _TABLE_THICKNESS)).mesh.transformed(
            top
        )
        parts = [(_WORLD, table, _WOOD), *((link.name, link.visual, _GREY) for link in self._rig.links)]
        parts += [
            (f"object/{item.name}", item.shape.mesh, item.color)
            for item in world.objects
            if not item.unexplained
        ]
        update = SceneUpdate()
        update.deletions.add(timestamp=_time(stamp - 1), type="ALL")
        for frame, mesh, color in parts:
            entity = update.entities.add(timestamp=_time(stamp), frame_id=frame, id=frame, frame_locked=True)
            for triangles in _by_colour(mesh, color):
                entity.triangles.add(**triangles)
        data: bytes = update.SerializeToString()
        return data

    def transforms(self, snapshot: Snapshot, stamp: int, everything: bool) -> bytes | None:
        """Return a serialised `FrameTransforms` with the frames that have moved since the last call, or None if
        none has.

        Args:
            snapshot: Gives the poses.
            stamp: Nanoseconds since the Unix epoch.
            everything: Include the frames that have not moved, too.
        """
        signs = self._signs
        if snapshot.time <= self._time:  # a reset
            signs.restart()
        self._time = snapshot.time
        matrices = self._kinematics.link_matrices(self._rig.coordinates(snapshot.arms))
        poses = {
            link.name: Pose.from_matrix(matrix)
            for link, matrix in zip(self._rig.links, matrices, strict=True)
        }
        poses |= {f"object/{item.name}": item.pose for item in snapshot.world.objects if not item.unexplained}
        tools = {self._rig.links[index].name: arm for arm, index in self._rig.tool_links.items()}
        signed = {
            frame: signs.tool(tools[frame], pose.row) if frame in tools else signs.follow(frame, pose.row)
            for frame, pose in poses.items()
        }
        signed |= {f"{arm}/target": signs.target(arm, pose.row) for arm, pose in snapshot.targets.items()}
        for ghost in snapshot.cues.ghosts:
            signed[f"{ghost.arm}/ghost"] = signs.target(ghost.arm, ghost.world_from_tool.row)
        rows = np.rint(np.array(list(signed.values())) * _GRAIN) / _GRAIN
        message = FrameTransforms()
        for frame, row in zip(signed, rows.tolist(), strict=True):
            if everything or self._sent.get(frame) != row:
                self._sent[frame] = row
                message.transforms.add(
                    timestamp=_time(stamp),
                    parent_frame_id=_WORLD,
                    child_frame_id=frame,
                    translation=dict(zip("xyz", row[:3], strict=True)),
                    rotation=dict(zip("wxyz", row[3:], strict=True)),
                )
        return message.SerializeToString() if message.transforms else None


def image(camera: str, jpeg: bytes, stamp: int) -> bytes:
    """Return a serialised `CompressedImage`.

    Args:
        camera: The camera's name.
        jpeg: The picture.
        stamp: Nanoseconds since the Unix epoch.
    """
    data: bytes = CompressedImage(
        timestamp=_time(stamp), frame_id=camera, data=jpeg, format="jpeg"
    ).SerializeToString()
    return data


def _time(stamp: int) -> dict[str, int]:
    return {"seconds": stamp // 10**9, "nanos": stamp % 10**9}


def _by_colour(mesh: TriangleMesh, default: tuple[float, float, float]) -> list[dict[str, Any]]:
    colors = np.tile(default, (len(mesh.faces), 1)) if mesh.colors is None else np.rint(mesh.colors * 8) / 8
    palette, which = np.unique(colors, axis=0, return_inverse=True)
    lists = []
    for index, color in enumerate(palette.tolist()):
        used, corners = np.unique(mesh.faces[which.ravel() == index], return_inverse=True)
        points = (np.rint(mesh.vertices[used] * _GRAIN) / _GRAIN).tolist()
        lists.append(
            {
                "pose": {"position": {}, "orientation": {"w": 1.0}},
                "points": [{"x": x, "y": y, "z": z} for x, y, z in points],
                "indices": corners.ravel().tolist(),
                "color": dict(zip("rgba", [*color, 1.0], strict=True)),
            }
        )
    return lists
