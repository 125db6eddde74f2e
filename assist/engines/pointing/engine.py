"""The engines of Walker et al.: `pointing` (section III) and its implicit baseline `inference` (equation 3).

They differ only in their `Suggester`. The operator steers, except while assist is held on a suggestion.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from assist.engine import Situation
from assist.engines.pointing.guide import Guide, MotionOptions, Suggester
from assist.intent.belief import Belief, Observation
from assist.intent.evidence import TrajectoryEvidence
from assist.intent.goals import GoalSource
from assist.intent.nearby import AT_START, CATCH_UP, NearbyObjects, is_crowded
from assist.shared_control import SharedControl
from perception.grasping.facets import facets, prepare_facets
from perception.grasping.goal import DOWN, UP, Goal, Refusal, SearchOptions
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.placement import HeldObject, PlacementFinder
from perception.grasping.snaps import prepare_snaps, shape_snaps
from perception.grasping.workspace import Search, Workspace, finish
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE
from robot.collision.sphere_trees import held_bodies
from robot.errors import require_within
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box, Shape, Sphere
from robot.messages.cues import Ray
from robot.messages.snapshot import ArmState
from robot.model.rig import Arm, Rig
from robot.scene.world import Place, World, WorldObject

_FROM_PALM = 0.03  # metres behind the tool point, so that the ray meets what is between the fingers
_IN_THE_AIR = 0.6  # metres for which a ray that hits nothing is drawn

_SUPPORTS = 6  # tried per suggestion; those that fail are passed over for a while, so the search goes on
_PASS_OVER = 1.0  # seconds


class _ShapePreparation(GoalSource):
    """Works out each shape's snaps and facets: all at once in a small scene, nearest first in a crowded one.

    In a crowded scene, the objects that are far away or not ready are postponed.
    """

    def __init__(self, workspace: Workspace, arms: Mapping[str, ArmState], world: World) -> None:
        self._workspace, self._nearby, self._crowded = workspace, NearbyObjects(), is_crowded(world)
        self._ready: set[Shape] = set()
        self._job: Search[None] | None = None
        workspace.update(world)
        workspace.postponed = frozenset()
        if not self._crowded:
            for shape in (item.shape for item in world.objects if not item.fixed):
                if not isinstance(shape, Sphere):
                    facets(shape)
                held_bodies(shape)
                for arm in workspace.rig.arms:
                    shape_snaps(shape, arm.gripper)
            return
        self._nearby.update(arms, world)
        for item in list(self._nearby.wanted.values())[:AT_START]:
            if item.shape not in self._ready:
                finish(self._prepare(item.shape))
        self._postpone()

    def update(
        self, arms: Mapping[str, ArmState], world: World, rays: Iterable[tuple[Array, Array]] = ()
    ) -> None:
        self._workspace.update(world)
        if self._crowded and self._nearby.update(arms, world, rays):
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


def _compile_kernels(rig: Rig) -> None:
    """Make one suggestion on a block of our own, so that no kernel is left to compile at the first hit."""
    block = WorldObject("block", Box((0.03, 0.03, 0.05)), Pose.at([0.45, 0, 0.025]))
    workspace, arm = Workspace(rig, World((block,))), rig.arms[0]
    grasping = GraspFinder(workspace, arm.name, SearchOptions())
    placing, joints = PlacementFinder(workspace, arm.name, SearchOptions()), rig.posture()[: rig.dof]
    if hit := cast(workspace.model.solid_set, np.array([0.45, 0, 0.2]), DOWN):
        grasping.at(hit, Pose.at([0, 0, 0], roll=np.pi), joints)
        load = HeldObject.on_facet(block, Pose.at(block.pose.position, roll=np.pi), 1.0)
        placing.at(Hit(TABLE, np.array([0.45, 0.1, 0]), UP), load, joints)
    grasping.best_snap(np.arange(24), np.zeros(24), joints)
    workspace.reach[arm.name].dexterity(arm.postures["down"][None])
    workspace.model.solid_set.distances(np.zeros((1, 3)))


@dataclass(frozen=True)
class PointingOptions(SearchOptions, MotionOptions):
    """The options of `pointing`, set with `--set pointing.NAME=VALUE`."""

    def __post_init__(self) -> None:
        SearchOptions.__post_init__(self)
        MotionOptions.__post_init__(self)


class Pointing(SharedControl):
    """Point at what to grasp, or where to put it, and hold assist to go there."""

    Options: ClassVar[type] = PointingOptions

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.rig, World())

    def goal_source(self, arms: Mapping[str, ArmState], world: World) -> GoalSource:
        _compile_kernels(self.rig)
        return _ShapePreparation(self._workspace, arms, world)

    def assistant(self, arm: Arm) -> Guide:
        return Guide(self.suggester(self._workspace, arm.name), self.options)

    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        """Return a new suggester that searches the `workspace` for the named `arm`."""
        return _RaySuggester(workspace, arm, self.options)


class _RaySuggester(Suggester):
    """Suggests a goal where the operator's ray, or the gripper's, hits."""

    _hit: Hit | None
    _ray: tuple[Array, Array]

    def watch(self, situation: Situation, load: HeldObject | None) -> Ray:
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

    def suggest(self, situation: Situation, load: HeldObject | None) -> Goal | Refusal:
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
    """The options of `inference`, set with `--set inference.NAME=VALUE`."""

    forget: float = 2.0
    """Seconds without input after which the trajectory starts afresh."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, forget=(0, 600))


class Inference(Pointing):
    """Guesses the grasp or placement from how you have been moving; hold assist to go there."""

    Options = InferenceOptions

    def suggester(self, workspace: Workspace, arm: str) -> Suggester:
        return _InferringSuggester(workspace, arm, self.options.forget)


class _InferringSuggester(Suggester):
    """Suggests the feasible snap that the tool's trajectory makes likeliest."""

    def __init__(self, workspace: Workspace, arm: str, forget: float) -> None:
        super().__init__(workspace, arm, SearchOptions(hysteresis=0.0))
        self._belief, self._time = Belief([TrajectoryEvidence(forget)]), 0.0
        self._failed: dict[Place | str, float] = {}

    def watch(self, situation: Situation, load: HeldObject | None) -> None:
        if not self._belief.goals:  # without any, the trajectory would not be followed
            self._believe_in_grasps(situation)
        tool, twist = situation.tools[self.arm], situation.operator.arms[self.arm].twist
        self._belief.update(Observation(situation.dt, tool, twist, load=load, world=situation.world))
        self._time += situation.dt

    def suggest(self, situation: Situation, load: HeldObject | None) -> Goal | Refusal:
        if load is not None:
            return self._placement(situation, load) or Refusal(f"Nowhere in reach to put {load.item.name}")
        rows = self._believe_in_grasps(situation)
        best = self.grasping.best_snap(rows, -self._belief.pose_log_likelihoods(), self.joints(situation))
        return best or Refusal("No grasp with room and in reach")

    def _believe_in_grasps(self, situation: Situation) -> Array:
        """Make each free object a goal with its snaps as poses, and return those snaps' rows."""
        snaps, taken = self.grasping.snaps, self.taken(situation)
        self._belief.set_goals(tuple(goal for goal in snaps.goals() if goal.object_name not in taken))
        return self.grasping.without(np.arange(len(snaps.poses)), taken)

    def _placement(self, situation: Situation, load: HeldObject) -> Goal | None:
        world, taken = situation.world, self.taken(situation)
        self._failed = {key: until for key, until in self._failed.items() if until > self._time}
        supports: list[Place | WorldObject] = [place for place in world.places if place not in self._failed]
        supports += [
            item for item in world.objects if item.name not in self._failed and item.name not in taken
        ]
        tops = np.reshape(
            [
                s.position if isinstance(s, Place) else (*s.pose.position[:2], s.bounds[1, 2])
                for s in supports
            ],
            (-1, 3),
        )
        poses = np.tile(
            (load.standing(np.zeros(3)) @ load.tool_from_object.inverse()).matrix, (len(tops), 1, 1, 1)
        )
        poses[:, 0, :3, 3] += tops
        self._belief.set_goals(
            tuple(Goal(f"on {s.name}", poses[i], tops[i], approach=DOWN) for i, s in enumerate(supports))
        )
        joints = self.joints(situation)
        for index in np.argsort(-self._belief.pose_log_likelihoods(), kind="stable")[:_SUPPORTS]:
            support = supports[index]
            if isinstance(support, Place):
                found = self.placing.centred(Hit(TABLE, support.position, UP), load, joints)
            else:
                found = self.placing.on_top(support, load, joints)
            if found is not None:
                return found
            self._failed[support if isinstance(support, Place) else support.name] = self._time + _PASS_OVER
        return None
