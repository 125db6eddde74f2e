"""From a `Config` to the parts of a runtime: the rig, the scene, the driver, the engine and compiled kernels."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.config import RANDOM_SCENE, Config
from app.recording.demonstration import primitive_from
from app.runtime.loop import GUARD_OFF_REFUSED, ControlLoop
from assist import Engine, engine_class
from assist.engines.pbp.engine import Pbp
from assist.intent.nearby import is_crowded
from assist.motion.approach import approach_target
from perception.grasping.goal import Goal
from perception.grasping.grasps import search_grasps
from perception.grasping.workspace import Workspace, finish
from robot.collision.sphere_trees import held_bodies
from robot.drivers.hardware.driver import Hardware, is_real
from robot.drivers.interface import Driver
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.files.random_scene import random_scene
from robot.files.rig_file import load_rig
from robot.files.scene_file import load_scene
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.scene import Scene
from robot.scene.world import World, WorldObject

DEMO_REFUSED = "the demo's simulated operator may not drive real arms; use a rig that has no driver"

_TABLE_BORDER = 0.05  # metres of table around every object, place and arm
_BLOCK = Box((0.04, 0.04, 0.04))


def load_simulation(config: Config) -> tuple[Rig, Scene, Simulation]:
    """Load the configuration's rig and scene, and return them with their simulation, even if the rig has real arms.

    The rig's table is made large enough for the scene.

    Raises:
        InputError: A file cannot be read, or the rig and the scene do not fit together.
    """
    scene = (
        random_scene(config.seed) if config.scene == RANDOM_SCENE else load_scene(config.scene, config.seed)
    )
    rig = load_rig(config.rig or scene.rig)
    points = [item.pose.position for item in scene.world.objects if not item.fixed]
    points += [place.position for place in scene.world.places] + [
        arm.world_from_base.position for arm in rig.arms
    ]
    spread = np.array(points)[:, :2]
    low = np.minimum(rig.table[0], spread.min(axis=0) - _TABLE_BORDER)
    rig = replace(rig, table=np.array([low, np.maximum(rig.table[1], spread.max(axis=0) + _TABLE_BORDER)]))
    try:
        return rig, scene, Simulation(rig, scene.world, scene.start)
    except InputError as error:
        raise InputError(f"{config.scene} with the rig {config.rig or scene.rig}: {error}") from None


def load_robot(config: Config) -> tuple[Rig, Scene, Driver]:
    """Return what `load_simulation` does, but with real arms if the rig file has them. They are not contacted yet.

    Raises:
        InputError: As for `load_simulation`, or the guard is off or the demo is on for real arms.
    """
    rig, scene, simulation = load_simulation(config)
    if not is_real(rig):
        return rig, scene, simulation
    if not config.guard:
        raise InputError(GUARD_OFF_REFUSED)
    if config.demo:
        raise InputError(DEMO_REFUSED)
    hardware = Hardware(rig, scene.world)
    return hardware.rig, scene, hardware


def create_engine(config: Config, rig: Rig, name: str | None = None) -> Engine:
    """Return a new engine, not yet prepared.

    Args:
        config: Its overrides give the engine's options.
        rig: The arms that it is to assist.
        name: Which engine; by default the configuration's.

    Raises:
        InputError: There is no such engine, or its options or files are refused.
    """
    name = name or config.assist
    kind = engine_class(name)
    options = config.overrides.apply(name, kind.Options())
    if issubclass(kind, Pbp) and options.demonstration:
        return kind(rig, options, primitive_from(options.demonstration, options.speed))
    return kind(rig, options)


class _Nudge:
    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        hand = Pose() if snapshot.time > 0 else None  # a stick first, then a tracked hand
        return OperatorInput(
            now,
            {name: ArmInput(np.full(6, 0.01), hand, gripper=1.0) for name in snapshot.arms},
            assist=snapshot.time > 0,
        )


def warm_up(config: Config, rig: Rig, world: World, report: Callable[[str], None]) -> None:
    """Compile every kernel and fill the caches of the objects' shapes, so that neither happens while an arm moves.

    The grasps of a crowded scene are left to the engines, which find them as the operator comes near.

    Args:
        config: Its engine is rehearsed.
        rig: The arms, whose grippers the grasps are for.
        world: The objects at the start.
        report: Told of each step. It may raise to abandon the work.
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
    # An engine first needs the approach law when it leads an arm.
    approach_target(Pose(), Goal("anywhere", np.eye(4)[None], np.zeros(3)))
    report("Preparing the guard")
    rehearse(config, config.assist)


def rehearse(config: Config, engine_name: str) -> None:
    """Compile an engine's kernels by running it for three ticks in a small simulation. They serve every rig alike.

    Args:
        config: Its overrides give the engine's options.
        engine_name: As for `--assist`.
    """
    rig = replace(load_rig("panda"), name="rehearsal")
    blocks = (
        WorldObject(f"block {y}", _BLOCK, Pose.at([0.45, y, 0.02]), grasps=("top",)) for y in (-0.1, 0.1)
    )
    driver = Simulation(rig, World(tuple(blocks)))
    log = logging.getLogger("assist")
    level = log.level
    log.setLevel(logging.ERROR)  # that the user's weights do not suit this arm is no news to them
    try:
        engine = create_engine(config, rig, engine_name)
    finally:
        log.setLevel(level)
    engine.prepare(*driver.read())
    loop = ControlLoop(rig, driver, engine, _Nudge())
    for _ in range(3):
        loop.step(TICK)
