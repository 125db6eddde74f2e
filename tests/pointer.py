"""Pointing at things through the real loop, as a mouse would, and taking what is suggested."""

import numpy as np

from robot import ArmInput, OperatorInput, Pose, WorldObject
from robot.files.meshes import load_mesh
from robot.geometry.pose import capped, norm

# Masses in kilograms.
YCB = {
    "banana": 0.066, "bleach-cleanser": 1.131, "bowl": 0.147, "drill": 0.895, "foam-brick": 0.028,
    "gelatin-box": 0.097, "meat-can": 0.37, "mug": 0.118, "mustard-bottle": 0.603, "pudding-box": 0.187,
    "scissors": 0.082, "soup-can": 0.349, "spoon": 0.03, "sugar-box": 0.514,
}  # fmt: skip


def ycb_objects(rng):
    """Four YCB objects, standing as they were scanned, at any yaw."""
    objects = []
    for name, spot in zip(
        rng.permutation(list(YCB)), [(0.34, -0.15), (0.34, 0.15), (0.57, -0.15), (0.57, 0.15)], strict=False
    ):
        shape = load_mesh(name, None)
        pose = Pose.at([*spot, shape.extents[2] / 2], yaw=rng.uniform(-np.pi, np.pi))
        objects.append(WorldObject(str(name), shape, pose, mass=YCB[name]))
    return objects


def point(bench, target, seconds=0.1, assist=False, gripper=None, arm="right", origin=None):
    """Point at a world point, by default from straight above, and return the ghost."""
    origin = np.add(target, [0, 0, 0.5]) if origin is None else np.asarray(origin, float)
    ray = (origin, (target - origin) / norm(target - origin))
    bench.reading = OperatorInput(0.0, {arm: ArmInput(gripper=gripper, pointer=ray)}, assist=assist)
    return next((ghost for ghost in bench.run(seconds).cues.ghosts if ghost.arm == arm), None)


def take(bench, gripper, arm="right", seconds=15.0):
    """Hold assist until the arm is there, then work the gripper. Return whether it got there."""
    pointer = bench.reading.arms[arm].pointer
    bench.reading = OperatorInput(0.0, {arm: ArmInput(pointer=pointer)}, assist=True)
    there = any(bench.run(0.1).cues.status.startswith("There") for _ in range(round(seconds / 0.1)))
    bench.run(0.1)
    bench.push(1.3, gripper=gripper, **{arm: ()})
    return there


def lift(bench, arm="right", height=0.12):
    """Raise the tool, and return the name of what is still in the gripper half a second later."""
    top = bench.tool(arm).shifted([0, 0, height]).position
    for _ in range(200):  # the guard slows a load that rubs past its neighbours
        if bench.tool(arm).position[2] < top[2] - 0.005:
            bench.push(0.05, **{arm: capped(5 * (top - bench.tool(arm).position), 0.15)})
    return bench.push(0.5, **{arm: ()}).arms[arm].holding
