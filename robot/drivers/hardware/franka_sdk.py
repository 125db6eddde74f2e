"""What the Franka drivers need beside a client library: errors in plain words, settings, and bridging lost packets."""

import re
from collections import deque
from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numpy as np

from robot.drivers.hardware.messages import ConnectionLost, DeviceFault, ReportedPose
from robot.drivers.hardware.setpoint_filter import SetpointStream
from robot.errors import MissingExtraError
from robot.geometry.pose import Array
from robot.model.connection import Connection

PROTOCOLS = {5: "panda", 10: "fr3"}
"""The model that speaks each version of the Franka Control Interface."""

STIFFNESS = [3000.0, 3000.0, 3000.0, 2500.0, 2500.0, 2000.0, 2000.0]
"""Nm/rad, as in libfranka's examples. Left as another program set it, an arm could sag off the checked path."""

_COLLISION_MOMENT = 25.0  # Nm about each axis of the tool
_REASONS = {
    "joint_reflex": "hit something, or was pushed, at a joint",
    "cartesian_reflex": "hit something, or was pushed, at the tool",
    "self_collision_avoidance_violation": "came too close to itself",
    "communication_constraints_violation": "missed too many commands: the network or this computer is too slow",
    "power_limit_violation": "drew too much power",
    "tau_j_range_violation": "felt more torque than a joint can measure",
    "instability_detected": "began to vibrate",
    "cartesian_position_limits_violation": "reached a boundary that is set in Desk",
    "position_limits_violation": "reached the end of a joint's range",
    "start_pose_invalid": "was not where its first command put it",
    "discontinuity": "was sent a motion that is too abrupt",
    "velocity": "moved faster than it may",
}
_MODES = {
    "userstopped": "has its stop button pressed. Release it, and choose Execution in Desk",
    "guiding": "is being guided by hand. Let go of its buttons",
    "other": "is not ready. In Desk, unlock the joints and activate FCI",
}
_UNREACHABLE = re.compile("network|connection|timeout|timed out|socket|udp|tcp|resolve|host", re.IGNORECASE)

_MS = 0.001
_RETURN_RATE = 50.0  # 1/s, a triple pole
_GAINS = np.array([_RETURN_RATE**3, 3 * _RETURN_RATE**2, 3 * _RETURN_RATE])
# An FR3 reports in single precision. Going on from a rounded angle shows in the next accelerations that it reports.
_SAME_ANGLE, _SAME_ACCELERATION = 5e-7, 0.3


class PacketLossFilter:
    """Turns a stream into one command a millisecond that stays smooth for a Franka when packets are lost.

    When a packet is lost the robot goes on at constant acceleration, and takes a return to the stream for a jump.
    So each command continues from where the robot says that it is, and the difference dies away within the limits.

    Args:
        stream: The positions to follow. The filter advances it.
        acceleration: The most for each joint, in rad/s², shape (7,).
        jerk: The most for any joint, in rad/s³.
    """

    def __init__(self, stream: SetpointStream, acceleration: Array, jerk: float) -> None:
        self._stream, self._acceleration, self._jerk = stream, acceleration, jerk
        self._samples = deque([stream.joints] * 4, maxlen=4)
        self._joints = stream.joints
        self._velocities = self._accelerations = np.zeros(len(stream.joints))
        self.prepare()

    @property
    def settled(self) -> bool:
        """Whether the commands stand still."""
        return bool(np.abs(self._velocities).max() < 2e-4 and np.abs(self._accelerations).max() < 0.2)

    def prepare(self) -> None:
        """Advance the stream for the next `command`. Done between two packets, it does not delay the answer."""
        self._samples.append(self._stream.advance(1))
        oldest, older, now, ahead = self._samples
        step, bend = now - older, now - 2 * older + oldest
        self._pull = (ahead - now - step - bend) / _MS**3 + _GAINS @ (now, step / _MS, bend / _MS**2)

    def command(self, elapsed: int, joints: Array, velocities: Array, accelerations: Array) -> Array:
        """Return the joint angles to command next, in radians, shape (7,).

        Args:
            elapsed: The milliseconds since the robot's last state. More than 1 means that packets were lost.
            joints: The robot's desired angles `q_d`, in radians, shape (7,).
            velocities: Its `dq_d`, in rad/s.
            accelerations: Its `ddq_d`, in rad/s².
        """
        agrees = np.abs(joints - self._joints).max() < _SAME_ANGLE
        if elapsed <= 1 and agrees and np.abs(accelerations - self._accelerations).max() < _SAME_ACCELERATION:
            joints, velocities, accelerations = self._joints, self._velocities, self._accelerations
        for _ in range(elapsed - 1):
            self.prepare()
        jerk = self._pull - _GAINS @ (joints, velocities, accelerations)
        accelerations = accelerations + np.minimum(np.maximum(jerk, -self._jerk), self._jerk) * _MS
        self._accelerations = np.minimum(np.maximum(accelerations, -self._acceleration), self._acceleration)
        self._velocities = velocities + self._accelerations * _MS
        self._joints = joints + self._velocities * _MS
        return self._joints


def import_client(driver: str) -> Any:
    """Import a client library.

    Args:
        driver: "franka-rs" or "pylibfranka".

    Raises:
        MissingExtraError: franka-rs is not installed.
        ConnectionLost: pylibfranka is not installed. The message says where it cannot be.
    """
    try:
        return import_module("franka" if driver == "franka-rs" else driver)
    except ImportError:
        if driver == "franka-rs":
            raise MissingExtraError(driver, "franka") from None
        raise ConnectionLost(
            f"cannot be driven: {MissingExtraError(driver, driver)}. It exists only for Python up to 3.12 on "
            'x86-64 Linux with glibc 2.34 or later; elsewhere set driver = "franka-rs"'
        ) from None


def reported_pose(state: Any) -> ReportedPose:
    """Return the end effector's pose in either client's robot state, whose matrices are 16 numbers by columns."""
    matrices = (np.reshape(each, (4, 4), order="F") for each in (state.O_T_EE, state.F_T_EE))
    return ReportedPose(np.array(state.q), *matrices)


def reflex(names: Iterable[str]) -> str:
    """Return what a reflex means in plain words, followed by `names`, which are Franka's own for its errors."""
    names = list(names)
    if not names:
        return "was stopped by a reflex"
    reason = next(
        (words for key, words in _REASONS.items() if any(key in name.lower() for name in names)), None
    )
    return f"{reason or 'was stopped by a reflex'} ({', '.join(names)})"


def names_in(text: str) -> list[str]:
    """Return the error names in a client's message."""
    return re.findall(r'"([a-z]+(?:_[A-Za-z0-9]+)+)"', text)


def check_mode(mode: str) -> None:
    """Raise `DeviceFault`, with the remedy, if the robot would not give up control in the robot mode `mode`."""
    if (words := _MODES.get(mode.replace("_", "").lower())) is not None:
        raise DeviceFault(words)


def translated(error: Exception, connection: Connection) -> DeviceFault:
    """Return a client library's exception as a fault in plain words, which is a `ConnectionLost` where that fits.

    Neither library's classes tell every case apart, but their texts do.

    Args:
        error: What the library raised.
        connection: Gives the address and the driver's name for the message.
    """
    text = str(error).strip().partition("\n")[0].removeprefix("libfranka: ")
    lowered = text.lower()
    if names := names_in(str(error)):
        return DeviceFault(reflex(names))
    if "incompatible" in lowered:
        version = re.search(r"server version:? (\d+)", str(error), re.IGNORECASE)
        if version and int(version[1]) == 5:
            return ConnectionLost(
                'is a Panda, which pylibfranka cannot drive. Set model = "panda" and driver = "franka-rs"'
            )
        return ConnectionLost(
            f"speaks a protocol that {connection.driver} does not; an FR3 needs system 5.9 or later ({text})"
        )
    if "realtime" in lowered or "real-time" in lowered:
        return ConnectionLost(
            f"needs a real-time kernel and the right to use it, or realtime = false in the rig file ({text})"
        )
    if "user stop" in lowered:
        return DeviceFault(_MODES["userstopped"])
    if "safety function" in lowered:  # libfranka's own text goes on to advise disabling them all
        return DeviceFault("is held by one of its safety functions. See which in Desk")
    if "manual error recovery" in lowered:
        return DeviceFault("has an error that only Desk can clear, such as a joint beyond its range")
    if type(error).__name__ == "NetworkException" or _UNREACHABLE.search(text):
        return ConnectionLost(
            f"does not answer at {connection.address}. Check the cable, and that FCI is active ({text})"
        )
    return DeviceFault(f"refused: {text}")


def thresholds(connection: Connection) -> tuple[list[float], ...]:
    """Return the arguments that set a Franka's collision behaviour from `connection`.

    They are the joint torques in Nm at which it reports contact, those at which it stops, and then the same two for
    the force and moment at the tool, in N and Nm. It reports and stops at the same values.
    """
    torques, forces = (
        list(connection.collision_torque),
        [connection.collision_force] * 3 + [_COLLISION_MOMENT] * 3,
    )
    return torques, torques, forces, forces
