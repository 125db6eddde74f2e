"""Which page the board shows, and the list of targets, with which a person points by choosing a name."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.access import board
from app.access.board import BACK, MORE, Key, Page
from app.inputs.steering import toggled_grip
from assist import engine_class, engine_names
from robot.geometry.pose import Array
from robot.geometry.shapes import Box, Cylinder, Shape, Sphere
from robot.messages.snapshot import Snapshot
from robot.scene.world import WorldObject

_ABOVE = 0.5
_JUST_ABOVE = 0.002
_DOWN = np.array([0.0, 0.0, -1.0])
_LEVEL = 0.97
"""The cosine of the steepest slope that counts as an object's top: 14°."""


_CELLS = 24
"""Along an object's length, in the search for its top."""


_UNASSISTED = "manual"


class Target(NamedTuple):
    """An object or place that can be chosen by name.

    Attributes:
        text: What the board calls it. It holds users' words.
        point: Shape (3,). Where a ray from above should land, in the world frame, in metres.
        headroom: How many metres above the point that ray starts.
    """

    text: str
    point: Array
    headroom: float = _ABOVE

    @property
    def ray(self) -> tuple[Array, Array]:
        """The origin and direction of a ray that lands on it from above."""
        return self.point - self.headroom * _DOWN, _DOWN


def targets_of(snapshot: Snapshot, arm: str) -> list[Target]:
    """Return what `arm` could pick up in `snapshot` or, if it holds something, where it could put it: nearest first."""
    state, held = snapshot.arms[arm], {each.holding for each in snapshot.arms.values()}
    objects = [item for item in snapshot.world.objects if item.name not in held]

    def nearest_first(targets: list[Target]) -> list[Target]:
        return sorted(targets, key=lambda each: np.linalg.norm(each.point - state.world_from_tool.position))

    if state.holding is None:
        return nearest_first([_to_grasp(item, objects) for item in objects if not item.fixed])
    places = [Target(place.name, place.position) for place in snapshot.world.places]
    tops = [Target(f"on the {item.name}", _middle(item)) for item in objects]
    return nearest_first(places) + nearest_first(tops)


def accepts_pointing(snapshot: Snapshot) -> bool:
    """Return whether the engine suggests a grasp where a ray points, or takes gaze as evidence for a goal."""
    pointing = any(ray.normal is not None or ray.refusal is not None for ray in snapshot.cues.rays)
    return pointing or (snapshot.cues.switched_on is None and _takes_gaze(snapshot.engine))


@lru_cache
def _takes_gaze(engine: str) -> bool:
    return engine in engine_names() and bool(getattr(engine_class(engine).Options(), "gaze", False))


def _middle(item: WorldObject) -> Array:
    return np.append(item.pose.position[:2], item.bounds[1, 2])


def _to_grasp(item: WorldObject, objects: Sequence[WorldObject]) -> Target:
    """The ray starts below whatever is over the object, or it would point at that instead."""
    point = _middle(item) if isinstance(item.shape, Box | Cylinder | Sphere) else _top(item)
    gaps = [
        low[2] - point[2] - _JUST_ABOVE
        for low, high in (other.bounds for other in objects if other is not item)
        if (low[:2] < point[:2]).all() and (point < high).all()
    ]
    return Target(item.name, point, max(min([_ABOVE, *gaps]), _JUST_ABOVE))


def _top(item: WorldObject) -> Array:
    """Return the level spot nearest to the middle of an object, as seen from above.

    A grasp faces the surface that is pointed at. The middle of something curved may be on its flank, or beside it.
    """
    middle, cell = _middle(item), float(item.shape.extents.max()) / _CELLS
    points, normals = _surface(item.shape)
    points, upward = item.pose.apply(points), normals @ item.pose.rotation[2]
    highest_first = np.argsort(-points[:, 2], kind="stable")
    cells = np.round((points[highest_first, :2] - middle[:2]) / cell) @ [1, 4 * _CELLS]
    seen = highest_first[np.unique(cells, return_index=True)[1]]
    level = points[seen[upward[seen] > _LEVEL], :2]
    gaps = np.linalg.norm(level - middle[:2], axis=1)
    if len(gaps) == 0 or gaps.min() < cell / 2:
        return middle
    return np.append(level[gaps.argmin()], middle[2])


@lru_cache(maxsize=64)
def _surface(shape: Shape) -> tuple[Array, Array]:
    return shape.surface(float(shape.extents.max()) / _CELLS / 2)


class PageSelector:
    """Decides which page the board shows.

    In order of precedence: the window's menus, a rest, a stop, a question, the list of targets, and steering.

    Args:
        turning: Whether the steering page has keys that turn the tool.

    Attributes:
        overlay: The page of the window's open menu or dialog, if any.
        steering: The steering page, whether or not it is shown.
        resting: Whether the person has paused the board.
        mark: The world origin (3,) and direction (3,) of the ray to the chosen target, if any.
        targets: The list of targets, while it is open.
        changed_by_robot: Whether a stop or a question has just come or gone.
    """

    def __init__(self, turning: bool) -> None:
        self.overlay: Page | None = None
        self.steering = board.steering_page("", False, "", False, turning)
        self.resting = False
        self.mark: tuple[Array, Array] | None = None
        self.targets: list[Target] | None = None
        self.changed_by_robot = False
        self._turning = turning
        self._screen, self._time = 0, 0.0
        self._postponed: str | None = None
        self._pointing_engine: str | None = None
        self._situation: tuple[object, ...] = ()
        self._interruption: tuple[bool, str | None] = (False, None)

    def current(self, snapshot: Snapshot, arm: str) -> Page:
        """Return the page for `snapshot`, with `arm` being steered. Call it on every step."""
        state, question = snapshot.arms.get(arm), snapshot.cues.question
        # Remembered, since a ray comes and goes.
        self._pointing_engine = snapshot.engine if accepts_pointing(snapshot) else self._pointing_engine
        situation = arm, state and state.holding, snapshot.engine
        if situation != self._situation or snapshot.time < self._time:
            self.mark, self.targets = None, None
        self._situation, self._time = situation, snapshot.time
        if question is None or question.text != self._postponed:
            self._postponed = None
        else:
            question = None
        interruption = snapshot.guard.halt is not None, question.text if question else None
        self.changed_by_robot, self._interruption = interruption != self._interruption, interruption
        assist = {None: "Assist", True: "Assist off", False: "Assist on"}[snapshot.cues.switched_on]
        self.steering = board.steering_page(
            f"{arm.capitalize()} arm" if len(snapshot.arms) > 1 else "Steering",
            state is not None and snapshot.engine == self._pointing_engine,
            "" if snapshot.engine == _UNASSISTED else assist,
            toggled_grip(snapshot, arm) == 0,
            self._turning,
        )
        if self.overlay is not None:
            return self.overlay
        if self.resting:
            return board.RESTING
        if snapshot.guard.halt is not None:
            return board.STOPPED
        if question is not None:
            return board.question_page(question.text, question.object_name is not None)
        if self.targets is not None:
            keys = [Key(str(index), target.text) for index, target in enumerate(self.targets)]
            title = "Put it where?" if state and state.holding else "Pick up what?"
            return board.list_page("targets", title, keys, self._screen)
        return self.steering

    def choose(self, key: str, snapshot: Snapshot, arm: str) -> str | None:
        """Act on a key that leads to another page, and return what to announce, if anything.

        Args:
            key: The chosen key's name. One that leads nowhere is ignored.
            snapshot: The latest.
            arm: The arm that is steered.
        """
        if key == "target":
            self.targets, self._screen = targets_of(snapshot, arm), 0
        elif key == "later" and snapshot.cues.question is not None:
            self._postponed = snapshot.cues.question.text
        elif key == "wake":
            self.resting = False
        elif key == MORE:
            self._screen += 1
        elif key == BACK:
            self.targets = None
        elif key.isdigit() and self.targets is not None:
            target, self.targets = self.targets[int(key)], None
            self.mark = target.ray
            return f"Target: {target.text}"
        return None
