"""Poses, worlds, rigs, kinematics, collision, the guard and drivers."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robot.collision.model import CollisionModel
    from robot.drivers.hardware.device_driver import ArmDriver, GripperDriver
    from robot.drivers.hardware.messages import (
        ArmReading,
        ConnectionLost,
        DeviceFault,
        GripperReading,
        ReportedPose,
    )
    from robot.drivers.hardware.setpoint_filter import SetpointStream
    from robot.errors import InputError, TandemError
    from robot.files.rig_file import load_rig
    from robot.files.scene_file import load_scene
    from robot.geometry.pose import Pose
    from robot.messages.cues import Cues, Ghost, GoalBelief, Path, Question, Ray
    from robot.messages.operator_input import ArmInput, OperatorInput
    from robot.messages.snapshot import ArmState, Snapshot
    from robot.model.connection import Connection
    from robot.model.kinematics import Kinematics
    from robot.model.rig import Arm, Rig
    from robot.scene.task import Physics, Task, TaskCheck, TaskEntry, TrueState
    from robot.scene.world import Place, World, WorldObject

__all__ = [
    "Arm",
    "ArmDriver",
    "ArmInput",
    "ArmReading",
    "ArmState",
    "CollisionModel",
    "Connection",
    "ConnectionLost",
    "Cues",
    "DeviceFault",
    "Ghost",
    "GoalBelief",
    "GripperDriver",
    "GripperReading",
    "InputError",
    "Kinematics",
    "OperatorInput",
    "Path",
    "Physics",
    "Place",
    "Pose",
    "Question",
    "Ray",
    "ReportedPose",
    "Rig",
    "SetpointStream",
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

_MODULES = {
    "collision.model": "CollisionModel",
    "drivers.hardware.device_driver": "ArmDriver GripperDriver",
    "drivers.hardware.messages": "ArmReading ConnectionLost DeviceFault GripperReading ReportedPose",
    "drivers.hardware.setpoint_filter": "SetpointStream",
    "errors": "InputError TandemError",
    "files.rig_file": "load_rig",
    "files.scene_file": "load_scene",
    "geometry.pose": "Pose",
    "messages.cues": "Cues Ghost GoalBelief Path Question Ray",
    "messages.operator_input": "ArmInput OperatorInput",
    "messages.snapshot": "ArmState Snapshot",
    "model.connection": "Connection",
    "model.kinematics": "Kinematics",
    "model.rig": "Arm Rig",
    "scene.task": "Physics Task TaskCheck TaskEntry TrueState",
    "scene.world": "Place World WorldObject",
}
"""The names that each module provides."""


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `robot.errors` is there for `tandem doctor` even when NumPy or numba is broken,
    # and so that the process of a lab's own driver imports only what that names.
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"robot.{module}"), name)
    raise AttributeError(f"module 'robot' has no attribute {name!r}")
