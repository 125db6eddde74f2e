import gc
import os
import sys

import pytest
import tomli_w

from robot import load_rig
from tests.devices.arms.grippers import SerialRobotiq
from tests.devices.arms.lab import ADDRESSES, Lab
from tests.devices.arms.remote import Remote


class Cell:
    """A rig file, a block before each arm, and a server for each arm."""

    def __init__(self, folder, arms, served=True, **sections):
        self.rig, self.scene, self.labs = folder / "lab.toml", folder / "blocks.toml", []
        sides = {"left": 0.35, "right": -0.35 if len(arms) == 2 else 0.0}
        entries = [
            {"name": name, "position": [0, sides[name]], "address": ADDRESSES[name]} | arm
            for name, arm in arms.items()
        ]
        self.rig.write_text(tomli_w.dumps({"format": 1, "name": "Lab", "arms": entries, **sections}))
        block = {"shape": "box", "size": [0.04, 0.04, 0.06], "grasps": ["top-horizontal"]}
        blocks = [block | {"name": f"{name} block", "position": [0.5, sides[name]]} for name in arms]
        self.scene.write_text(tomli_w.dumps({"format": 1, "name": "Blocks", "objects": blocks}))
        self.servers, self._clock = {}, folder / "clock"
        self._clock.write_bytes(bytes(32))
        if served:
            self.serve(*arms)

    def serve(self, *names):
        for arm in map(load_rig(self.rig).arm, names):
            start = ADDRESSES[arm.name], arm.postures["down"].tolist()
            clock = str(self._clock), int(arm.name == "left")
            if arm.model.name == "xarm6":
                self.servers[arm.name] = Remote(sys.executable, "xarm_server", *start, arm.gripper.name)
            else:
                self.servers[arm.name] = Remote(
                    os.environ["TANDEM_FRANKA_SIM"], "franka_server", *start, *clock
                )
        for name in names:
            self.servers[name].ready()

    def open(self, **setup):
        self.labs.append(Lab(self.rig, self.scene, **setup))
        return self.labs[-1]

    def seen(self, key):
        return [server.seen()[key] for server in self.servers.values()]


@pytest.fixture
def make_cell(tmp_path):
    if not os.environ.get("TANDEM_FRANKA_SIM"):
        pytest.skip("needs the robots' servers in their private network: use ./run test --devices")
    cells, interval = [], sys.getswitchinterval()
    sys.setswitchinterval(0.0005)

    def make(arms, **more):
        cells.append(Cell(tmp_path, arms, **more))
        return cells[-1]

    yield make
    sys.setswitchinterval(interval)
    gc.unfreeze()
    for cell in cells:
        for lab in cell.labs:
            lab.client.close()
        for server in cell.servers.values():
            if server.process.returncode is None:
                server.kill()


@pytest.fixture
def robotiq():
    gripper = SerialRobotiq()
    yield gripper
    gripper.close()
