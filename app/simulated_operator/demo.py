"""The window's demo: the simulated operator works through a scene's tasks, again and again."""

from collections.abc import Callable
from dataclasses import replace

from app.simulated_operator.operator import Operator, can_do, operator_for
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import InputSource
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.pick_and_place import LiftTask, PickTask
from robot.scene.scene import Scene


class Demo:
    """An `InputSource` in which the simulated operator drives. The person's device is still read, for stop and
    resume.

    Args:
        rig: The arms.
        scene: Gives the tasks. If it has none, each loose object is lifted in turn.
        device: The person's device. Its faults count too.
        seed: The first task's operator has this seed, and each later one the next.
        reset: Asks for the scene to be put back. The demo waits until the snapshots' time has started again.
    """

    def __init__(
        self, rig: Rig, scene: Scene, device: InputSource, seed: int, reset: Callable[[], None]
    ) -> None:
        self._rig, self._device, self._seed, self._reset = rig, device, seed, reset
        loose = (item.name for item in scene.world.objects if not item.fixed)
        self._tasks = tuple(filter(can_do, scene.tasks or [LiftTask(name, name) for name in loose]))
        self._excuse = f'cannot do a task of the kind "{scene.tasks[0].kind}"' if scene.tasks else None
        if self._tasks and self._tasks[0].scripted:  # the window plays out the first one only
            self._tasks = self._tasks[:1]
        self._done = 0
        self._operator: Operator | None = None
        self._last_time = 0.0
        self._resetting = False

    @property
    def task_name(self) -> str | None:
        """The task in hand, or why it can do none of the scene's. None if there is nothing to pick up."""
        return self._tasks[self._done % len(self._tasks)].name if self._tasks else self._excuse

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the simulated operator's input, with the person's stop and resume.

        Args:
            now: The time to stamp it with, in seconds.
            snapshot: The latest tick, with the true world in it.
        """
        buttons = self._device.read(now, snapshot)
        if snapshot.time < self._last_time:
            self._operator, self._resetting = None, False
        self._last_time = snapshot.time
        reading = (
            self._drive(now, snapshot) if self._tasks and snapshot.guard.halt is None else OperatorInput(now)
        )
        return replace(reading, stop=buttons.stop, resume=buttons.resume, fault=buttons.fault)

    def _drive(self, now: float, snapshot: Snapshot) -> OperatorInput:
        task = self._tasks[self._done % len(self._tasks)]
        if self._operator is None and not self._resetting:
            if any(arm.holding for arm in snapshot.arms.values()):
                self._start_again()
            else:
                self._operator = operator_for(self._rig, task, "vr", self._seed + self._done)
        if self._operator is None:
            return OperatorInput(now)
        reading = self._operator.read(now, snapshot)
        if self._operator.finished:
            self._done += 1
            if self._operator.gave_up or not isinstance(task, PickTask) or self._done % len(self._tasks) == 0:
                self._start_again()
            self._operator = None
        return reading

    def _start_again(self) -> None:
        self._resetting = True
        self._reset()
