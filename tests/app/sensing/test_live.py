"""The perception process around a robot that is not simulated. Its camera is a folder of frames."""

import time
from dataclasses import replace

import pytest

from app.sensing.driver import STALE_SPEED
from app.sensing.feeds import LiveCameras
from app.sensing.messages import RenameObject
from app.sensing.options import WorldOptions
from perception.cameras.folder import write_frame
from robot import TandemError, World, load_rig
from robot.drivers.interface import Condition, Driver
from robot.drivers.simulation import Simulation
from robot.model.camera import CameraMount
from tests.sighted import Table
from tests.support import block

OPTIONS = WorldOptions("cameras", catalogue="none", stale_after=5.0)
PANE = block("pane", 0.8, 0.5, fixed=True)


class StillArms(Driver):
    simulated = False

    def __init__(self, rig):
        self._arms = Simulation(rig, World()).read()[0]

    def read(self):
        return dict(self._arms), World((block("declared"),))

    def send(self, commands, dt):
        pass

    def condition(self):
        return Condition(speed=0.5)


def run_until(cameras, condition):
    deadline = time.perf_counter() + 300
    while not condition():
        assert time.perf_counter() < deadline, cameras.process.trouble
        cameras.driver.send({}, 0.01)
        time.sleep(0.05)


def test_it_outlasts_an_unplugged_camera_and_its_own_death(tmp_path):
    table = Table([block(color=(0.84, 0.24, 0.2))], catalogue="none")
    shot, plugged = table.shots()[0], tmp_path / "camera"
    write_frame(tmp_path / "frame", shot.frame)
    plugged.mkdir()
    for number in range(1500):
        (plugged / str(number)).symlink_to(tmp_path / "frame", target_is_directory=True)
    rig = replace(table.rig, cameras=(replace(shot.mount, source=str(plugged)),))
    cameras = LiveCameras(rig, StillArms(rig), World((PANE, block("loose"))), OPTIONS)
    driver, process = cameras.driver, cameras.process

    def objects():
        return [item.name for item in driver.read()[1].objects]

    def slowed():
        return driver.condition().speed == STALE_SPEED

    try:
        assert objects() == ["red block", "pane"] and not driver.simulated
        renamed = process.edit(RenameObject(1, "tin"))
        run_until(cameras, lambda: "tin" in objects() and not slowed())
        assert renamed.exception() is None and driver.condition() == Condition(speed=0.5)

        plugged.rename(tmp_path / "away")
        run_until(cameras, lambda: 'Camera "left"' in (driver.condition().notice or ""))
        assert slowed() and driver.read()[1].sight.stale and objects() == ["tin", "pane"]
        (tmp_path / "away").rename(plugged)
        run_until(cameras, lambda: not slowed())

        first = process.child
        first.process.kill()
        run_until(cameras, slowed)
        run_until(cameras, lambda: not slowed())
        assert process.child is not first and objects() == ["tin", "pane"]

        process.release()
        assert process.child.process.poll() is not None
        run_until(cameras, slowed)
    finally:
        cameras.close()


@pytest.mark.parametrize(
    ("mounts", "why"),
    [
        (lambda pose: (), r"has no \[\[cameras\]\]"),
        (lambda pose: (CameraMount("side", None),), '"side" has no pose yet; run tandem calibrate'),
        (lambda pose: (CameraMount("side", pose, source="no/such/folder"),), 'Camera "side": no/such/folder'),
    ],
)
def test_a_rig_without_a_usable_camera_does_not_start(mounts, why):
    rig = replace(load_rig("panda"), cameras=mounts(block().pose))
    with pytest.raises(TandemError, match=why):
        LiveCameras(rig, StillArms(rig), World(), OPTIONS)
