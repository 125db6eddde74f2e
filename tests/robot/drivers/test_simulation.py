import mujoco
import numpy as np
import pytest

from robot import InputError, Pose, World, WorldObject, load_rig
from robot.drivers.simulation import Simulation
from robot.geometry.shapes import Box, Cylinder, Sphere
from tests.support import Bench, block


@pytest.mark.parametrize("rig", ["panda", "xarm6", "dual-panda"])
def test_friction_holds_a_pinched_block_without_creep(rig):
    bench = Bench(rig, [block(y=load_rig(rig).arm("right").world_from_base.position[1], mass=0.5)])
    bench.pick_up()

    def in_the_fingers():
        return bench.tool().inverse() @ bench.snapshot.world["block"].pose

    lifted = in_the_fingers()
    bench.push(5.0)
    assert lifted.distance_to(in_the_fingers())[0] < 0.0001
    for sign in (1, -1, 1, -1):
        bench.push(0.4, right=[0, 0.5 * sign])
    assert lifted.distance_to(in_the_fingers())[0] < 0.001
    assert (bench.simulation.model.eq_type == int(mujoco.mjtEq.mjEQ_JOINT)).all()


def test_a_deep_grasp_by_the_knuckles_counts_as_holding():
    bench = Bench("dual-panda", [block(y=-0.35, size=(0.02, 0.054, 0.12))], guard=False)
    bench.go_to([0.45, -0.35, 0.2])
    bench.go_to([0.45, -0.35, 0.062])
    held = bench.push(1.2, gripper=1.0).arms["right"].holding
    contacts = bench.simulation.contacts
    touching = {contacts.name(a) for a, b in contacts._touching if contacts.name(b) == "block"}
    assert held == "block" and touching - {"the table"} == {"right/knuckle_a", "right/knuckle_b"}


def test_without_friction_the_block_slips_out():
    bench = Bench("panda", [block(mass=0.5)])
    bench.pick_up()
    bench.simulation.model.geom_friction[:] = 0.01
    snapshot = bench.push(1.5)
    assert snapshot.arms["right"].holding is None
    assert snapshot.world["block"].pose.position[2] < 0.04


def test_a_block_let_go_past_the_edge_falls_and_reset_brings_it_back():
    bench = Bench("panda", [block()])
    bench.pick_up()
    bench.rig.table[1, 1] = 0.2
    bench.go_to([0.45, 0.3, 0.15])
    assert bench.push(1.5, gripper=0.0).world["block"].pose.position[2] < -0.5
    bench.simulation.reset()
    assert np.allclose(bench.simulation.read()[1]["block"].pose.position, [0.45, 0, 0.03], atol=1e-3)


def test_objects_at_rest_keep_their_identity():
    bench = Bench("panda", [block()])
    assert bench.push(0.1).world is bench.push(0.5, right=[0, 0.1]).world


def test_overlapping_objects_are_refused_by_name():
    with pytest.raises(InputError, match='"a" and "b" overlap'):
        Simulation(load_rig("panda"), World((block("a"), block("b", x=0.46))))


def test_a_fixture_past_the_edge_still_carries_what_is_put_on_it():
    bench = Bench("panda", [block(), block("cart", y=0.35, size=(0.2, 0.2, 0.05), fixed=True)])
    bench.pick_up()
    bench.rig.table[1, 1] = 0.2
    bench.go_to([0.45, 0.35, 0.1])
    assert bench.push(1.5, gripper=0.0).world["block"].pose.position[2] == pytest.approx(0.08, abs=0.002)


@pytest.mark.parametrize("shape", [Box((0.02, 0.05, 0.11)), Cylinder(0.03, 0.1), Sphere(0.04)], ids=repr)
def test_an_object_has_about_the_same_inertia_in_a_large_scene_as_in_a_small_one(shape):
    def inertia(count):
        shapes = [shape, *(Box((0.01, 0.01, 0.01 + 0.001 * i)) for i in range(count - 1))]
        objects = tuple(
            WorldObject(f"{i}", s, Pose.at([0.5 + 0.2 * i, 0, 0.06])) for i, s in enumerate(shapes)
        )
        return np.sort(Simulation(load_rig("panda"), World(objects)).model.body("object0").inertia)

    assert inertia(101) == pytest.approx(inertia(1), rel=0.05)
