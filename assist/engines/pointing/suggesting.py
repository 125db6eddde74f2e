"""The engine that `pointing` and `inference` share."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assist.engine import Engine, Proposal, Situation
from assist.engines.pointing.guide import Guide
from assist.engines.pointing.suggester import Suggester
from assist.intent.nearby import AT_START, CATCH_UP, Nearby, is_crowded, rays_of
from assist.motion.steering import Steering
from perception.grasping.pointing.facets import facets, prepare_facets
from perception.grasping.pointing.grasping import Grasping
from perception.grasping.pointing.placing import DOWN, Carried, Placing
from perception.grasping.pointing.snaps import prepare_snaps, shape_snaps
from perception.grasping.pointing.suggestion import SearchOptions
from perception.grasping.workspace import Search, Workspace, finish
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE
from robot.collision.sphere_trees import held_bodies
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Shape, Sphere
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState
from robot.model.rig import Rig
from robot.scene.world import World, WorldObject


class Suggesting(Engine):
    """The operator steers, except while assist is held on a suggestion."""

    def __init__(self, rig: Rig, options: Any = None) -> None:
        super().__init__(rig, options)
        self._steering = Steering()
        self._workspace = Workspace(rig, World())
        self._guides = {
            arm: Guide(self.suggester(self._workspace, arm), self.options) for arm in rig.arm_names
        }
        self._steered = [rig.arm_names[-1]]
        self._was_held = True
        self._preparation: _Preparation | None = None

    @abstractmethod
    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        """Return a new suggester for one arm."""

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:
        self._workspace.update(world)
        self._workspace.postponed = frozenset()
        self._preparation = _Preparation(self._workspace, arms) if is_crowded(world) else None
        for item in world.objects:
            if not item.fixed and self._preparation is None:
                if not isinstance(item.shape, Sphere):
                    facets(item.shape)
                held_bodies(item.shape)
                for arm in self.rig.arms:
                    shape_snaps(item.shape, arm.gripper)
        _rehearse(self.rig)

    def reset(self) -> None:
        self._steering.reset()
        # Only a press made with the suggestion in view may move an arm.
        self._was_held = True
        for guide in self._guides.values():
            guide.let_go()

    def step(self, situation: Situation) -> Proposal:
        self._workspace.update(situation.world)
        if self._preparation is not None:
            self._preparation.advance(situation.arms, rays_of(situation.operator))
        commands, assist = situation.operator.arms, situation.operator.assist
        pressed, self._was_held = assist and not self._was_held, assist
        self._steered = [arm for arm, command in commands.items() if command.engage] or self._steered
        twists = {arm: command.twist for arm, command in commands.items()}
        targets: dict[str, Pose | Array] = {**self._steering.steer(situation, twists)}
        assistance = {arm: np.zeros(6) for arm in commands}
        for arm, guide in self._guides.items():
            if arm not in self._steered and commands[arm].pointer is None:
                guide.rest()
            elif (led := guide.step(situation, pressed)) is not None:
                targets[arm], assistance[arm] = led
                self._steering.release(arm)
        return Proposal(
            targets, Cues.of_arms({arm: guide.cues for arm, guide in self._guides.items()}), assistance
        )


class _Preparation:
    """Works out the shapes of a crowded scene, nearest first, and postpones the objects that are far or not ready."""

    def __init__(self, workspace: Workspace, arms: Mapping[str, ArmState]) -> None:
        self._workspace, self._nearby = workspace, Nearby()
        self._ready: set[Shape] = set()
        self._job: Search[None] | None = None
        self._nearby.update(arms, workspace.world)
        for item in list(self._nearby.wanted.values())[:AT_START]:
            if item.shape not in self._ready:
                finish(self._prepare(item.shape))
        self._postpone()

    def advance(self, arms: Mapping[str, ArmState], rays: Iterable[tuple[Array, Array]]) -> None:
        """Do one tick's share."""
        if self._nearby.update(arms, self._workspace.world, rays):
            self._postpone()
            if self._job is None:
                self._job = self._prepare_the_near()
        for _ in range(CATCH_UP):
            if self._job is not None and next(self._job, True):
                self._job = None

    def _prepare_the_near(self) -> Search[None]:
        while waiting := [item for item in self._nearby.wanted.values() if item.shape not in self._ready]:
            yield from self._prepare(waiting[0].shape)

    def _prepare(self, shape: Shape) -> Search[None]:
        for gripper in dict.fromkeys(arm.gripper for arm in self._workspace.rig.arms):
            yield from prepare_snaps(shape, gripper)
        if not isinstance(shape, Sphere):  # a ball stands any way up
            yield from prepare_facets(shape)
        yield
        held_bodies(shape)
        self._ready.add(shape)
        yield

    def _postpone(self) -> None:
        self._workspace.postponed = frozenset(
            item.name
            for item in self._workspace.world.objects
            if not item.fixed and not (item.name in self._nearby.kept and item.shape in self._ready)
        )


def _rehearse(rig: Rig) -> None:
    """Make one suggestion on a block of our own, so that no kernel is left to compile at the first hit."""
    block = WorldObject("block", Box((0.03, 0.03, 0.05)), Pose.at([0.45, 0, 0.025]))
    workspace, arm = Workspace(rig, World((block,))), rig.arms[0]
    grasping = Grasping(workspace, arm.name, SearchOptions())
    placing, joints = Placing(workspace, arm.name, SearchOptions()), rig.posture()[: rig.dof]
    if hit := cast(workspace.model.solid_set, np.array([0.45, 0, 0.2]), DOWN):
        grasping.at(hit, Pose.at([0, 0, 0], roll=np.pi), joints)
        load = Carried.of(block, Pose.at(block.pose.position, roll=np.pi), 1.0)
        placing.at(Hit(TABLE, np.array([0.45, 0.1, 0]), -DOWN), load, joints)
    grasping.best_snap(np.arange(24), np.zeros(24), joints)
    workspace.reach[arm.name].dexterity(arm.postures["down"][None])
    workspace.model.solid_set.distances(np.zeros((1, 3)))
