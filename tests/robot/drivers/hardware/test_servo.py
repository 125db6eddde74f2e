"""Whatever a servo is sent, and whenever, what it puts on the wire keeps the maker's limits."""

from dataclasses import replace

import numpy as np
import pytest

from robot import ArmState, Pose, World, load_rig
from robot.drivers.hardware.franka_sdk import PacketLossFilter
from robot.drivers.hardware.limits import STEP, ServoLimits, derated
from robot.drivers.hardware.messages import ArmReading
from robot.drivers.hardware.servo import ServoLoop
from robot.drivers.hardware.setpoint_filter import BUFFER, STARVED, SetpointFilter, SetpointStream
from robot.guard.guard import Guard
from robot.guard.limits import JerkLimiter
from robot.messages.robot_status import Phase
from robot.model.rig import Limits

MODELS = ("panda", "fr3", "xarm6")
BRISKEST = Limits(3.0, 20.0, 3000.0, 1.0, 2.5)
FRANKA_JERK = 3750


class Wire:
    """An arm that is wherever it is told to be."""

    def __init__(self, start):
        self.sent = [start]

    def read(self):
        return ArmReading(self.sent[-1], np.zeros(len(self.sent[-1]))), None

    def start(self):
        return self.sent[-1]

    def play(self, stream):
        self.sent.append(stream.advance(5))
        return self.read()[0]

    def finish(self, stream):
        pass


def rig_of(model, brisk):
    rig = load_rig(model)
    return derated(replace(rig, limits=BRISKEST) if brisk else rig)


def smooth_targets(rig, start, rng, count, mind_ranges, turns=0.03):
    """Yield what the guard makes of wild wishes, or with `mind_ranges` false what its smoothing alone does."""
    motion, state = JerkLimiter(rig), np.array([start, 0 * start, 0 * start])
    guard = Guard(rig, {"right": ArmState(start, 0 * start, 0.0, Pose())}, enabled=False)
    for tick in range(count):
        if tick == 0 or rng.random() < turns:
            wish = rng.uniform(-2, 2, rig.dof).clip(-1, 1) * motion.max_speed * (rng.random(rig.dof) < 0.6)
        if mind_ranges:
            guard.observe({"right": ArmState(guard.joints.copy(), 0 * start, 0.0, Pose())}, World())
            yield guard.command(wish, {}, STEP)[0]["right"].joints
        else:
            state = motion.plan(state, wish, STEP)[0]
            yield state[0]


def run(servo, cycles):
    for _ in range(cycles):
        if servo.phase is not Phase.FAULT:
            servo.cycle()


def spoiled(target, rng):
    joint = np.arange(len(target)) == rng.integers(len(target))
    changes = (np.nan, np.inf, -np.inf, 1e300, 10.0, -0.3, 0.01, 2e-4, -5e-5)
    return target[:-1] if rng.random() < 0.1 else target + np.where(joint, rng.choice(changes), 0.0)


@pytest.mark.parametrize("model", MODELS)
def test_no_nan_jump_or_target_out_of_range_reaches_the_wire(model):
    faults = set()
    for seed in range(40):
        rng, rig = np.random.default_rng(seed), rig_of(model, brisk=seed % 2)
        arm, limits = rig.arms[0], ServoLimits.of(rig, rig.arms[0])
        wire = Wire(rng.uniform(rig.lower + 0.03, rig.upper - 0.03))
        servo = ServoLoop(wire, limits)
        servo.enable()
        servo.phase, spoiling, lateness = Phase.ON, rng.choice([0, 0.03]), rng.choice([0, 0.2])
        owed = 0
        for target in smooth_targets(rig, wire.sent[0], rng, 120, mind_ranges=seed % 4 > 0):
            servo.take(spoiled(target, rng) if rng.random() < spoiling else target)
            # A late target is followed by a burst of them.
            cycles = 2 + (rng.integers(1, 18) if rng.random() < lateness and not owed else -min(owed, 2))
            owed += cycles - 2
            run(servo, cycles)
        run(servo, 400)
        faults.add(servo.fault and servo.fault.rstrip("1234567 ").replace("joint ", "")[:26])

        sent = np.array([wire.sent[0]] * 3 + wire.sent + [wire.sent[-1]] * 3)
        made = load_rig(model).arms[0].model
        assert (
            np.isfinite(sent).all()
            and (sent >= made.lower - 0.002).all()
            and (sent <= made.upper + 0.002).all()
        )
        for order, limit in enumerate(
            (arm.model.max_speed, arm.model.max_acceleration, FRANKA_JERK), start=1
        ):
            assert (np.abs(np.diff(sent, order, axis=0)) / 0.005**order <= limit).all(), (seed, order)
        if limits.envelope is not None:
            (low, high, offset, deceleration), speeds = limits.envelope, np.diff(sent, axis=0) / 0.005
            room = np.where(speeds > 0, high - sent[1:], sent[1:] - low)
            assert (np.abs(speeds) <= np.maximum(np.sqrt(2 * deceleration * room) - offset, 1e-6)).all(), seed
    assert len(faults) >= 4 and STARVED[:26] in faults


@pytest.mark.parametrize("brisk", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_the_guards_own_commands_pass_unchanged_also_into_the_ends_of_the_ranges(model, brisk):
    rig = rig_of(model, brisk)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        start = rng.uniform(rig.lower + 0.03, rig.upper - 0.03)
        checker, setpoints = SetpointFilter(ServoLimits.of(rig, rig.arms[0]), start), []
        targets = list(smooth_targets(rig, start, rng, 400, mind_ranges=True, turns=0.02 * (seed % 2)))
        for target in targets:
            checker.offer(target)
            setpoints.append(checker.advance())
        assert checker.fault is None
        assert np.array_equal(setpoints[BUFFER - 1 :], targets[: 1 - BUFFER])


def test_without_targets_it_brakes_along_the_path_that_the_guard_checked():
    rig = rig_of("panda", brisk=False)
    motion, state = JerkLimiter(rig), np.array([rig.posture()[:7], np.zeros(7), np.zeros(7)])
    checker = SetpointFilter(ServoLimits.of(rig, rig.arms[0]), state[0])
    for _ in range(30):
        state, path = motion.plan(state, np.linspace(-1.2, 1.0, 7), STEP)
        checker.offer(state[0])
        checker.advance()
    assert np.array([checker.advance() for _ in path[1:]]) == pytest.approx(path[1:], abs=1e-9)
    assert checker.fault == STARVED


def test_a_franka_that_coasts_through_lost_packets_is_led_back_within_its_limits():
    rig, rng = rig_of("fr3", brisk=False), np.random.default_rng(0)
    start = rig.posture()[:7]
    stream = SetpointStream(SetpointFilter(ServoLimits.of(rig, rig.arms[0]), start))
    for target in smooth_targets(rig, start, rng, 100, mind_ranges=True):
        stream.filter.offer(target)
    stream.filter.end()
    loss_filter, joints, elapsed = PacketLossFilter(stream, np.full(7, 9.8), 3500.0), [start] * 3, 1
    while not (stream.finished and loss_filter.settled):
        older, old, now = joints[-3:]
        desired = np.array([now, (now - old) / 1e-3, (now - 2 * old + older) / 1e-6], np.float32)
        joints.append(loss_filter.command(elapsed, *desired.astype(float)))
        loss_filter.prepare()
        elapsed = 1 + (rng.integers(1, 10) if rng.random() < 0.03 and not stream.finished else 0)
        for _ in range(elapsed - 1):
            joints.append(3 * joints[-1] - 3 * joints[-2] + joints[-3])
    for order, limit in enumerate((2.62, 10, 5000), start=1):
        assert np.abs(np.diff(joints, order, axis=0)).max() / 1e-3**order < limit
    assert joints[-1] == pytest.approx(stream.joints, abs=2e-5)
