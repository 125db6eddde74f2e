"""Whether stacks stand, from MuJoCo's contacts and object poses alone."""

import math

from app.evaluation.evaluator import AT_REST, FALLEN, SUSTAIN
from robot.drivers.simulation import Simulation
from robot.geometry.pose import norm
from robot.messages.snapshot import Snapshot
from robot.scene.scene import Task
from robot.scene.stacking import towers
from robot.scene.world import World, WorldObject

_DROP = 0.05  # an object let go no higher than this over a stack was meant to go on it


class StackJudge:
    """Watches one stacking task. `done_at` is when the last object was let go on its stack."""

    def __init__(self, task: Task, simulation: Simulation) -> None:
        self.task, self._simulation = task, simulation
        world = simulation.read()[1]
        self._group = {name: stack for stack in task.stacks for name in stack}
        self._fixtures = [item.name for item in world.objects if item.fixed]
        self._marks = {name: world[name].pose.position for name in self._group}
        self._held: set[str] = set()
        self._placed: set[str] = set()
        """What was let go on a stack, and so should be standing there."""
        self._let_go_at, self._due = 0.0, SUSTAIN
        self.done_at: float | None = None
        self.failure: str | None = None
        self.failed_places = 0
        self.milestones: list[float] = []

    def watch(self, snapshot: Snapshot) -> None:
        """Take in one tick. The stacks are looked at whenever their objects have come to rest."""
        now, world = snapshot.time, snapshot.world
        held = {arm.holding for arm in snapshot.arms.values() if arm.holding in self._group and arm.holding}
        for name in self._held - held:
            self._let_go_at, self._due = now, now + SUSTAIN
            if self._is_at_a_stack(world[name], world):
                self._placed.add(name)
        self._held = held
        self._placed -= held
        for item in world.objects:
            if item.name in self._group and item.name not in held:
                if item.pose.position[2] < FALLEN and self.done_at is None:
                    self.failure = f"{item.name} fell off the table"
                if norm(item.pose.position - self._marks[item.name]) > AT_REST:
                    self._marks[item.name], self._due = item.pose.position, now + SUSTAIN
        if now >= self._due and self.done_at is None:
            self._due = math.inf
            self._look(world, now)

    def _look(self, world: World, now: float) -> None:
        stacked: set[str] = set()
        count = 0
        for stack in self.task.stacks:
            standing = towers([world[name] for name in stack if name not in self._held], self._rests)
            stacked |= {item.name for tower in standing for item in tower[1:]}
            count += max(map(len, standing), default=1) - 1
        # One mishap is one failed place, however many objects it brings down.
        self.failed_places += bool(self._placed - stacked)
        self._placed &= stacked
        when = self._let_go_at if self._placed else now - SUSTAIN
        self.milestones += [when] * (count - len(self.milestones))
        if count == len(self._group) - len(self.task.stacks):
            self.done_at = when

    def _rests(self, item: WorldObject, below: WorldObject | None) -> bool:
        touches = self._simulation.touches
        if below is None:
            return any(touches(item.name, ground) for ground in (None, *self._fixtures))
        return touches(item.name, below.name) and not touches(item.name, None)

    def _is_at_a_stack(self, item: WorldObject, world: World) -> bool:
        """Whether an object overlaps, just above it, a tower of the objects it belongs with."""
        others = [world[name] for name in self._group[item.name] if name != item.name]
        return any(
            (item.bounds[0, :2] < top.bounds[1, :2]).all()
            and (item.bounds[1, :2] > top.bounds[0, :2]).all()
            and top.pose.position[2] < item.bounds[0, 2] < top.bounds[1, 2] + _DROP
            for *_, top in towers(others, self._rests)
        )
