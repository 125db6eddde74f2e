"""Real drivers in a world that is perceived, here from recorded frames."""

import numpy as np
import pytest

from app.config import Overrides
from perception.cameras.folder import write_frame
from perception.cameras.simulated import SimulatedCamera, SimulationState
from robot import World, load_rig
from tests.devices.arms.lab import XARM
from tests.support import block

pytestmark = pytest.mark.device


def test_cameras_see_past_a_real_arm_and_pass_on_what_it_needs(make_cell, tmp_path):
    camera = {"name": "front", "source": "frames", "position": [1.1, 0, 0.7], "look_at": [0.45, 0, 0]}
    cell = make_cell({"right": XARM}, cameras=[camera])
    rig, server = load_rig(cell.rig), cell.servers["right"]
    standing = rig.posture()
    standing[0] = 0.5  # not where an arm that has yet to answer is taken to be
    server.set("joints", standing[:6].tolist())
    truth = SimulationState(0.0, standing, World((block(x=0.55, y=-0.15),)))
    write_frame(
        tmp_path / "frame",
        SimulatedCamera(rig, rig.cameras[0], lambda: truth, np.random.default_rng(0)).read(),
    )
    (tmp_path / "frames").mkdir()
    for number in range(300):
        (tmp_path / "frames" / str(number)).symlink_to(tmp_path / "frame")

    lab = cell.open(overrides=Overrides(["world.source=cameras", "world.catalogue=none"]))
    (seen,) = lab.wait(lambda: lab.snapshot.world.objects)
    assert seen.pose.position[:2] == pytest.approx([0.55, -0.15], abs=0.02)
    assert "Enable" in lab.snapshot.guard.remedy
    lab.enable()
    lab.under_way(right=[0, 0, 0.2])
    server.collide()
    assert "(C31)" in lab.fault() and "Recover" in lab.snapshot.guard.remedy
    assert len(server.wire()) > 20 and server.seen()["reflexes"] == []
