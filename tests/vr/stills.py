"""Snapshots of a rig standing still, built without the control loop."""

from functools import cache

import numpy as np

from robot.files.rig_file import load_rig
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.messages.snapshot import ArmState, Snapshot
from robot.model.arms import link_poses
from robot.scene.world import World, WorldObject

rig_named = cache(load_rig)


def still(*objects, rig="panda", places=(), holding=None, **fields):
    """Return the rig in its starting posture among some objects."""
    rig = rig_named(rig)
    coordinates = rig.posture()
    poses = link_poses(rig.links, coordinates)
    arms = {
        name: ArmState(
            coordinates[span], np.zeros_like(coordinates[span]), 0.0, poses[rig.tool_links[name]], holding
        )
        for name, span in rig.joint_slices.items()
    }
    return Snapshot(0.0, arms, World(objects, places), **fields)


def cube(name, position, color=(1.0, 0.0, 0.0), size=0.06):
    return WorldObject(name, Box((size, size, size)), Pose.at(position), color)
