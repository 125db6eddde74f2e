"""What a recording says about itself, as JSON: enough to draw it, and to run it again, on another machine.

The `Header` describes the run. The `ObjectTable` holds the shapes and objects, which the header and the ticks refer
to by number.
"""

import base64
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from app.config import Config, Overrides
from assist import engine_class
from robot.errors import InputError
from robot.files.models import ARM_MODELS, GRIPPER_MODELS, load_arm, load_gripper
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Compound, Cylinder, Mesh, Shape, Sphere, TriangleMesh
from robot.model.camera import CameraMount
from robot.model.rig import Arm, Limits, Rig
from robot.scene.scene import Scene
from robot.scene.task import Task
from robot.scene.task_kinds import task_from_json, task_to_json
from robot.scene.world import Intercept, Place, World, WorldObject

Json = dict[str, Any]
_TYPES = {"f": "<f8", "i": "<i4", "u": "<i4", "b": "<i4"}

_PACKAGES = ("tandem-teleop", "mujoco", "numpy", "numba", "daqp")


def pose_json(pose: Pose) -> Any:
    """Return `pose` as the rows of a 3×4 matrix."""
    return pose.matrix[:3].tolist()


def json_pose(rows: Any) -> Pose:
    """Return the pose whose 3×4 matrix has these rows."""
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


class ObjectTable:
    """A recording's shapes and objects, each of which is stored once and then referred to by number.

    A writer calls `number` and stores what `take_new` returns. A reader passes those entries to `add`, and calls
    `at`.
    """

    def __init__(self) -> None:
        self._shapes: dict[int, Shape] = {}
        self._objects: dict[int, WorldObject] = {}
        self._shape_numbers: dict[Shape, int] = {}
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._unwritten: list[Json] = []

    def number(self, item: WorldObject) -> int:
        """Return an object's number, entering it if it is new. The number stays the same as the object moves."""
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
        """Return the JSON entries that were made since the last call."""
        new, self._unwritten = self._unwritten, []
        return new

    def add(self, entry: Mapping[str, Any]) -> None:
        """Take in one entry from a file. An object whose shape was lost to damage is ignored."""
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
        """Return the object with `number`, placed at `pose` in the world frame."""
        return replace(self._objects[number], pose=pose)


@cache
def versions() -> dict[str, str]:
    """Return the kind of processor, and the versions of Python and of the packages on which a trajectory depends."""
    found = {"python": platform.python_version(), "machine": platform.machine()}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


@dataclass(frozen=True, eq=False)
class Header:
    """The circumstances of a recorded run.

    Attributes:
        setup: The user's choices, as they were at the first tick.
        rig: The arms, the table, the fixtures and the cameras.
        scene: The objects as they started, and the scene's tasks.
        task: What the operator had to do, if it is known.
        simulated_robot: False for real arms.
        simulated_operator: Whether the simulated operator was driving.
        from_start: Whether it begins with a fresh simulation and engine, as running it again needs.
        started: The local time at which recording began, with its time zone.
        versions: What `versions()` gave on the machine that recorded it.
        options: Every option of the first engine, defaults included. If None, it is filled in on writing.
    """

    setup: Config
    rig: Rig
    scene: Scene
    task: Task | None = None
    simulated_robot: bool = True
    simulated_operator: bool = False
    from_start: bool = True
    started: datetime = field(default_factory=lambda: datetime.now().astimezone())
    versions: Mapping[str, str] = field(default_factory=versions)
    options: Mapping[str, Any] | None = None

    def to_json(self, object_table: ObjectTable) -> Json:
        """Return the header as JSON values, and enter its objects in `object_table`."""

        def placed(items: Sequence[WorldObject]) -> list[Any]:
            return [[object_table.number(item), pose_json(item.pose)] for item in items]

        setup, rig, scene = self.setup, self.rig, self.scene
        arms = [
            {
                "name": arm.name,
                "model": arm.model.name,
                "gripper": arm.gripper.name,
                "base": pose_json(arm.world_from_base),
                "postures": {name: joints.tolist() for name, joints in arm.postures.items()},
            }
            for arm in rig.arms
        ]
        return {
            "choices": {
                key: getattr(setup, key) for key in ("scene", "rig", "assist", "input", "guard", "seed", "vr")
            },
            "set": setup.overrides.assignments,
            "options": self.options
            or asdict(setup.overrides.apply(setup.assist, engine_class(setup.assist).Options())),
            "rig": {
                "name": rig.name,
                "arms": arms,
                "table": rig.table.tolist(),
                "fixtures": placed(rig.fixtures),
                "limits": asdict(rig.limits),
                "cameras": [_camera_json(camera) for camera in rig.cameras],
            },
            "scene": {
                "name": scene.name,
                "objects": placed(scene.world.objects),
                "places": [[place.name, place.position.tolist()] for place in scene.world.places],
                "tasks": [task_to_json(task) for task in scene.tasks],
                "start": scene.start,
            },
            "task": self.task and task_to_json(self.task),
            "simulated_robot": self.simulated_robot,
            "simulated_operator": self.simulated_operator,
            "from_start": self.from_start,
            "started": self.started.isoformat(),
            "versions": self.versions,
        }

    @staticmethod
    def from_json(stored: Json, object_table: ObjectTable) -> "Header":
        """Return the header that `to_json` stored.

        Args:
            stored: The JSON values.
            object_table: Holds the objects that they refer to.

        Raises:
            InputError: It names an arm or a gripper that this version lacks.
        """

        def placed(items: Sequence[Any]) -> tuple[WorldObject, ...]:
            return tuple(object_table.at(number, json_pose(pose)) for number, pose in items)

        rig, scene = stored["rig"], stored["scene"]
        places = tuple(Place(name, np.array(position)) for name, position in scene["places"])
        return Header(
            Config(**stored["choices"], overrides=Overrides(stored["set"])),
            Rig(
                rig["name"],
                tuple(map(_json_arm, rig["arms"])),
                np.array(rig["table"]),
                placed(rig["fixtures"]),
                Limits(**rig["limits"]),
                cameras=tuple(map(_json_camera, rig.get("cameras", ()))),
            ),
            Scene(
                scene["name"],
                World(placed(scene["objects"]), places),
                tuple(map(task_from_json, scene["tasks"])),
                start=scene["start"],
            ),
            stored["task"] and task_from_json(stored["task"]),
            stored["simulated_robot"],
            stored["simulated_operator"],
            stored["from_start"],
            datetime.fromisoformat(stored["started"]),
            stored["versions"],
            stored["options"],
        )


def _json_arm(stored: Json) -> Arm:
    for key, known in (("model", ARM_MODELS), ("gripper", GRIPPER_MODELS)):
        if stored[key] not in known:
            raise InputError(
                f'its {key} "{stored[key]}" is not in this version of Tandem; upgrade to open it'
            )
    postures = {name: np.array(joints) for name, joints in stored["postures"].items()}
    model, gripper = load_arm(stored["model"]), load_gripper(stored["gripper"])
    return Arm(stored["name"], model, gripper, json_pose(stored["base"]), postures)


def _camera_json(camera: CameraMount) -> Json:
    pose = camera.mount_from_camera and pose_json(camera.mount_from_camera)
    return {"name": camera.name, "pose": pose, "arm": camera.arm, "residual": camera.residual}


def _json_camera(stored: Json) -> CameraMount:
    pose = stored["pose"] and json_pose(stored["pose"])
    return CameraMount(stored["name"], pose, stored["arm"], residual=stored["residual"])
