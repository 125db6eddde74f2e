"""The real SDK, on software devices and on recordings that it makes of them."""

import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from perception.cameras import realsense
from perception.cameras.realsense import CameraError, RealSenseCamera, attached_cameras
from perception.cameras.sources import open_source
from perception.segmentation.instances import segment
from perception.segmentation.table import find_table
from robot.errors import InputError
from robot.geometry.pose import Pose
from tests.labelled import LENS, block, overlap_f, photograph

rs = pytest.importorskip("pyrealsense2", exc_type=ImportError)

from tests.perception.cameras.software_camera import (  # noqa: E402
    SMALL,
    SoftwareCamera,
    context_with,
    flat,
    lens,
)

SAMPLES = Path(__file__).parents[2] / "samples"


def read_all(path):
    with closing(open_source(str(path))) as source:
        return list(iter(source.read, None))


def rays(intrinsics):
    rows, columns = range(intrinsics.height), range(intrinsics.width)
    return np.array([[rs.rs2_deproject_pixel_to_point(intrinsics, [u, v], 1) for u in columns] for v in rows])


@pytest.mark.parametrize("count", [1, 24])
def test_a_recording_gives_every_frame_once_and_then_ends(tmp_path, count):
    shots = [flat(5000 + 100 * index, (index, 100, 50)) for index in range(count)]
    frames = read_all(SoftwareCamera("1", SMALL, SMALL, units=0.0001).record(tmp_path / "tisch ü.db3", shots))
    assert [frame.depth[24, 32] for frame in frames] == pytest.approx(0.5 + 0.01 * np.arange(count))
    assert [frame.color[24, 32, 0] for frame in frames] == list(range(count))


def test_slower_colour_is_paired_by_time(tmp_path):
    shots = [flat(500, (index, 0, 0))[: 1 if index % 3 else 2] for index in range(8)]
    frames = read_all(SoftwareCamera("1", SMALL, SMALL).record(tmp_path / "a.db3", shots))
    assert [frame.color[0, 0, 0] for frame in frames] == [0, 0, 3, 3, 3, 6, 6, 6]


def test_a_recording_can_be_closed_part_way(tmp_path):
    path = SoftwareCamera("1", SMALL, SMALL).record(tmp_path / "a.db3", [flat(500)] * 20)
    source = open_source(str(path))
    assert source.read() is not None
    time.sleep(0.1)
    source.close()
    assert source.read() is None


def test_a_recording_that_is_left_open_does_not_keep_the_process_alive(tmp_path):
    path = SoftwareCamera("1", SMALL, SMALL).record(tmp_path / "a.db3", [flat(500)] * 20)
    code = f"from perception.cameras.sources import open_source; it = open_source({str(path)!r}); it.read()"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_a_recorded_table_is_segmented(tmp_path):
    frame, truth = photograph([block((0.06, 0.1, 0.08), (0.45, y, 0.04)) for y in (-0.1, 0.1)])
    seen = lens(640, 480, LENS.fx)
    shot = np.rint(frame.depth * 1000).astype(np.uint16), frame.color
    (played,) = read_all(SoftwareCamera("1", seen, seen).record(tmp_path / "a.db3", [shot]))
    assert overlap_f(segment(played), truth) > 90


def test_a_bag_from_an_older_sdk_plays():
    frames = read_all(SAMPLES / "realsense-2.56.bag")
    assert [frame.depth[24, 32] for frame in frames] == pytest.approx([0.5, 0.51, 0.52])
    assert frames[0].color[0, 0].tolist() == [200, 100, 50]


@pytest.mark.parametrize("model", ["brown_conrady", "inverse_brown_conrady"])
def test_depth_and_colour_come_out_in_one_pinhole(tmp_path, model):
    """A tilted wall, coloured by position, is seen by two sensors with their own lenses and poses."""
    raw, seen = lens(212, 120, 106), lens(160, 120, 150, model, (-0.15, 0.06, 0.002, -0.001, 0))
    color_from_depth = Pose.at([0.015, 0.001, 0.002], 0.01, -0.015, 0.005)
    normal, distance = np.array([0.1, 0.2, 1.0]), 0.6
    depth = (distance - normal @ color_from_depth.position) / (
        rays(raw) @ color_from_depth.rotation.T @ normal
    )
    color = np.clip(128 + 200 * rays(seen), 0, 255).round().astype(np.uint8)
    camera = SoftwareCamera("1", raw, seen, color_from_depth.matrix, units=0.0001)
    shot = (np.rint(depth * 1e4).astype(np.uint16), color)
    frame = read_all(camera.record(tmp_path / "wall.db3", [shot] * 2))[0]

    assert (frame.depth > 0).mean() > 0.995
    points = frame.points[frame.depth > 0]
    assert np.abs(points @ normal - distance).max() < 0.0015
    assert abs(np.mean(points @ normal - distance)) < 0.0002
    assert (
        np.abs(frame.color[frame.depth > 0][:, :2] - (128 + 200 * points[:, :2] / points[:, 2:])).max() < 1.5
    )


@pytest.mark.parametrize(
    ("form", "stored"), [("bgr8", (50, 100, 200)), ("bgra8", (50, 100, 200, 255)), ("yuyv", None)]
)
def test_colour_formats(tmp_path, form, stored):
    depth, color = flat(500, stored or (123, 91))
    if form == "yuyv":
        color[:, 1::2, 1] = 175
    frames = read_all(
        SoftwareCamera("1", SMALL, SMALL, form=form).record(tmp_path / "a.db3", [(depth, color)] * 2)
    )
    assert frames[0].color[5, 5].tolist() == pytest.approx([200, 100, 50], abs=2)


def test_a_recording_of_depth_alone_is_grey(tmp_path):
    frames = read_all(SoftwareCamera("1", SMALL, None).record(tmp_path / "a.db3", [flat(500)] * 2))
    assert np.ptp(frames[0].color) == 0
    assert frames[0].depth == pytest.approx(0.5)


@pytest.mark.parametrize(("counts", "units", "cause"), [(0, 0.001, "empty"), (500, 1.0, "depth scale")])
def test_useless_depth_is_named(tmp_path, counts, units, cause):
    path = SoftwareCamera("1", SMALL, SMALL, units=units).record(tmp_path / "a.db3", [flat(counts)] * 2)
    with pytest.raises(InputError, match=cause):
        find_table(read_all(path)[0])


@pytest.mark.parametrize("suffix", [".bag", ".db3"])
@pytest.mark.parametrize("kept", [0, 0.01, 0.5])
def test_a_damaged_recording_is_refused(tmp_path, suffix, kept):
    whole = SAMPLES / "realsense-2.56.bag"
    if suffix == ".db3":
        whole = SoftwareCamera("1", SMALL, SMALL).record(tmp_path / "whole.db3", [flat(500)] * 2)
    data, path = whole.read_bytes(), tmp_path / f"cut{suffix}"
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=r"cut\..*damaged"):
        read_all(path)
    assert path.read_bytes() == data[: int(kept * len(data))]


@pytest.fixture
def bench(monkeypatch):
    """A context with two cameras, which see walls at 0.5 m and 0.7 m."""
    if attached_cameras():
        pytest.skip("a real camera is attached")
    monkeypatch.setattr(realsense, "_SETTLING", 0.0)
    cameras = {}
    for serial, counts in (("012345", 500), ("678901", 700)):
        cameras[serial] = SoftwareCamera(serial, SMALL, SMALL)
        cameras[serial].stream(flat(counts))
    yield context_with(cameras.values()), cameras
    for camera in cameras.values():
        camera.unplug()


def test_cameras_are_chosen_by_serial_number(bench):
    context, _ = bench
    with (
        closing(RealSenseCamera("12345", context=context)) as near,
        closing(RealSenseCamera("678901", context=context)) as far,
    ):
        before = time.perf_counter()
        frames = [near.read(), far.read()]
    assert [frame.depth[24, 32] for frame in frames] == pytest.approx([0.5, 0.7])
    assert all(before - 0.6 < frame.time <= time.perf_counter() for frame in frames)
    with pytest.raises(CameraError, match=r"2 RealSense cameras.*012345"):
        RealSenseCamera(context=context)
    with pytest.raises(CameraError, match='did you mean "678901"'):
        RealSenseCamera("678902", context=context)


def test_a_silent_camera_is_an_error_and_can_be_opened_again(bench):
    context, cameras = bench
    with closing(RealSenseCamera("012345", context=context)) as camera:
        camera.read()
        cameras["012345"].unplug()
        with pytest.raises(CameraError, match=r"012345.*unplugged"):
            for _ in range(5):
                camera.read()
    cameras["012345"].stream(flat(600))
    with closing(RealSenseCamera("012345", context=context)) as camera:
        assert camera.read().depth[24, 32] == pytest.approx(0.6)


@pytest.mark.parametrize("source", ["", "RealSense", "012345678901"])
def test_no_camera_is_answered_without_starting_a_pipeline(monkeypatch, source):
    if attached_cameras():
        pytest.skip("a real camera is attached")
    monkeypatch.delattr(rs, "pipeline")
    with pytest.raises(CameraError, match="no RealSense camera is attached"):
        open_source(source)
