import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from perception.cameras.folder import read_frame, write_frame
from perception.cameras.sources import open_source
from robot.errors import InputError

SAMPLE = Path(__file__).parents[2] / "samples" / "format-1" / "frame"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "frame")


def change(folder, **values):
    path = folder / "camera.json"
    merged = json.loads(path.read_text()) | values
    path.write_text(json.dumps({key: value for key, value in merged.items() if value is not None}))


def test_the_sample_reads_and_comes_back_the_same_from_being_written(tmp_path):
    frame = read_frame(SAMPLE)
    assert frame.points[24, 32] == pytest.approx([0.00375, 0.00375, 0.45], abs=1e-5)
    assert frame.color[24, 32].tolist() == [200, 40, 30] and frame.depth[0, 0] == 0
    write_frame(tmp_path, frame)
    again = read_frame(tmp_path)
    assert again.depth == pytest.approx(frame.depth) and again.intrinsics == frame.intrinsics
    assert (again.color == frame.color).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_camera_json_may_come_from_windows_and_lack_a_format(folder, encoding):
    change(folder, format=None, width=64.0)
    path = folder / "camera.json"
    path.write_text(path.read_text().replace(",", ",\r\n"), encoding)
    assert read_frame(folder).intrinsics == read_frame(SAMPLE).intrinsics


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"depth_scale": 1000}, "wrong depth scale"),
        ({"depth_scale": 1}, "wrong depth scale"),
        ({"depth_scale": 1e-6}, "wrong depth scale"),
        ({"depth_scale": None}, 'missing key "depth_scale"'),
        ({"width": 80}, "mismatched sizes.*80×48"),
        ({"fx": 1.93}, "fx: 1.93 is not within.*pixels"),
        ({"fy": float("nan")}, "fy: nan"),
        ({"depthscale": 1}, 'did you mean "depth_scale"'),
        ({"format": 2}, "reads format 1"),
    ],
)
def test_a_wrong_camera_json_is_named(folder, values, cause):
    change(folder, **values)
    with pytest.raises(InputError, match=cause):
        read_frame(folder)


@pytest.mark.parametrize(
    ("name", "pixels", "cause"),
    [
        ("depth.png", np.zeros((48, 64), np.uint16), "depth picture is empty"),
        ("depth.png", np.full((48, 64), 65535, np.uint16), "depth picture is empty"),
        ("depth.png", np.full((48, 64), 100, np.uint8), "16-bit"),
        ("depth.png", np.full((24, 32), 500, np.uint16), "mismatched sizes.*depth.png is 32×24"),
        ("color.png", np.zeros((96, 128, 3), np.uint8), "mismatched sizes: color.png is 128×96"),
        ("color.png", np.zeros((48, 64), np.uint16), "expected 8-bit colour"),
    ],
)
def test_a_wrong_picture_is_named(folder, name, pixels, cause):
    Image.fromarray(pixels).save(folder / name)
    with pytest.raises(InputError, match=cause):
        read_frame(folder)


def test_a_cut_or_missing_file_is_named(folder):
    path = folder / "depth.png"
    path.write_bytes(path.read_bytes()[:70])
    with pytest.raises(InputError, match=r"depth\.png: not a PNG"):
        read_frame(folder)
    path.unlink()
    with pytest.raises(InputError, match=r"depth\.png missing"):
        read_frame(folder)


def test_a_folder_of_frames_plays_in_the_order_of_their_numbers(tmp_path):
    for number in (10, 2):
        change(shutil.copytree(SAMPLE, tmp_path / f"shot {number}"), cx=number)
    assert [frame.intrinsics.cx for frame in iter(open_source(str(tmp_path)).read, None)] == [2, 10]


@pytest.mark.parametrize(
    ("name", "cause"), [("nowhere", "no such file"), ("color.png", "not a source of frames")]
)
def test_what_is_no_source_gets_the_valid_choices(name, cause):
    with pytest.raises(InputError, match=rf"{cause}.*\.bag or \.db3"):
        open_source(str(SAMPLE / name))
