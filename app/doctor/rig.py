"""Checks of a rig's real arms and grippers. They only read, so nothing moves.

A controller is first asked for its version over a plain socket, which opens no control session. Only if that fits
is the arm read through its driver.
"""

import os
import socket
import statistics
import struct
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.doctor.findings import Finding
from robot.drivers.hardware.accuracy import ModelCheck
from robot.drivers.hardware.driver import Hardware, drivers_for, is_real
from robot.drivers.hardware.franka_sdk import PROTOCOLS
from robot.drivers.hardware.limits import derated
from robot.drivers.hardware.messages import ArmReading, ReportedPose
from robot.drivers.hardware.xarm_sdk import XArmOffsets, reported_pose
from robot.geometry.pose import Array
from robot.model.connection import Connection
from robot.model.rig import Arm, Rig

_TIMEOUT = 2.0
_FRANKA_PORT, _XARM_PORT = 1337, 502
_FRANKA_CONNECT = 0
_XARM_PROTOCOL, _XARM_VERSION, _XARM_FORWARD_KINEMATICS = 2, 1, 44

_FRANKA_ROUND_TRIP, _XARM_ROUND_TRIP = 0.0005, 0.001
_FRANKA_DRIVERS = ("pylibfranka", "franka-rs")
_FRANKA_PROBES, _XARM_PROBES = 3, 50
_BETWEEN_PROBES = 0.25  # for the controller to drop the last connection
_POSTURES = 200
_ERRORS_SHOW = 0.2
_REALTIME_FLAG = Path("/sys/kernel/realtime")  # what libfranka looks at
_PRIORITY = 99
_WIRE = "Use a cable straight from this computer to the control box, with no switch or Wi-Fi between them"


def franka_protocol(address: str) -> tuple[int, float]:
    """Ask a Franka for its protocol version, by offering version 0, which it refuses by naming its own.

    Args:
        address: The control box's host name or IP address.

    Returns:
        The version, and the seconds that connecting took.

    Raises:
        OSError: Nothing answers, or what answers is no Franka.
    """
    host = socket.gethostbyname(address)
    with socket.socket(type=socket.SOCK_DGRAM) as unread:
        started = time.perf_counter()
        with socket.create_connection((host, _FRANKA_PORT), _TIMEOUT) as link:
            round_trip = time.perf_counter() - started
            unread.bind((link.getsockname()[0], 0))
            link.sendall(struct.pack("<IIIHH", _FRANKA_CONNECT, 0, 16, 0, unread.getsockname()[1]))
            command, _, _, _, version = struct.unpack("<IIIBH", _receive(link, 15))
    if command != _FRANKA_CONNECT:
        raise ConnectionError("what answers there is no Franka")
    return version, round_trip


def xarm_version(address: str, repeats: int) -> tuple[str, list[float]]:
    """Ask an xArm's controller for its version, several times to measure the round trip.

    Args:
        address: The control box's host name or IP address.
        repeats: How many times to ask.

    Returns:
        The version, and the seconds that each request took.

    Raises:
        OSError: Nothing answers, or what answers is no xArm.
    """
    round_trips, answer = [], b""
    with socket.create_connection((address, _XARM_PORT), _TIMEOUT) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for number in range(1, repeats + 1):
            started = time.perf_counter()
            answer = _ask_xarm(link, number, _XARM_VERSION)
            round_trips.append(time.perf_counter() - started)
    text = answer.partition(b"\0")[0].decode("ascii", "replace")
    return "".join(filter(str.isprintable, text)), round_trips


def xarm_forward_kinematics(address: str, postures: Iterable[Array]) -> list[tuple[float, ...]]:
    """Have an xArm's controller calculate where its tool centre point would be. The arm does not move.

    Args:
        address: The control box's host name or IP address.
        postures: Joint angles in radians, each of shape (6,).

    Returns:
        For each posture, x, y and z in millimetres, then roll, pitch and yaw in radians.

    Raises:
        OSError: The controller does not answer with a pose.
    """
    with socket.create_connection((address, _XARM_PORT), _TIMEOUT) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        answers = [
            _ask_xarm(link, number, _XARM_FORWARD_KINEMATICS, struct.pack("<7f", *joints, 0.0))
            for number, joints in enumerate(postures, 1)
        ]
    if any(len(answer) < 24 for answer in answers):
        raise ConnectionError("it tells no pose")
    return [struct.unpack_from("<6f", answer) for answer in answers]


def _ask_xarm(link: socket.socket, number: int, register: int, data: bytes = b"") -> bytes:
    link.sendall(struct.pack(">HHHB", number, _XARM_PROTOCOL, 1 + len(data), register) + data)
    echo, protocol, length = struct.unpack(">HHH", _receive(link, 6))
    if (echo, protocol) != (number, _XARM_PROTOCOL):
        raise ConnectionError("what answers there is no xArm")
    return _receive(link, length)[2:]  # after the register and the status


def _receive(link: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:
        if not (more := link.recv(count - len(data))):
            raise ConnectionError("it hung up")
        data += more
    return data


def check_file(rig: Rig) -> Iterator[Finding]:
    """Report the rig's arms, and note simulated arms, a missing workspace and uncalibrated cameras."""
    yield Finding(
        "ok", "; ".join(f"{arm.name}: {arm.model.title} with {arm.gripper.title}" for arm in rig.arms)
    )
    if not is_real(rig):
        yield Finding(
            "note", "its arms are simulated", "Give each a driver and an address; see docs/hardware.md"
        )
    elif not rig.limits.workspace:
        yield Finding(
            "note", "nothing bounds the arms but the table and fixtures", "Add a [workspace] section"
        )
    for camera in rig.cameras:
        if camera.mount_from_camera is None:
            remedy = f'Run tandem calibrate with --camera "{camera.name}"'
            yield Finding("note", f'the camera "{camera.name}" is not calibrated', remedy)


def check_realtime(rig: Rig) -> Iterator[Finding]:
    """See whether this computer can keep a Franka's 1 kHz cycle."""
    frankas = [
        arm.connection for arm in rig.arms if arm.connection and arm.connection.driver in _FRANKA_DRIVERS
    ]
    if not frankas:
        yield Finding("ok", "only a Franka's built-in drivers need a real-time kernel")
        return
    insisted = any(connection.realtime for connection in frankas)
    lacks = []
    if not (_REALTIME_FLAG.exists() and _REALTIME_FLAG.read_text("ascii").strip() == "1"):
        lacks.append(("the kernel is not a real-time one", "Boot a PREEMPT_RT kernel"))
    if not _may_prioritise():
        lacks.append(
            ("you may not use real-time priority", "Give yourself rtprio 99 in /etc/security/limits.conf")
        )
    for lack, remedy in lacks:
        if insisted:
            yield Finding(
                "problem", lack, f"{remedy}, or set realtime = false and expect the arm to stop now and then"
            )
        else:
            yield Finding("note", f"{lack}, so the arm may stop for missed commands", remedy)
    if not lacks:
        yield Finding("ok", "a real-time kernel, and the right to use it")


def check_arm(rig: Rig, arm: Arm) -> Iterator[Finding]:
    """Reach a real arm's controller, read the arm and its gripper, and compare its kinematics with ours.

    Args:
        rig: Gives the collision margin that a difference in kinematics must stay within.
        arm: One of the rig's, with a connection.
    """
    assert arm.connection is not None
    connection, xarm = arm.connection, arm.connection.driver == "xarm"
    try:
        fits = True  # a plug-in's protocol is its own, so only its driver can reach the arm
        if xarm or connection.driver in _FRANKA_DRIVERS:
            fits = yield from _xarm(connection) if xarm else _franka(arm, connection)
    except OSError as error:
        remedy = "Check the cable and the address" + ("" if xarm else ", and activate FCI in Desk")
        yield Finding("problem", f"no answer at {connection.address}: {error.strerror or error}", remedy)
        return
    if fits:
        # Reading needs no real-time kernel, which has a check of its own.
        alone = replace(rig, arms=(replace(arm, connection=replace(connection, realtime=False)),))
        reading = yield from _through_drivers(alone)
        if reading is not None:
            yield _accuracy(derated(rig), arm.name, reading)


def _franka(arm: Arm, connection: Connection) -> Generator[Finding, None, bool]:
    answers = []
    for _ in range(_FRANKA_PROBES):
        answers.append(franka_protocol(connection.address))
        time.sleep(_BETWEEN_PROBES)
    version = answers[0][0]
    model, speaks = PROTOCOLS.get(version), f"{connection.address} speaks protocol {version}"
    if model is None:
        remedy = "Update a Panda to system 4.2.1 or later, or an FR3 to 5.9 or later"
        yield Finding("problem", f"{speaks}, which no driver does", remedy)
    elif model != arm.model.name:
        driver = drivers_for(model)[0]
        remedy = f'Set model = "{model}" and driver = "{driver}"'
        yield Finding("problem", f"{speaks}, so it is no {arm.model.title}", remedy)
    else:
        yield Finding("ok", f"{speaks}, which {connection.driver} fits")
    yield _round_trip([seconds for _, seconds in answers], _FRANKA_ROUND_TRIP)
    return model == arm.model.name


def _xarm(connection: Connection) -> Generator[Finding, None, bool]:
    version, round_trips = xarm_version(connection.address, _XARM_PROBES)
    yield Finding("ok", f"{connection.address} answers as {version}")
    yield _round_trip(round_trips, _XARM_ROUND_TRIP)
    return True


def _round_trip(samples: list[float], most: float) -> Finding:
    median = statistics.median(samples)
    detail = (
        f"round trip {1000 * median:.2f} ms (median of {len(samples)}; longest {1000 * max(samples):.2f} ms)"
    )
    if median <= most:
        return Finding("ok", detail)
    return Finding("note", f"{detail}, where {1000 * most:g} ms or less is wanted", _WIRE)


def _through_drivers(rig: Rig) -> Generator[Finding, None, ArmReading | None]:
    with closing(Hardware(rig)) as hardware:
        hardware.connect()
        hardware.wait()
        time.sleep(_ERRORS_SHOW)
        hardware.read()
        devices = [*hardware.arms.values(), *hardware.grippers.values()]
        reports = [(device.title, device.report) for device in devices]
    model = hardware.rig.arms[0].model
    for title, report in reports:
        if report.description:
            yield Finding("ok", report.description)
        if report.fault:
            remedy = None if report.lost else "Mend the cause, then press Recover in the window"
            yield Finding("problem", f"{title} {report.fault}", remedy)
        if isinstance(report.reading, ArmReading):
            joints = report.reading.joints
            yield Finding(
                "ok", f"joints at [{', '.join(f'{angle:.1f}' for angle in np.degrees(joints))}] degrees"
            )
            for joint in np.flatnonzero((joints < model.lower) | (joints > model.upper)):
                yield Finding(
                    "note", f"joint {joint + 1} is beyond the range that Tandem uses, and can only come back"
                )
    reading = reports[0][1].reading
    return reading if isinstance(reading, ArmReading) else None


def _accuracy(rig: Rig, name: str, reading: ArmReading) -> Finding:
    """Compare the controller's flange with ours: a Franka's where it stands, an xArm's all over its range."""
    arm = rig.arm(name)
    assert arm.connection is not None
    check, xarm = ModelCheck(rig, arm), arm.connection.driver == "xarm"
    poses = (
        [] if reading.pose is None else [reading.pose, *(_xarm_poses(arm, arm.connection) if xarm else ())]
    )
    differences = [each for each in map(check.difference, poses) if each is not None]
    covered = f"the margin of {1000 * rig.limits.margin:g} mm covers {1000 * check.covered:g} mm"
    if not differences:
        remedy = "Clear the base offset in UFACTORY Studio, and let port 30002 through" if xarm else None
        return Finding(
            "note", f"the controller's flange pose cannot be compared with ours; {covered}", remedy
        )
    where = f"at worst, in {len(differences)} postures" if len(differences) > 1 else "in this posture"
    if excess := check.excess(max(differences)):
        words, _, remedy = excess.rpartition(". ")
        return Finding("problem", f"The {name} arm {words} ({where})", remedy)
    return Finding(
        "ok", f"the controller's flange is {1000 * max(differences):.1f} mm from ours {where}; {covered}"
    )


def _xarm_poses(arm: Arm, connection: Connection) -> list[ReportedPose]:
    postures = np.random.default_rng(0).uniform(arm.model.lower, arm.model.upper, (_POSTURES, arm.model.dof))
    with closing(XArmOffsets(connection.address)) as offsets:
        flange_from_tcp = offsets.flange_from_tcp()
    if flange_from_tcp is None:
        return []
    try:
        tcps = xarm_forward_kinematics(connection.address, postures)
    except OSError:
        return []  # the finding says how many postures it rests on
    return [reported_pose(*pair, flange_from_tcp) for pair in zip(postures, tcps, strict=True)]


def _may_prioritise() -> bool:
    if sys.platform != "linux":
        return False
    import resource

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    return os.geteuid() == 0 or limit >= _PRIORITY or limit == resource.RLIM_INFINITY
