"""Small recordings whose content is known, and running `tandem export` on them."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import av
import numpy as np
from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QColor, QImage

from app.cli.main import main
from app.config import Config, Overrides
from app.recording.header import Header
from app.recording.writer import RecordingWriter, create
from robot import ArmInput, OperatorInput, World
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.scene.pick_and_place import LiftTask
from robot.scene.scene import Scene
from tests.support import Bench, block

TWIST = np.array([-0.05, 0.1, -0.08, 0.0, 0.0, 0.3])
CAMERAS = ("wrist-right", "scene")
SIZE = (64, 48)


@dataclass
class Made:
    path: Path
    snapshots: list[Snapshot]


def colour(camera, tick):
    """What a stored picture shows: the tick's number in red and green, and the camera in blue."""
    return 30 + tick, 230 - tick, 60 + 120 * CAMERAS.index(camera)


def record(folder, rig="panda", ticks=(65,), name="block", pictures=False, view=None, edit=None, real=False):
    """Record a stretch of each length, with resets between. Each steers another way, and grips from tick 25."""
    bench = Bench(rig, [block(name, color=(1.0, 0.0, 0.0))])
    task = LiftTask("lift", name)
    overrides = Overrides([f"record.width={SIZE[0]}", f"record.height={SIZE[1]}"])
    scene = Scene("Bench", World(bench.snapshot.world.objects), (task,))
    header = Header(Config(assist="manual", overrides=overrides), bench.rig, scene, task, not real)
    writer, snapshots = RecordingWriter(create(folder, header), header), []
    writer.start()
    for stretch, count in enumerate(ticks):
        if stretch:
            bench.simulation.reset()
            bench.loop.restart()
        for index in range(count):
            wish = ArmInput(TWIST * (-1) ** stretch, gripper=1.0 if index == 25 else None)
            bench.reading = OperatorInput(0.0, {"right": wish})
            snapshot = replace(bench.loop.step(TICK), clock=len(snapshots) * TICK)
            snapshots.append(edit(snapshot) if edit else snapshot)
            writer.add(snapshots[-1], 100 + snapshot.clock, view)
            for camera in CAMERAS if pictures and (len(snapshots) - 1) % 10 == 0 else ():
                writer.frame(camera, _jpeg(colour(camera, len(snapshots) - 1)))
    writer.event("marker", name)
    writer.close()
    return Made(writer.path, snapshots)


def _jpeg(rgb):
    image, buffer = QImage(*SIZE, QImage.Format.Format_RGB888), QBuffer()
    image.fill(QColor(*rgb))
    assert image.save(buffer, "JPEG", 95)
    return buffer.data().data()


def export(*words):
    return main(["export", *map(str, words)])


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def pictures(path):
    with av.open(str(path)) as video:
        return np.array([frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)], int)


def state(snapshot):
    return [value for arm in snapshot.arms.values() for value in (*arm.joints, arm.closure)]


def command(snapshot):
    return [value for arm in snapshot.commands.values() for value in (*arm.joints, arm.gripper)]
