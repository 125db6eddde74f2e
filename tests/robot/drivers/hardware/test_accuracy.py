"""A real arm is not exactly its model."""

from dataclasses import replace

import numpy as np
import pytest

from robot import InputError, Kinematics, Pose, load_rig
from robot.drivers.hardware.accuracy import ModelCheck
from robot.drivers.hardware.driver import Hardware
from robot.drivers.hardware.messages import ReportedPose

ARM = '[[arms]]\nmodel = "fr3"\ngripper = "franka-hand"\nposition = [0.1, 0.2]\nyaw_deg = 30\n'
REAL = 'driver = "franka-rs"\naddress = "127.0.0.1"\n'


@pytest.fixture
def rig_with(tmp_path):
    def load(text):
        (tmp_path / "lab.toml").write_text(f"format = 1\n{ARM}{text}")
        return load_rig(tmp_path / "lab.toml")

    return load


@pytest.mark.parametrize(
    ("text", "stored", "kept"),
    [
        ("", 0.004, 0.02),
        ("[limits]\nmargin = 0.005", 0.005, 0.02),
        ("[limits]\nmargin = 0.03", 0.03, 0.03),
        ("accuracy = 0.003", 0.004, 0.006),
    ],
)
def test_real_arms_keep_a_margin_of_twice_their_accuracy_at_least(rig_with, text, stored, kept):
    rig = rig_with(REAL + text)
    assert (rig.limits.margin, Hardware(rig).rig.limits.margin) == (stored, kept)


@pytest.mark.parametrize(
    ("text", "words"), [(REAL + "accuracy = 10", "metres"), ("accuracy = 0.01", "real arm")]
)
def test_an_accuracy_in_millimetres_or_for_a_simulated_arm_is_refused(rig_with, text, words):
    with pytest.raises(InputError, match=words):
        rig_with(text)


def test_the_difference_counts_at_flange_and_tool_whatever_end_effector_the_controller_has(rig_with):
    rig = Hardware(rig_with(REAL)).rig
    arm, check = rig.arms[0], ModelCheck(rig, rig.arms[0])
    joints, flange_from_end = arm.postures["down"], Pose.at([0.02, 0, 0.2], yaw=0.7)
    world_from_tool = Kinematics(rig).tool_poses(joints)["right"]
    flange = arm.world_from_base.inverse() @ world_from_tool @ arm.gripper.flange_from_tool.inverse()

    def reported(error):
        return ReportedPose(joints, (flange @ error @ flange_from_end).matrix, flange_from_end.matrix)

    length = arm.gripper.flange_from_tool.position[2]
    assert check.difference(reported(Pose())) == pytest.approx(0, abs=1e-9)
    assert check.difference(reported(Pose.at([0, 0.003, 0.004]))) == pytest.approx(0.005)
    assert check.difference(reported(Pose.at([0, 0, 0], roll=0.02))) == pytest.approx(0.02 * length, rel=1e-3)
    for nonsense in (np.zeros((4, 4)), np.full((4, 4), np.nan)):
        assert check.difference(replace(reported(Pose()), base_from_end=nonsense)) is None
    assert check.excess(0.01) is None and "accuracy = 0.014" in check.excess(0.0123)
    assert "check its model" in check.excess(0.04)
