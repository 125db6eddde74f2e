"""What the simulated operator means to do: which arm, which grasp, and by what route."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from perception.grasping.grasps import Grasp, compatible, search_grasps
from perception.grasping.placement import HeldObject, find_placements, top_of
from perception.grasping.workspace import Search, Workspace
from robot.collision.model import Contact
from robot.geometry.pose import Array, Pose, norm
from robot.messages.snapshot import Snapshot
from robot.scene.pick_and_place import PickTask, PlaceTask
from robot.scene.world import GRASP_TYPES, World, WorldObject

LIFT = 0.10
_OFF_LIST = (0.015, math.radians(15))  # further than either of these from every listed pose
_LINE_UP = 0.10  # metres from a grasp or placement at which a person lines up, whatever the engine
_WIDER_LIST = 20
_HEADROOM = 0.07
_CORRIDOR = 0.13
_STRIDE = 0.04


@dataclass(frozen=True, eq=False)
class Plan:
    """The grasp that the operator wants, and the way there.

    Attributes:
        arm: The name of the arm to use.
        grasp: The grasp.
        route: Each `world_from_tool` to pass. The last stands back from the grasp along its axis.
        listed: Whether the grasp is one of those that engines offer.
    """

    arm: str
    grasp: Grasp
    route: list[Pose]
    listed: bool


class GraspPlanner:
    """Stands in for a person's sense of what the arm can do: it tries each idea on the kinematics first.

    Args:
        workspace: The rig and the world to try ideas in.
        rng: Gives each operator its own taste in grasps.
    """

    def __init__(self, workspace: Workspace, rng: np.random.Generator) -> None:
        self._workspace, self._rng = workspace, rng

    def plan(self, task: PickTask, seen: Snapshot, off_list: bool) -> Search[Plan | None]:
        """Choose a grasp with which the whole task can be done. It is a generator, so as to take several ticks.

        Args:
            task: What is to be done.
            seen: The tick as the operator sees it.
            off_list: Whether to prefer a grasp that engines do not offer, or else one that they do.

        Returns:
            The plan, or None if no free arm has such a grasp.
        """
        workspace, item = self._workspace, seen.world[task.object_name]
        workspace.update(seen.world)
        destination = self.destination(task, seen.world)
        ends = [item.pose.position] if destination is None else [item.pose.position, destination]
        arms = sorted(
            workspace.rig.arms, key=lambda arm: sum(norm(end - arm.world_from_base.position) for end in ends)
        )
        for arm in (arm.name for arm in arms if seen.arms[arm.name].holding is None):
            tool, options = seen.arms[arm].world_from_tool, []
            for kind in _kinds(task, item):
                listed = yield from search_grasps(workspace, arm, item, kind)
                wider = yield from search_grasps(workspace, arm, item, kind, _WIDER_LIST, standoff=_LINE_UP)
                options += [
                    (grasp, _is_listed(grasp, listed))
                    for grasp in wider
                    if compatible(grasp.type, task.grasp)
                ]
            # People favour a firm grip and little turning, each in their own way.
            appeal = [
                g.score - 0.2 * tool.distance_to(g.world_from_tool)[1] + self._rng.normal(0, 0.04)
                for g, _ in options
            ]
            for index in sorted(range(len(options)), key=lambda i: (options[i][1] == off_list, -appeal[i])):
                yield
                grasp, on_list = options[index]
                route = self.route_to(arm, seen, item, grasp.world_from_tool, destination)
                if route is not None:
                    return Plan(arm, grasp, route, on_list)
        return None

    def destination(self, task: PickTask, world: World) -> Array | None:
        """Return the point on which the object is to stand, in the world frame, shape (3,). None if it is only
        lifted.

        Args:
            task: Names a spot or a supporting object.
            world: Where that object is now.
        """
        if not isinstance(task, PlaceTask):
            return None
        if task.on is None:
            return task.place
        support = world[task.on]
        top = top_of(support)
        return top if top is not None else np.append(support.pose.position[:2], support.bounds[1, 2])

    def carry(
        self, arm: str, joints: Array, tool: Pose, load: HeldObject, destination: Array | None
    ) -> list[Pose] | None:
        """Return the tool poses that lift a held object and set it down, or None if the arm cannot.

        Args:
            arm: The name of the arm that holds it.
            joints: That arm's angles in radians, shape (dof,).
            tool: `world_from_tool` at those angles.
            load: The object, and how it is held.
            destination: The point to stand it on, in the world frame, shape (3,). With None, it is only lifted.
        """
        if destination is None:
            lifted = [tool.shifted([0, 0, LIFT])]
            return lifted if self.follow(arm, joints, tool, lifted, Contact.SELF) is not None else None
        hang = tool.position[2] - load.item.bounds[0, 2]
        for place in find_placements(self._workspace, arm, load, joints, tool, destination, _LINE_UP)[:6]:
            top = self.tallest(
                tool.position, place.position, load.item.name, norm(load.item.shape.extents[:2]) / 2 + 0.07
            )
            height = max(top + hang + 0.04, tool.position[2] + 0.06, place.position[2] + 0.06)
            route = [at_height(tool, height), at_height(place, height), place]
            if self.follow(arm, joints, tool, route, Contact.SELF) is not None:
                return route
        return None

    def route_to(
        self, arm: str, seen: Snapshot, item: WorldObject, grasp: Pose, destination: Array | None
    ) -> list[Pose] | None:
        """Return the tool poses to pass on the way to a grasp, or None if the arm cannot get there and carry on.

        Args:
            arm: The name of the arm to use.
            seen: Gives where that arm is now.
            item: The object to grasp.
            grasp: `world_from_tool` at the grasp.
            destination: The point to stand the object on, in the world frame, shape (3,). With None, it is only
                lifted.
        """
        state = seen.arms[arm]
        for route in self._routes(state.world_from_tool, grasp):
            joints = self.follow(
                arm, state.joints, state.world_from_tool, route, Contact.OBJECT | Contact.FINGER
            )
            if joints is not None:
                joints = self.follow(arm, joints, route[-1], [grasp], Contact.OBJECT)
            if joints is not None:
                load = HeldObject.as_it_stood(item, grasp, item.pose.rotation[2])
                return route if self.carry(arm, joints, grasp, load, destination) is not None else None
        return None

    def _routes(self, tool: Pose, grasp: Pose) -> Iterator[list[Pose]]:
        """Over the top of everything if the arm can, otherwise straight."""
        for standoff in (_LINE_UP, 0.06):
            before = grasp @ Pose.at([0, 0, -standoff])
            height = self.tallest(tool.position, before.position, "", _CORRIDOR) + _HEADROOM
            rise = [at_height(tool, height)] if tool.position[2] < height - 0.04 else []
            over = [at_height(before, height)] if before.position[2] < height - 0.02 else []
            yield [*rise, *over, before]
            yield [before]

    def tallest(self, start: Array, end: Array, without: str, width: float) -> float:
        """Return the height in metres of the tallest object near a line, or 0 if there is none.

        Args:
            start: One end of the line, in the world frame, shape (3,). Its height is ignored.
            end: The other end.
            without: The name of an object to leave out.
            width: Metres from the line, seen from above, within which an object counts.
        """
        line = np.linspace(start, end, 12)[:, :2]
        tops = (
            item.bounds[1, 2]
            for item in self._workspace.world.objects
            if item.name != without
            and np.linalg.norm(np.clip(line, *item.bounds[:, :2]) - line, axis=1).min() < width
        )
        return float(max(tops, default=0.0))

    def follow(self, arm: str, joints: Array, start: Pose, route: list[Pose], kinds: Contact) -> Array | None:
        """Return the joint angles at the end of a route of straight lines, or None if the arm cannot follow it.

        Args:
            arm: The arm's name.
            joints: Its angles at the start, in radians, shape (dof,).
            start: `world_from_tool` at those angles.
            route: The tool poses to pass.
            kinds: The kinds of contact that rule the route out.
        """
        stages = []
        for pose in route:
            step = start.displacement_to(pose)
            count = math.ceil(max(norm(step[:3]) / _STRIDE, norm(step[3:]) / 0.3, 1))
            stages += [start.moved(step * (index + 1) / count).matrix[None] for index in range(count)]
            start = pose
        ends, good = self._workspace.follow(arm, joints, *stages, kinds=kinds)
        return ends[0] if good[0] else None


def _kinds(task: PickTask, item: WorldObject) -> list[str]:
    usual = [kind for kind in item.grasps if compatible(kind, task.grasp)]
    return usual or [kind for kind in GRASP_TYPES if compatible(kind, task.grasp)]


def same_grasp(first: Pose, second: Pose) -> bool:
    """Return whether the tool poses `first` and `second` are within 1.5 cm and 15°, and so count as one grasp."""
    distance, angle = first.distance_to(second)
    return distance < _OFF_LIST[0] and angle < _OFF_LIST[1]


def _is_listed(grasp: Grasp, listed: list[Grasp]) -> bool:
    return any(same_grasp(grasp.world_from_tool, other.world_from_tool) for other in listed)


def at_height(pose: Pose, height: float) -> Pose:
    """Return `pose` moved straight up or down to `height` metres above the table."""
    return pose.shifted([0, 0, height - pose.position[2]])
