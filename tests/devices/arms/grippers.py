"""The Modbus side of a Robotiq 2F-85 and of an xArm Gripper, each with a 40 mm object between its fingers."""

import os
import struct
import threading
import time
import tty


class Fingers:
    def __init__(self, position, obstacle, speed):
        self.position = self.target = position
        self.obstacle, self._speed, self._time = obstacle, speed, time.perf_counter()

    def advance(self, closing_sign):
        """Return "moving", "blocked" or "arrived"."""
        now, goal = time.perf_counter(), self.target
        blocked = closing_sign * (goal - self.obstacle) > 0
        goal = self.obstacle if blocked else goal
        stride, self._time = self._speed * (now - self._time), now
        near = abs(goal - self.position) <= stride
        self.position = goal if near else self.position + (stride if goal > self.position else -stride)
        return "moving" if not near else "blocked" if blocked else "arrived"


class Modbus:
    def __init__(self):
        self.writes = []

    def answer(self, request):
        """Return the reply to a request, both without a checksum, or None if it is for another device."""
        device, function, address, count = struct.unpack_from(">BBHH", request)
        if device != self.DEVICE:
            return None
        if function in (3, 4):
            return bytes([device, function, 2 * count]) + self.read(address)[: 2 * count]
        self.writes.append([address, request[7:].hex()])
        self.write(address, request[7:])
        return request[:6]


class Robotiq(Modbus):
    DEVICE = 9

    def __init__(self):
        super().__init__()
        self.fingers = Fingers(3, 120, 400)
        self.action = self.fault = 0
        self._active_from = None

    def cut_power(self):
        self._active_from, self.action = None, 0

    def read(self, address):
        assert address == 0x07D0
        met = {"moving": 0, "blocked": 2, "arrived": 3}[self.fingers.advance(1)]
        state = 0 if self._active_from is None else 1 if time.perf_counter() < self._active_from else 3
        flags = met << 6 | state << 4 | self.action & 0x09
        return bytes([flags, 0, self.fault, self.fingers.target, round(self.fingers.position), 0])

    def write(self, address, data):
        assert address == 0x03E8
        self.fingers.advance(1)
        if not data[0] & 1:
            self._active_from, self.fault = None, 0
        elif not self.action & 1:
            self._active_from, self.fingers.target = time.perf_counter() + 0.2, 3
        elif data[0] & 8 and not self.fault:
            self.fingers.target = max(data[3], 3)
        self.action = data[0]


class XArmGripper(Modbus):
    DEVICE = 8

    def __init__(self, version):
        super().__init__()
        self.fingers = Fingers(850, 400, 1500)
        self.registers = {0x0801 + index: part for index, part in enumerate(version)}
        self.fault = 0

    def read(self, address):
        state = {"arrived": 0, "moving": 1, "blocked": 2}[self.fingers.advance(-1)]
        if address == 0x0702:
            return struct.pack(">i", round(self.fingers.position))
        return struct.pack(">H", {**self.registers, 0: state, 0x000F: self.fault}[address])

    def write(self, address, data):
        self.fingers.advance(-1)
        self.registers[address] = value = int.from_bytes(data, signed=True)
        if address == 0x0109:
            self.fault = 0
        elif address == 0x0700 and self.registers.get(0x0100) and not self.fault:
            self.fingers.target = value


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


class SerialRobotiq(Robotiq):
    """Modbus RTU on a pseudo-terminal, whose name is `port`."""

    def __init__(self):
        super().__init__()
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port, self.frames, self.silent = os.ttyname(self._theirs), [], False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self):
        os.close(self._theirs)
        self._thread.join(5)
        os.close(self._ours)

    def _serve(self):
        data = b""
        while True:
            try:
                data += os.read(self._ours, 256)
            except OSError:
                return
            while len(data) >= 8 and len(data) >= (length := 9 + data[6] if data[1] == 0x10 else 8):
                frame, data = data[:length], data[length:]
                self.frames.append(frame)
                if crc(frame[:-2]) == frame[-2:] and not self.silent and (reply := self.answer(frame[:-2])):
                    os.write(self._ours, reply + crc(reply))
