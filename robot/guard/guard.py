"""The last step before the driver: no command reaches an arm any other way."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from robot.collision.held_objects import first_held_violation
from robot.collision.model import CollisionModel
from robot.collision.proximity import first_violation, pair_gaps
from robot.geometry.pose import Array
from robot.guard.avoidance import ArmFeedback, CollisionAvoidance, describe_restraint
from robot.guard.limits import JerkLimiter, SpeedLimits, scale_to_limits, speed_bounds, within_limits
from robot.guard.margins import LOAD_MARGIN, PairMargins, workspace_walls
from robot.messages.snapshot import ArmCommand, ArmState, Restraint
from robot.model.rig import Rig
from robot.scene.world import World

_RESYNC_ERROR = 0.01  # rad: an arm at rest this far from its command was moved by something else
_FOLLOWING_ERROR = 0.15  # rad: a joint this far from its command is a fault
_SLOWER = (0.3, 0.05)  # fractions of the requested velocities that are tried when those fail the check
_GRIPPER_LOOK_AHEAD = 0.1  # the closure by which the fingers' motion is checked ahead


class Guard:
    """The safety filter: it changes the commanded motion only to one from which the arms can still brake safely.

    Each tick, the requested joint velocities are deflected along obstacles and smoothed. The resulting step
    is then checked together with the whole braking path that would follow it. If the check fails, slower
    steps are tried, and in the end the arms go on along the last braking path that passed.

    Call `observe` and then `command`, once each tick.

    Args:
        rig: The arms, and the limits to enforce.
        arms: Their measured states, to start from at rest.
        enabled: Whether collisions are prevented. The limits of the joints hold either way.

    Attributes:
        model: The collision model, as of the last `observe`.
        speed: The fraction of the rig's speed limits that the arms may use, from 0 to 1.
        frames: `Kinematics.frames` of the commanded joint angles.
    """

    def __init__(self, rig: Rig, arms: Mapping[str, ArmState], enabled: bool = True) -> None:
        self.rig, self.enabled = rig, enabled
        self.model = CollisionModel(rig)
        self._motion, self._avoidance = JerkLimiter(rig), CollisionAvoidance(self.model)
        self._clearances = PairMargins.of(self.model)
        self._limits = SpeedLimits.of(self.model.kinematics, self._motion)
        self._walls = workspace_walls(rig.limits.workspace)
        self.speed = 1.0
        self.reset(arms)
        self._violated_load_pair(self.joints[None])  # compile this now, not at the first load

    def reset(self, arms: Mapping[str, ArmState]) -> None:
        """Start at rest from a measured state, or a real arm's setpoint, keeping any grip."""
        self._state = np.zeros((3, self.rig.dof))
        for name, span in self.rig.joint_slices.items():
            arm = arms[name]
            self._state[0, span] = arm.joints if arm.setpoint is None else arm.setpoint
        self._streaming = _streaming(arms)
        self._grip_goal = {name: 1.0 if arm.holding else arm.closure for name, arm in arms.items()}
        self._grip = dict(self._grip_goal)
        self.frames = self.model.kinematics.frames(self.joints)

    @property
    def joints(self) -> Array:
        """The commanded joint angles of all arms, in radians, shape (dof,)."""
        return self._state[0]

    def observe(self, arms: Mapping[str, ArmState], world: World) -> str | None:
        """Take in this tick's measurements.

        Args:
            arms: Each arm's measured state.
            world: The objects to keep clear of.

        Returns:
            The fault if an arm reports nonsense or does not follow its commands, and otherwise None.
        """
        if _streaming(arms) and not self._streaming:
            self.reset(arms)  # the first command has to be exactly where the arms' controllers are
        self._streaming = _streaming(arms)
        fault, self._lead = None, np.zeros(self.rig.dof)
        for name, span in self.rig.joint_slices.items():
            arm = arms[name]
            lead = (self._state[0, span] if arm.setpoint is None else arm.setpoint) - arm.joints
            error = float(np.abs(lead).max())
            if not math.isfinite(error + arm.closure):
                return f"The {name} arm reports a position that is not a number"
            # For an arm that is being streamed to, taking over the measured angles would be a jump.
            if error > _RESYNC_ERROR and arm.setpoint is None and not self._state[1, span].any():
                self._state[0, span] = arm.joints
                self.frames = self.model.kinematics.frames(self.joints)
                continue
            self._lead[span] = lead
            if error > _FOLLOWING_ERROR and self.enabled:
                fault = f"The {name} arm is not following its commands"
        if self.enabled:
            self.model.update(World((*world.objects, *self._walls)) if self._walls else world, arms)
            if self._clearances.revision != self.model.revision:
                self._clearances = PairMargins.of(self.model)
        self._arms = arms
        return fault

    def command(
        self, wanted: Array, grippers: Mapping[str, float | None], dt: float
    ) -> tuple[dict[str, ArmCommand], list[Restraint]]:
        """Advance the commanded motion by one tick.

        Args:
            wanted: The requested joint velocities of all arms in rad/s, shape (dof,). If any is not finite,
                or the shape is wrong, every arm brakes.
            grippers: The requested closure of each gripper, from 0 to 1. One that is missing, None or not
                finite keeps its grip.
            dt: The length of the tick, in seconds.

        Returns:
            The command for each arm, and whatever is holding an arm back.
        """
        restraints: list[Restraint] = []
        wanted = np.array(wanted, dtype=float)
        if wanted.shape != (self.rig.dof,) or not math.isfinite(wanted.sum()):
            wanted = np.zeros(self.rig.dof)
        asked = bool(wanted.any()) and self.speed > 0
        if not asked:
            wanted[:] = 0.0
        if asked:
            wanted = scale_to_limits(self._limits, self.frames, wanted, self.speed)
            lower, upper = speed_bounds(self._limits, self.joints, wanted)
            if self.enabled:
                feedback = ArmFeedback(
                    self._lead, self._state[1], np.array([self._closing(name) for name in self.rig.arm_names])
                )
                wanted, restraints = self._avoidance.slide(
                    self.frames, wanted, lower, upper, feedback, self._clearances
                )
            wanted = scale_to_limits(
                self._limits, self.frames, np.minimum(np.maximum(wanted, lower), upper), self.speed
            )
        if asked or self._state[1:].any():
            self._state = self._next_state(wanted, dt, restraints)
            self.frames = self.model.kinematics.frames(self.joints)
        commands = {
            name: ArmCommand(
                self._state[0, span].copy(),
                self._state[1, span].copy(),
                self._step_grip(name, grippers.get(name), dt, restraints),
            )
            for name, span in self.rig.joint_slices.items()
        }
        return commands, restraints

    def _closing(self, name: str) -> bool:
        arm = self._arms[name]
        return arm.holding is None and self._grip_goal[name] > arm.closure + _GRIPPER_LOOK_AHEAD

    def _fallbacks(self, wanted: Array) -> Iterator[Array]:
        if not wanted.any():
            return
        yield wanted
        spans = [span for span in self.rig.joint_slices.values() if wanted[span].any()]
        for span in spans if len(spans) > 1 else ():
            alone = wanted.copy()
            alone[span] = 0.0  # one arm's trouble should not stop the other
            yield alone
        # A curved path strays by the square of the speed, so a slow enough one keeps to the straight line
        # that collision avoidance assumes.
        yield from (fraction * wanted for fraction in _SLOWER)

    def _next_state(self, wanted: Array, dt: float, restraints: list[Restraint]) -> Array:
        violated = -1
        for target in self._fallbacks(wanted):
            state, path = self._motion.plan(self._state, target, dt)
            if within_limits(self._limits, self.model.kinematics.chain, state, path):
                violated = self._violated_pair(path)
                if violated < 0:
                    return state
        if violated >= 0 and not restraints:
            restraints += [
                describe_restraint(self.model, arm, violated) for arm in self.model.arms_of(violated)
            ]
        return self._motion.plan(self._state, np.zeros(self.rig.dof), dt)[0]

    def _violated_pair(self, path: Array) -> int:
        if not self.enabled:
            return -1
        model, clearances = self.model, self._clearances
        solids = model.solid_set.solids
        index = first_violation(
            model.kinematics.chain, model.trees, solids, clearances.hard_pairs, clearances.hard_margins, path
        )
        if index >= 0:
            return int(clearances.hard[index])
        return self._violated_load_pair(path) if len(clearances.loads.pairs) else -1

    def _violated_load_pair(self, path: Array) -> int:
        chain, data = self.model.kinematics.chain, self.model.solid_set.solids.data
        return first_held_violation(chain, self._clearances.loads, data, LOAD_MARGIN, path)

    def _step_grip(self, name: str, wanted: float | None, dt: float, restraints: list[Restraint]) -> float:
        if wanted is not None and math.isfinite(wanted):
            self._grip_goal[name] = min(max(float(wanted), 0.0), 1.0)
        goal, grip, measured = self._grip_goal[name], self._grip[name], self._arms[name].closure
        if goal == grip:
            return grip
        if goal < measured:
            grip = min(grip, measured + _GRIPPER_LOOK_AHEAD)  # letting go starts from where the fingers are
        stride = dt / self.rig.arm(name).gripper.stroke_time
        grip += min(max(goal - grip, -stride), stride)
        pair = self._violated_finger_pair(name, measured, goal) if self.enabled else -1
        if pair >= 0:
            restraints.append(Restraint(name, f"The fingers would hit {self.model.obstacle_of(pair)}"))
        else:
            self._grip[name] = grip
        return self._grip[name]

    def hold_grip(self) -> None:
        """Stop any gripper that is opening, or closing on nothing. One that holds something keeps squeezing."""
        for name, grip in self._grip.items():
            if not (self._arms[name].holding and self._grip_goal[name] > grip):
                self._grip_goal[name] = grip

    def _violated_finger_pair(self, name: str, measured: float, goal: float) -> int:
        model = self.model
        chosen = model.pairs_of_fingers(name)
        chosen = chosen[~self._clearances.touching[chosen]]
        if self._arms[name].holding and goal > measured:
            return -1  # squeezing does not move the fingers
        arguments = (model.trees, model.solid_set.solids, model.pairs[chosen], self.frames.reshape(-1, 12))
        floors = pair_gaps(*arguments, self._clearances.margins[chosen] / 2)
        model.set_closure(
            name, measured + min(max(goal - measured, -_GRIPPER_LOOK_AHEAD), _GRIPPER_LOOK_AHEAD)
        )
        closer = np.flatnonzero(pair_gaps(*arguments, floors) < floors - 1e-6)
        model.set_closure(name, measured)
        return int(chosen[closer[0]]) if len(closer) else -1


def _streaming(arms: Mapping[str, ArmState]) -> bool:
    return any(arm.setpoint is not None for arm in arms.values())
