"""What a first look through two noisy cameras makes of a table."""

from pathlib import Path

import numpy as np
import pytest

from perception import find_grasps
from perception.reconstruction.catalogue import load_catalogue
from perception.reconstruction.registration import render_and_compare
from perception.reconstruction.view import make_view
from robot import InputError, Pose, World, WorldObject, load_scene
from robot.collision.solids import SolidSet
from robot.files.meshes import load_mesh
from robot.files.random_scene import random_scene
from robot.geometry.point_cloud import Cloud
from robot.geometry.shapes import Box, Compound, Cylinder, Sphere
from tests.sighted import Table, names, nearest, pose_error
from tests.support import block

RED, BLUE = (0.84, 0.24, 0.2), (0.22, 0.47, 0.8)


def resting(shape, x=0.5, y=0.1, color=RED, **angles):
    turned = Pose.at([x, y, 0], **angles)
    return WorldObject(
        "it", shape, turned.shifted([0, 0, -turned.apply(shape.hull_points)[:, 2].min()]), color
    )


@pytest.mark.parametrize(
    ("real", "name"),
    [
        (resting(Box((0.11, 0.045, 0.09)), yaw=0.5), "red box"),
        (resting(Cylinder(0.025, 0.12)), "red cylinder"),
        (resting(Cylinder(0.025, 0.14), roll=np.pi / 2, yaw=1.0), "red cylinder"),
        (resting(Sphere(0.035)), "red ball"),
        (resting(load_mesh("mug", Path()), yaw=2.0), "mug"),
        (resting(load_mesh("drill", Path()), yaw=-1.0), "drill"),
        (resting(load_mesh("banana", Path()), yaw=0.3), "banana"),
    ],
)
def test_one_object_is_found_with_its_shape_pose_and_name(real, name):
    sighting = Table([real]).look()
    assert names(sighting) == [name] and not sighting.obstacles
    (track,) = sighting.tracks
    assert type(track.item.shape) is type(real.shape) and track.confidence > 0.85
    assert sorted(track.item.shape.extents) == pytest.approx(sorted(real.shape.extents), abs=0.004)
    assert max(pose_error(real, track.item)) < 5


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_random_scenes_have_each_object_once_and_within_5_mm(seed):
    objects = random_scene(seed).world.objects
    found = [track.item for track in Table(objects, "dual-panda", seed).look().tracks]
    assert len(found) == len(objects)
    assert max(pose_error(real, nearest(found, real))[0] for real in objects) < 5


def test_a_block_on_another_stands_on_it():
    lower = block("lower", size=(0.1, 0.1, 0.05), color=BLUE)
    upper = WorldObject("upper", Box((0.04, 0.04, 0.04)), Pose.at([0.45, 0, 0.07]), RED)
    found = {track.item.name: track.item for track in Table([lower, upper]).look().tracks}
    assert found["red block"].bounds == pytest.approx(upper.bounds, abs=0.003)
    assert found["blue box"].bounds == pytest.approx(lower.bounds, abs=0.003)


def test_something_thin_is_told_from_the_stand_that_it_lies_across():
    world = load_scene("ten-objects").world
    found = [track.item for track in Table([world["scissors"], world["scissors stand"]]).look().tracks]
    assert sorted(item.name for item in found) == ["brown box", "scissors"]


def test_what_is_in_no_catalogue_is_a_distance_grid_that_can_be_grasped():
    parts = (Box((0.14, 0.035, 0.05)), Pose()), (Box((0.035, 0.08, 0.05)), Pose.at([0.0525, 0.05, 0]))
    real = resting(Compound(parts), yaw=0.4)
    table = Table([real], catalogue="none")
    (track,) = table.look().tracks
    assert isinstance(track.item.shape, Cloud) and track.item.name == "red object"
    assert SolidSet([track.item]).distances(real.pose.apply(real.shape.surface(0.005)[0])).max() < 0.006
    grasp = find_grasps(table.rig, World((track.item,)), "red object", "top")[0]
    assert SolidSet([real]).distances(grasp.world_from_tool.position[None])[0] < 0
    assert grasp.width == pytest.approx(0.035, abs=0.008)


def test_a_shape_is_refuted_where_the_camera_sees_through_it_but_not_where_it_is_hidden():
    real = block(size=(0.1, 0.1, 0.1))
    table = Table([real])
    shot = table.shots()[0]
    views = [make_view(shot.frame, shot.mount.mount_from_camera, table.rig.table)]
    there = render_and_compare(real.shape, real.pose, views)
    assert there.refuted < 0.02 and there.seen > 0.9
    assert render_and_compare(real.shape, real.pose.shifted([0.15, 0, 0]), views).refuted > 0.8
    inside = render_and_compare(Box((0.03, 0.03, 0.03)), real.pose, views)
    assert inside.refuted == 0 and inside.seen == 0


def test_a_catalogue_takes_names_and_refuses_what_holds_no_mesh(tmp_path):
    assert list(load_catalogue(["soup-can", " mug"]).meshes) == ["soup can", "mug"]
    with pytest.raises(InputError, match="holds no mesh"):
        load_catalogue([str(tmp_path)])
    with pytest.raises(InputError, match="mug"):
        load_catalogue(["mugg"])
