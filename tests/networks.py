"""What the tests of the sampler's networks share."""

from dataclasses import replace

import numpy as np

from assist.sampler.constraints import Samples, Surroundings
from robot import CollisionModel, Pose, World
from robot.messages.snapshot import ArmState
from robot.planning.reach import Reachability


def samples_at(rig, joints, objects=(), arm="right", closures=(0.0, 0.0)):
    """The first object is the target."""
    world, model = World(tuple(objects)), CollisionModel(rig)
    arms = {
        name: ArmState(joints[0, span], 0 * joints[0, span], closure, Pose())
        for (name, span), closure in zip(rig.joint_slices.items(), closures, strict=False)
    }
    model.update(world, arms)
    return Samples(joints, Surroundings(arm, arms, world, model, next(iter(objects), None)))


def pointing_down(rig, positions):
    """Return joint angles that put the right tool at each position, measured from its base."""
    arm, joints = rig.arm("right"), np.tile(rig.posture()[: rig.dof], (len(positions), 1))
    rotation = np.round(CollisionModel(rig).kinematics.tool_poses(joints[0])["right"].rotation)
    targets = [Pose(arm.world_from_base.position + position, rotation).matrix for position in positions]
    joints[:, rig.joint_slices["right"]], reached = Reachability(rig, "right").solve(
        arm.postures["down"], np.array(targets)
    )
    assert reached.all()
    return joints


def moved(rig, offset):
    """Return the rig with its last arm standing elsewhere."""
    *others, last = rig.arms
    return replace(rig, arms=(*others, replace(last, world_from_base=last.world_from_base.shifted(offset))))
