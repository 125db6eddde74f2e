"""On drawn frames with a stereo camera's noise."""

from dataclasses import replace

import numpy as np
import pytest

from perception.cameras.frame import Frame
from perception.segmentation.instances import segment
from perception.segmentation.table import NoTableError, find_table
from robot.errors import InputError
from robot.geometry.pose import Pose
from robot.geometry.shapes import Cylinder, Sphere
from robot.model.camera import Intrinsics, looking_at
from robot.scene.world import WorldObject
from tests.labelled import FLOOR, LENS, TABLE, VIEW, block, overlap_f, photograph

GREY, RED, BLUE = (0.7, 0.7, 0.7), (0.8, 0.15, 0.1), (0.1, 0.2, 0.8)
WALL = block((0.1, 4, 3), (-0.2, 0, 0.5), (0.9, 0.9, 0.9))


def solid(shape, position):
    return WorldObject("it", shape, Pose.at(position), GREY)


SCENES = {
    "apart": [block((0.05, 0.08, 0.1), (0.45, -0.1, 0.05)), solid(Sphere(0.04), (0.5, 0.1, 0.04))],
    "touching": [block((0.1, 0.08, 0.12), (0.45, 0, 0.06)), solid(Cylinder(0.03, 0.08), (0.45, 0.07, 0.04))],
    "stacked": [
        block((0.16, 0.2, 0.04), (0.45, 0, 0.02)),
        block((0.08, 0.1, 0.05), (0.45, 0, 0.065), yaw=0.4),
        solid(Cylinder(0.02, 0.06), (0.45, 0, 0.12)),
    ],
    "flush": [block((0.06, 0.06, 0.06), (0.45, 0, z), color) for z, color in ((0.03, RED), (0.09, BLUE))],
    "cut in two by another": [
        block((0.05, 0.3, 0.06), (0.4, 0, 0.03), RED),
        solid(Cylinder(0.025, 0.22), (0.49, 0.04, 0.11)),
    ],
}


@pytest.mark.parametrize("name", SCENES)
def test_each_object_gets_one_label_the_largest_first(name):
    frame, truth = photograph(SCENES[name])
    labels = segment(frame)
    assert labels.max() == len(SCENES[name]) and overlap_f(labels, truth) > 90
    assert (np.diff(np.bincount(labels.ravel())[1:]) <= 0).all()


def test_the_score_is_that_worked_out_by_hand():
    truth, found = np.array([[1, 1, 1, 1, 2, 2, 0, 0]]), np.array([[2, 2, 2, 2, 2, 2, 1, 0]])
    precision, recall = 4 / 7, 4 / 6
    assert overlap_f(found, truth) == pytest.approx(200 * precision * recall / (precision + recall))


@pytest.mark.parametrize("eye", [(1.0, 0.25, 0.55), (1.7, 0.6, 0.5), (0.45, 0, 0.9)])
def test_floor_wall_and_a_chair_are_neither_table_nor_objects(eye):
    view, chair = looking_at(eye, (0.4, 0, 0)), block((0.4, 0.1, 1.0), (0.3, -0.95, -0.25))
    frame, truth = photograph(SCENES["apart"], view, room=(TABLE, FLOOR, WALL, chair))
    table, labels = find_table(frame), segment(frame)
    assert table.offset == pytest.approx(eye[2], abs=0.003) and table.normal @ view.rotation[2] > 0.9999
    assert labels.max() == 2 and overlap_f(labels, truth) > 85


def test_objects_at_the_corners_of_the_table_are_kept():
    corners = [block((0.08, 0.08, 0.12), (x, y, 0.06)) for x in (0.25, 0.65) for y in (-0.2, 0.2)]
    frame, truth = photograph(corners, room=(block((0.5, 0.5, 0.1), (0.45, 0, -0.05)), FLOOR))
    assert overlap_f(segment(frame), truth) > 90


def test_a_pile_that_hides_the_near_table_is_still_on_it():
    pile = [
        block((0.1, 0.7, 0.05 + 0.03 * step), (0.75 - 0.12 * step, 0, 0.025 + 0.015 * step), color)
        for step, color in enumerate((RED, BLUE, GREY))
    ]
    frame, truth = photograph(pile, looking_at((1.0, 0, 0.4), (0.5, 0, 0.05)))
    assert overlap_f(segment(frame), truth) > 90


def test_a_large_box_is_not_taken_for_the_table():
    frame, _ = photograph([block((0.35, 0.45, 0.08), (0.5, 0.03, 0.04))])
    assert find_table(frame).offset == pytest.approx(VIEW.position[2], abs=0.003)


def test_a_bare_table_has_no_objects():
    assert not segment(photograph([])[0]).any()


def test_ignored_pixels_get_no_label_at_any_size():
    lens = Intrinsics(920.0, 920.0, 639.5, 359.5, 1280, 720)
    frame, truth = photograph(SCENES["apart"], lens=lens)
    labels = segment(frame, ignore=truth == 2)
    assert not labels[truth == 2].any() and overlap_f(labels, truth * (truth == 1)) > 90


def test_what_is_wrong_with_a_frame_is_named():
    frame, _ = photograph(SCENES["apart"], room=(TABLE,))
    rubble = np.random.default_rng(0).uniform(0.4, 1.5, frame.depth.shape).astype(np.float32)
    with pytest.raises(NoTableError, match="no table in view"):
        segment(replace(frame, depth=rubble))
    with pytest.raises(InputError, match="depth picture is empty"):
        segment(replace(frame, depth=0 * frame.depth))
    for factor in (0.001, 0.1, 10, 1000):
        with pytest.raises(InputError, match="wrong depth scale"):
            segment(replace(frame, depth=factor * frame.depth))
    with pytest.raises(InputError, match="mismatched sizes: colour is 320×240"):
        segment(Frame(frame.color[::2, ::2], frame.depth, LENS))
