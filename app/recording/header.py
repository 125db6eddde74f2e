"""What a recording says about itself: enough to draw it, and to run it again, on another machine."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from app.config import Config, Overrides
from app.recording.catalogue import Catalogue, Json, json_pose, pose_json
from robot.errors import InputError
from robot.files.models import ARM_MODELS, GRIPPER_MODELS, load_arm, load_gripper
from robot.model.camera import CameraMount
from robot.model.rig import Arm, Limits, Rig
from robot.scene.scene import Scene, Task
from robot.scene.world import Place, World, WorldObject

_PACKAGES = ("tandem-teleop", "mujoco", "numpy", "numba", "daqp")


@cache
def versions() -> dict[str, str]:
    """Return the versions on which a trajectory depends."""
    found = {"python": platform.python_version(), "machine": platform.machine()}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


@dataclass(frozen=True, eq=False)
class Header:
    """`setup` holds the choices as they were at the first tick."""

    setup: Config
    rig: Rig
    scene: Scene
    task: Task | None = None
    """What the operator had to do, if it is known."""

    simulated_robot: bool = True
    simulated_operator: bool = False
    from_start: bool = True
    """Whether it begins with a fresh simulation and engine, as running it again needs."""

    started: datetime = field(default_factory=lambda: datetime.now().astimezone())
    versions: Mapping[str, str] = field(default_factory=versions)
    options: Mapping[str, Any] | None = None
    """Every option of the first engine, defaults included. It is filled in on writing."""

    def to_json(self, catalogue: Catalogue) -> Json:
        """Return it as JSON. Its objects are entered in the catalogue."""

        def placed(items: Sequence[WorldObject]) -> list[Any]:
            return [[catalogue.number(item), pose_json(item.pose)] for item in items]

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
            "options": self.options or asdict(setup.options(setup.assist)),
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
                "tasks": [_task_json(task) for task in scene.tasks],
                "start": scene.start,
            },
            "task": self.task and _task_json(self.task),
            "simulated_robot": self.simulated_robot,
            "simulated_operator": self.simulated_operator,
            "from_start": self.from_start,
            "started": self.started.isoformat(),
            "versions": self.versions,
        }

    @staticmethod
    def from_json(stored: Json, catalogue: Catalogue) -> "Header":
        """Undo `to_json`."""

        def placed(items: Sequence[Any]) -> tuple[WorldObject, ...]:
            return tuple(catalogue.at(number, json_pose(pose)) for number, pose in items)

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
                tuple(map(_json_task, scene["tasks"])),
                start=scene["start"],
            ),
            stored["task"] and _json_task(stored["task"]),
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


def _task_json(task: Task) -> Json:
    return {**asdict(task), "place": None if task.place is None else task.place.tolist()}


def _json_task(stored: Json) -> Task:
    values = {each.name: stored[each.name] for each in fields(Task) if each.name in stored}
    values |= {key: tuple(stored[key]) for key in ("reach", "switch_at")}
    values["stacks"] = tuple(map(tuple, stored["stacks"]))
    values["place"] = None if stored["place"] is None else np.array(stored["place"])
    return Task(**values)
