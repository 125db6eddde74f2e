"""From cameras to objects, and from objects to the ways of picking them up and putting them down."""

from perception.grasping.clearance import gripper_is_clear, load_is_clear
from perception.grasping.goal import STANDOFF, Goal
from perception.grasping.grasps import Grasp, find_grasps, grasp_type
from perception.grasping.placement import HeldObject, find_placements, top_of
from perception.grasping.workspace import Workspace

__all__ = [
    "STANDOFF",
    "Goal",
    "Grasp",
    "HeldObject",
    "Workspace",
    "find_grasps",
    "find_placements",
    "grasp_type",
    "gripper_is_clear",
    "load_is_clear",
    "top_of",
]
