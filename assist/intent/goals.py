"""What each arm's operator may be trying to do: pick something up, or put down what it holds."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from assist.intent.nearby import AT_START, CATCH_UP, NearbyObjects, is_crowded
from perception.grasping.antipodal import Candidates, search_candidates
from perception.grasping.goal import DOWN, Goal
from perception.grasping.grasps import search_grasps
from perception.grasping.placement import HeldObject, find_placements, top_of
from perception.grasping.workspace import Search, Workspace, finish
from robot.collision.sphere_trees import held_bodies
from robot.geometry.pose import Array, Pose, norm
from robot.geometry.shapes import Shape
from robot.messages.snapshot import ArmState
from robot.model.arms import GripperModel
from robot.model.rig import Rig
from robot.scene.world import Place, World, WorldObject

_MOVED = (0.002, 0.03)  # metres and radians after which an object's goals are worked out again
_NEIGHBOUR = 0.2  # and those of objects this near, whose grasps it may block or free
_REACH = 1.25  # metres from an arm's base beyond which no grasp is searched for
_MAX_SUPPORTS = 20  # the nearest objects that are tried as supports
_BATCH = 40  # more supports than this are tried nearest first, and offered this many at a time


class GoalSource(ABC):
    """Keeps ready whatever an engine's goals are made from, as the world changes."""

    @abstractmethod
    def update(
        self, arms: Mapping[str, ArmState], world: World, rays: Iterable[tuple[Array, Array]] = ()
    ) -> None:
        """Follow the world by one tick, doing a few milliseconds of work at most.

        Args:
            arms: The arms' measured states, by name.
            world: The objects and places now.
            rays: The origins and directions of the operator's gaze and pointers, in the world. In a crowded scene,
                objects near them are served first.
        """


class Goals(GoalSource):
    """Keeps every arm's grasps and placements up to date, doing about a millisecond of the work per tick.

    An empty gripper's goals are the objects, each with its grasp types. A full one's are the marked places and the
    tops of other objects. Making a `Goals` finds the first ones, and is slow. In a crowded scene only the
    `NearbyObjects` have goals, and the nearest get theirs first.

    Args:
        rig: The arms and their grippers.
        arms: The arms' measured states, by name.
        world: The objects and places.

    Attributes:
        loads: What each arm holds, for those that hold something.
    """

    def __init__(self, rig: Rig, arms: Mapping[str, ArmState], world: World) -> None:
        self._rig = rig
        self._workspace = Workspace(rig, world)
        self._world = World()
        self._seen: dict[str, WorldObject] = {}
        self._compared: dict[str, WorldObject] = {}
        self._searching = ""
        self._picks: dict[str, list[tuple[str, Goal]]] = {}
        self._stale: dict[str, None] = {}
        self._places: dict[str, list[Goal]] = {}
        self._jobs: dict[str, Search[None]] = {}
        self._lists: dict[str, tuple[Goal, ...]] = {}
        self._nearby = NearbyObjects() if is_crowded(world) else None
        self._candidates: dict[Shape, dict[GripperModel, Candidates]] = {}
        self.loads: dict[str, HeldObject] = {}
        self.update(arms, world)
        for name, job in self._jobs.items():
            if name or self._nearby is None:
                finish(job)
        for _ in self._jobs.get("", ()):
            if len(self._picks) >= AT_START:
                break

    def of(self, arm: str) -> tuple[Goal, ...]:
        """Return an arm's goals. It is the same tuple for as long as they do not change."""
        if arm not in self._lists:
            held = {load.item.name for load in self.loads.values()}
            picks = (
                goal
                for name, found in self._picks.items()
                if name not in held
                for a, goal in found
                if a == arm
            )
            self._lists[arm] = tuple(self._places[arm] if arm in self.loads else picks)
        return self._lists[arm]

    def update(
        self, arms: Mapping[str, ArmState], world: World, rays: Iterable[tuple[Array, Array]] = ()
    ) -> None:
        previous, self._world = self._world, world
        for name, state in arms.items():
            self._follow_load(name, state)
        if world is not previous:
            self._follow_objects()
        if self._nearby is not None and self._nearby.update(arms, world, rays):
            self._forget_the_far(self._nearby)
        if "" not in self._jobs and self._next_stale() is not None:
            self._jobs[""] = self._refresh_picks()
        behind = self._nearby and self._jobs.keys() == {""} and self._searching not in self._picks
        for _ in range(CATCH_UP if behind else 1):
            # An arm's placements come before the picks, whose job has the empty name.
            for name in sorted(self._jobs, reverse=True)[:1]:
                if next(self._jobs[name], True):
                    del self._jobs[name]

    def table_is_free(self, load: HeldObject, point: Array) -> bool:
        """Return whether a `load` could stand on the table at a world `point`, judging by bounding boxes."""
        (x, y), (near, far) = point[:2].tolist(), self._rig.table.tolist()
        if not (near[0] < x < far[0] and near[1] < y < far[1]):
            return False
        low, high = load.item.bounds.tolist()
        reach = min(high[0] - low[0], high[1] - low[1]) / 2
        footprints = (item.bounds.tolist() for item in self._world.objects if item.name != load.item.name)
        return not any(
            x0 - reach < x < x1 + reach and y0 - reach < y < y1 + reach
            for (x0, y0, _), (x1, y1, _) in footprints
        )

    def _follow_load(self, arm: str, state: ArmState) -> None:
        item, load = self._world.find(state.holding), self.loads.get(arm)
        if item is None:
            if load is not None:
                del self.loads[arm]
                self._jobs.pop(arm, None)
                self._lists.clear()
                self._seen.pop(load.item.name, None)
                self._picks.pop(load.item.name, None)
                self._follow_objects()
            return
        tool_from_object = state.world_from_tool.inverse() @ item.pose
        if load is None or load.item.name != item.name:
            up = self._seen.get(item.name, item).pose.rotation[2]
            self._places[arm] = []
            self._lists.clear()
        elif _differs(load.tool_from_object, tool_from_object):  # it has shifted in the fingers
            up = load.up
        else:
            return
        self.loads[arm] = HeldObject.as_it_stood(item, state.world_from_tool, up, state.closure)
        self._jobs[arm] = self._refresh_places(arm, state)

    def _follow_objects(self) -> None:
        present = {item.name: item for item in self._world.objects}
        held = {load.item.name for load in self.loads.values()}
        compared, self._compared = self._compared, present
        changed = [self._seen.pop(name) for name in self._seen.keys() - present.keys()]
        for item in changed:
            self._picks.pop(item.name, None)
            self._lists.clear()
        for name, item in present.items():
            seen = self._seen.get(name)
            if name in held or (seen is not None and item is compared.get(name)):
                continue
            if seen is None or seen.shape != item.shape or _differs(seen.pose, item.pose):
                changed += [item, seen or item]
                self._seen[name] = item
                # Until the new search ends, the old grasps ride along with the object.
                if seen is not None and name in self._picks:
                    shift = (item.pose @ seen.pose.inverse()).matrix
                    self._picks[name] = [
                        (arm, _pick(item, g.grasp or "", shift @ g.poses)) for arm, g in self._picks[name]
                    ]
                    self._lists.clear()
        self._stale |= {item.name: None for item in changed if self._nearby and item.name in present}
        if self._nearby is not None:  # the others have no grasps to go stale
            present = {name: item for name, item in present.items() if name in self._nearby.kept}
        if changed and present:
            positions = np.array([item.pose.position for item in present.values()])
            near = np.zeros(len(positions), dtype=bool)
            for item in changed:
                near |= (np.abs(np.clip(positions, *item.bounds) - positions) < _NEIGHBOUR).all(axis=1)
            self._stale |= {name: None for name, flag in zip(present, near, strict=True) if flag}

    def _forget_the_far(self, nearby: NearbyObjects) -> None:
        for name in [name for name in self._picks if name not in nearby.kept]:
            del self._picks[name]
            self._stale[name] = None
            self._lists.clear()
        shapes = {self._seen[name].shape for name in nearby.kept if name in self._seen}
        self._candidates = {shape: known for shape, known in self._candidates.items() if shape in shapes}

    def _next_stale(self) -> str | None:
        names = self._stale if self._nearby is None else self._nearby.wanted
        return next((name for name in names if name in self._stale), None)

    def _candidates_of(self, shape: Shape, gripper: GripperModel) -> Search[Candidates | None]:
        """A crowded scene's shapes are worked out here. Those of a small one were, before the loop met them."""
        if self._nearby is None:
            return None
        known = self._candidates.setdefault(shape, {})
        if gripper not in known:
            known[gripper] = yield from search_candidates(shape, gripper)
            yield
            held_bodies(shape)  # or the guard would, in the tick in which the object is grasped
            yield
        return known[gripper]

    def _refresh_picks(self) -> Search[None]:
        while (name := self._next_stale()) is not None:
            del self._stale[name]
            self._searching = name
            item = self._world.find(name)
            if item is None or item.fixed or any(load.item.name == name for load in self.loads.values()):
                continue
            self._workspace.update(self._world)
            found = []
            for arm in self._rig.arms:
                in_range = (
                    norm(item.pose.position - arm.world_from_base.position)
                    < _REACH + item.shape.extents.max()
                )
                for kind in item.grasps if in_range else ():
                    known = yield from self._candidates_of(item.shape, arm.gripper)
                    grasps = yield from search_grasps(self._workspace, arm.name, item, kind, known=known)
                    if grasps:
                        found.append(
                            (
                                arm.name,
                                _pick(item, kind, np.array([g.world_from_tool.matrix for g in grasps])),
                            )
                        )
            if name in self._seen and not _differs(item.pose, self._seen[name].pose, 2.0):
                self._picks[name] = found
                self._lists.clear()

    def _refresh_places(self, arm: str, state: ArmState) -> Search[None]:
        load, tool = self.loads[arm], state.world_from_tool
        self._workspace.update(self._world)
        held = {other.item.name for other in self.loads.values()}
        others = [item for item in self._world.objects if item.name not in held]
        others.sort(key=lambda item: norm(item.pose.position - tool.position))
        goals: list[Goal] = []
        supports: list[Place | WorldObject] = [*self._world.places, *others[:_MAX_SUPPORTS]]
        if len(supports) > _BATCH:
            supports.sort(key=lambda each: norm(_position(each) - tool.position))
        for index, support in enumerate(supports):
            if index % _BATCH == 0 and len(goals) > len(self._places[arm]):
                self._places[arm] = list(goals)
                self._lists.clear()
            yield
            point = top_of(support) if isinstance(support, WorldObject) else support.position
            if point is not None and (
                poses := find_placements(self._workspace, arm, load, state.joints, tool, point)
            ):
                name = support.name if isinstance(support, WorldObject) else None
                matrices = np.array([pose.matrix for pose in poses])
                goals.append(
                    Goal(
                        f"on {support.name}",
                        matrices,
                        point,
                        name,
                        approach=DOWN,
                        tool_from_load=load.tool_from_object,
                    )
                )
        self._places[arm] = goals
        self._lists.clear()


def _position(support: Place | WorldObject) -> Array:
    return support.position if isinstance(support, Place) else support.pose.position


def _pick(item: WorldObject, kind: str, poses: Array) -> Goal:
    return Goal(f"{item.name}, {kind}", poses, item.pose.position, item.name, kind)


def _differs(first: Pose, second: Pose, factor: float = 1.0) -> bool:
    distance, angle = first.distance_to(second)
    return distance > factor * _MOVED[0] or angle > factor * _MOVED[1]
