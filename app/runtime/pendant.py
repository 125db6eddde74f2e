"""A session's real arms: choosing their driver, connecting, and what the operator can tell them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.config import Config
from app.runtime.loading import load_simulation
from app.runtime.loop import GUARD_OFF_REFUSED, ControlLoop
from app.sensing.options import WorldOptions
from robot.drivers.hardware.driver import Hardware, is_real
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.messages.robot_status import RobotStatus
from robot.model.rig import Rig
from robot.scene.scene import Scene

DEMO_REFUSED = "the demo's simulated operator may not drive real arms; use a rig that has no driver"

_LETTING_GO = 15.0


def load_robot(setup: Config) -> tuple[Rig, Scene, Simulation | Hardware]:
    """Return what `Config.load` does, but with real arms if the rig file has them. They are not contacted yet."""
    rig, scene, simulation = load_simulation(setup)
    if not is_real(rig):
        return rig, scene, simulation
    if not setup.guard:
        raise InputError(GUARD_OFF_REFUSED)
    if setup.demo:
        raise InputError(DEMO_REFUSED)
    hardware = Hardware(rig, scene.world)
    return hardware.rig, scene, hardware


@contextmanager
def connecting(robot: Simulation | Hardware, setup: Config, report: Callable[[str], None]) -> Iterator[None]:
    """Connect real arms, and let go of them again if the rest of a session cannot be built."""
    if isinstance(robot, Simulation):
        yield
        return
    try:
        robot.connect()
        if setup.overrides.apply("world", WorldOptions()).cameras:
            # Not knowing where the arms are, the cameras would take them for objects.
            robot.wait(lambda: report("Connecting to the robot"))
            robot.require_arms()
        yield
    except BaseException:
        robot.close()
        raise


class Pendant:
    """For any thread. `post` has something done on the loop's thread, between two ticks."""

    def __init__(
        self, hardware: Hardware, loop: ControlLoop, posture: str, post: Callable[[Callable[[], None]], None]
    ) -> None:
        self._hardware, self._loop, self._posture, self._post = hardware, loop, posture, post

    @property
    def status(self) -> RobotStatus:
        """Where the arms and grippers stand."""
        return self._hardware.status

    @property
    def speed(self) -> float:
        """The chosen share of the rig's speed limits."""
        return self._hardware.speed

    @property
    def homing(self) -> bool:
        """Whether the arms are on their way home."""
        return self._loop.homing is not None

    def enable(self) -> None:
        """Take control of the arms, at reduced speed. They hold still until Resume."""
        self._post(self._hardware.enable)

    def disable(self) -> None:
        """Brake, and give up control."""
        self._post(self._hardware.disable)

    def recover(self) -> None:
        """Clear the robots' errors, and connect again where needed. Motion stays disabled."""
        self._post(self._hardware.recover)

    def home(self) -> None:
        """Lead the arms to the scene's starting posture, unless they are stopped."""
        self._post(lambda: self._loop.home(self._posture))

    def set_speed(self, share: float) -> None:
        """Choose a share of the rig's speed limits."""
        self._post(lambda: self._hardware.set_speed(share))

    def disconnect(self, running: bool) -> None:
        """Brake, and return once the robots are free for another session. `running`: whether the loop's thread is."""
        if not running:
            self._hardware.close()
            return
        done = threading.Event()
        self._post(self._hardware.close)
        self._post(done.set)
        done.wait(_LETTING_GO)
