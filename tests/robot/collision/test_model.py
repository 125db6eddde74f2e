import numpy as np
import pytest
from scipy.spatial.distance import cdist

from app.bench.control import MeshCheck
from robot import CollisionModel, World, load_rig, load_scene
from robot.collision.model import Contact
from robot.files.models import ARM_MODELS, GRIPPER_MODELS, load_arm, load_gripper
from robot.geometry.shapes import TriangleMesh
from tests.support import RIGS, block


@pytest.mark.parametrize(
    "model", [*map(load_arm, ARM_MODELS), *map(load_gripper, GRIPPER_MODELS)], ids=lambda m: m.name
)
def test_spheres_enclose_every_convex_piece(model):
    for link in model.links:
        surface = TriangleMesh.join([TriangleMesh.hull(hull) for hull in link.hulls])
        points = np.concatenate([surface.vertices, surface.sample(0.002)[0]])
        assert (cdist(points, link.spheres[:, :3]) - link.spheres[:, 3]).min(axis=1).max() <= 1e-6


@pytest.mark.parametrize("name", RIGS)
def test_nothing_that_mujoco_finds_colliding_is_called_free(name):
    rig, world = load_rig(name), load_scene("clear-table").world
    rows = np.random.default_rng(0).uniform(rig.lower, rig.upper, (5000, rig.dof))
    ours, theirs = CollisionModel(rig, world).collides(rows), MeshCheck(rig, world).collides(rows)
    assert 0.1 < theirs.mean() < 0.9
    assert not (theirs & ~ours).any()
    assert (ours & ~theirs).mean() < 0.08


def test_the_trees_give_the_answer_of_testing_every_sphere():
    rig = load_rig("dual-panda")
    model = CollisionModel(rig)
    rows = np.random.default_rng(1).normal(rig.posture()[: rig.dof], 0.7, (400, rig.dof))
    gaps = []
    for row in rows:
        matrices = model.kinematics.link_matrices(np.append(row, [0, 0]))
        spheres = [
            np.column_stack([link.spheres[:, :3] @ m[:3, :3].T + m[:3, 3], link.spheres[:, 3]])
            for link, m in zip(rig.links, matrices, strict=True)
        ]
        left, right = (np.concatenate(spheres[span]) for span in rig.link_slices.values())
        gaps.append((cdist(left[:, :3], right[:, :3]) - left[:, 3:] - right[:, 3]).min())
    expected = np.array(gaps) < 0.02
    assert 10 < expected.sum() < 390
    assert model.collides(rows, Contact.MUTUAL, margin=0.02).tolist() == expected.tolist()


def test_the_model_follows_objects_that_move_appear_and_vanish():
    rig = load_rig("panda")
    model, home = CollisionModel(rig), rig.posture()[None, : rig.dof]
    tower = (0.05, 0.05, 0.6)
    for objects, hit in (((block(size=tower),), True), ((block(y=0.5, size=tower),), False), ((), False)):
        model.update(World(objects))
        assert model.collides(home)[0] == hit


def test_a_configuration_that_is_not_a_number_is_never_free():
    rig = load_rig("panda")
    rows = np.tile(rig.posture()[: rig.dof], (3, 1))
    rows[1, 2] = np.nan
    model = CollisionModel(rig, load_scene("clear-table").world)
    assert model.collides(rows).tolist() == [False, True, False]
