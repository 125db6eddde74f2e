"""A camera made of librealsense's own software device, which the SDK streams from and records like a real one.

Run as a script, it records three frames into the file that is named. With pyrealsense2 2.56, which still wrote
that format, this made tests/samples/realsense-2.56.bag.
"""

import itertools
import sys
import threading
import time

import numpy as np
import pyrealsense2 as rs

_UIDS = itertools.count(1000)


def lens(width, height, focal, model="none", coeffs=(0, 0, 0, 0, 0)):
    made = rs.intrinsics()
    made.width, made.height, made.fx, made.fy = width, height, focal, focal
    made.ppx, made.ppy = width / 2 + 1.5, height / 2 - 2
    made.model, made.coeffs = getattr(rs.distortion, model), list(coeffs)
    return made


def flat(counts, color=(200, 100, 50)):
    return np.full((48, 64), counts, np.uint16), np.full((48, 64, len(color)), color, np.uint8)


def context_with(cameras):
    context, announced = rs.context('{"dds": false}'), []
    # A context lists a software device only while someone holds the announcement of it.
    context.set_devices_changed_callback(lambda change: announced.append(change.get_new_devices()))
    for camera in cameras:
        camera.device.add_to(context)
    return context


class SoftwareCamera:
    def __init__(self, serial, depth_lens, color_lens, color_from_depth=None, units=0.001, form="rgb8"):
        self.device, self.units, self.number = rs.software_device(), units, 0
        self.device.register_info(rs.camera_info.serial_number, serial)
        if not self.device.supports(rs.camera_info.name):
            self.device.register_info(rs.camera_info.name, "Software camera")
        self.streams = [self._stream("Stereo Module", rs.stream.depth, rs.format.z16, 2, depth_lens)]
        self.streams[0][0].add_read_only_option(rs.option.depth_units, units)
        if color_lens:
            size = {"yuyv": 2, "bgra8": 4}.get(form, 3)
            self.streams.append(
                self._stream("RGB Camera", rs.stream.color, getattr(rs.format, form), size, color_lens)
            )
            matrix = np.eye(4) if color_from_depth is None else color_from_depth
            between = rs.extrinsics()
            between.rotation, between.translation = matrix[:3, :3].T.ravel().tolist(), matrix[:3, 3].tolist()
            self.streams[0][1].register_extrinsics_to(self.streams[1][1], between)
        self.device.create_matcher(rs.matchers.default)
        self._unplugged, self._thread = threading.Event(), None

    def _stream(self, name, kind, form, size, intrinsics):
        sensor, stream = self.device.add_sensor(name), rs.video_stream()
        stream.type, stream.fmt, stream.bpp, stream.fps, stream.uid = kind, form, size, 30, next(_UIDS)
        stream.width, stream.height, stream.intrinsics = intrinsics.width, intrinsics.height, intrinsics
        return sensor, sensor.add_video_stream(stream, True), size

    def send(self, pictures, stamp):
        self.number += 1
        for (sensor, profile, size), picture in zip(self.streams, pictures, strict=False):
            frame = rs.software_video_frame()
            frame.pixels = np.ascontiguousarray(picture).view(np.uint8).ravel()
            frame.bpp, frame.stride = size, size * picture.shape[1]
            frame.timestamp, frame.domain = 1000 * stamp, rs.timestamp_domain.system_time
            frame.frame_number, frame.depth_units = self.number, self.units
            frame.profile = profile.as_video_stream_profile()
            sensor.on_video_frame(frame)

    def record(self, path, shots):
        recorder = rs.recorder(str(path), self.device)
        for sensor, profile, _ in self.streams:
            sensor.open(profile)
            sensor.start(lambda frame: None)
        for index, pictures in enumerate(shots):
            self.send(pictures, 1000 + index / 30)
            time.sleep(1 / 30)
        for sensor, _, _ in self.streams:
            sensor.stop()
            sensor.close()
        recorder.pause()
        del recorder
        return path

    def stream(self, pictures, rate=30):
        """Send the same pictures until `unplug`."""

        def run():
            while not self._unplugged.wait(1 / rate):
                self.send(pictures, time.time())

        self._unplugged.clear()
        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._unplugged.set()
        self._thread.join()


SMALL = lens(64, 48, 60)

if __name__ == "__main__":
    SoftwareCamera("1", SMALL, SMALL).record(sys.argv[1], [flat(500), flat(510), flat(520)])
