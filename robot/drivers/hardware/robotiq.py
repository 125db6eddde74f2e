"""The Robotiq 2F-85: three registers each way, over a serial port or through an xArm's wrist."""

import logging
import struct
import time
from typing import Any, NamedTuple

from robot.drivers.hardware.device_driver import GripperDriver
from robot.drivers.hardware.messages import ConnectionLost, DeviceFault, GripperReading
from robot.drivers.hardware.xarm_sdk import ControlBox
from robot.errors import MissingExtraError
from robot.model.connection import Connection

ROBOTIQ = "robotiq-2f85"
"""The name of the gripper's model."""

_DEVICE, _BAUD_RATE = 9, 115200
_REQUEST, _STATUS = 0x03E8, 0x07D0
_ACTIVATE, _GO = 0x01, 0x08
_ACTIVE = 0x31
_STOPPED_CLOSING = 2
_OPEN, _TOUCHING = 3, 230  # what it reports with the standard fingertips
_EMPTY = 0.98
_RELEASE = (
    13  # counts, or 5 mm: a grip locks itself, and Robotiq asks for full force to get that far out of it
)
_FULL = 255
_FORCES = (20.0, 235.0)  # its rated range in newtons. A hard object also takes the fingers' momentum
_ACTIVATION_TIME = 10.0
_PASSING = (0, 5, 7, 9)  # none; activation under way; not yet activated; a second without a message
_FAULTS = {
    8: "is too hot. Let it cool down",
    10: "has too low a supply voltage",
    11: "is releasing automatically",
    12: "has an internal fault",
    13: "could not finish its activation stroke. Clear its fingers",
    14: "drew too much current",
    15: "has released automatically",
}
_FIRST_MAJOR = 10
_DEACTIVATED = "has lost its activation, as after a power cut. Enable will open and close it once"


class _Status(NamedTuple):
    flags: int
    reserved: int
    fault: int
    request: int
    position: int
    current: int


class _SerialBus:
    def __init__(self, port: str) -> None:
        try:
            import serial  # noqa: F401
            from pymodbus.client import ModbusSerialClient
            from pymodbus.exceptions import ModbusException
        except ImportError:
            raise MissingExtraError("A Robotiq gripper", "robotiq") from None
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._port, self._errors = port, (ModbusException, OSError)
        self._client = ModbusSerialClient(port, baudrate=_BAUD_RATE, timeout=0.3, retries=2)
        if not self._client.connect():
            raise ConnectionLost(
                f"cannot be opened at {port}. Check the cable, and that you may use it (the group dialout)"
            )

    def read(self) -> bytes:
        answer = self._ask(self._client.read_holding_registers, _STATUS, count=3)
        return struct.pack(f">{len(answer.registers)}H", *answer.registers)

    def write(self, data: bytes) -> None:
        self._ask(self._client.write_registers, _REQUEST, list(struct.unpack(">3H", data)))

    def _ask(self, call: Any, *arguments: Any, **options: Any) -> Any:
        time.sleep(0.005)  # keeps the bus under 200 requests a second
        try:
            answer = call(*arguments, device_id=_DEVICE, **options)
        except self._errors:
            raise ConnectionLost(f"does not answer at {self._port}. Check its cable and its power") from None
        if answer.isError():
            raise DeviceFault(f"refused a request (Modbus exception {answer.exception_code})")
        return answer


class _WristBus:
    def __init__(self, address: str) -> None:
        self._controller = ControlBox(address)
        self._controller.check_baud_rate(_BAUD_RATE, "Robotiq 2F-85")

    def read(self) -> bytes:
        return self._ask(struct.pack(">BBHH", _DEVICE, 0x03, _STATUS, 3), 9)[3:9]

    def write(self, data: bytes) -> None:
        self._ask(struct.pack(">BBHHB", _DEVICE, 0x10, _REQUEST, 3, 6) + data, 6)

    def _ask(self, frame: bytes, length: int) -> bytes:
        answer = self._controller.api.set_rs485_data(list(frame), min_res_len=length, ignore_log=True)
        return bytes(self._controller.value(answer, "pass on a request"))


class Robotiq(GripperDriver):
    """The Robotiq 2F-85, on the connection's `gripper_port` or, without one, through an xArm's wrist."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._force = round(_FULL * (connection.grip_force - _FORCES[0]) / (_FORCES[1] - _FORCES[0]))
        self._activated = self._grasping = self._committed = False
        self._position = _OPEN
        self._gripped_at: int | None = None

    def connect(self) -> str:
        port = self.connection.gripper_port
        self._bus = _WristBus(self.connection.address) if port is None else _SerialBus(port)
        return f"Robotiq 2F-85, {'activated' if _is_active(self._status()) else 'not yet activated'}"

    def read(self) -> tuple[GripperReading, str | None]:
        status = self._status()
        closure = min(max((status.position - _OPEN) / (_TOUCHING - _OPEN), 0.0), 1.0)
        # Whether it has met something means nothing unless it has been told to go.
        grasping = bool(status.flags & _GO) and status.flags >> 6 == _STOPPED_CLOSING and closure < _EMPTY
        self._position, self._grasping = status.position, grasping
        if grasping:
            self._gripped_at = status.position
        elif self._gripped_at is not None and abs(status.position - self._gripped_at) >= _RELEASE:
            self._gripped_at = None
        # Every move carries the activation bit, so the next one would set off a full stroke.
        deactivated = _DEACTIVATED if self._activated and not _is_active(status) else None
        return GripperReading(closure, grasping), _error(status) or deactivated

    def enable(self) -> None:
        if not _is_active(self._status()):
            self._activate()
        self._activated = True

    def move(self, closure: float, closing: bool) -> None:
        position = round(_OPEN + closure * (_TOUCHING - _OPEN)) if closure else 0
        # Full force only ever points away from the object.
        releasing = self._gripped_at is not None and position < min(self._gripped_at, self._position)
        # Robotiq asks for one request of 255 to grip: one just past the object grips weakly.
        self._committed = closure > 0.99 or (
            closing and (self._grasping or self._committed) and not releasing
        )
        if self._committed:
            position, releasing = _FULL, False
        self._bus.write(bytes([_ACTIVATE | _GO, 0, 0, position, _FULL, _FULL if releasing else self._force]))

    def recover(self) -> None:
        self._activated = self._committed = False
        if self._status().fault & 0x0F >= _FIRST_MAJOR:
            self._bus.write(bytes(6))  # the stroke that has to follow waits for Enable

    def _activate(self) -> None:
        self._bus.write(bytes(6))  # only a rising edge activates
        self._bus.write(bytes([_ACTIVATE, 0, 0, 0, 0, 0]))
        deadline = time.perf_counter() + _ACTIVATION_TIME
        while not _is_active(status := self._status()):
            if error := _error(status):
                raise DeviceFault(error)
            if time.perf_counter() > deadline:
                raise DeviceFault("did not finish its activation stroke")
            time.sleep(0.05)

    def _status(self) -> _Status:
        data = self._bus.read()
        if len(data) != len(_Status._fields):
            raise DeviceFault("sent an answer of the wrong length")
        return _Status(*data)


def _is_active(status: _Status) -> bool:
    return status.flags & _ACTIVE == _ACTIVE


def _error(status: _Status) -> str | None:
    code = status.fault & 0x0F
    return None if code in _PASSING else f"{_FAULTS.get(code, 'has a fault')} (0x{code:02X})"
