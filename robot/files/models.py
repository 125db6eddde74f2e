"""Reading the built-in arms and grippers from `resources/models`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

import resources
from robot.files.table import Table
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import unpack_geometry
from robot.model.arms import POSTURES, ArmModel, GripperModel, Link, move_spheres

ARM_MODELS = ("panda", "fr3", "xarm6")
GRIPPER_MODELS = ("franka-hand", "robotiq-2f85", "xarm-gripper")
_PART_MASS = 0.03  # kg of each moving part of a gripper


@cache
def load_arm(name: str) -> ArmModel:
    """Return the built-in arm with a name from `ARM_MODELS`. It is read once, and shared."""
    table, arrays = _open(name)
    joints = table.tables("joints", 7)
    links = [_link("link0", arrays, Pose(), table.number("base_mass"))]
    for index, joint in enumerate(joints):
        offset = Pose.at(joint.numbers("position", [3]), roll=joint.angle("roll_deg"))
        link = _link(f"link{index + 1}", arrays, Pose(), joint.number("mass"))
        links.append(replace(link, parent=index, parent_from_link=offset, coordinate=index, turn=1.0))
    lower, upper = np.radians([joint.numbers("range_deg", [2]) for joint in joints]).T.copy()
    speed, acceleration, torque = (
        np.array([joint.number(key) for joint in joints])
        for key in ("max_speed", "max_acceleration", "max_torque")
    )
    postures = {
        key: np.radians(table.table("postures").numbers(f"{key}_deg", [len(joints)])) for key in POSTURES
    }
    never_touch = frozenset((first, second) for first, second in table.values["never_touch"])
    flange = Pose.at([0, 0, table.number("flange_offset")])
    return ArmModel(
        name,
        table.text("name"),
        tuple(links),
        flange,
        lower,
        upper,
        speed,
        acceleration,
        torque,
        postures,
        never_touch,
    )


@cache
def load_gripper(name: str) -> GripperModel:
    """Return the built-in gripper with a name from `GRIPPER_MODELS`. It is read once, and shared."""
    table, arrays = _open(name)
    mount_from_tool = Pose.at([0, 0, table.number("tool_offset")])
    links = [_link("palm", arrays, mount_from_tool, table.number("mass"))]
    for side, yaw in (("a", 0.0), ("b", math.pi)):
        placed = {"palm": (0, Pose.at([0, 0, 0], yaw=-yaw) @ mount_from_tool)}
        for part in table.tables("parts", 4):
            key, pivot = part.text("name"), part.numbers("pivot", [3])
            # The link's z axis is the mount's x for a hinge and its -y for a slide.
            frame = Pose.at(pivot, roll=math.pi / 2) if "slide" in part else Pose.at(pivot, pitch=math.pi / 2)
            parent, mount_from_parent = placed[part.text("parent", "palm")]
            placed[key] = (len(links), frame)
            links.append(
                replace(
                    _link(key, arrays, frame, _PART_MASS),
                    name=f"{key}_{side}",
                    parent=parent,
                    parent_from_link=mount_from_parent.inverse() @ frame,
                    coordinate=0,
                    turn=part.angle("turn_deg"),
                    slide=part.number("slide", 0.0),
                    pad=key == "finger",
                )
            )
    flange_from_tool = Pose.at([0, 0, 0], yaw=table.angle("mount_yaw_deg")) @ mount_from_tool
    force, stroke_time = table.number("force"), table.number("stroke_time")
    return GripperModel(name, table.text("name"), tuple(links), flange_from_tool, force, stroke_time)


def _open(name: str) -> tuple[Table, dict[str, Array]]:
    with np.load(resources.path("models", f"{name}.npz")) as arrays:
        return Table.read(resources.path("models", f"{name}.toml")), dict(arrays)


def _link(name: str, arrays: Mapping[str, Array], stored_from_link: Pose, mass: float) -> Link:
    into = stored_from_link.inverse()
    visual, hulls = unpack_geometry(name, arrays)
    spheres = move_spheres(into, arrays[f"{name}.spheres"])
    return Link(name, -1, Pose(), visual.transformed(into), tuple(map(into.apply, hulls)), spheres, mass)
