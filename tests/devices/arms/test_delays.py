"""Stopping time and the delay from input to wire, in robot time. `-s` shows the figures."""

import numpy as np
import pytest

from app.runtime.commands import SetSpeed, Stop
from robot import Kinematics
from tests.devices.arms.lab import FR3, FR3_RS, XARM

pytestmark = pytest.mark.device
AT_REST = 0.002  # m/s
REPEATS = 3


def tool_path(lab, wire):
    kinematics = Kinematics(lab.client.rig)
    return np.array([kinematics.tool_poses(row[1:])["right"].position for row in wire])


@pytest.mark.parametrize(
    ("arm", "period"),
    [(FR3, 0.001), (FR3_RS, 0.001), (XARM, 0.005)],
    ids=["pylibfranka", "franka-rs", "xarm"],
)
def test_delay_and_stopping(make_cell, arm, period):
    cell = make_cell({"right": arm})
    lab, server = cell.open(), cell.servers["right"]
    lab.enable()
    kinematics, sign = Kinematics(lab.client.rig), 1
    for share, seconds in ((0.25, 0.4), (1.0, 0.5)):
        lab.client.send(SetSpeed(share))
        figures = []
        for _ in range(REPEATS):
            first, sign = len(lab.history), -sign
            lab.push(right=[0, 0.5 * sign, 0])
            lab.run(seconds)
            lab.client.send(Stop())
            lab.run(0.05)
            lab.rest()
            ticks, wire = lab.history[first:], np.array(server.wire())
            lab.resume()
            pushed = next(tick for tick in ticks if tick.raw.arms["right"].twist.any())
            stopped = next(tick for tick in ticks if tick.guard.halt)
            wire = wire[np.searchsorted(wire[:, 0], pushed.clock) :]
            path, stop = tool_path(lab, wire), np.searchsorted(wire[:, 0], stopped.clock)
            speeds = np.linalg.norm(np.diff(path, axis=0), axis=1) / period

            # How long after its tick began the wire passes a command from the middle of the motion.
            middle = ticks[ticks.index(stopped) - 10]
            aim = kinematics.tool_poses(middle.commands["right"].joints)["right"].position
            passed = np.linalg.norm(path - aim, axis=1).argmin() - np.searchsorted(wire[:, 0], middle.clock)
            checked = np.array(
                [kinematics.tool_poses(t.commands["right"].joints)["right"].position for t in ticks]
            )
            fine = np.linspace(checked[:-1], checked[1:], 50).reshape(-1, 3)
            figures.append(
                [
                    1000 * period * (np.argmax(np.abs(wire[:, 1:] - wire[0, 1:]).max(axis=1) > 1e-6) + 1),
                    1000 * period * passed,
                    speeds[stop],
                    1000 * period * (np.flatnonzero(speeds > AT_REST)[-1] + 1 - stop),
                    1000 * speeds[stop:].sum() * period,
                    1000 * max(np.linalg.norm(fine - point, axis=1).min() for point in path[::5]),
                ]
            )
        first_change, lag, speed, stopping, distance, stray = np.median(figures, axis=0)
        print(
            f"\n{arm['driver']} at {share:.0%}: first change {first_change:.0f} ms, lag {lag:.0f} ms; from "
            f"{speed:.2f} m/s it stops in {stopping:.0f} ms and {distance:.0f} mm; {stray:.2f} mm off the checked path"
        )
        assert first_change < 80 and lag < 100 and speed > 0.35 * share
        assert stopping < 500 and distance < 130 * share and stray < 2
    assert cell.seen("reflexes") == [[]]
