"""Objects and obstacles from look to look."""

from dataclasses import replace

import numpy as np
import pytest

from app.sensing.messages import BoxObject, HeldTrack, RemoveObject, RenameObject
from perception.reconstruction.names import unique_names
from robot import InputError, Pose, WorldObject, load_rig
from robot.collision.solids import SolidSet
from robot.geometry.shapes import Box
from robot.model.camera import CameraMount
from robot.model.kinematics import Kinematics
from tests.sighted import Table, names
from tests.support import RIGS, block

RED, BLUE = (0.84, 0.24, 0.2), (0.22, 0.47, 0.8)


@pytest.fixture
def table():
    table = Table([block("a", 0.5, 0.15, color=RED), block("b", 0.5, -0.15, color=BLUE)], catalogue="none")
    table.first = table.look()
    return table


def track(sighting, name):
    return next(each for each in sighting.tracks if each.item.name == name)


def occupied(sighting, point):
    return bool(sighting.obstacles) and SolidSet(sighting.obstacles).distances(np.array([point]))[0] < 0.003


def tool_of(table):
    return Kinematics(table.rig).tool_poses(table.coordinates[: table.rig.dof])["right"]


@pytest.mark.parametrize("rig", RIGS)
def test_the_robot_is_neither_object_nor_obstacle_in_any_posture(rig):
    table, rng = Table([], rig, catalogue="none"), np.random.default_rng(0)
    home = table.coordinates
    for _ in range(3):
        table.coordinates = home + np.pad(rng.uniform(-0.3, 0.3, table.rig.dof), (0, len(table.rig.arms)))
        sighting = table.look()
        assert not sighting.tracks and not sighting.obstacles
        assert len(sighting.points) > 1000 and sighting.points[:, 2].max() < 0.02


def test_noise_moves_nothing(table):
    assert [each.item for each in table.look(5).tracks] == [each.item for each in table.first.tracks]


@pytest.mark.parametrize("offset", [(0.008, 0, 0), (0.03, 0.02, 0), (0.1, -0.42, 0)])
def test_an_object_that_is_moved_keeps_its_identity(table, offset):
    table.move(0, offset)
    sighting = table.look(3)
    assert sorted(names(sighting)) == ["blue block", "red block"] and not sighting.obstacles
    assert track(sighting, "red block").number == track(table.first, "red block").number
    assert track(sighting, "red block").item.pose.position == pytest.approx(
        table.objects[0].pose.position, abs=0.003
    )


def test_an_object_that_is_taken_away_goes_and_comes_back_by_the_name_it_was_given(table):
    table.perceiver.edit(RenameObject(track(table.first, "red block").number, "  my   pills "))
    taken = table.objects.pop(0)
    assert names(table.look(2)) == ["blue block"]
    table.objects.append(replace(taken, pose=taken.pose.shifted([0.1, 0, 0])))
    assert sorted(names(table.look(3))) == ["blue block", "my pills"]


def test_a_hand_in_the_air_is_an_obstacle_from_its_first_frame_and_what_it_hides_stays(table):
    table.objects.append(WorldObject("hand", Box((0.2, 0.3, 0.03)), Pose.at([0.56, 0.18, 0.14])))
    for _ in range(4):
        sighting = table.look()
        assert occupied(sighting, [0.56, 0.18, 0.155]) and all(item.fixed for item in sighting.obstacles)
        assert [each.item for each in sighting.tracks] == [each.item for each in table.first.tracks]
    table.objects.pop()
    assert not table.look().obstacles


def test_a_pose_is_frozen_near_the_gripper_until_the_object_is_seen_to_have_gone():
    under = tool_of(Table([], catalogue="none")).position
    post = block("post", under[0], under[1], (0.06, 0.06, under[2] - 0.07), color=RED)
    table = Table(
        [post, replace(post, name="twin", pose=post.pose.shifted([0, 0.25, 0]), color=BLUE)], catalogue="none"
    )
    before = table.look()
    for index in (0, 1):
        table.move(index, [0.005, 0, 0])
    after = table.look(2)
    assert track(after, "red box").item is track(before, "red box").item
    assert track(after, "blue box").item.pose.position == pytest.approx(
        table.objects[1].pose.position, abs=0.002
    )
    table.move(0, [0.03, 0, 0])
    assert track(table.look(2), "red box").item.pose.position == pytest.approx(
        table.objects[0].pose.position, abs=0.004
    )


def test_a_carried_object_goes_with_the_tool(table):
    grip = Pose.at([0, 0, 0.02])
    table.objects[0] = replace(table.objects[0], pose=tool_of(table) @ grip)
    sighting = table.look(2, loads={"right": HeldTrack(track(table.first, "red block").number, grip, 0.0)})
    assert len(sighting.tracks) == 2 and not sighting.obstacles
    assert track(sighting, "red block").item.pose.position == pytest.approx(
        table.objects[0].pose.position, abs=0.005
    )


def test_a_wrist_camera_keeps_an_object_in_place_while_it_moves():
    rig = replace(load_rig("panda"), cameras=(CameraMount("hand", Pose.at([0.07, 0, -0.06]), "right"),))
    table = Table([block(x=0.47, y=0.03, color=RED)], rig, catalogue="none")
    for _ in range(4):
        sighting = table.look()
        assert names(sighting) == ["red block"] and not sighting.obstacles
        assert sighting.tracks[0].item.bounds == pytest.approx(table.objects[0].bounds, abs=0.003)
        table.coordinates = table.coordinates + 0.04 * (np.arange(len(table.coordinates)) == 0)


def test_a_rigs_fixture_is_not_found_again():
    shelf = block("shelf", size=(0.1, 0.3, 0.1), fixed=True)
    sighting = Table([shelf], replace(load_rig("panda"), fixtures=(shelf,)), catalogue="none").look(2)
    assert not sighting.tracks and not sighting.obstacles


def test_a_removed_object_is_an_obstacle_until_it_is_boxed(table):
    table.perceiver.edit(RemoveObject(track(table.first, "red block").number))
    sighting = table.look(3)
    assert names(sighting) == ["blue block"] and occupied(sighting, [0.5, 0.15, 0.06])
    picture = sighting.pictures[0]
    x, y, z = picture.world_from_camera.inverse().apply(table.objects[0].pose.position)
    spot = 0.5 + np.array(
        [
            x / z * picture.lens.fx / picture.lens.width,
            y / z * picture.lens.fy / picture.lens.height,
        ]
    )
    table.perceiver.edit(BoxObject(picture.camera, tuple(spot - 0.08), tuple(spot + 0.08)))
    sighting = table.look(2)
    assert not sighting.obstacles
    assert track(sighting, "red block").item.bounds == pytest.approx(table.objects[0].bounds, abs=0.003)


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (RenameObject(1, " "), "1 to 60 printable"),
        (RenameObject(1, "a\0b"), "printable"),
        (RenameObject(1, "Unknown obstacle 2"), "in use"),
        (RemoveObject(99), "no longer there"),
        (BoxObject("left", (0.9, 0.9), (1.0, 1.0)), "nothing stands out"),
        (BoxObject("other", (0.0, 0.0), (1.0, 1.0)), "gives no picture"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why_and_changes_nothing(table, edit, why):
    with pytest.raises(InputError, match=why):
        table.perceiver.edit(edit)
    assert names(table.look()) == names(table.first)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda frame: replace(frame, depth=0 * frame.depth), "depth picture is empty"),
        (lambda frame: replace(frame, depth=1000 * frame.depth), "wrong depth scale"),
        (lambda frame: replace(frame, depth=1.025 * frame.depth), "mm from where the rig has it"),
        (lambda frame: replace(frame, color=frame.color[::2]), "mismatched sizes"),
    ],
)
def test_a_useless_frame_is_named_and_the_other_camera_carries_on(table, spoil, why):
    first, second = table.shots()
    sighting, (trouble,) = table.perceiver.look([replace(first, frame=spoil(first.frame)), second])
    assert why in trouble and trouble.startswith('Camera "left"') and names(sighting) == names(table.first)


def test_twins_are_told_apart_by_colour_then_place_then_number():
    def named(*things, taken=()):
        return unique_names([block(name, x, y, color=color) for name, x, y, color in things], taken)

    assert named(("mug", 0.5, 0, RED), ("mug", 0.5, 0.2, BLUE)) == ["red mug", "blue mug"]
    assert named(("", 0.5, 0.2, RED), ("", 0.5, 0, RED)) == ["left red block", "right red block"]
    assert named(("", 0.3, 0, RED), ("", 0.6, 0, RED)) == ["near red block", "far red block"]
    assert named(("", 0.3, 0, RED), taken=["Red Block"]) == ["red block 2"]
