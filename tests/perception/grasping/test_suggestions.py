"""Grasps, snaps, facets and placements, without physics."""

from dataclasses import replace

import numpy as np
import pytest

from perception.grasping.facets import facet_towards, facets
from perception.grasping.goal import Refusal, SearchOptions
from perception.grasping.grasp_finder import GraspFinder
from perception.grasping.placement import HeldObject, PlacementFinder
from perception.grasping.snaps import pose_distances, shape_snaps
from perception.grasping.workspace import Workspace
from robot import Pose, World, WorldObject, load_rig, load_scene
from robot.collision.rays import cast
from robot.files.meshes import load_mesh
from robot.geometry.shapes import Box, Cylinder, Sphere
from tests.support import block

DOWN, ABOVE = np.array([0, 0, -1.0]), Pose.at([0.45, 0, 0.3], np.pi)
CUBE = (0.032, 0.032, 0.032)


def grasp(objects, xy, rig="panda", tool=ABOVE, exhaustive=False, **options):
    workspace = Workspace(load_rig(rig), World(tuple(objects)))
    hit = cast(workspace.model.solid_set, np.array([*xy, 0.9]), DOWN)
    joints = workspace.rig.posture()[: workspace.rig.dof]
    return GraspFinder(workspace, "right", SearchOptions(**options)).at(hit, tool, joints, exhaustive)


def place(objects, xy, shape=None, turn=(0, 0, 0), **options):
    held = WorldObject("load", shape or Box(CUBE), Pose.at([0.45, 0, 0.3], *turn))
    workspace = Workspace(load_rig("panda"), World((*objects, held)))
    hit = cast(workspace.model.solid_set, np.array([*xy, 0.9]), DOWN, "load")
    load = HeldObject.on_facet(held, held.pose @ Pose.at([0, 0, 0.004], np.pi), SearchOptions().downward)
    return PlacementFinder(workspace, "right", SearchOptions(**options)).at(
        hit, load, workspace.rig.posture()[:7]
    )


def test_the_pose_distance_is_equation_2():
    other = Pose.at([0.03, 0, 0.04], yaw=0.5).matrix
    expected = np.sqrt(0.05**2 + 2 * 0.15**2 * (1 - (1 + 2 * np.cos(0.5)) / 3))
    assert pose_distances(other[None], np.eye(4))[0] == pytest.approx(expected)


def test_a_cuboid_has_24_snaps_15_mm_deep_less_those_too_wide():
    gripper = load_rig("panda").arms[0].gripper
    poses = shape_snaps(Box((0.04, 0.05, 0.06)), gripper).poses
    assert len(np.unique(poses.round(6) + 0.0, axis=0)) == 24 and np.allclose(np.linalg.det(poses), 1)
    assert np.allclose(
        np.abs(poses[:, :3, 3] - 0.015 * poses[:, :3, 2]), np.abs(poses[:, :3, 2]) * [0.02, 0.025, 0.03]
    )
    assert len(shape_snaps(Box((0.04, 0.05, 0.2)), gripper).poses) == 16


def test_a_grasp_snaps_near_the_middle_and_follows_the_ray_elsewhere():
    bar = [block(size=(0.2, 0.03, 0.05))]
    near, far = grasp(bar, (0.47, 0.005)), grasp(bar, (0.52, 0.005))
    assert near.snap is not None and np.allclose(near.world_from_tool.position, [0.45, 0, 0.035])
    assert far.snap is None and np.allclose(far.world_from_tool.position[:2], [0.52, 0], atol=1e-4)
    assert grasp(bar, (0.47, 0.005), snap=0).world_from_tool.position[0] == pytest.approx(0.47)


def test_as_published_the_least_rotation_wins_and_by_default_the_squarest():
    bar, tool = [block(size=(0.2, 0.03, 0.05))], Pose.at([0.45, 0, 0.3], np.pi, 0, np.radians(16))
    published = grasp(bar, (0.52, 0), tool=tool, depths=2, squareness=0).world_from_tool
    assert published.distance_to(tool)[1] < 1e-6
    assert grasp(bar, (0.52, 0), tool=tool).world_from_tool.distance_to(ABOVE)[1] < np.radians(2)


def test_a_neighbour_turns_the_grasp_a_quarter():
    suggestion = grasp([block(size=CUBE), block("neighbour", y=0.04, size=CUBE)], (0.45, 0))
    assert abs(suggestion.world_from_tool.rotation[0, 1]) > 0.99


def test_fingers_that_reach_out_as_they_close_take_a_cube_less_deeply():
    depths = [
        0.032 - grasp([block(size=CUBE, y=y)], (0.45, y), rig).world_from_tool.position[2]
        for rig, y in (("panda", 0), ("dual-panda", -0.3))
    ]
    assert depths[0] == pytest.approx(0.015) and 0 < depths[1] < 0.008


def test_skipping_turns_that_cannot_win_changes_nothing():
    objects, compared = load_scene("stack-clutter", 3).world.objects, 0
    for item in objects[::3]:
        quick, full = (
            grasp(objects, item.pose.position[:2], exhaustive=each, snap=0) for each in (False, True)
        )
        if isinstance(full, Refusal):
            assert quick == full
        else:
            compared += 1
            assert np.array_equal(quick.world_from_tool.matrix, full.world_from_tool.matrix)
    assert compared >= 3


WALLS = [
    block(f"wall {x}{y}", 0.45 + x, y, (0.06, 0.06, 0.1))
    for x, y in ((0.06, 0), (-0.06, 0), (0, 0.06), (0, -0.06))
]


@pytest.mark.parametrize(
    ("objects", "xy", "reason"),
    [
        ([block(size=(0.15, 0.15, 0.1))], (0.45, 0), "Too wide to grip block here"),
        ([block(size=CUBE), *WALLS], (0.45, 0), "No room to grasp block: wall"),
        ([block(x=1.05)], (1.05, 0), "Out of reach"),
        ([block(mass=20.0)], (0.45, 0), "Too heavy"),
        ([block(size=(0.5, 0.03, 0.05), mass=4.0)], (0.6, 0), None),
    ],
)
def test_a_refusal_says_why(objects, xy, reason):
    refusal = grasp(objects, xy, fall_back=reason is not None)
    assert refusal.reason.startswith(reason or "Too far from the middle of block")


def test_the_other_arm_is_an_obstacle():
    workspace = Workspace(load_rig("dual-panda"), World((block("tower", 0.36, 0.05, (0.03, 0.03, 0.15)),)))
    hit = cast(workspace.model.solid_set, np.array([0.36, 0.05, 0.9]), DOWN)
    grasping, joints = (
        GraspFinder(workspace, "right", SearchOptions(fall_back=False)),
        workspace.rig.posture()[:14],
    )
    assert grasping.at(hit, ABOVE, joints).object_name == "tower"
    joints[workspace.rig.joint_slices["left"].start] = -0.7
    assert grasping.at(hit, ABOVE, joints) == Refusal("The other arm is in the way")


def test_facets_are_those_that_a_shape_can_stand_on():
    assert len(facets(Box(CUBE))) == 6
    mug = load_mesh("mug", None)
    assert facet_towards(mug, DOWN).normal @ DOWN > 0.999 and facet_towards(mug, DOWN).lean > 0.4
    side = np.array([0.8, 0, -0.6])
    assert np.allclose(facet_towards(Cylinder(0.03, 0.1), side).foot, [0.03, 0, 0])
    assert np.allclose(facet_towards(Sphere(0.03), side).foot, 0.03 * side)


def test_a_tilted_load_is_set_down_flat_a_millimetre_over_the_point():
    pose = place([], (0.5, 0.1), turn=(0.4, 0.2, 0.3)).world_from_load
    assert np.allclose(pose.position, [0.5, 0.1, 0.017], atol=1e-4) and pose.rotation[2, 2] == pytest.approx(
        1
    )


def test_a_cuboid_snaps_square_onto_another():
    base = replace(block("base", size=CUBE), pose=Pose.at([0.5, 0, 0.016], yaw=0.2))
    suggestion = place([base], (0.51, 0.005))
    assert suggestion.snap is not None and suggestion.object_name == "base"
    assert max(suggestion.world_from_load.distance_to(base.pose.shifted([0, 0, 0.033]))) < 1e-6


def test_a_placement_is_moved_out_of_collision_or_refused_as_published():
    wall = [block("wall", 0.55, 0, (0.06, 0.2, 0.03))]
    moved = place(wall, (0.51, 0)).world_from_load.position
    assert 0.49 < moved[0] < 0.505 and moved[2] == pytest.approx(0.017)
    assert place(wall, (0.51, 0), perturb=False) == Refusal("No room for load here")


def test_a_thin_thing_does_not_slip_between_the_loads_points():
    blade = WorldObject("blade", Box((0.1, 0.01, 0.002)), Pose.at([0.56, 0.1, 0.013]))
    assert place([blade], (0.5, 0.1), perturb=False) == Refusal("No room for load here")
    assert place([blade], (0.5, 0.1)).world_from_load.position[0] < 0.494


def test_a_placement_leaves_the_wrist_room_beside_a_loose_object_but_the_load_is_no_obstacle():
    lamp = WorldObject("lamp", Sphere(0.02), Pose.at([0.5, 0.15, 0.3]))
    assert isinstance(place([lamp], (0.5, 0.1)), Refusal)
    assert place([], (0.45, 0.0)).world_from_load.position[2] == pytest.approx(0.017)


def test_slopes_edges_and_spikes_are_refused():
    def ramp(slope):
        return [WorldObject("ramp", Box((0.2, 0.2, 0.02)), Pose.at([0.5, 0, 0.05], slope), fixed=True)]

    assert place(ramp(0.2), (0.5, 0.07)).axis[2] == pytest.approx(-np.cos(0.2))
    assert place(ramp(0.3), (0.5, 0.07)).reason.startswith("Too steep")
    assert place(ramp(0.2), (0.5, 0.07), Sphere(0.02)).reason.startswith("Too steep")
    assert place([block("spike", 0.5, 0, (0.003, 0.003, 0.1))], (0.5, 0)).reason.startswith(
        "Not enough under"
    )
    edge = place([block("slab", 0.5, 0, (0.2, 0.2, 0.05))], (0.599, 0)).world_from_load.position
    assert edge[0] <= 0.597 and edge[2] == pytest.approx(0.067)


@pytest.mark.parametrize(
    ("support", "mass", "fixed", "size", "refused"),
    [
        ("sugar-box", 0.5, False, CUBE, False),
        ("sugar-box", 0.05, False, CUBE, True),  # empty, it goes over with the load
        ("sugar-box", 0.05, True, CUBE, False),
        ("meat-can", 0.4, False, (0.03, 0.03, 0.12), False),
        ("meat-can", 0.4, False, (0.012, 0.03, 0.12), True),
    ],
)
def test_nothing_top_heavy_is_built_on_a_loose_scan(support, mass, fixed, size, refused):
    shape = load_mesh(support, None)
    item = WorldObject(support, shape, Pose.at([0.5, 0, shape.extents[2] / 2]), mass=mass, fixed=fixed)
    result = place([item], (0.5, 0), Box(size))
    assert result.reason.startswith("Too top-heavy") if refused else result.object_name == support


@pytest.mark.parametrize("dead_band", [0.0, SearchOptions().dead_band])
def test_a_trembling_ray_does_not_toss_the_grasp_to_and_fro(dead_band):
    workspace = Workspace(load_rig("panda"), World((block(size=(0.2, 0.03, 0.05)),)))
    grasping = GraspFinder(workspace, "right", SearchOptions(hysteresis=0, dead_band=dead_band))

    def snapped(x):
        hit = cast(workspace.model.solid_set, np.array([x, 0, 0.9]), DOWN)
        grasping.last = grasping.at(hit, ABOVE, workspace.rig.posture()[:7])
        return grasping.last.snap is not None

    assert len({snapped(x) for x in [0.498, 0.502] * 3}) == (1 if dead_band else 2)
    # A grasp is not held on to once something has come to lie in its way.
    snapped(0.498)
    workspace.update(World((*workspace.world.objects, block("intruder", 0.44, 0.04, (0.04, 0.03, 0.08)))))
    assert not snapped(0.502)
