"""One tick: input, engine, inverse kinematics, guard, driver."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.runtime.homing import HOMING_SPEED, Homing
from app.runtime.input_filters import Clutch, OperatorPriority, TrackingJumpError
from assist import Engine, Proposal, Situation
from robot.drivers.interface import Driver
from robot.errors import InputError, TandemError
from robot.geometry.pose import Array, Pose
from robot.guard.guard import Guard
from robot.guard.interlock import Interlock
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import MAX_INPUT_AGE, TICK, InputSource
from robot.messages.snapshot import STOP_PRESSED, ArmState, GuardState, Halt, Restraint, Snapshot, StopReason
from robot.model.rig import Rig
from robot.planning.ik import DifferentialIK
from robot.scene.task import ScriptRunner
from robot.scene.world import World

GUARD_OFF_REFUSED = "--guard off is for baselines in simulation, and is refused on hardware"

_PUT_BACK = Halt(StopReason.RESET, "The objects count as back at their start. Real arms are not moved")
_log = logging.getLogger(__name__)


class ControlLoop:
    """Runs input, engine, inverse kinematics, guard and driver, once for each call of `step`.

    It has no clock and no thread: whoever calls `step` sets the pace, and all methods belong to that thread.
    An engine, device or task script that raises stops the arms instead of ending the loop.

    Args:
        rig: The arms, with the limits that the guard is to keep to.
        driver: The robot.
        engine: A prepared engine.
        source: The operator's input.
        engine_name: What snapshots call the engine.
        guard: Whether collisions are guarded against.
        script: Moves things in a simulation after each step, as the task requires.

    Attributes:
        speed: The share of the rig's speed limits that may be used. The driver's condition can lower it further.
        homing: The trip to the home posture, while one is under way.
        snapshot: The latest tick. Any thread may read it.

    Raises:
        InputError: The guard is off, and the robot is not simulated.
    """

    def __init__(
        self,
        rig: Rig,
        driver: Driver,
        engine: Engine,
        source: InputSource,
        engine_name: str = "",
        guard: bool = True,
        script: ScriptRunner | None = None,
    ) -> None:
        if not guard and not driver.simulated:
            raise InputError(GUARD_OFF_REFUSED)
        self.rig, self.driver, self._script = rig, driver, script
        self._engine, self._engine_name, self._source = engine, engine_name, source
        self._guard = Guard(rig, driver.read()[0], guard)
        self._kinematics = self._guard.model.kinematics
        self._solvers = {name: DifferentialIK(self._kinematics, name) for name in rig.arm_names}
        self._clutch = Clutch(rig.arm_names)
        self._priority = OperatorPriority(rig.arm_names)
        self._interlock = Interlock()
        self._requests: list[tuple[str, str]] = []
        self._raw: OperatorInput | None = None
        self.speed = 1.0
        self.homing: Homing | None = None
        self.snapshot: Snapshot
        self._begin(from_rest=True)

    def restart(self) -> None:
        """Start again at time zero from the driver's present state. A stop stays in force, and real arms stop."""
        self._requests.append(("restart", ""))
        if not self.driver.simulated:
            self.stop(_PUT_BACK)
        try:
            if self._script is not None:
                self._script.restart()
        except TandemError as error:  # the driver has been reset, so the guard must start again all the same
            self.fail("The task's script", error)
        self._begin(from_rest=self.driver.simulated)

    def home(self, posture: str = "down") -> None:
        """Lead the arms slowly to a posture, unless they are stopped. Any input or stop ends that."""
        if self._interlock.cause is None:
            self._requests.append(("home", posture))
            self.homing = Homing(self.rig, posture)

    def set_engine(self, engine: Engine, name: str) -> None:
        """Switch engine. The new one starts from where the tools are, so nothing jumps.

        Args:
            engine: It has been prepared.
            name: What snapshots call it.
        """
        self._requests.append(("engine", name))
        self._engine, self._engine_name = engine, name
        self._drop_motion()

    def set_source(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Switch to another source of input. Motion starts again from where the tools are.

        Args:
            source: The new device.
            max_input_age: The age in seconds beyond which a reading stops the arms. Real arms never allow more
                than the default.
        """
        self._requests.append(("source", repr(max_input_age)))
        self._interlock.max_input_age = (
            max_input_age if self.driver.simulated else min(max_input_age, MAX_INPUT_AGE)
        )
        self._source = source
        self._priority.lock_grips()
        self._drop_motion()

    def stop(self, cause: Halt = STOP_PRESSED) -> None:
        """Brake, hold and keep the grip until `resume`. If the arms are stopped already, the first `cause` stays."""
        self._requests.append(("stop", cause.text))
        self._interlock.halt(cause)
        self._resume, self.homing = False, None

    def resume(self) -> None:
        """Let the arms move again from the next tick, if the input is healthy and at rest then."""
        self._requests.append(("resume", ""))
        self._resume = True

    def step(self, dt: float = TICK, now: float | None = None) -> Snapshot:
        """Run one tick, and return its snapshot.

        Args:
            dt: The length of the tick, in seconds.
            now: Seconds on the clock that the source stamps its readings with; robot time by default.
        """
        requests, now = tuple(self._requests), self._time if now is None else now
        arms, world = self.driver.read()
        condition = self.driver.condition()
        speed = min(self.speed, 1.0) * min(condition.speed, HOMING_SPEED if self.homing else 1.0)
        self._guard.speed = float(speed) if speed > 0 else 0.0
        reading = self._read(now, dt, condition.halt)
        started = time.perf_counter()
        fault = self._guard.observe(arms, world)
        if fault is not None:
            self.stop(Halt(StopReason.FOLLOWING_ERROR, fault))
        proposal = self._lead_home(reading, dt) or self._propose(reading, arms, world, dt)
        wanted, shortfalls = self._solve(proposal, reading)
        grippers = self._priority.grippers(reading, proposal, self.snapshot.commands, dt)
        if self._interlock.cause is not None:
            wanted, shortfalls, grippers = np.zeros(self.rig.dof), [], {}
            proposal = Proposal(cues=proposal.cues)
            self._guard.hold_grip()
            self._priority.after_stop()
            self._drop_motion()
        commands, restraints = self._guard.command(wanted, grippers, dt)
        tick_ms = 1000 * (time.perf_counter() - started)
        self.driver.send(commands, dt)
        self._run_script(dt)
        self._time += dt
        restrained = {restraint.arm for restraint in restraints}
        restraints += [shortfall for shortfall in shortfalls if shortfall.arm not in restrained]
        real_speed = None if self.driver.simulated else self._guard.speed
        arms, world = self.driver.read()
        self.snapshot = Snapshot(
            self._time,
            arms,
            world,
            reading,
            self._engine_name,
            self._target_poses(proposal),
            proposal.assistance,
            replace(proposal.cues, notice=condition.notice) if condition.notice else proposal.cues,
            commands,
            self._guard_state(tuple(restraints), condition.remedy, real_speed),
            tick_ms,
            proposal.grippers,
            self._raw,
            now,
            requests,
        )
        self._requests.clear()  # a stop from within the tick follows from its input, and was not asked for
        return self.snapshot

    def fail(self, what: str, error: Exception) -> None:
        """Stop because of an exception, and show that in `snapshot` even if no further tick gets through.

        Args:
            what: The subject of the operator's message, such as "The engine".
            error: What it raised. It is logged unless the arms are stopped already.
        """
        if self._interlock.cause is None:
            _log.error("%s failed", what, exc_info=error)
        self.stop(Halt(StopReason.ERROR, f"{what} failed: {type(error).__name__}: {error}"))
        self.snapshot = replace(self.snapshot, guard=self._guard_state())

    def _guard_state(
        self,
        restraints: tuple[Restraint, ...] = (),
        remedy: str | None = None,
        real_speed: float | None = None,
    ) -> GuardState:
        cause = self._interlock.cause
        return GuardState(
            self._guard.enabled, cause.text if cause else None, restraints, remedy, real_speed, cause
        )

    def _begin(self, from_rest: bool) -> None:
        arms, world = self.driver.read()
        if from_rest:
            self._guard.reset(arms)
        self.homing = None
        self._guard.observe(arms, world)
        self._time, self._resume = 0.0, False
        state = self._guard_state()
        self.snapshot = Snapshot(0.0, arms, world, engine=self._engine_name, guard=state)
        self._drop_motion()

    def _drop_motion(self) -> None:
        self._clutch.reset()
        for solver in self._solvers.values():
            solver.reset()
        try:
            self._engine.reset()
        except Exception as error:  # an engine can be anyone's code
            self.fail("The engine", error)

    def _run_script(self, dt: float) -> None:
        try:
            if self._script is not None:
                self._script.step(dt)
        except Exception as error:  # a task can be anyone's code
            self.fail("The task's script", error)

    def _read(self, now: float, dt: float, veto: str | None) -> OperatorInput:
        resume, self._resume = self._resume, False
        try:
            self._raw = None
            reading = self._raw = self._source.read(now, self.snapshot)
            self._interlock.check(reading, now, resume, veto)
            return (
                self._clutch.apply(reading, dt)
                if self._interlock.cause is None
                else self._clutch.held(reading)
            )
        except TrackingJumpError as error:
            self.stop(Halt(StopReason.INVALID_INPUT, str(error)))
        except Exception as error:  # whatever a device does, the arms must brake
            self.fail("The input device", error)
        return self._clutch.held(OperatorInput(now))

    def _lead_home(self, reading: OperatorInput, dt: float) -> Proposal | None:
        if self.homing is None:
            return None
        if (
            end := self.homing.end(reading, self._guard.joints, self.snapshot.guard.restraints, dt)
        ) is not None:
            self.stop(Halt(StopReason.HOMING, end))
        if self._interlock.cause is None:
            return self.homing.proposal
        self.homing = None
        return None

    def _propose(
        self, reading: OperatorInput, arms: Mapping[str, ArmState], world: World, dt: float
    ) -> Proposal:
        frames = self._guard.frames
        tools = {
            name: Pose.from_matrix(frames[index]) for name, index in self._kinematics.tool_frames.items()
        }
        reading = _slowed(self._priority.withheld(reading), self._guard.speed)
        try:
            proposal = self._engine.step(
                Situation(dt, reading, arms, tools, world, self._guard.joints.copy())
            )
            self._check(proposal)
        except Exception as error:  # an engine can be anyone's code
            self.fail("The engine", error)
            return Proposal()
        # The clutch is the operator's, whatever an engine proposes.
        free = [name for name, arm in reading.arms.items() if arm.engage]
        targets = {name: target for name, target in proposal.targets.items() if name in free}
        grippers = {name: closure for name, closure in proposal.grippers.items() if name in free}
        return Proposal(targets, proposal.cues, proposal.assistance, grippers)

    def _check(self, proposal: Proposal) -> None:
        for name, target in proposal.targets.items():
            dof = self.rig.arm(name).model.dof
            if not (target.is_finite() if isinstance(target, Pose) else np.isfinite(target).all()):
                raise ValueError(f"the target of the {name} arm is not finite")
            if not isinstance(target, Pose) and np.shape(target) != (dof,):
                raise ValueError(f"the target of the {name} arm is neither a pose nor {dof} joint angles")
        if not math.isfinite(sum(proposal.grippers.values())):
            raise ValueError("a gripper's closure is not finite")
        for name, twist in proposal.assistance.items():  # it sets how fast a tool may catch up with a hand
            if not np.isfinite(twist).all():
                raise ValueError(f"the assistance of the {name} arm is not finite")

    def _solve(self, proposal: Proposal, reading: OperatorInput) -> tuple[Array, list[Restraint]]:
        wanted, shortfalls = np.zeros(self.rig.dof), []
        followed = {each.arm: each.world_from_target for each in proposal.cues.following}
        for name, target in proposal.targets.items():
            span, solver = self.rig.joint_slices[name], self._solvers[name]
            joints, tracked = self._guard.joints[span], reading.arms[name].pose is not None
            if isinstance(target, Pose):
                speeds = last.velocities if (last := self.snapshot.commands.get(name)) else None
                solution = solver.towards_pose(joints, self._guard.frames, target, speeds, not tracked)
            else:
                solution = solver.towards_joints(joints, target)
            wanted[span], shortfall = solution
            if tracked and isinstance(hand := followed.get(name, target), Pose) and reading.arms[name].engage:
                frames = self._guard.frames
                share, shown = self._clutch.catch_up(
                    name,
                    Pose.from_matrix(frames[self._kinematics.tool_frames[name]]),
                    hand,
                    self._kinematics.jacobian(frames, name) @ wanted[span],
                    np.asarray(proposal.assistance.get(name, np.zeros(6))),
                )
                wanted[span] *= share
                shortfall = shortfall or ("Catching up with your hand" if shown else None)
            if shortfall is not None:
                shortfalls.append(Restraint(name, shortfall))
        return wanted, shortfalls

    def _target_poses(self, proposal: Proposal) -> dict[str, Pose]:
        poses = {}
        for name, target in proposal.targets.items():
            if not isinstance(target, Pose):
                joints = self._guard.joints.copy()
                joints[self.rig.joint_slices[name]] = target
                target = self._kinematics.tool_poses(joints)[name]
            poses[name] = target
        return poses


def _slowed(reading: OperatorInput, share: float) -> OperatorInput:
    """Scale a stick's twist, or the target would run ahead of a slowed arm. A tracked hand's stays one to one."""
    if share == 1:
        return reading
    sticks = {
        name: replace(arm, twist=share * arm.twist) for name, arm in reading.arms.items() if arm.pose is None
    }
    return replace(reading, arms={**reading.arms, **sticks})
