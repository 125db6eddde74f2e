"""TODO-MERGED The engine that `pointing` and `inference` share.

The engine `pointing`: explicit-input assistance, section III of Walker et al.

The engine `inference`: the implicit baseline of Walker et al., equation 3.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assist.engine import Engine, Proposal, Situation
from assist.engines.pointing.guide import Guide, MotionOptions, Suggester
from assist.intent.nearby import AT_START, CATCH_UP, NearbyObjects, is_crowded, rays_of
from assist.motion.steering import Steering
from perception.grasping.facets import facets, prepare_facets
from perception.grasping.goal import Refusal, SearchOptions, Suggestion
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.placement import DOWN, Carried, PlacementFinder
from perception.grasping.snaps import pose_distances, prepare_snaps, shape_snaps
from perception.grasping.workspace import Search, Workspace, finish
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE
from robot.collision.sphere_trees import held_bodies
from robot.errors import require_within
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Shape, Sphere
from robot.messages.cues import Cues, Ray
from robot.messages.operator_input import deflections
from robot.messages.snapshot import ArmState
from robot.model.rig import Rig
from robot.scene.world import Place, World, WorldObject

_FROM_PALM = (
    0.03  # the ray starts this far behind the tool point, and so before whatever is between the fingers
)
_IN_THE_AIR = 0.6

_INPUT = 0.03  # a deflection above a resting hand's
_SUPPORTS = 6  # tried per suggestion; those that fail are passed over for a while, so the search goes on
_PASS_OVER = 1.0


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
        self._workspace, self._nearby = workspace, NearbyObjects()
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
    grasping = GraspFinder(workspace, arm.name, SearchOptions())
    placing, joints = PlacementFinder(workspace, arm.name, SearchOptions()), rig.posture()[: rig.dof]
    if hit := cast(workspace.model.solid_set, np.array([0.45, 0, 0.2]), DOWN):
        grasping.at(hit, Pose.at([0, 0, 0], roll=np.pi), joints)
        load = Carried.of(block, Pose.at(block.pose.position, roll=np.pi), 1.0)
        placing.at(Hit(TABLE, np.array([0.45, 0.1, 0]), -DOWN), load, joints)
    grasping.best_snap(np.arange(24), np.zeros(24), joints)
    workspace.reach[arm.name].dexterity(arm.postures["down"][None])
    workspace.model.solid_set.distances(np.zeros((1, 3)))


@dataclass(frozen=True)
class PointingOptions(SearchOptions, MotionOptions):
    """`--set pointing.*`."""

    def __post_init__(self) -> None:
        SearchOptions.__post_init__(self)
        MotionOptions.__post_init__(self)


class Pointing(Suggesting):
    """Point at what to grasp, or where to put it, and hold assist to go there."""

    Options = PointingOptions

    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        return _Pointer(workspace, arm, self.options)


class _Pointer(Suggester):
    _hit: Hit | None
    _ray: tuple[Array, Array]

    def watch(self, situation: Situation, load: Carried | None) -> Ray:
        tool = situation.tools[self.arm]
        own = load.ray if load else (tool.position - _FROM_PALM * tool.rotation[:, 2], tool.rotation[:, 2])
        origin, direction = self._ray = situation.operator.arms[self.arm].pointer or own
        hit = cast(self.workspace.model.solid_set, origin, direction, load.item.name if load else None)
        low, high = self.workspace.rig.table
        if hit and hit.item is TABLE and not ((low < hit.point[:2]) & (hit.point[:2] < high)).all():
            hit = None
        self._hit = hit
        if hit is None:
            return Ray(self.arm, origin, origin + _IN_THE_AIR * direction)
        return Ray(self.arm, origin, hit.point, hit.normal)

    def suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        hit, taken = self._hit, self.taken(situation)
        tool, joints = situation.tools[self.arm], self.joints(situation)
        if hit is not None and hit.item is not TABLE and hit.item.name in taken:
            return Refusal(f"The other arm is holding {hit.item.name}")
        if load is not None:
            if hit is None:
                return Refusal(f"Point at where {load.item.name} should go")
            return self.placing.at(hit, load, joints)
        if hit is not None and not hit.item.fixed:
            return self.grasping.at(hit, tool, joints)
        fixture = hit is not None and hit.item is not TABLE
        return self.grasping.near(*self._ray, tool, joints, taken) or Refusal(
            f"Fixed in place: {hit.item.name}" if hit and fixture else "Point at something to grasp"
        )


@dataclass(frozen=True)
class InferenceOptions(MotionOptions):
    """`--set inference.*`."""

    forget: float = 2.0
    """Seconds without input after which the trajectory starts afresh."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, forget=(0, 600))


def surprise(goals: Array, start: Pose, tool: Pose) -> Array:
    """Return −log of equation 3 for 4×4 goals, less the cost of the way so far, which is the same for all."""
    left = pose_distances(goals, tool.matrix)
    return left**2 - pose_distances(goals, start.matrix) ** 2 + left


class Inference(Suggesting):
    """Guesses the grasp or placement from how you have been moving; hold assist to go there."""

    Options = InferenceOptions

    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        return _Guesser(workspace, arm, self.options.forget)


class _Guesser(Suggester):
    def __init__(self, workspace: Workspace, arm: str, forget: float) -> None:
        super().__init__(workspace, arm, SearchOptions(hysteresis=0.0))
        self._forget, self._idle, self._time = forget, np.inf, 0.0
        self._start = Pose()
        self._holding: str | None = None
        self._failed: dict[Place | str, float] = {}

    def watch(self, situation: Situation, load: Carried | None) -> None:
        holding = situation.arms[self.arm].holding
        if self._idle >= self._forget or holding != self._holding:
            self._start, self._holding = situation.tools[self.arm], holding
        steering = max(deflections(situation.operator.arms[self.arm].twist)) > _INPUT
        self._idle = 0.0 if steering else self._idle + situation.dt
        self._time += situation.dt

    def suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        tool, joints = situation.tools[self.arm], self.joints(situation)
        if load is not None:
            return self._placement(situation, load) or Refusal(f"Nowhere in reach to put {load.item.name}")
        poses = self.grasping.snaps.poses
        rows = self.grasping.without(np.arange(len(poses)), self.taken(situation))
        best = self.grasping.best_snap(rows, surprise(poses[rows], self._start, tool), joints)
        return best or Refusal("No grasp with room and in reach")

    def _placement(self, situation: Situation, load: Carried) -> Suggestion | None:
        world, taken = situation.world, self.taken(situation)
        self._failed = {key: until for key, until in self._failed.items() if until > self._time}
        supports: list[Place | WorldObject] = [place for place in world.places if place not in self._failed]
        supports += [
            item for item in world.objects if item.name not in self._failed and item.name not in taken
        ]
        tops = [
            s.position if isinstance(s, Place) else (*s.pose.position[:2], s.bounds[1, 2]) for s in supports
        ]
        level = load.standing(np.zeros(3), -DOWN) @ load.tool_from_object.inverse()
        goals = np.tile(level.matrix, (len(supports), 1, 1))
        goals[:, :3, 3] += np.reshape(tops, (-1, 3))
        joints = self.joints(situation)
        for index in np.argsort(surprise(goals, self._start, situation.tools[self.arm]), kind="stable")[
            :_SUPPORTS
        ]:
            support = supports[index]
            if isinstance(support, Place):
                found = self.placing.centred(Hit(TABLE, support.position, -DOWN), load, joints)
            else:
                found = self.placing.on_top(support, load, joints)
            if found is not None:
                return found
            self._failed[support if isinstance(support, Place) else support.name] = self._time + _PASS_OVER
        return None
