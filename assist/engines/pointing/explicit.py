"""The engine `pointing`: explicit-input assistance, section III of Walker et al."""

from dataclasses import dataclass

from assist.engine import Situation
from assist.engines.pointing.guide import MotionOptions
from assist.engines.pointing.suggester import Suggester
from assist.engines.pointing.suggesting import Suggesting
from perception.grasping.pointing.placing import Carried
from perception.grasping.pointing.suggestion import Refusal, SearchOptions, Suggestion
from perception.grasping.workspace import Workspace
from robot.collision.rays import Hit, cast
from robot.collision.solids import TABLE
from robot.geometry.pose import Array
from robot.messages.cues import Ray

_FROM_PALM = (
    0.03  # the ray starts this far behind the tool point, and so before whatever is between the fingers
)
_IN_THE_AIR = 0.6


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
