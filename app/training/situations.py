"""Random situations to train in: a gripper's closure, perhaps an object, and joint angles to try there."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from assist.sampler.constraints import Samples, Surroundings
from assist.sampler.learned.stand_ins import SIZES
from robot.collision.model import CollisionModel
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Cylinder
from robot.messages.snapshot import ArmState
from robot.model.rig import Arm, Rig
from robot.planning.reach import Reachability
from robot.scene.world import World, WorldObject

_POSTURES = 3000  # working postures that are found for each arm
_OPEN_SHARE, _FIXED_SHARE = 0.6, 0.15  # of situations with an open gripper, and with a fixed object
_SPREAD = np.repeat([0.02, 0.25], 3)  # metres and radians by which the tool strays from a rough grasp
_DAMPING = 0.03  # of the least-squares step from a tool displacement to joint angles
_LEAST, _GREATEST = np.log(SIZES)


class SituationSampler:
    """Draws situations from several distributions.

    Each draw changes the one collision model that its samples refer to, so label them before drawing again.

    Args:
        rig: The arms.
        generator: The source of all randomness.
    """

    def __init__(self, rig: Rig, generator: np.random.Generator) -> None:
        self.rig, self.random, self._model = rig, generator, CollisionModel(rig)
        self._postures = np.hstack([self._working_postures(arm) for arm in rig.arms])

    def uniform(self, arm: Arm, count: int) -> Samples:
        """Return `count` configurations for an `arm`, drawn uniformly from the joint ranges, with no object."""
        return self._samples(arm, self._anywhere(count))

    def working(self, arm: Arm, count: int) -> Samples:
        """Return `count` configurations for an `arm` in which the grippers work over the table, with no object."""
        joints = self.random.normal(0, 0.04, (count, self.rig.dof))
        for span in self.rig.joint_slices.values():
            joints[:, span] += self._postures[self.random.integers(_POSTURES, size=count), span]
        return self._samples(arm, joints)

    def on_table(self, arm: Arm, count: int) -> Samples:
        """Return `count` uniform configurations, with a box or a cylinder standing within reach of the `arm`."""
        width, depth, height = self.random.uniform([0.02, 0.02, 0.02], [0.1, 0.2, 0.25]).tolist()
        shape = Box((width, depth, height)) if self.random.random() < 0.5 else Cylinder(width / 2, height)
        radius, (bearing, yaw) = self.random.uniform(0.2, 0.8), self.random.uniform(-math.pi, math.pi, 2)
        x, y = arm.world_from_base.position[:2] + radius * np.array([math.cos(bearing), math.sin(bearing)])
        return self._samples(arm, self._anywhere(count), shape, Pose.at([x, y, height / 2], yaw=yaw))

    def near_object(self, arm: Arm, count: int) -> Samples:
        """Return `count` configurations around one in which a random object is near the `arm`'s gripper or a link."""
        size = np.exp(self.random.uniform(_LEAST, _GREATEST, 3))
        rotation = Rotation.from_quat(self.random.normal(size=4)).as_matrix()
        centre = self.random.normal(0, 0.03, 3) + rotation @ (self.random.uniform(-0.6, 0.6, 3) * size)
        centre[2] -= self.random.exponential(0.07)
        link = 0 if self.random.random() < 0.65 else int(self.random.integers(1, arm.model.dof - 1))
        shape = Box(tuple(size)) if self.random.random() < 0.6 else Cylinder(size[0] / 2, size[2])
        return self._around(arm, shape, Pose(centre, rotation), 2 * self.random.normal(size=(count, 6)), link)

    def grasping(self, arm: Arm, count: int) -> Samples:
        """Return `count` configurations scattered around one in which an object is between the `arm`'s fingers."""
        return self._around(arm, *self._rough_grasp(arm), self.random.normal(size=(count, 6)))

    def near_grasp(self, arm: Arm, count: int) -> Samples:
        """Return `count` configurations for an `arm` as `grasping` does, with some only millimetres from the grasp."""
        strays = self.random.normal(size=(count, 6)) * self.random.uniform(0.05, 1, (count, 1))
        return self._around(arm, *self._rough_grasp(arm), strays)

    def _rough_grasp(self, arm: Arm) -> tuple[Box | Cylinder, Pose]:
        random, quarter = self.random, math.pi / 2
        width = random.uniform(SIZES[0], arm.gripper.max_width + 0.005)
        length, height = np.exp(random.uniform(_LEAST, _GREATEST, 2)).tolist()
        pitch = quarter * random.integers(2) if random.random() < 0.6 else random.uniform(-quarter, quarter)
        choice, roll = random.random(), 0.0
        shape: Box | Cylinder = Box((length, width, height))
        if choice < 0.4:
            shape, length = Cylinder(width / 2, height), width
        elif choice < 0.47:  # held by its ends
            shape, height, roll = Cylinder(length / 2, width), length, quarter
        cosine, sine = abs(math.cos(pitch)), abs(math.sin(pitch))
        across, along = (cosine * length + sine * height) / 2, (sine * length + cosine * height) / 2
        depth = random.uniform(0, min(2 * along, 0.05 if random.random() < 0.8 else SIZES[1]))
        centre = [across * random.uniform(-1, 1) * random.random(), 0, along - depth]
        return shape, Pose.at(centre, pitch=pitch) @ Pose.at([0, 0, 0], roll=roll)

    def _around(self, arm: Arm, shape: Box | Cylinder, offset: Pose, strays: Array, link: int = 0) -> Samples:
        """Put an object at an offset from the tool, or from the link so many frames before it, and move the tool."""
        kinematics, joints = self._model.kinematics, self._postures[self.random.integers(_POSTURES)]
        frames = kinematics.frames(joints)
        jacobian = kinematics.jacobian(frames, arm.name)
        inverse = np.linalg.solve(jacobian @ jacobian.T + _DAMPING**2 * np.eye(6), jacobian)
        rows = np.tile(joints, (len(strays), 1))
        rows[:, self.rig.joint_slices[arm.name]] += (strays * _SPREAD) @ inverse
        pose = Pose.from_matrix(frames[kinematics.tool_frames[arm.name] - link]) @ offset
        return self._samples(arm, rows, shape, pose)

    def _samples(
        self, arm: Arm, joints: Array, shape: Box | Cylinder | None = None, pose: Pose | None = None
    ) -> Samples:
        fixed = self.random.random() < _FIXED_SHARE
        item = WorldObject("object", shape, pose, fixed=fixed) if shape and pose else None
        world, states = World((item,) if item else ()), {}
        for name, span in self.rig.joint_slices.items():
            closure = 0.0 if self.random.random() < _OPEN_SHARE else min(self.random.uniform(0, 1.15), 1.0)
            states[name] = ArmState(joints[0, span], np.zeros(span.stop - span.start), closure, Pose())
        self._model.update(world, states)
        around = Surroundings(arm.name, states, world, self._model, item)
        return Samples(np.clip(joints, self.rig.lower, self.rig.upper), around)

    def _anywhere(self, count: int) -> Array:
        return self.random.uniform(self.rig.lower, self.rig.upper, (count, self.rig.dof))

    def _working_postures(self, arm: Arm) -> Array:
        """Steer towards poses over the table, from pointing down to level. Where one ends short is a posture too."""
        random, count = self.random, _POSTURES
        radius, bearing = random.uniform(0.25, 0.75, count), random.uniform(-1.6, 1.6, count)
        targets = np.tile(np.eye(4), (count, 1, 1))
        targets[:, 0, 3], targets[:, 1, 3] = radius * np.cos(bearing), radius * np.sin(bearing)
        tilts = random.uniform(0, 1.7, count) * random.random(count) ** 0.5 * (random.random(count) < 0.7)
        heading = bearing + random.normal(0, 1.0, count)
        angles = np.column_stack([heading, math.pi - tilts, random.uniform(-math.pi, math.pi, count)])
        targets[:, :3, :3] = Rotation.from_euler("ZYZ", angles).as_matrix()
        targets = arm.world_from_base.matrix @ targets
        targets[:, 2, 3] = random.exponential(0.12, count) - 0.01
        return Reachability(self.rig, arm.name).solve(arm.postures["down"], targets)[0]
