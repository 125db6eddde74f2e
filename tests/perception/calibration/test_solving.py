"""On exact corners with noise added, and against OpenCV's own hand-eye solver."""

from dataclasses import replace

import numpy as np
import pytest

from perception.calibration.detection import Corners, project
from perception.calibration.hand_eye import BoardObservation, closed_form, solve_hand_eye
from robot.errors import InputError
from robot.geometry.pose import Pose
from tests.labelled import LENS

POINTS = np.array([[x, y, 0] for x in np.linspace(-0.09, 0.09, 6) for y in np.linspace(-0.05, 0.05, 4)])
CAMERA, BOARD = Pose.at([0.9, 0.4, 0.7], -2.2, 0.1, 2.0), Pose.at([0.01, 0.0, 0.1], 1.5, 0.0, 0.3)


def views(seed, count=12, turn=(0.5, 0.5, 1.0), arm_error=0.0003, pixel_error=0.1):
    rng, made = np.random.default_rng(seed), []
    for _ in range(count):
        seen = Pose.at(rng.uniform([-0.1, -0.1, 0.4], [0.1, 0.1, 0.8]), *rng.uniform(-1, 1, 3) * turn)
        pixels = project(seen.apply(POINTS), LENS) + rng.normal(0, pixel_error, (len(POINTS), 2))
        carrier = (CAMERA @ seen @ BOARD.inverse()).moved(rng.normal(0, arm_error, 6))
        made.append(BoardObservation(Corners(POINTS, pixels, LENS, seen), carrier))
    return made


@pytest.mark.parametrize("seed", range(5))
def test_the_closed_form_is_exact_without_noise(seed):
    camera, board = closed_form(views(seed, arm_error=0))
    assert camera.matrix == pytest.approx(CAMERA.matrix, abs=1e-9)
    assert board.matrix == pytest.approx(BOARD.matrix, abs=1e-9)


def test_it_agrees_with_opencv():
    cv2, seen = pytest.importorskip("cv2"), views(0)
    if not hasattr(cv2, "calibrateHandEye"):
        pytest.skip("this OpenCV has no hand-eye solver")
    sides = (
        [each.mount_from_carrier.inverse() for each in seen],
        [each.corners.camera_from_board for each in seen],
    )
    parts = ([getattr(pose, part) for pose in side] for side in sides for part in ("rotation", "position"))
    rotation, position = cv2.calibrateHandEye(*parts, method=cv2.CALIB_HAND_EYE_PARK)
    distance, angle = solve_hand_eye(seen, False).mount_from_camera.distance_to(
        Pose(position.ravel(), rotation)
    )
    assert distance < 0.002 and angle < 0.003


def test_the_stated_uncertainty_is_about_the_true_error():
    fits = [solve_hand_eye(views(seed), False) for seed in range(20)]
    errors = np.array([fit.mount_from_camera.distance_to(CAMERA) for fit in fits])
    ratios = np.sqrt((errors**2).mean(axis=0)) / np.mean([fit.uncertainty for fit in fits], axis=0)
    assert ((ratios > 0.5) & (ratios < 1.5)).all()
    assert np.mean([fit.residual for fit in fits]) == pytest.approx(0.0003 * 2**0.5, rel=0.3)


def test_a_picture_with_the_wrong_pose_is_left_out():
    seen = views(0)
    seen[4] = replace(seen[4], mount_from_carrier=seen[5].mount_from_carrier)
    fit = solve_hand_eye(seen, False)
    assert fit.left_out == (4,) and fit.mount_from_camera.distance_to(CAMERA)[0] < 0.002


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 5}, "needs 6"),
        ({"turn": (0, 0, 0)}, "two different axes"),
        ({"turn": (0, 0, 1)}, "two different"),
    ],
)
def test_poses_that_leave_the_answer_open_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve_hand_eye(views(0, **options), False)
