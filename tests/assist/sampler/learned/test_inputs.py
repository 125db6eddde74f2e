"""The kernels against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from assist.sampler import constraints as exact
from assist.sampler.learned.inputs import NetworkInputs
from assist.sampler.learned.kernels import greatest
from assist.sampler.learned.stand_ins import row_of
from assist.sampler.learned.untrained import untrained_weights
from robot import Pose, WorldObject, load_rig
from robot.collision.solids import SolidSet
from robot.geometry.shapes import Box, Cylinder
from robot.model.networks import POSE_INPUTS, network_name
from tests.networks import samples_at

RIG = load_rig("dual-panda")
ARM, CLOSURES = RIG.arm("right"), {"left": 1.0, "right": 0.3}
NETWORKS = untrained_weights(RIG, "compact").networks
JOINTS = np.random.default_rng(0).uniform(RIG.lower, RIG.upper, (70, RIG.dof))
SHAPES = pytest.mark.parametrize("shape", [Box((0.04, 0.1, 0.2)), Cylinder(0.03, 0.15)])


def measured(kind, joints=JOINTS, objects=()):
    keys = NETWORKS[network_name(kind, ARM)].keys
    return (
        NetworkInputs(kind, RIG, ARM, keys),
        keys,
        samples_at(RIG, joints, objects, closures=CLOSURES.values()),
    )


def squashed(value, scale=0.01):
    return value / (np.abs(value) + scale)


def placed(samples, keys, arm="right"):
    steps = np.linspace(0, 1, len(keys.spheres))
    local = np.apply_along_axis(lambda values: np.interp(CLOSURES[arm], steps, values), 0, keys.spheres)
    frames = samples.frames[:, 9 * RIG.arm_names.index(arm) + keys.links]
    return np.einsum("nkij,jk->nki", frames[..., :3], local[:3]) + frames[..., 3], local[3]


def test_table_inputs():
    inputs, keys, samples = measured("static")
    points, radii = placed(samples, keys[0])
    twin = np.column_stack([1 - squashed(points[..., 2] - radii), samples.tools[:, 2, :3], np.full(70, 0.3)])
    assert inputs.of_arms(samples) == pytest.approx(twin, abs=1e-4)


@pytest.mark.parametrize(("kind", "other"), [("self", "right"), ("mutual", "left")])
def test_pair_inputs(kind, other):
    inputs, keys, samples = measured(kind)
    (a, radii), (b, other_radii) = placed(samples, keys[0]), placed(samples, keys[1], other)
    gaps, extra = np.linalg.norm(a[:, :, None] - b[:, None], axis=3) - radii[:, None] - other_radii, []
    if kind == "self":
        never = ARM.model.never_touch
        gaps[:, [[i - j < 2 or (j, i) in never for j in keys[1].links] for i in keys[0].links]] = 100
        extra = [np.sin(JOINTS[:, 7:]), np.cos(JOINTS[:, 7:]), np.full(70, 0.3)]
    twin = np.column_stack([1 - squashed(gaps.min(axis=2)), 1 - squashed(gaps.min(axis=1)), *extra])
    assert inputs.of_arms(samples) == pytest.approx(twin, abs=1e-4)


def pose_twin(tool, item):
    relative, half = Pose.from_matrix(tool.astype(float)).inverse() @ item.pose, item.shape.extents / 2
    axes, is_round = relative.rotation.T.copy(), isinstance(item.shape, Cylinder)
    if is_round:
        towards = np.eye(3)[1 if abs(axes[2, 1]) < 0.7 else 2]
        flat = towards - (towards @ axes[2]) * axes[2]
        axes[0] = flat / np.linalg.norm(flat)
        axes[1] = np.cross(axes[2], axes[0])
    across = np.abs(axes[:, 1]).argmax()
    beside, ahead = sorted({0, 1, 2} - {across}, key=lambda axis: abs(axes[axis, 2]))
    row = []
    for column, axis in enumerate((beside, across, ahead)):
        direction = axes[axis] * np.sign(axes[axis, column])
        offset, size = direction @ relative.position, half[axis]
        row += [*(2 * np.roll(direction, -column)[1:]), squashed(offset), squashed(abs(offset))]
        row += [squashed(offset - size, 0.02), squashed(offset + size, 0.02), squashed(size - 0.04)]
        row += [is_round and axis == 2]
    return [*row, 2 * squashed(np.sqrt(1 - axes[across, 1] ** 2), 0.25), is_round, item.fixed, 0.3]


def near_the_tool(shape, spread):
    joints = RIG.posture()[: RIG.dof] + np.random.default_rng(1).normal(0, spread, (300, RIG.dof))
    centre = samples_at(RIG, joints).tools[:, :, 3].mean(axis=0)
    return joints, WorldObject("it", shape, Pose.at(centre, 0.4, 0.9, -1.0), fixed=True)


@SHAPES
def test_object_inputs(shape):
    joints, item = near_the_tool(shape, 0.3)
    inputs, keys, samples = measured("dynamic", joints, [item])
    rows, owners = inputs.of_objects(samples, row_of(item)[None])
    points, radii = placed(samples, keys[0])
    gaps = SolidSet([item]).distances(points.reshape(-1, 3)).reshape(300, -1) - radii
    twin = np.column_stack([1 - squashed(gaps), [pose_twin(tool, item) for tool in samples.tools]])
    assert rows == pytest.approx(twin[owners], abs=1e-3)
    culled = np.setdiff1d(np.arange(300), owners)
    assert 30 < len(culled) < 270 and not exact.Dynamic().violated(samples)[culled].any()


@SHAPES
def test_an_object_looks_the_same_under_its_symmetries(shape):
    joints, item = near_the_tool(shape, 0.05)
    inputs, _, samples = measured("pinch", joints)
    if isinstance(shape, Box):
        same = replace(item, shape=Box((0.1, 0.04, 0.2)), pose=item.pose @ Pose.at([0, 0, 0], yaw=np.pi / 2))
    else:
        same = replace(item, pose=item.pose @ Pose.at([0, 0, 0], roll=np.pi, yaw=1.0))
    first, second = (inputs.of_objects(samples, row_of(each)[None])[0] for each in (item, same))
    assert first[:, -POSE_INPUTS:].std(axis=0).max() > 0.1 and first == pytest.approx(second, abs=1e-3)


def test_each_sample_gets_its_greatest_cost():
    costs = np.array([0.25, -0.5, -0.75, 0.5], np.float32)
    assert greatest(costs, np.array([0, 0, 2, 3]), 4).tolist() == [0.25, -1, -0.75, 0.5]
