import io

import numpy as np
import pytest
from PIL import Image

from perception.calibration.board import Board, printable_page
from perception.calibration.detection import find_corners, project
from perception.calibration.rendering import with_board
from perception.cameras.frame import Frame
from robot.errors import InputError
from robot.geometry.pose import Pose
from robot.model.camera import Intrinsics
from tests.labelled import LENS

cv2 = pytest.importorskip("cv2")

BOARDS = [{}, {"kind": "aruco", "columns": 1, "rows": 1, "square": 0.2, "marker": 0.15, "first_id": 7}]
BOARDS += [
    {"kind": "aruco", "columns": 4, "rows": 3, "square": 0.05, "marker": 0.042, "dictionary": "DICT_5X5_100"}
]
SLANTED = Pose.at([0.03, -0.02, 0.55], 2.6, 0.2, 0.7)


def drawn(board, hidden=np.s_[:0]):
    depth = np.full((480, 640), 1.5, np.float32)
    depth[hidden] = 0.2
    scene = Frame(np.full((480, 640, 3), 120, np.uint8), depth, LENS)
    return with_board(scene, board, SLANTED, np.random.default_rng(0)).color


def seen_from_above(picture, density, board):
    """The board's pose for a camera that has this picture of it from 1 m."""
    height, width = picture.shape
    lens = Intrinsics(density, density, (width - 1) / 2, (height - 1) / 2, width, height)
    return find_corners(np.dstack([picture] * 3), lens, board).camera_from_board


@pytest.mark.parametrize("options", BOARDS)
def test_corners_are_found_to_a_fraction_of_a_pixel(options):
    board = Board(**options)
    corners = find_corners(drawn(board), LENS, board)
    errors = corners.pixels - project(SLANTED.apply(corners.points), LENS)
    assert np.abs(errors).max() < 0.4 and np.abs(errors.mean(axis=0)).max() < 0.1
    assert corners.camera_from_board.distance_to(SLANTED)[0] < 0.001


def test_a_board_may_be_partly_hidden_but_not_mostly_nor_be_another():
    assert 8 <= len(find_corners(drawn(Board(), np.s_[:, :320]), LENS, Board()).points) < 24
    assert find_corners(drawn(Board(), np.s_[:, :440]), LENS, Board()) is None
    for other in (Board(dictionary="6x6_50"), Board(columns=5, rows=7), Board("aruco")):
        assert find_corners(drawn(Board()), LENS, other) is None


@pytest.mark.parametrize("options", BOARDS)
def test_the_printed_page_is_true_to_size_with_x_to_the_right_and_y_up(options):
    board = Board(**options)
    page = Image.open(io.BytesIO(printable_page(board, "PNG")[0]))
    pose = seen_from_above(np.array(page.convert("L").reduce(5)), page.info["dpi"][0] / 0.0254 / 5, board)
    assert pose.position == pytest.approx([0, 0, 1], abs=0.001)
    assert pose.rotation == pytest.approx(np.diag([1, -1, -1]), abs=0.01)


def test_a_board_of_the_older_pattern_is_found():
    board = Board(rows=6)
    layout = board.layout()
    layout.setLegacyPattern(True)
    picture = np.pad(layout.generateImage((490, 420)), 40, constant_values=255)
    assert seen_from_above(picture, 2000, board).position == pytest.approx([0, 0, 1], abs=0.001)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": 2}, "4 to 30"),
        ({"marker": 0.04}, "do not suit"),
        ({"columns": 12, "rows": 12}, "ends at 49"),
        ({"dictionary": "4x4_55"}, 'did you mean "4x4_50"'),
    ],
)
def test_an_impossible_board_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Board(**options)
