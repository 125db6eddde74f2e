"""Poses, worlds, rigs, kinematics, collision, the guard and drivers."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robot.collision.model import CollisionModel
    from robot.errors import InputError, TandemError
    from robot.files.rig_file import load_rig
    from robot.files.scene_file import load_scene
    from robot.geometry.pose import Pose
    from robot.messages.cues import Cues, Ghost, GoalBelief, Path, Question, Ray
    from robot.messages.operator_input import ArmInput, OperatorInput
    from robot.messages.snapshot import ArmState, Snapshot
    from robot.model.kinematics import Kinematics
    from robot.model.rig import Arm, Rig
    from robot.scene.task import Physics, Task, TaskCheck, TaskEntry, TrueState
    from robot.scene.world import Place, World, WorldObject

__all__ = [
    "Arm",
    "ArmInput",
    "ArmState",
    "CollisionModel",
    "Cues",
    "Ghost",
    "GoalBelief",
    "InputError",
    "Kinematics",
    "OperatorInput",
    "Path",
    "Physics",
    "Place",
    "Pose",
    "Question",
    "Ray",
    "Rig",
    "Snapshot",
    "TandemError",
    "Task",
    "TaskCheck",
    "TaskEntry",
    "TrueState",
    "World",
    "WorldObject",
    "load_rig",
    "load_scene",
]

_MODULES = (
    "errors", "geometry.pose", "messages.cues", "messages.operator_input", "scene.world", "messages.snapshot",
    "files.rig_file", "files.scene_file", "model.kinematics", "collision.model", "scene.task",
    "files.rig_file", "files.scene_file", "model.rig", "model.kinematics", "collision.model",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `robot.errors` is there for `tandem doctor` even when NumPy or numba is broken.
    for module in _MODULES if name in __all__ else ():
        found = getattr(importlib.import_module(f"robot.{module}"), name, None)
        if getattr(found, "__module__", None) == f"robot.{module}":
            return found
    raise AttributeError(f"module 'robot' has no attribute {name!r}")
