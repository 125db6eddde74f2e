"""A session on real drivers, steered by a test."""

import gc
import time
from dataclasses import replace

import numpy as np

from app.config import Config
from app.runtime.client import connect
from app.runtime.commands import Enable, Recover, Resume, SetSpeed
from robot import ArmInput, OperatorInput
from robot.messages.robot_status import Phase

ADDRESSES = {"left": "127.0.0.2", "right": "127.0.0.1"}
FR3 = {"model": "fr3", "gripper": "franka-hand", "driver": "pylibfranka", "realtime": False}
FR3_RS = FR3 | {"driver": "franka-rs"}
XARM = {"model": "xarm6", "gripper": "xarm-gripper", "driver": "xarm", "servo_lag": 0.0}
PATIENCE = 60.0


def wait(condition, explain=lambda: ""):
    deadline = time.perf_counter() + PATIENCE
    while not (result := condition()):
        assert time.perf_counter() < deadline, explain()
        time.sleep(0.01)
    return result


class Lab:
    def __init__(self, rig, scene, assist="manual", **setup):
        self.client = connect(Config(str(scene), str(rig), assist, **setup))
        self.reading, self.history = OperatorInput(0.0), []
        gc.freeze()  # as the application does
        self.client.start(self)
        self.settle()

    def read(self, now, snapshot):
        self.history.append(snapshot)
        return replace(self.reading, time=now)

    @property
    def snapshot(self):
        return self.client.snapshot

    @property
    def halt(self):
        return self.snapshot.guard.halt

    def tool(self, arm="right"):
        return self.snapshot.arms[arm].world_from_tool.position

    def wait(self, condition):
        return wait(condition, lambda: f"{self.client.status.robot}, {self.snapshot.guard}")

    def run(self, seconds):
        """Wait for that much of the loop's time, which keeps to the robots' while they are commanded."""
        end = len(self.history) + round(100 * seconds)
        self.wait(lambda: len(self.history) >= end)

    def until(self, condition):
        """Wait for something that the arms reach without being stopped."""
        self.wait(lambda: condition() or self.halt)
        assert condition(), self.halt

    def settle(self):
        self.run(0.03)
        self.wait(lambda: self.client.status.robot.phase in (Phase.OFF, Phase.ON, Phase.FAULT))
        self.run(0.03)
        return self.client.status.robot

    def enable(self, speed=None):
        self.push()
        self.client.send(Enable())
        assert self.settle().phase is Phase.ON, self.client.status.robot
        if speed:
            self.client.send(SetSpeed(speed))
        self.resume()

    def resume(self):
        self.push()
        self.client.send(Resume())
        self.run(0.03)
        assert self.halt is None, self.halt

    def fault(self):
        self.wait(lambda: self.client.status.robot.phase is Phase.FAULT)
        self.run(0.03)
        assert self.halt == self.client.status.robot.fault
        return self.halt

    def recover(self):
        self.client.send(Recover())
        return self.settle()

    def push(self, gripper=None, **twists):
        """Hold the sticks so, from now on."""
        arms = {
            arm: ArmInput(np.pad(np.array(twist, float), (0, 6 - len(twist))), gripper=gripper)
            for arm, twist in (dict.fromkeys(self.snapshot.arms, ()) | twists).items()
        }
        self.reading = OperatorInput(0.0, arms)

    def under_way(self, **twists):
        self.push(**twists)
        self.run(0.3)
        assert self.halt is None, self.halt

    def rest(self):
        self.wait(lambda: not any(command.velocities.any() for command in self.snapshot.commands.values()))
        self.run(0.2)


def peaks(wire, period):
    """Return the highest speed, acceleration and jerk in a server's `wire`."""
    return [
        np.abs(np.diff(np.array(wire)[:, 1:], order, axis=0)).max() / period**order for order in (1, 2, 3)
    ]


def assert_braked(wire, period):
    """The wire had been moving, and slowed down to rest rather than breaking off."""
    every = round(0.01 / period)
    speeds = np.abs(np.diff(np.array(wire)[::every, 1:], axis=0)).max(axis=1) / 0.01
    assert speeds.max() > 0.05 and speeds[-1] < 1e-3
    assert np.abs(np.diff(speeds)).max() / 0.01 < 10
