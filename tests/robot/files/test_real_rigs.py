import pytest

import resources
from robot import InputError, load_rig
from robot.model.connection import Payload
from tests.support import SAMPLES

SAMPLE = SAMPLES / "real-rig.toml"


def test_the_sample_says_how_to_reach_its_arms():
    rig = load_rig(SAMPLE)
    left, right = (arm.connection for arm in rig.arms)
    assert (left.driver, left.gripper_port, left.grip_force) == ("franka-rs", "/dev/ttyUSB0", 40)
    assert left.realtime and left.collision_force == 25 and left.payload is None
    assert (right.address, right.payload) == ("127.0.0.1", Payload(0.82, (0, 0, 0.048)))
    assert rig.limits.workspace == (-0.4, 0.8, -0.7, 0.7, 1.1)


def test_no_built_in_rig_has_an_address():
    assert not any(arm.connection for name in resources.names("rigs") for arm in load_rig(name).arms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"franka-rs"', '"pylibfranka"', 'cannot drive a .*use driver = "franka-rs"'),
        ('"franka-rs"', '"franka_rs"', 'did you mean "franka-rs"'),
        ('driver = "xarm"', "", 'this is for a real arm, so add driver = "xarm"'),
        ('address = "127.0.0.1"', "", '"address"'),
        ('"127.0.0.1"', '"127.0.0.1:502"', "without a port"),
        ('"127.0.0.1"', '"0.0.0.0"', "not the address of one robot"),
        ('"127.0.0.1"', '"127.0.0.2"', "both arms have the address"),
        ('gripper_port = "/dev/ttyUSB0"', "", 'missing key "gripper_port"'),
        ('"xarm-gripper"', '"franka-hand"', "cannot operate"),
        ("collision_force", "collision_sensitivity", "no such setting"),
        ("payload = 0.82", "payload = 820", "payload"),
        ("payload = 0.82", "payload = nan", "payload"),
        ("grip_force = 40", "grip_force = 400", "grip_force"),
        ("y = [-0.7, 0.7]", "y = [-0.7, 0.4]", "around the left arm's base"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    path = tmp_path / "lab.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_rig(path)
