"""What several test modules share: small worlds, and a loop that a test steers by hand."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.runtime.loop import ControlLoop
from assist import engine_class
from robot import ArmInput, OperatorInput, Pose, World, WorldObject, load_rig
from robot.drivers.simulation import Simulation
from robot.geometry.pose import capped
from robot.geometry.shapes import Box
from robot.messages.protocols import TICK

RIGS = ("dual-panda", "panda", "fr3", "xarm6", "dual-xarm6")
SAMPLES = Path(__file__).parent / "samples" / "format-1"


def block(name="block", x=0.45, y=0.0, size=(0.04, 0.04, 0.06), **details):
    return WorldObject(name, Box(size), Pose.at([x, y, size[2] / 2]), **details)


class Bench:
    """A control loop and its input source in one. `reading` is what the next ticks will read."""

    def __init__(self, rig="panda", objects=(), engine="manual", guard=True, places=(), dt=TICK, **options):
        self.rig = load_rig(rig) if isinstance(rig, str) else rig
        self.simulation = Simulation(self.rig, World(tuple(objects), tuple(places)))
        kind = engine_class(engine) if isinstance(engine, str) else engine
        self.engine = kind(self.rig, kind.Options(**options))
        self.engine.prepare(*self.simulation.read())
        self.reading, self.age, self.dt = OperatorInput(0.0), 0.0, dt
        self.loop = ControlLoop(self.rig, self.simulation, self.engine, self, "test", guard)
        self.history = []

    def read(self, now, snapshot):
        return replace(self.reading, time=now - self.age)

    @property
    def snapshot(self):
        return self.loop.snapshot

    def tool(self, arm="right"):
        return self.snapshot.arms[arm].world_from_tool

    def run(self, seconds):
        self.history += [self.loop.step(self.dt) for _ in range(round(seconds / self.dt))]
        return self.snapshot

    def push(self, seconds, gripper=None, assist=False, **twists):
        twists = twists or {"right": ()}
        arms = {
            arm: ArmInput(np.pad(np.array(t, float), (0, 6 - len(t))), gripper=gripper)
            for arm, t in twists.items()
        }
        self.reading = OperatorInput(0.0, arms, assist=assist)
        return self.run(seconds)

    def go_to(self, position, arm="right", seconds=4.0):
        """Steer the tool to a position, keeping its orientation."""
        for _ in range(round(seconds / 0.05)):
            error = np.asarray(position) - self.tool(arm).position
            if np.linalg.norm(error) < 0.001:
                break
            self.push(0.05, **{arm: capped(3 * error, 0.3)})
        self.push(0.5, **{arm: ()})

    def pick_up(self, name="block", arm="right", lift=0.15):
        item = self.snapshot.world[name]
        grip = np.append(item.pose.position[:2], item.bounds[1, 2] - 0.02)
        self.go_to(grip + np.array([0, 0, 0.1]), arm)
        self.go_to(grip, arm)
        self.push(1.2, gripper=1.0, **{arm: ()})
        self.go_to(grip + np.array([0, 0, lift]), arm)
        assert self.snapshot.arms[arm].holding == name

    def commanded(self):
        """The commanded joint angles of every tick so far."""
        return np.array(
            [np.concatenate([s.commands[arm].joints for arm in self.rig.arm_names]) for s in self.history]
        )

    def reasons(self):
        return {restraint.reason for snapshot in self.history for restraint in snapshot.guard.restraints}


class Stick:
    twist, stall = np.zeros(6), 0.0

    def read(self, now, snapshot):
        stall, self.stall = self.stall, 0.0
        time.sleep(stall)
        return OperatorInput(now, {"right": ArmInput(self.twist)})


def wait_for(condition):
    deadline = time.perf_counter() + 120
    while not condition():
        assert time.perf_counter() < deadline
        time.sleep(0.005)


def carrying(engine):
    """Return a Panda that has lifted a block by hand, and has since been handed to an engine."""
    bench = Bench("panda", [block(), block("other", y=0.25)])
    bench.pick_up()
    bench.engine = engine_class(engine)(bench.rig)
    bench.engine.prepare(*bench.simulation.read())
    bench.loop.set_engine(bench.engine, engine)
    return bench


def assert_within_limits(bench):
    """Differentiate the commands themselves, so that the guard's own bookkeeping is not taken on trust."""
    joints, limits = bench.commanded(), bench.rig.limits
    assert (joints >= bench.rig.lower).all() and (joints <= bench.rig.upper).all()
    for order, limit in enumerate(
        (limits.joint_speed, limits.joint_acceleration, limits.joint_jerk), start=1
    ):
        assert np.abs(np.diff(joints, order, axis=0)).max() / bench.dt**order <= limit * 1.001
    kinematics = bench.loop._kinematics
    for arm in bench.rig.arm_names:
        path = np.array([kinematics.tool_poses(row)[arm].position for row in joints])
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() / bench.dt <= limits.tool_speed * 1.02


def ram(rig, target, carrying, guard, seed):
    """Drive at full speed into the table, the arm itself or the other arm, and return the bench."""
    rng = np.random.default_rng(seed)
    base = load_rig(rig).arm("right").world_from_base.position
    bench = Bench(rig, [block(y=base[1], size=(0.12, 0.04, 0.07))] if carrying else [], guard=guard)
    if carrying:
        bench.pick_up(lift=0.25)
        assert bench.simulation.collisions == []
    spin = rng.normal(0, 0.5, 3)
    for _ in range(3):
        offset = rng.normal(0, 0.03, 3)
        for _ in range(30):
            here = bench.tool().position
            if target == "table":
                twists = {"right": [*(10 * offset[:2]), -1.0, *spin]}
            elif target == "self":
                twists = {
                    "right": [*capped(20 * (base + np.array([0, 0, 0.15]) + offset - here), 1.0), *spin]
                }
            else:
                towards = capped(20 * (bench.tool("left").position + offset - here), 1.0)
                twists = {"right": [*towards, *spin], "left": -towards}
            bench.push(0.05, **twists)
        bench.push(0.3, **{arm: -np.array(twist) for arm, twist in twists.items()})
    return bench
