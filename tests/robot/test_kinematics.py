import mujoco
import numpy as np
import pytest

from robot import InputError, Kinematics, World, load_rig
from robot.drivers.simulation import Simulation
from robot.planning.reach import Reachability
from tests.support import RIGS


@pytest.mark.parametrize("name", RIGS)
def test_links_are_where_mujoco_puts_them(name):
    rig, rng = load_rig(name), np.random.default_rng(0)
    simulation, kinematics = Simulation(rig, World()), Kinematics(rig)
    for _ in range(10):
        coordinates = np.append(rng.uniform(rig.lower, rig.upper), rng.random(len(rig.arms)))
        simulation.place_arms(coordinates)
        mujoco.mj_kinematics(simulation.model, simulation.data)
        matrices, bodies = kinematics.link_matrices(coordinates), simulation.built.link_bodies
        assert np.allclose(matrices[:, :3, 3], simulation.data.xpos[bodies])
        assert np.allclose(matrices[:, :3, :3].reshape(-1, 9), simulation.data.xmat[bodies])


@pytest.mark.parametrize(
    ("name", "flange"),
    [("panda", [0.088, 0, 0.926]), ("fr3", [0.088, 0, 0.926]), ("xarm6", [0.207, 0, 0.112])],
)
def test_the_flange_at_zero_is_where_the_maker_says(name, flange):
    rig = load_rig(name)
    tool = Kinematics(rig).tool_poses(np.zeros(rig.dof))["right"]
    assert np.allclose((tool @ rig.arms[0].gripper.flange_from_tool.inverse()).position, flange, atol=1e-4)


@pytest.mark.parametrize("name", RIGS)
def test_jacobians_match_finite_differences(name):
    rig = load_rig(name)
    kinematics, joints = Kinematics(rig), np.random.default_rng(1).uniform(rig.lower, rig.upper)
    for arm, span in rig.joint_slices.items():
        here = kinematics.tool_poses(joints)[arm]
        nudged = [kinematics.tool_poses(joints + step)[arm] for step in 1e-7 * np.eye(rig.dof)[span]]
        numeric = np.array([here.displacement_to(pose) for pose in nudged]).T / 1e-7
        assert np.allclose(kinematics.jacobian(kinematics.frames(joints), arm), numeric, atol=1e-5)


@pytest.mark.parametrize("name", ["dual-panda", "dual-xarm6"])
@pytest.mark.parametrize("count", [0, 1, 64, 131])
def test_a_batch_equals_single_configurations(name, count):
    rig = load_rig(name)
    kinematics, rows = (
        Kinematics(rig),
        np.random.default_rng(2).uniform(rig.lower, rig.upper, (count, rig.dof)),
    )
    batch = kinematics.batch_tool_matrices(rows)
    assert batch.shape == (count, 2, 3, 4)
    for row, matrices in zip(rows, batch, strict=True):
        assert np.allclose(
            matrices, [pose.matrix[:3] for pose in kinematics.tool_poses(row).values()], atol=3e-5
        )


def test_the_wrong_number_of_joints_is_refused():
    kinematics = Kinematics(load_rig("panda"))
    with pytest.raises(InputError, match="7"):
        kinematics.batch_tool_matrices(np.zeros((3, 6)))
    with pytest.raises(InputError, match="7"):
        kinematics.frames(np.zeros(6))


@pytest.mark.parametrize("name", RIGS)
def test_reach_finds_nearby_poses_and_refuses_far_ones(name):
    rig = load_rig(name)
    kinematics, span = Kinematics(rig), rig.joint_slices["right"]
    home = kinematics.tool_poses(rig.posture())["right"]
    near, far = home.moved(np.array([0.1, 0.1, -0.2, 0.2, 0, 0.8])), home.shifted([1.0, 0, 0])
    joints, reached = Reachability(rig, "right").solve(
        rig.posture()[span], np.array([near.matrix, far.matrix])
    )
    assert reached.tolist() == [True, False]
    solved = rig.posture()
    solved[span] = joints[0]
    assert max(kinematics.tool_poses(solved)["right"].distance_to(near)) < 0.002
