"""Compiling every kernel before the loop starts, so that none is compiled while an arm moves."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.config import Config
from app.runtime.loop import ControlLoop
from assist.intent.nearby import is_crowded
from perception.grasping.grasps import search_grasps
from perception.grasping.workspace import Workspace, finish
from robot.collision.sphere_trees import held_bodies
from robot.drivers.simulation import Simulation
from robot.files.rig_file import load_rig
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.world import World, WorldObject

_BLOCK = Box((0.04, 0.04, 0.04))


class _Nudge:
    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        hand = Pose() if snapshot.time > 0 else None  # a stick first, then a tracked hand
        return OperatorInput(
            now,
            {name: ArmInput(np.full(6, 0.01), hand, gripper=1.0) for name in snapshot.arms},
            assist=snapshot.time > 0,
        )


def warm_up(setup: Config, rig: Rig, world: World, report: Callable[[str], None]) -> None:
    """Work out what depends on the objects' shapes, then run a few ticks on an arm of our own.

    The grasps of a crowded scene are left to the engines, which find them as the operator comes near.
    """
    report("Measuring the objects")
    workspace = Workspace(rig, world)
    workspace.model.solid_set.distances(np.zeros((1, 3)))
    Cloud(_BLOCK.surface(0.004)[0]).centred()  # a cloud may appear while the loop runs
    loose = [item for item in world.objects if not item.fixed]
    if is_crowded(world):  # a block of our own compiles the same kernels
        loose = [WorldObject("block", _BLOCK, Pose.at([0.45, 0, 0.02]))]
        workspace = Workspace(rig, World(tuple(loose)))
    for number, item in enumerate(loose, start=1):
        report(f"Finding grasps: object {number} of {len(loose)}")
        held_bodies(item.shape)
        for arm in {arm.gripper: arm.name for arm in rig.arms}.values():
            finish(search_grasps(workspace, arm, item, "top", limit=1))
    report("Preparing the guard")
    rehearse(setup, setup.assist)


def rehearse(setup: Config, engine_name: str) -> None:
    """Run an engine for a few ticks in a small simulation that nobody sees. Kernels serve every rig alike."""
    rig = replace(load_rig("panda"), name="rehearsal")
    blocks = (
        WorldObject(f"block {y}", _BLOCK, Pose.at([0.45, y, 0.02]), grasps=("top",)) for y in (-0.1, 0.1)
    )
    driver = Simulation(rig, World(tuple(blocks)))
    log = logging.getLogger("assist")
    level = log.level
    log.setLevel(logging.ERROR)  # that the user's weights do not suit this arm is no news to them
    try:
        engine = setup.engine(rig, engine_name)
    finally:
        log.setLevel(level)
    engine.prepare(*driver.read())
    loop = ControlLoop(rig, driver, engine, _Nudge())
    for _ in range(3):
        loop.step(TICK)
