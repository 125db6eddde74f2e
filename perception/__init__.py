"""From depth cameras to the objects on the table, and from objects to the ways of picking them up."""

from perception.grasping.grasps import Grasp, find_grasps, grasp_type

__all__ = ["Grasp", "find_grasps", "grasp_type"]
