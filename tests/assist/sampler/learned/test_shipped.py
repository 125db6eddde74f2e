"""The shipped networks against the exact constraints, on samples that training never saw."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import resources
from app.training.dataset import ConstraintDataset, score
from app.training.situations import SituationSampler
from assist.sampler.engine import BuiltInConstraints
from assist.sampler.learned.constraints import EXACT, learned
from assist.sampler.learned.untrained import untrained_weights
from assist.sampler.options import SamplerOptions
from robot import Pose, WorldObject, load_rig
from robot.files.meshes import load_mesh
from robot.files.weights import find_weights
from robot.geometry.shapes import Cylinder
from robot.model.networks import network_name, networks_for
from tests.networks import pointing_down, samples_at
from tests.support import RIGS, block

# Table I of Manschitz et al. Their pre-grasp is not our pinch, which has a floor of our own.
TARGETS = {
    "static": 0.977,
    "mutual": 0.972,
    "self": 0.99,
    "dynamic": 0.936,
    "pre-grasp": 0.966,
    "pinch": 0.93,
}


@pytest.fixture(scope="module", params=RIGS)
def rig(request):
    return load_rig(request.param)


def both(rig, kind):
    arm = rig.arm("right")
    return learned(kind, rig, arm, find_weights(rig).networks[network_name(kind, arm)]), EXACT[kind]()


def test_they_are_small():
    paths = [resources.path("weights", f"{name}.npz") for name in resources.names("rigs")]
    assert sum(path.stat().st_size for path in paths) < 10e6


def test_they_are_as_accurate_as_the_papers(rig):
    weights, situations = find_weights(rig), SituationSampler(rig, np.random.default_rng(987))
    for name, (kind, arms) in networks_for(rig).items():
        batches = ConstraintDataset(kind, arms, situations).balanced(4096 if kind == "self" else 1024)
        assert score(kind, rig, arms, weights.networks[name], batches)["accuracy"] >= TARGETS[kind], kind
    for row in weights.report["networks"]:
        assert (
            row["balanced"]["samples"] == 16384 and row["balanced"]["accuracy"] >= TARGETS[row["constraint"]]
        )


def test_the_fingers_stop_within_a_millimetre_of_the_right_height(rig):
    heights = np.arange(0.04, 0, -0.00025)
    for closure in (0.0, 1.0):
        samples = samples_at(rig, pointing_down(rig, [[0.45, 0, z] for z in heights]), closures=[closure] * 2)
        predicted, true = (heights[each.violated(samples)].max() for each in both(rig, "static"))
        assert predicted == pytest.approx(true, abs=0.001)


def test_open_fingers_slide_down_a_can_with_six_millimetres_to_spare(rig):
    arm = rig.arm("right")
    can = WorldObject(
        "can", Cylinder(arm.gripper.max_width / 2 - 0.006, 0.1), arm.world_from_base.shifted([0.45, 0, 0.05])
    )
    dynamic, pinch = both(rig, "dynamic")[0], both(rig, "pinch")[0]
    down = samples_at(rig, pointing_down(rig, [[0.45, 0, z] for z in np.linspace(0.15, 0.085, 66)]), [can])
    assert not dynamic.violated(down).any()
    assert pinch.violated(down)[0] and not pinch.violated(down)[-1]
    aside = samples_at(
        rig, pointing_down(rig, [[0.45, y, 0.085] for y in (-0.006, -0.001, 0.001, 0.006)]), [can]
    )
    assert dynamic.violated(aside).tolist() == [True, False, False, True]


def test_working_postures_raise_hardly_any_false_alarm(rig):
    positions = np.random.default_rng(0).uniform([0.35, -0.2, 0.04], [0.6, 0.15, 0.3], (500, 3))
    samples = samples_at(rig, pointing_down(rig, positions), [block(x=0.8)])
    predicted, true = (
        BuiltInConstraints(rig, SamplerOptions(kind)).of("right")[1:] for kind in ("learned", "exact")
    )
    for constraint, original in zip(predicted, true, strict=True):
        assert np.mean(constraint.violated(samples) & ~original.violated(samples)) < 0.01, constraint.name


def test_an_object_that_nothing_fits_is_judged_exactly_beside_one_that_is_predicted():
    rig = load_rig("panda")
    bowl = WorldObject("bowl", load_mesh("bowl", Path()), Pose.at([0.45, 0, 0.028]))
    joints = pointing_down(rig, [[0.45, y, 0.045] for y in np.linspace(-0.15, 0.25, 201)])
    alone, together = samples_at(rig, joints, [bowl]), samples_at(rig, joints, [bowl, block(y=0.29)])
    for kind in ("pinch", "dynamic"):
        predicted, true = both(rig, kind)
        assert predicted.costs(alone).tolist() == true.costs(alone).tolist()
    assert 0 < true.violated(alone).sum() < true.violated(together).sum()
    assert (predicted.violated(together) != true.violated(together)).sum() <= 2
    assert predicted.describe(samples_at(rig, joints[-1:], together.around.world.objects)) == "block"


def test_costs_are_bounded_margins_apply_and_nonsense_is_a_violation():
    rig = load_rig("dual-panda")
    options = SamplerOptions(
        static_margin=0.3, self_margin=0.4, mutual_margin=0.5, dynamic_margin=0.2, grasp_margin=0.1
    )
    constraints = BuiltInConstraints(rig, options).of("right")[:5]
    assert [each.margin for each in constraints] == [0.1, 0.2, 0.3, 0.4, 0.5]
    joints = np.random.default_rng(0).uniform(rig.lower, rig.upper, (200, rig.dof))
    joints[7, 9] = np.nan
    samples = samples_at(rig, joints, [block()])
    for each in constraints:
        assert np.abs(each.costs(samples)).max() <= 1 and each.violated(samples)[7]


@pytest.mark.parametrize("mixed", [False, True])
def test_both_arms_agree_about_their_gap(mixed):
    rig = load_rig("dual-xarm6")
    if mixed:
        rig = replace(rig, arms=(rig.arms[0], load_rig("dual-panda").arms[1]))
    built_in = BuiltInConstraints(rig, SamplerOptions(), untrained_weights(rig, "compact") if mixed else None)
    joints = np.random.default_rng(0).uniform(rig.lower, rig.upper, (300, rig.dof))
    left, right = (
        built_in.of(arm)[4].costs(samples_at(rig, joints, arm=arm, closures=(0.2, 0.7)))
        for arm in rig.arm_names
    )
    assert np.ptp(left) > 0.05 and np.array_equal(left, right)
