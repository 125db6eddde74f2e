"""What the runtime needs from a robot, simulated or real."""

# ruff: noqa: B027  (the defaults do nothing on purpose)

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from robot.messages.robot_status import RobotStatus
from robot.messages.snapshot import ArmCommand, ArmState
from robot.scene.task import Physics
from robot.scene.world import World


@dataclass(frozen=True, slots=True)
class Condition:
    """What a robot, or the perception around it, allows at the moment.

    Attributes:
        halt: Why the arms must not move. They brake, and cannot be resumed while it lasts.
        speed: The share of the rig's speed limits that may be used, from 0 to 1.
        notice: A warning for the operator.
        remedy: What has to be done about `halt`.
        unknown_load: Whether `notice` is about a gripper that holds something which the driver's world lacks.
            Cameras that have seen the object withdraw the notice.
    """

    halt: str | None = None
    speed: float = 1.0
    notice: str | None = None
    remedy: str | None = None
    unknown_load: bool = False


class SimulatedWorld(Physics, Protocol):
    """The ground truth of a simulation, by which tasks are scripted and judged. Use it on the loop's thread."""

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the true state of the arms, by name, and of the world."""
        ...


_UNRESTRICTED = Condition()


class Driver(ABC):
    """The arms and grippers of one rig, and the world around them.

    A driver has to define `read` and `send`. Everything else has a default that does nothing. Once the loop runs,
    methods are called on its thread, and the properties may be read from any.

    Attributes:
        simulated: Whether nothing real moves. Only then may the guard be switched off, or the demo drive.
    """

    simulated: bool = False

    @abstractmethod
    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the latest state of the arms, by name, and of the world around them, without blocking."""

    @abstractmethod
    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Have the arms reach the commanded state by the end of this tick.

        Args:
            commands: What the guard allows each arm to do, by the arm's name.
            dt: The length of the tick, in seconds.
        """

    def condition(self) -> Condition:
        """Return what the robot allows now, without blocking. The loop asks once a tick, after `read`."""
        return _UNRESTRICTED

    @property
    def status(self) -> RobotStatus | None:
        """The state of arms that have to be enabled; None if they need not be."""
        return None

    @property
    def speed(self) -> float:
        """The share of the rig's speed limits that the operator has chosen."""
        return 1.0

    @property
    def ground_truth(self) -> SimulatedWorld | None:
        """What is really in the world, if that is known, as it is in a simulation."""
        return None

    @property
    def collisions(self) -> Sequence[tuple[str, str]]:
        """Every collision known to have happened since the last reset, as the name of an arm and of what it hit."""
        return ()

    def connect(self) -> None:
        """Begin to connect, without waiting for an answer. Nothing may move."""

    def wait_for_arms(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Return once `read` gives the measured position of every arm.

        Args:
            meanwhile: Called again and again during the wait. It may raise to end it.

        Raises:
            TandemError: An arm cannot be reached.
        """

    def close(self) -> None:
        """Brake, and leave the robot free for another program. It may be called more than once."""

    def reset(self) -> None:
        """Put the objects back at their start. A simulation puts the arms back too; real arms do not move."""

    def enable(self) -> None:
        """Begin to take control of the arms, at reduced speed."""

    def disable(self) -> None:
        """Brake, and give up control. The grippers keep their grip."""

    def recover(self) -> None:
        """Clear the robot's errors, and connect again where needed. Motion stays disabled."""

    def set_speed(self, share: float) -> None:
        """Choose the speed that `speed` and `condition` report.

        Args:
            share: Of the rig's speed limits, from 0 to 1.
        """


class DriverWrapper(Driver):
    """A driver that passes everything on to another. A subclass overrides what it changes, such as the world.

    Args:
        robot: The driver that is wrapped.

    Attributes:
        robot: The same.
    """

    def __init__(self, robot: Driver) -> None:
        self.robot, self.simulated = robot, robot.simulated

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        return self.robot.read()

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        self.robot.send(commands, dt)

    def condition(self) -> Condition:
        return self.robot.condition()

    @property
    def status(self) -> RobotStatus | None:
        return self.robot.status

    @property
    def speed(self) -> float:
        return self.robot.speed

    @property
    def ground_truth(self) -> SimulatedWorld | None:
        return self.robot.ground_truth

    @property
    def collisions(self) -> Sequence[tuple[str, str]]:
        return self.robot.collisions

    def connect(self) -> None:
        self.robot.connect()

    def wait_for_arms(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        self.robot.wait_for_arms(meanwhile)

    def close(self) -> None:
        self.robot.close()

    def reset(self) -> None:
        self.robot.reset()

    def enable(self) -> None:
        self.robot.enable()

    def disable(self) -> None:
        self.robot.disable()

    def recover(self) -> None:
        self.robot.recover()

    def set_speed(self, share: float) -> None:
        self.robot.set_speed(share)
