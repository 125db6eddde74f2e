"""`tandem calibrate` from end to end: the real xArm and RealSense SDKs, with a stand-in behind each."""

import numpy as np
import pytest

from app.calibration import collection
from app.calibration.captures import CalibrationSetup
from app.calibration.simulated import SIMULATED_INTRINSICS, simulate_captures, true_pose
from app.cli.main import main
from perception.calibration.board import Board
from perception.cameras import realsense
from robot import load_rig
from robot.model.camera import CameraMount
from tests.devices.arms.lab import XARM

pytestmark = pytest.mark.device


def test_a_guided_arm_is_read_and_never_commanded(make_cell, monkeypatch):
    from tests.perception.cameras.software_camera import SoftwareCamera, context_with, lens

    cell = make_cell({"right": XARM})
    job = CalibrationSetup(load_rig(cell.rig), CameraMount("hand", None, "right"), "right")
    poses, server = list(simulate_captures(job, Board(), [], 8, seed=0)), cell.servers["right"]
    seen = lens(SIMULATED_INTRINSICS.width, SIMULATED_INTRINSICS.height, SIMULATED_INTRINSICS.fx)
    seen.ppx, seen.ppy = SIMULATED_INTRINSICS.cx, SIMULATED_INTRINSICS.cy
    camera, pictures = SoftwareCamera("012", seen, seen), []
    context = context_with([camera])

    def guide(text="Took"):
        if text.startswith("Took") and poses:
            pose = poses.pop()
            server.set("joints", pose.joints.tolist())
            pictures[:] = np.rint(1000 * pose.frame.depth).astype(np.uint16), pose.frame.color

    monkeypatch.setattr(realsense, "new_context", lambda: context)
    monkeypatch.setattr(collection, "tell", guide)
    guide()
    camera.stream(pictures, rate=3)
    try:
        assert main(["calibrate", "--rig", str(cell.rig), "--camera", "hand", "--wrist", "--poses", "8"]) == 0
    finally:
        camera.unplug()
    distance, angle = load_rig(cell.rig).cameras[0].mount_from_camera.distance_to(true_pose(job))
    assert distance < 0.003 and np.degrees(angle) < 0.5
    assert cell.seen("requests") == cell.seen("strokes") == [[]] and not server.wire()
