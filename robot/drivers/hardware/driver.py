"""A rig's real arms and grippers behind the interface that the simulation has."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress

import numpy as np

from robot.drivers.hardware.accuracy import ModelCheck
from robot.drivers.hardware.declared_world import DeclaredWorld
from robot.drivers.hardware.device_driver import ArmDriver
from robot.drivers.hardware.limits import STEP, ServoLimits, derated
from robot.drivers.hardware.messages import ArmReading, DeviceCommand, DeviceConfig, GripperReading
from robot.drivers.hardware.process import DeviceProcess
from robot.drivers.hardware.robotiq import ROBOTIQ, Robotiq
from robot.drivers.hardware.setpoint_filter import ANSWERED_LATE, BUFFER, STARVED
from robot.drivers.interface import Condition, Driver
from robot.errors import InputError, TandemError
from robot.messages.robot_status import START_SPEED, Phase, RobotStatus
from robot.messages.snapshot import ArmCommand, ArmState
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.plugins import Registry
from robot.scene.world import World

DRIVERS = Registry[ArmDriver](
    "driver",
    "tandem.drivers",
    ArmDriver,
    {
        "pylibfranka": "robot.drivers.hardware.franka:LibfrankaArm",
        "franka-rs": "robot.drivers.hardware.franka:FrankaRsArm",
        "xarm": "robot.drivers.hardware.xarm:XArm",
    },
)
"""Every `ArmDriver`, by the name that a rig file gives as `driver`."""

_MAX_BACKLOG = BUFFER + 2
_MAX_WAIT = 0.2
_CLOSING_TIME = 5.0
_AT_REST = 0.02  # rad/s, well below what a servo process accepts on being enabled
_HALTS = {
    Phase.CONNECTING: ("Connecting to the robot", "Wait. Nothing moves meanwhile"),
    Phase.OFF: ("Motion is not enabled", "Check the cell, then press Enable in the window"),
    Phase.ENABLING: ("Enabling motion", "Wait. A gripper may open and close once"),
    Phase.STOPPING: ("Disabling motion", "Wait until the arms are at rest"),
}
_RECOVER = "Mend the cause, then press Recover in the window"
UNDECLARED_LOAD = "A gripper holds something that is not in the scene. The guard takes it for a 4 cm cube"


def is_real(rig: Rig) -> bool:
    """Return whether `rig` names a driver for its arms. A rig file names one for all of them, or for none."""
    return rig.arms[0].connection is not None


def drivers_for(model: str) -> list[str]:
    """Return the names of the drivers that can command an arm, leaving out any plug-in that is broken.

    Args:
        model: The name of the arm's model, such as "fr3".
    """
    names = []
    for name in DRIVERS.names():
        with suppress(TandemError):
            if model in (DRIVERS.load(name).models or [model]):
                names.append(name)
    return names


class Hardware(Driver):
    """The `Driver` for a rig's real arms and grippers, each of which has a process and a maker's driver of its own.

    Nothing is contacted before `connect`, and nothing moves before `enable`. Until an arm has answered, it reads as in
    its home posture. A fault of any device brakes and disables them all.

    An xArm that answers late has stood still meanwhile. Then all arms brake and are enabled again from where they
    stand, after which they wait for Resume.

    Args:
        rig: A rig whose arms all have a `connection`, with the limits of its file.
        world: The objects as the scene declares them. By default there are none.

    Attributes:
        rig: The `derated` rig, whose limits leave room within the makers'. The control loop must be given this one.
        arms: The process of each arm, by the arm's name.
        grippers: The process of each gripper, by its arm's name.
        model_checks: What compares each arm's controller with our kinematic model.

    Raises:
        InputError: An arm has no connection, or names an unknown driver.
        TandemError: A driver cannot be loaded, or this is Windows with Python older than 3.12.
    """

    simulated = False

    def __init__(self, rig: Rig, world: World | None = None) -> None:
        if not hasattr(os, "set_blocking"):
            raise TandemError("on Windows, real arms need Python 3.12 or later")
        self.rig = rig = derated(rig)
        self.arms: dict[str, DeviceProcess] = {}
        self.grippers: dict[str, DeviceProcess] = {}
        for arm in rig.arms:
            if arm.connection is None:
                raise InputError(f'the {arm.name} arm of the rig "{rig.name}" has no driver and address')
            driver = DRIVERS.load(arm.connection.driver)
            grippers: dict[str, type] = {ROBOTIQ: Robotiq, **driver.grippers}
            gripper = grippers[arm.gripper.name]
            servo = DeviceConfig(driver, arm.connection, arm.model.name, ServoLimits.of(rig, arm))
            self.arms[arm.name] = DeviceProcess(f"The {arm.name} arm", servo)
            self.grippers[arm.name] = DeviceProcess(
                f"The {arm.name} gripper", DeviceConfig(gripper, arm.connection, arm.gripper.name)
            )
        self.model_checks = {arm.name: ModelCheck(rig, arm) for arm in rig.arms}
        self._status = RobotStatus()
        self._speed = START_SPEED
        self._devices = [*self.arms.values(), *self.grippers.values()]
        self._kinematics = Kinematics(rig)
        world = world or World()
        self._declared = DeclaredWorld(World((*world.objects, *rig.fixtures), world.places))
        self._connected = self._wanted = self._following = False
        self._sent = 0
        self._awaited: DeviceProcess | None = None
        self._recovering: list[DeviceProcess] = []
        self._mismatch: str | None = None
        self._late: DeviceProcess | None = None  # from its late answer until the arms take targets again
        self._braking = self._commands_move = False

    @property
    def status(self) -> RobotStatus:
        """The state of all the arms and grippers together."""
        return self._status

    @property
    def speed(self) -> float:
        """The chosen share of the rig's speed limits."""
        return self._speed

    def set_speed(self, share: float) -> None:
        self._speed = share

    @property
    def grasping(self) -> dict[str, bool]:
        """Whether each gripper itself reports that it holds something."""
        return {name: _gripper_reading(device).grasping for name, device in self.grippers.items()}

    def connect(self) -> None:
        """Start every device's process, which connects and then only reads. This does not wait for them."""
        for device in self._devices:
            device.start()
        self._status, self._connected = RobotStatus(), True

    def wait(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Return when every device has answered or failed to.

        Args:
            meanwhile: Called every 10 ms during the wait. It may raise to end it.
        """
        while self.status.phase is Phase.CONNECTING:
            meanwhile()
            time.sleep(STEP)
            self._poll()

    def wait_for_arms(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        self.wait(meanwhile)
        self.require_arms()

    def require_arms(self) -> None:
        """Raise `TandemError` unless every arm is being read."""
        for arm in self.arms.values():
            if arm.report.lost:
                raise TandemError(f"{arm.title} {arm.report.fault}")

    def enable(self) -> None:
        """Begin to take control, at the reduced speed or below.

        Arms come first, so that no gripper makes its calibration stroke on an arm that is stopped or being guided.
        """
        if self.status.phase is Phase.OFF:
            self._wanted, self._speed, self._sent = True, min(self.speed, START_SPEED), 0
            self._late = None
            self._poll()

    def disable(self) -> None:
        """Brake, and give up control. The grippers keep their grip."""
        self._wanted = False
        self._poll()

    def recover(self) -> None:
        """Clear errors and connect again where needed. Motion stays disabled."""
        if self.status.phase is not Phase.FAULT:
            return
        self._awaited = self._mismatch = None
        if self._connected:
            self._status = RobotStatus()
            self._recovering = [device for device in self._devices if device.phase is Phase.FAULT]
        else:
            self.connect()
        self._poll()

    def reset(self) -> None:
        """Take the objects to be back where the scene declares them. Nothing moves."""
        self._declared.reset()

    def close(self) -> None:
        """Brake, and end the processes. `recover` connects again."""
        self._connected = self._wanted = self._braking = False
        self._status, self._recovering = RobotStatus(Phase.FAULT, "The robot has been disconnected"), []
        for device in self._devices:
            device.release()
        for device in self._devices:
            device.wait(_CLOSING_TIME)

    def condition(self) -> Condition:
        """Return the chosen speed, and a reason to halt unless every device is enabled."""
        notice = UNDECLARED_LOAD if self._declared.unknown_load else None
        halt, remedy = _HALTS.get(self.status.phase, (None, None))
        if self.status.fault is not None:
            halt, remedy = self.status.fault, remedy or _RECOVER
        elif self._late is not None and self._wanted:
            halt, remedy = (
                f"{self._late.title} {ANSWERED_LATE}",
                "Wait a moment, then resume" if halt else None,
            )
        elif halt is None and not self._sent:  # for one tick, which leaves the arms waiting for Resume
            halt = f"Motion is enabled at {self.speed:.0%} speed"
        return Condition(halt, self.speed, notice, remedy, notice is not None)

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the arms as they last reported, and the declared world as their grippers have changed it."""
        self._mismatch = self._model_mismatch()
        self._poll()
        self._following = self.status.phase is Phase.ON
        readings = {name: self._arm_reading(name) for name in self.arms}
        tools = self._kinematics.tool_poses(np.concatenate([reading.joints for reading in readings.values()]))
        self._declared.update(tools, self.grasping)
        states = {
            name: ArmState(
                reading.joints,
                reading.velocities,
                _gripper_reading(self.grippers[name]).closure,
                tools[name],
                self._declared.holding(name),
                reading.setpoint if self._following else None,
            )
            for name, reading in readings.items()
        }
        return states, self._declared.world

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Pass the commands on if motion is enabled. If the loop is ahead of a robot's clock, wait up to 0.2 s for it.

        Args:
            commands: What the guard allows each arm to do, by the arm's name.
            dt: The length of the tick in seconds, which must be `STEP`.

        Raises:
            ValueError: `dt` is anything else.
        """
        if dt != STEP:
            raise ValueError(f"real arms take a command every {STEP} s, not every {dt} s")
        self._commands_move = any(command.velocities.any() for command in commands.values())
        if not self._following or self.status.phase is not Phase.ON:
            return
        for name, command in commands.items():
            self.arms[name].send(command.joints)
            self.grippers[name].send(float(command.gripper))
        self._sent, self._late = self._sent + 1, None
        deadline = time.perf_counter() + _MAX_WAIT
        while self.status.phase is Phase.ON and time.perf_counter() < deadline:
            slowest = min(self.arms.values(), key=lambda arm: arm.report.progress)
            self._awaited = slowest if self._sent - slowest.report.progress >= _MAX_BACKLOG else None
            if self._awaited is None:
                break
            time.sleep(0.001)
            self._poll()

    def _arm_reading(self, name: str) -> ArmReading:
        reading, home = self.arms[name].report.reading, self.rig.arm(name).postures["down"]
        return reading if isinstance(reading, ArmReading) else ArmReading(home, np.zeros(len(home)))

    def _pass_on_recovery(self) -> None:
        """Recover the arms first, since a gripper that is wired through one is out of reach while that has an error."""
        for device in tuple(self._recovering):
            if device in self.arms.values() or all(
                arm.phase is not Phase.CONNECTING for arm in self.arms.values()
            ):
                self._recovering.remove(device)
                device.command(DeviceCommand.RECOVER)

    def _model_mismatch(self) -> str | None:
        """Return a sentence about an arm that is further from its model than the margin covers."""
        for name, check in self.model_checks.items():
            pose = self._arm_reading(name).pose
            difference = None if pose is None else check.difference(pose)
            if difference is not None and (excess := check.excess(difference)):
                return f"{self.arms[name].title} {excess}"
        return None

    def _notice_late_answer(self) -> None:
        """Begin to brake if an arm reports a late answer, or if the other ran out of targets while we waited for it."""
        awaited = self._awaited
        for arm in self.arms.values():
            if self._braking or self.status.fault or arm.report.lost or arm.phase is Phase.CONNECTING:
                continue
            if arm.report.fault == ANSWERED_LATE:
                self._late, self._braking = arm, True
            elif arm.report.fault == STARVED and awaited and awaited is not arm and awaited.may_answer_late:
                self._late, self._braking = awaited, True

    def _rejoin(self) -> None:
        """End the braking after a late answer, once the arms and the guard's commands are at rest."""
        for arm in self.arms.values():
            if arm.phase is Phase.FAULT:
                arm.command(DeviceCommand.REJOIN)
        speed = max(np.abs(self._arm_reading(name).velocities).max() for name in self.arms)
        if (
            all(device.phase is Phase.OFF for device in self._devices)
            and speed < _AT_REST
            and not self._commands_move
        ):
            self._braking, self._awaited, self._sent = False, None, 0

    def _first_fault(self) -> str | None:
        """Return a sentence about the root cause of any fault.

        An arm that falls silent holds up the loop, so that the other runs out of targets. The silent one is the cause.
        """
        awaited, fault = self._awaited, self.status.fault
        silence = f"{awaited.title} did not answer in time" if awaited else None
        for device in self._devices:
            if not device.report.fault or device.phase is Phase.CONNECTING or device in self._recovering:
                continue
            if self._braking and device.report.fault in (ANSWERED_LATE, STARVED) and not device.report.lost:
                continue
            if device.report.fault == STARVED and awaited not in (None, device):
                fault = fault or silence
            elif fault is None or (fault == silence and device is awaited):
                fault = f"{device.title} {device.report.fault}"
        return fault or self._mismatch

    def _poll(self) -> None:
        """Take in the devices' reports, command each towards what is wanted, and work out the rig's status."""
        if not self._connected:
            return
        self._pass_on_recovery()
        for device in self._devices:
            device.poll()
        self._notice_late_answer()
        fault = self._first_fault()
        self._wanted &= fault is None
        self._braking &= fault is None
        if self._braking:
            self._rejoin()
        wanted = self._wanted and not self._braking
        arms_on = all(arm.phase is Phase.ON for arm in self.arms.values())
        for device in self._devices:
            if wanted and device.phase is Phase.OFF and (arms_on or device in self.arms.values()):
                device.command(DeviceCommand.ENABLE)
            elif not wanted and device.phase is Phase.ON:
                device.command(DeviceCommand.DISABLE)
        phases = {device.phase for device in self._devices}
        if self._wanted:
            phase = Phase.ON if phases == {Phase.ON} else Phase.ENABLING
        elif self._braking or phases & {Phase.ENABLING, Phase.STOPPING}:
            phase = Phase.STOPPING
        elif Phase.CONNECTING in phases or self._recovering:
            phase = Phase.CONNECTING
        else:
            phase = Phase.FAULT if fault else Phase.OFF
        self._status = RobotStatus(phase, fault)


@contextmanager
def read_only(rig: Rig) -> Iterator[Hardware]:
    """Connect to real arms, yield their driver to `read` from, and disconnect. Nothing is enabled.

    Args:
        rig: A rig whose arms all have a `connection`.

    Raises:
        TandemError: An arm cannot be reached.
    """
    with closing(Hardware(rig)) as hardware:
        hardware.connect()
        hardware.wait_for_arms()
        yield hardware


def _gripper_reading(device: DeviceProcess) -> GripperReading:
    reading = device.report.reading
    return reading if isinstance(reading, GripperReading) else GripperReading(0.0, False)
