import numpy as np

from robot.geometry.shapes import Box, Cylinder, Sphere, TriangleMesh
from vr.render.bodies import corner_normals, shaded_vertices


def test_a_box_keeps_its_edges_sharp():
    vertices, indices = shaded_vertices(Box((0.1, 0.2, 0.3)).mesh)
    assert (len(vertices), len(indices)) == (24, 36)
    assert np.allclose(np.sort(np.abs(vertices[:, 3:6])), [0, 0, 1])


def test_a_sphere_is_smooth_even_if_its_faces_share_no_vertices():
    mesh = Sphere(1.0).mesh
    corners = mesh.vertices[mesh.faces.ravel()]
    soup = TriangleMesh(corners, np.arange(len(corners)).reshape(-1, 3))
    assert np.allclose(corner_normals(soup), corners, atol=0.02)


def test_a_cylinder_is_round_at_the_side_and_flat_at_the_ends():
    vertices, _ = shaded_vertices(Cylinder(1.0, 2.0).mesh)
    ends = np.abs(vertices[:, 5]) > 0.5
    assert np.allclose(vertices[ends, 5], vertices[ends, 2])
    assert np.allclose(vertices[~ends, 3:5], vertices[~ends, :2], atol=0.01)


def test_a_face_without_area_gives_finite_normals():
    mesh = TriangleMesh(np.eye(3), np.array([[0, 1, 2], [0, 0, 1]]))
    assert np.isfinite(corner_normals(mesh)).all()
