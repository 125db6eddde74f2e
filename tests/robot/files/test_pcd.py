"""The samples were written by pypcd4 1.5 and liblzf: 12 × 8 pixels with packed colour, and every seventh NaN."""

import numpy as np
import pytest

from robot.errors import InputError
from robot.files.point_clouds import read_points
from tests.support import SAMPLES

LAYOUTS = ("ascii", "binary", "binary_compressed")
ROW, COLUMN = np.divmod([index for index in range(96) if index % 7], 12)
POINTS = np.column_stack([COLUMN / 64, ROW / 64, 0.5 + (COLUMN > 5) / 16])


def sample(layout):
    return (SAMPLES.parent / "pcd" / f"{layout}.pcd").read_bytes()


def read(tmp_path, data):
    (path := tmp_path / "scan.pcd").write_bytes(data)
    return read_points(path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_organised_coloured_cloud(tmp_path, layout):
    padding = b"\n" if layout == "ascii" else bytes(4000)  # PCL fills a binary file up to a page
    assert read(tmp_path, sample(layout) + padding) == pytest.approx(POINTS)


def test_fields_of_several_values_padding_and_pixels_of_zeros(tmp_path):
    header = "FIELDS normal x y z _ _\nSIZE 4 4 4 4 1 1\nTYPE F F F F U U\nCOUNT 2 1 1 1 3 1\nWIDTH 1\nHEIGHT 2\nDATA "
    rows = np.array([[9, 9, 1, 2, 3, 0], [9, 9, 0, 0, 0, 0]], "<f4")
    assert read(tmp_path, f"{header}binary\n".encode() + rows.tobytes()).tolist() == [[1, 2, 3]]
    text = f"{header}ascii\n9 9 1 2 3 0 0 0 0\n9 9 0 0 0 0 0 0 0".replace("\n", "\r\n")
    assert read(tmp_path, text.encode("utf-16")).tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("layout", "old", "new", "message"),
    [
        ("ascii", b"POINTS 96", b"POINTS 97", "holds 96 points, but its header says 97"),
        ("ascii", b"DATA ascii", b"DATA text", "valid choices: ascii, binary, binary_compressed"),
        ("ascii", b" x y z", b" x y w", "expected x, y and z"),
        ("binary", b"POINTS 96", b"POINTS 97", "cut short: it holds 96 of 97"),
        ("binary", b"SIZE 4 ", b"SIZE ", "SIZE: expected 5 whole numbers"),
        ("binary_compressed", b"POINTS 96", b"POINTS 95", "do not match its header"),
        ("binary_compressed", b"POINTS 96", b"POINTS 999999999", "more than the limit"),
    ],
)
def test_a_wrong_header_is_explained(tmp_path, layout, old, new, message):
    with pytest.raises(InputError, match=f"scan.pcd: .*{message}"):
        read(tmp_path, sample(layout).replace(old, new))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damage_gives_points_or_a_message(tmp_path, layout):
    random, data = np.random.default_rng(0), sample(layout)
    for end in range(0, len(data) - 10, 37):
        with pytest.raises(InputError):
            read(tmp_path, data[:end])
    for at in random.integers(min(len(data), 600), size=200):
        try:
            assert np.isfinite(read(tmp_path, data[:at] + random.bytes(1) + data[at + 1 :])).all()
        except InputError as error:
            assert "scan.pcd" in str(error)
