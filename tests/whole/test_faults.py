"""Safety rule 4 under every engine: brake, hold, keep the grip, say why, and wait for a deliberate action."""

import time
from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.runtime.client import connect
from app.runtime.commands import Resume, SetEngine
from assist import engine_names
from robot import ArmInput, OperatorInput, Pose
from tests.support import SAMPLES, Stick, assert_within_limits, carrying, wait_for


def change(**fields):
    return lambda bench: setattr(bench, "reading", replace(bench.reading, **fields))


def lose_tracking(bench):
    for x in (0.0, 1.0):
        bench.reading = OperatorInput(0.0, {"right": ArmInput(pose=Pose.at([x, 0, 0]))}, assist=True)
        bench.run(0.02)


FAULTS = {
    "Stop was pressed": change(stop=True),
    "No input for over 100 ms": lambda bench: setattr(bench, "age", 0.11),
    "Tracking of the right hand jumped": lose_tracking,
    "Tracking was lost": change(fault="Tracking was lost"),
    "The window lost the focus": change(fault="The window lost the focus"),
    "The gamepad was unplugged": change(fault="The gamepad was unplugged"),
    "ZeroDivisionError": lambda bench: setattr(bench.engine, "step", lambda situation: 1 / 0),
}


@pytest.mark.parametrize("engine", engine_names())
def test_each_fault_stops_an_assisted_arm(engine):
    bench = carrying(engine)
    for number, (reason, inject) in enumerate(FAULTS.items()):
        twist = [0, 0.15 * (-1) ** number]
        assert bench.push(0.3, right=twist).commands["right"].velocities.any()
        bench.push(0.05, assist=True, right=twist)
        inject(bench)
        assert reason in bench.run(0.4).guard.halt
        held = bench.tool()
        bench.age = 0.0
        vars(bench.engine).pop("step", None)
        assert reason in bench.push(0.2, gripper=0.0, assist=True, right=twist).guard.halt
        bench.push(0.05)
        bench.loop.resume()
        assert bench.push(0.4).guard.halt is None
        assert bench.tool().distance_to(held)[0] < 2e-4, reason
        assert bench.snapshot.arms["right"].holding == "block", reason
    assert_within_limits(bench)


def test_a_stalled_loop_stops_the_arm_under_each_engine():
    client, stick = connect(Config(str(SAMPLES / "scene.toml"), assist="manual")), Stick()
    client.start(stick, max_input_age=60)

    def moving():
        return client.snapshot.commands["right"].velocities.any()

    def resumed():
        client.send(Resume())
        time.sleep(0.02)
        return client.snapshot.guard.halt is None

    try:
        for number, engine in enumerate(engine_names()):
            client.send(SetEngine(engine))
            wait_for(lambda engine=engine: client.snapshot.engine == engine and resumed())
            stick.twist = np.array([0, 0.02 * (-1) ** number, 0, 0, 0, 0])
            wait_for(lambda: moving() or client.snapshot.guard.halt)
            stick.stall = 0.3
            wait_for(lambda: client.snapshot.guard.halt and not moving() and not stick.stall)
            assert "stalled" in client.snapshot.guard.halt
            stick.twist = np.zeros(6)
    finally:
        client.close()
