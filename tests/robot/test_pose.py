import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import robot
from robot.geometry.displacement import displacement, moved
from robot.geometry.pose import Pose, rotation_from_vector, vector_from_rotation

HALF_TURNS = [
    np.pi * np.array(axis) / np.linalg.norm(axis) for axis in ([1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -2, 3])
]
VECTORS = [np.zeros(3), np.full(3, 1e-9), *HALF_TURNS, *Rotation.random(30, rng=0).as_rotvec()]


@pytest.mark.parametrize("vector", VECTORS)
def test_rotation_vectors_agree_with_scipy_and_round_trip(vector):
    matrix = rotation_from_vector(vector)
    assert np.allclose(matrix, Rotation.from_rotvec(vector).as_matrix())
    assert np.allclose(rotation_from_vector(vector_from_rotation(matrix)), matrix)


@pytest.mark.parametrize("vector", VECTORS)
def test_the_kernels_agree_with_pose(vector):
    start, step = Pose.at([1, 2, 3], 0.3, -0.4, 2.0), np.array([0.1, -0.2, 0.3, *vector])
    end, found = start.moved(step), np.empty(6)
    assert np.allclose(moved(start.matrix, step), end.matrix[:3])
    assert np.allclose(displacement(start.matrix, end.matrix, found), start.distance_to(end))
    assert np.allclose(start.moved(found).matrix, end.matrix)


def test_products_and_inverses_match_matrices():
    a, b = Pose.at([1, 2, 3], 0.3, -0.4, 2.0), Pose.at([-1, 0, 1], 1.0, 0.2, -0.5)
    assert np.allclose((a @ b.inverse()).matrix, a.matrix @ np.linalg.inv(b.matrix))
    assert np.allclose(a.rotation, Rotation.from_euler("xyz", [0.3, -0.4, 2.0]).as_matrix())


def test_every_public_name_resolves_to_our_own():
    assert all(getattr(robot, name).__module__.startswith("robot.") for name in robot.__all__)
