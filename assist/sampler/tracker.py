"""One arm's setpoint: sample, select, filter, recheck."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assist.motion.approach import approach_target
from assist.sampler.constraints import Constraint, Dynamic, Samples, Surroundings, touched_by_load
from assist.sampler.options import SamplerOptions
from assist.sampler.sampling import (
    SamplePool,
    SampleRange,
    damped_inverse,
    feasible,
    select,
    target_distances,
)
from perception.grasping.goal import Goal
from robot.geometry.pose import Array, Pose
from robot.model.kinematics import Kinematics
from robot.planning.ik import FOLLOW_TIME, LIMIT_BUFFER, DifferentialIK

_SEARCH = SampleRange(distance=0.03, angle=0.45, joint=0.12, forward=0.9)  # for a pre-grasp
_RETREAT = SampleRange(distance=0.002, angle=0.01, joint=0.004)  # for a way back inside a boundary
_EFFORT = 0.002  # metres per radian of joint motion, or the elbow would wander for nothing
_WORTHWHILE = 5e-6  # metres by which a sample must beat staying still
_LEASH = 0.3  # radians by which the setpoint may get ahead of an arm that the guard holds back
_ARRIVED, _PAD_LEVER = 0.002, 0.04  # metres: the error at the pads that counts as there, and their lever
_NEVER_BACK = 1.0  # as `hold_within`: backing off would leave the space that the constraints were checked in


class _Aim(NamedTuple):
    """The setpoint as joint angles, frames and tool pose; the target; and the IK step towards it."""

    joints: Array
    frames: Array
    tool: Pose
    target: Pose
    step: Array


class SetpointTracker:
    """Moves one arm's setpoint towards the operator's target, as far as the constraints allow.

    Args:
        kinematics: The rig's kinematics.
        arm: The name of the arm that moves.
        options: The engine's options.
        setpoints: The joint setpoints by arm, which the trackers share. Each keeps its own entry, and judges its
            samples beside the other's.

    Attributes:
        binding: What keeps the setpoint from the target, in words, if anything does.
        touching: The objects that the arm is already against, and so is not kept clear of.
    """

    def __init__(
        self, kinematics: Kinematics, arm: str, options: SamplerOptions, setpoints: dict[str, Array]
    ) -> None:
        self._setpoints = setpoints
        self._commanded: Array | None = None
        self._tracked = False
        self._kinematics, self._arm, self._options = kinematics, arm, options
        rig, period = kinematics.rig, options.period
        self._span = rig.joint_slices[arm]
        self._ik = DifferentialIK(kinematics, arm, delay=period * options.window / 2)
        self._range = (rig.lower[self._span] + LIMIT_BUFFER, rig.upper[self._span] - LIMIT_BUFFER)
        limits = rig.limits
        self._stride = SampleRange(
            limits.tool_speed * period, limits.tool_turn_speed * period, limits.joint_speed * period
        )
        self._pool = SamplePool(rig.arm(arm).model.dof, options.samples, options.task_share)
        window = np.hanning(options.window + 2)[1:-1]
        self._window = window / window.sum()
        self._chosen: deque[Array] = deque(maxlen=options.window)
        self._clear = False
        self.binding: str | None = None
        self.touching: tuple[str, ...] = ()

    def reset(self) -> None:
        """Start again from the measured joint angles."""
        self._chosen.clear()
        self._ik.reset()
        self._setpoints.pop(self._arm, None)
        self.binding, self.touching, self._clear = None, (), False

    def observe(self, commanded: Array | None, tracked: bool) -> None:
        """Take in the arm's state before a step.

        Args:
            commanded: The angles that all arms were last commanded to, if they are known.
            tracked: Whether a tracked hand sets the target, as opposed to a stick.
        """
        self._tracked = tracked
        self._commanded = None if commanded is None else commanded[self._span]

    def find(self, target: Pose, around: Surroundings, constraints: Sequence[Constraint], wide: bool) -> bool:
        """Jump the setpoint to the feasible sample nearest the target, and return whether there is one.

        Args:
            target: The `world_from_tool` that the operator asks for.
            around: The situation in which samples are judged.
            constraints: What a sample must satisfy.
            wide: Search up to 3 cm and 26° away, instead of as far as one step goes.
        """
        found = self._nearest(
            self._aim(target, around), _SEARCH if wide else self._stride, around, constraints
        )
        if found is not None:
            self._chosen.extend([found[self._span]] * len(self._window))
        return found is not None

    def satisfies(self, around: Surroundings, constraint: Constraint) -> bool:
        """Return whether the setpoint satisfies a `constraint`, in the situation `around`."""
        return not constraint.violated(Samples(self._joints(around)[None], around))[0]

    def advance(self, target: Pose, around: Surroundings, constraints: Sequence[Constraint]) -> Array:
        """Take one step towards the target, and return the arm's filtered joint angles.

        Args:
            target: The `world_from_tool` that the operator asks for.
            around: The situation in which samples are judged.
            constraints: What a sample must satisfy.
        """
        aim, options = self._aim(target, around), self._options
        joints = aim.joints
        stepped = self._with(joints, np.clip(joints[self._span] + aim.step, *self._range_from(joints)))
        smooth = self._filtered(stepped)
        first = Samples(np.array([joints, stepped, smooth]), around)
        verdicts = [(constraint, constraint.violated(first)) for constraint in constraints]
        self.touching = ()
        was_clear, self._clear = self._clear, not any(violated[0] for _, violated in verdicts)
        if not self._clear:
            if was_clear and self._retreat(aim, around, constraints):
                return self.advance(target, around, constraints)
            here = Samples(joints[None], around)
            names = [name for c in constraints if isinstance(c, Dynamic) for name in c.touched(here)]
            self.touching = tuple(dict.fromkeys(names + touched_by_load(here)))
            around = replace(around, touching=frozenset(self.touching))
            verdicts = [
                (constraint, constraint.violated(Samples(first.joints, around))) for constraint in constraints
            ]
        # One that is broken even so, because the world moved, would never let the arm out again.
        verdicts = [(constraint, violated) for constraint, violated in verdicts if not violated[0]]
        constraints = [constraint for constraint, _ in verdicts]
        _, step_blocked, smooth_blocked = np.any([np.zeros(3, bool), *(v for _, v in verdicts)], axis=0)
        # The IK step also tends the posture and weighs joint limits, so unless it has just been ruled out, it is
        # the first in line. Where it is feasible, no other sample need be drawn.
        leads = options.task_share > 0 and self.binding is None
        if leads and options.lazy and not step_blocked:
            self._choose(stepped)
            return (stepped if smooth_blocked else smooth)[self._span]
        ahead = np.abs(joints[self._span] - around.arms[self._arm].joints).max()
        if leads or not step_blocked or ahead < _LEASH:
            rows, costs = self._samples(aim, self._stride)
            costs[0] -= _WORTHWHILE
            costs[1] = -1.0 if leads or (options.task_share > 0 and costs[1] < costs[0]) else costs[1]
            order = np.argsort(costs, kind="stable")
            choice = select(
                rows[order[: order.argmin() + 1] if options.lazy else order],
                around,
                constraints,
                options.lazy,
            )
            joints, self.binding = joints if choice.joints is None else choice.joints, choice.binding
        smooth = self._filtered(joints)
        self._choose(joints)
        good = (
            np.abs(smooth - joints).max() < 1e-7 or feasible(Samples(smooth[None], around), constraints)[0][0]
        )
        return (smooth if good else joints)[self._span]

    def approach(self, setpoint: Array, tool: Pose, around: Surroundings) -> tuple[Array, bool]:
        """Hold a setpoint back by the approach law until the tool is lined up with it.

        Args:
            setpoint: The arm's joint angles at a pre-grasp.
            tool: The present `world_from_tool`.
            around: The situation in which samples are judged.

        Returns:
            The joint angles to command, and whether the tool has arrived.
        """
        frames = self._kinematics.frames(self._with(self._joints(around), setpoint))
        pose = Pose.from_matrix(frames[self._kinematics.tool_frames[self._arm]])
        target = approach_target(tool, Goal("pre-grasp", pose.matrix[None], pose.position), _NEVER_BACK)
        step = damped_inverse(self._kinematics.jacobian(frames, self._arm))[:, :3] @ (
            target.position - pose.position
        )
        distance, angle = tool.distance_to(pose)
        return setpoint + step, distance + _PAD_LEVER * angle < _ARRIVED

    def _retreat(self, aim: _Aim, around: Surroundings, constraints: Sequence[Constraint]) -> bool:
        """Move the setpoint to a feasible sample close by, if there is one.

        A setpoint that is held back rests on a boundary, and the least tremor of a finger or an object puts it beyond.
        """
        found = self._nearest(aim._replace(target=aim.tool, step=0 * aim.step), _RETREAT, around, constraints)
        if found is not None:
            self._choose(found)
        return found is not None

    def _nearest(
        self, aim: _Aim, span: SampleRange, around: Surroundings, constraints: Sequence[Constraint]
    ) -> Array | None:
        rows, costs = self._samples(aim, span)
        return select(rows[np.argsort(costs, kind="stable")], around, constraints, self._options.lazy).joints

    def _joints(self, around: Surroundings) -> Array:
        joints = np.concatenate(
            [self._setpoints.get(name, around.arms[name].joints) for name in self._kinematics.rig.arm_names]
        )
        if not self._chosen:
            self._chosen.extend([joints[self._span].copy()] * len(self._window))
        joints[self._span] = self._chosen[-1]
        return joints

    def _with(self, joints: Array, own: Array) -> Array:
        changed = joints.copy()
        changed[self._span] = own
        return changed

    def _range_from(self, joints: Array) -> tuple[Array, Array]:
        return np.minimum(self._range[0], joints[self._span]), np.maximum(self._range[1], joints[self._span])

    def _filtered(self, joints: Array) -> Array:
        """Return the Hann filter's output, were `joints` chosen next."""
        return self._with(joints, self._window @ np.array([*self._chosen, joints[self._span]])[1:])

    def _choose(self, joints: Array) -> None:
        self._chosen.append(joints[self._span])
        self._setpoints[self._arm] = self._chosen[-1]

    def _aim(self, target: Pose, around: Surroundings) -> _Aim:
        """The IK step starts from the arm, not from the setpoint, so that in the open it moves as under `manual`."""
        joints, kinematics, options = self._joints(around), self._kinematics, self._options
        own = self._commanded if self._commanded is not None else around.arms[self._arm].joints
        present, speeds = kinematics.frames(self._with(joints, own)), around.arms[self._arm].velocities
        velocities = self._ik.towards_pose(own, present, target, speeds, not self._tracked).velocities
        # Far enough ahead that the arm follows at those speeds, although filter and period hold the step back.
        ahead = FOLLOW_TIME + options.period * options.window / 2
        frames = kinematics.frames(joints)
        tool = Pose.from_matrix(frames[kinematics.tool_frames[self._arm]])
        return _Aim(joints, frames, tool, target, own + ahead * velocities - joints[self._span])

    def _samples(self, aim: _Aim, span: SampleRange) -> tuple[Array, Array]:
        """Return rows of all arms' joint angles and their distances to the target: the setpoint's first."""
        kinematics, error = self._kinematics, aim.tool.displacement_to(aim.target)
        steps = self._pool.steps(
            aim.tool, error, kinematics.jacobian(aim.frames, self._arm), aim.step, span, self._stride
        )
        rows = np.tile(aim.joints, (len(steps), 1))
        rows[:, self._span] = np.clip(aim.joints[self._span] + steps, *self._range_from(aim.joints))
        tools = kinematics.batch_tool_matrices(rows)[:, kinematics.rig.arm_names.index(self._arm)]
        return rows, target_distances(tools, aim.target) + _EFFORT * np.sqrt(
            np.einsum("ni,ni->n", steps, steps)
        )
