"""The shapes and objects of a recording. Each is written once, as JSON, and then named by its number."""

import base64
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from robot.geometry.clouds.cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Compound, Cylinder, Mesh, Shape, Sphere
from robot.geometry.triangles import TriangleMesh
from robot.scene.world import Intercept, WorldObject

Json = dict[str, Any]
_TYPES = {"f": "<f8", "i": "<i4", "u": "<i4", "b": "<i4"}


def pose_json(pose: Pose) -> Any:
    """Return a pose as the rows of a 3×4 matrix."""
    return pose.matrix[:3].tolist()


def json_pose(rows: Any) -> Pose:
    """Undo `pose_json`."""
    return Pose.from_matrix(np.array(rows, dtype=float).reshape(3, 4))


def _array_json(array: Array) -> Json:
    kind = "<f4" if array.dtype == np.float32 else _TYPES[array.dtype.kind]
    return {
        "type": kind,
        "shape": array.shape,
        "base64": base64.b64encode(array.astype(kind).tobytes()).decode(),
    }


def _json_array(stored: Json) -> Array:
    if stored["type"] not in ("<f4", "<f8", "<i4"):
        raise ValueError("unknown type of array")
    return np.frombuffer(base64.b64decode(stored["base64"]), stored["type"]).reshape(stored["shape"]).copy()


def _shape_json(shape: Shape) -> Json:
    if isinstance(shape, Box | Cylinder | Sphere):
        return {"kind": type(shape).__name__.lower(), **asdict(shape)}
    if isinstance(shape, Compound):
        return {
            "kind": "union",
            "parts": [[_shape_json(part), pose_json(pose)] for part, pose in shape.parts],
        }
    if isinstance(shape, Cloud):
        return {"kind": "cloud", "arrays": {key: _array_json(value) for key, value in shape.arrays().items()}}
    if isinstance(shape, Mesh):
        arrays = {key: _array_json(value) for key, value in vars(shape.visual).items() if value is not None}
        return {"kind": "mesh", "arrays": arrays, "pieces": [_array_json(piece) for piece in shape.pieces]}
    raise TypeError(f"a recording cannot hold the shape {type(shape).__name__}")


def _json_shape(stored: Json) -> Shape:
    arrays = {key: _json_array(value) for key, value in stored.get("arrays", {}).items()}
    match stored["kind"]:
        case "box":
            x, y, z = stored["size"]
            return Box((x, y, z))
        case "cylinder":
            return Cylinder(stored["radius"], stored["height"])
        case "sphere":
            return Sphere(stored["radius"])
        case "union":
            return Compound(tuple((_json_shape(part), json_pose(pose)) for part, pose in stored["parts"]))
        case "cloud":
            return Cloud.from_arrays(arrays)
        case "mesh":
            return Mesh(TriangleMesh(**arrays), tuple(map(_json_array, stored["pieces"])))
    raise ValueError("unknown kind of shape")


class Catalogue:
    """Numbers objects for a writer, or holds them for a reader."""

    def __init__(self) -> None:
        self._shapes: dict[int, Shape] = {}
        self._objects: dict[int, WorldObject] = {}
        self._shape_numbers: dict[Shape, int] = {}
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._unwritten: list[Json] = []

    def number(self, item: WorldObject) -> int:
        """Return an object's number, which stays the same as it moves."""
        key = (item.name, item.shape, item.color, item.mass, item.fixed, item.grasps, item.intercept)
        if key not in self._numbers:
            if item.shape not in self._shape_numbers:
                self._shape_numbers[item.shape] = len(self._shape_numbers)
                self._unwritten.append(
                    {"number": self._shape_numbers[item.shape], "shape": _shape_json(item.shape)}
                )
            self._numbers[key] = len(self._numbers)
            fields = {"name": item.name, "shape": self._shape_numbers[item.shape], "color": item.color}
            fields |= {"mass": item.mass, "fixed": item.fixed, "grasps": item.grasps}
            self._unwritten.append(
                {
                    "number": self._numbers[key],
                    "object": {**fields, "intercept": item.intercept and asdict(item.intercept)},
                }
            )
        return self._numbers[key]

    def take_new(self) -> list[Json]:
        """Return the entries that have not been written yet."""
        new, self._unwritten = self._unwritten, []
        return new

    def add(self, entry: Mapping[str, Any]) -> None:
        """Take in one entry from a file."""
        if "shape" in entry:
            self._shapes[entry["number"]] = _json_shape(entry["shape"])
            return
        fields = entry["object"]
        if fields["shape"] not in self._shapes:  # it was in a damaged chunk
            return
        red, green, blue = fields["color"]
        self._objects[entry["number"]] = WorldObject(
            str(fields["name"]),
            self._shapes[fields["shape"]],
            Pose(),
            (red, green, blue),
            fields["mass"],
            fields["fixed"],
            tuple(fields["grasps"]),
            Intercept(**fields["intercept"]) if fields["intercept"] else None,
        )

    def __contains__(self, number: int) -> bool:
        return number in self._objects

    def at(self, number: int, pose: Pose) -> WorldObject:
        """Return an object at a pose."""
        return replace(self._objects[number], pose=pose)
