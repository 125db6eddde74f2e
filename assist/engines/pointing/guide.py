"""Showing one arm's suggestion, and leading the arm there while assist is held."""

from dataclasses import dataclass, replace

import numpy as np

from assist.engine import Situation
from assist.engines.pointing.front import Detour, approach_twist, arrived, way_is_blocked
from assist.engines.pointing.suggester import Suggester
from perception.grasping.pointing.placing import Carried
from perception.grasping.pointing.suggestion import Refusal, Suggestion
from robot.errors import require_within
from robot.geometry.pose import Array, Pose
from robot.messages.cues import Cues, Ghost, Path
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED
from robot.planning.ik import FOLLOW_TIME
from robot.scene.world import WorldObject

_OPEN = 0.1  # past this closure an empty gripper is grasping or pushing
_MOVED = (0.01, 0.15)  # metres and radians by which an object may shift under a frozen suggestion
_CLOSING_TIME = 1.5  # seconds in which closing fingers may yet find something
_TOUCHING_DOWN = 0.015
_TURN_COST = 0.1
_PROGRESS, _PATIENCE, _LONGEST_WAY_ROUND = 0.001, 1.5, 0.6  # metres, seconds, metres


@dataclass(frozen=True)
class MotionOptions:
    """How a suggestion is followed."""

    speed: float = FULL_SPEED
    turn_speed: float = FULL_TURN_SPEED
    """No faster than a stick at full deflection."""

    period: float = 0.04
    """Seconds between suggestions."""

    step_over: bool = True
    """Rise over whatever lies between the gripper and the start of the approach."""

    def __post_init__(self) -> None:
        require_within(self, speed=(0.001, 1), turn_speed=(0.01, 3), period=(0, 1))


class Guide:
    """One arm's suggestion, from showing to frozen to reached."""

    def __init__(self, suggester: Suggester, options: MotionOptions) -> None:
        self._suggester, self._options, self._arm = suggester, options, suggester.arm
        self._holding: str | None = None
        self.rest()

    def rest(self) -> None:
        """Show nothing."""
        self._offer: Suggestion | Refusal | None = None
        self._object: WorldObject | None = None
        self._due = self._shut_for = 0.0
        self.cues = Cues()
        self.let_go()

    def let_go(self) -> None:
        """End any motion."""
        self._frozen = False
        self._detour: Detour | None = None
        self._nearest, self._stalled, self._checked = np.inf, 0.0, Pose()

    def step(self, situation: Situation, pressed: bool) -> tuple[Pose | Array, Array] | None:
        """Return the target, and the twist towards the suggestion; None while the operator steers."""
        state, command = situation.arms[self._arm], situation.operator.arms[self._arm]
        if state.holding != self._holding:
            self._holding = state.holding
            self.rest()
        held = situation.operator.assist and command.engage
        item = situation.world.find(state.holding)
        load = Carried.of(item, state.world_from_tool, self._suggester.options.downward) if item else None
        if (self._frozen or pressed) and not self._still_valid(situation):
            self.rest()
        elif held and pressed and isinstance(self._offer, Suggestion):
            self._frozen, self._checked = True, self._offer.world_from_tool
        elif self._frozen and not held:
            self.rest()
        if self._frozen and load is not None:
            self._follow_slip(situation.tools[self._arm], load)
        if self._frozen and isinstance(self._offer, Suggestion):
            return self._lead(situation, self._offer, load)
        self._show(situation, load)
        return None

    def _still_valid(self, situation: Situation) -> bool:
        """Whether the object is still as it was when the suggestion was made."""
        state, then = situation.arms[self._arm], self._object
        if then is not None:
            now = situation.world.find(then.name)
            if now is None or now.shape != then.shape or _has_moved(then.pose, now.pose):
                return False
        return state.holding is not None or state.closure < _OPEN

    def _follow_slip(self, tool: Pose, load: Carried) -> None:
        """A load may shift in the fingers on the way. Its ghost stays where it is, and the gripper makes up for it."""
        offer = self._offer
        if not isinstance(offer, Suggestion) or offer.world_from_load is None:
            return
        if tool.distance_to(offer.world_from_tool)[0] > _TOUCHING_DOWN:
            wanted = offer.world_from_load @ load.tool_from_object.inverse()
            if _has_moved(self._checked, wanted):
                self.rest()
            else:
                self._offer = replace(offer, world_from_tool=wanted)

    def _lead(
        self, situation: Situation, offer: Suggestion, load: Carried | None
    ) -> tuple[Pose | Array, Array]:
        tool, options = situation.tools[self._arm], self._options
        twist, corner = approach_twist(tool, offer, options.speed, options.turn_speed)
        distance, angle = tool.distance_to(offer.world_from_tool)
        self._stalled += situation.dt
        if distance + _TURN_COST * angle < self._nearest - _PROGRESS and not self._has_stalled:
            self._nearest, self._stalled = distance + _TURN_COST * angle, 0.0
        workspace, joints, detour = self._suggester.workspace, self._suggester.joints(situation), None
        self._detour = self._detour or Detour(workspace, self._arm, joints, offer)
        status = f"Going to {_action(offer, load)}"
        if arrived(tool, offer):
            self._stalled, status = 0.0, f"There: {'close' if load is None else 'open'} the gripper"
        if self._has_stalled:
            twist, status = np.zeros(6), "Cannot get there: let go of assist and steer"
        elif options.step_over and way_is_blocked(workspace, self._arm, tool, offer, twist, load):
            twist = np.array([0.0, 0.0, options.speed, 0.0, 0.0, 0.0])
            self._detour.pause()
        else:
            aim = Pose(corner, offer.world_from_tool.rotation)
            detour = self._detour.target(
                tool, joints, twist, aim, situation.dt, options.speed, options.turn_speed
            )
        path = Path(self._arm, np.array([tool.position, corner, offer.world_from_tool.position]))
        self.cues = Cues((self._ghost(situation, offer),), paths=(path,), status=status)
        # The target is never further ahead than the solver needs, so letting go stops the arm at once.
        return tool.moved(FOLLOW_TIME * twist) if detour is None else detour, twist

    @property
    def _has_stalled(self) -> bool:
        # Stepping over, and backing off to the start of the approach, lead away from the goal for a while.
        return self._stalled > _PATIENCE + _LONGEST_WAY_ROUND / self._options.speed

    def _show(self, situation: Situation, load: Carried | None) -> None:
        suggester = self._suggester
        ray = suggester.watch(situation, load)
        self._due -= situation.dt
        if load is None and situation.arms[self._arm].closure >= _OPEN:
            self._shut_for += situation.dt
            advice = (
                "Open the gripper for a suggestion"
                if self._shut_for > _CLOSING_TIME
                else "Nothing is held yet"
            )
            self._offer, self.cues = None, Cues(status=advice)
            return
        self._shut_for = 0.0
        if self._due < 1e-9 or self._offer is None:
            self._due = self._options.period
            self._offer = self._suggest(situation, load)
            self._object = (
                situation.world.find(self._offer.object_name) if isinstance(self._offer, Suggestion) else None
            )
        if isinstance(self._offer, Refusal):
            rays = (replace(ray, refusal=self._offer.reason),) if ray else ()
            self.cues = Cues(status=self._offer.reason, rays=rays)
        else:
            verb = "Press assist again" if situation.operator.assist else "Hold assist"
            status = f"{verb} to {_action(self._offer, load)}"
            self.cues = Cues(
                (self._ghost(situation, self._offer),), status=status, rays=(ray,) if ray else ()
            )

    def _suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        """Leaning towards what is showing changes which few poses are tried, and must not lose the only good one."""
        suggester = self._suggester
        for last in (self._offer, None) if isinstance(self._offer, Suggestion) else (None,):
            suggester.grasping.last = suggester.placing.last = last
            offer = suggester.suggest(situation, load)
            if isinstance(offer, Suggestion):
                break
        return offer

    def _ghost(self, situation: Situation, offer: Suggestion) -> Ghost:
        state = situation.arms[self._arm]
        carried = (state.holding, offer.world_from_load) if state.holding and offer.world_from_load else None
        snap = None if offer.snap is None else f"{offer.object_name or ''} {offer.snap}"
        closure = state.closure if carried else 0.0
        return Ghost(self._arm, offer.world_from_tool, closure, 1.0, carried, True, snap, offer.object_name)


def _has_moved(then: Pose, now: Pose) -> bool:
    distance, angle = then.distance_to(now)
    return distance > _MOVED[0] or angle > _MOVED[1]


def _action(offer: Suggestion, load: Carried | None) -> str:
    if load is None:
        return f"grasp {offer.object_name}"
    return f"put {load.item.name} on {offer.object_name or 'the table'}"
