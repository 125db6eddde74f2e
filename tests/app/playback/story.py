"""A short recording with a known story, written without a control loop."""

from dataclasses import replace

import numpy as np

from app.config import Config
from app.recording.header import Header
from app.recording.tick import View
from app.recording.writer import RecordingWriter, create
from robot.messages.cues import Cues, GoalBelief, Question
from robot.messages.operator_input import FULL_SPEED, ArmInput, OperatorInput
from robot.scene.scene import Scene
from tests.vr.stills import cube, rig_named, still
from vr.render.view import look_at

NAME = "<b>tin</b> & <img src=x>"
ASKED, ANSWERED, MARKED, END = 1.0, 2.0, 3.0, 6.0
CAMERA = look_at(np.array([0.5, 0.15, 0.9]), np.array([0.5, 0.15, 0.0]), np.array([1.0, 0, 0]))


def write_story(folder, view=False, head=None, pictures=(), rig="panda"):
    """The operator pushes until asked about a red cube, says yes, and sets a marker. The cube drifts along y."""
    base = still(cube(NAME, [0.5, 0.15, 0.03]), rig=rig, engine="pomdp")
    header = Header(Config(assist="pomdp"), rig_named(rig), Scene(NAME, base.world, ()))
    writer = RecordingWriter(create(folder, header), header)
    writer.start()
    for count in range(round(100 * END) + 1):
        now, (item,) = count / 100, base.world.objects
        sure = 0.9 if now >= ANSWERED else 0.5
        belief = tuple(
            GoalBelief("right", name, p, np.zeros(3), name) for name, p in ((NAME, sure), ("cup", 1 - sure))
        )
        question = Question("right", f"The {NAME}?") if ASKED <= now < ANSWERED else None
        push = ArmInput(np.array([FULL_SPEED * (now < ASKED), 0, 0, 0, 0, 0]))
        snapshot = replace(
            base,
            time=now,
            clock=now,
            world=replace(base.world, objects=(replace(item, pose=item.pose.shifted([0, -now / 20, 0])),)),
            operator=OperatorInput(now, {"right": push}, answer=True if now == ANSWERED else None, head=head),
            cues=Cues(belief=belief, question=question),
        )
        writer.add(snapshot, now, View(CAMERA, 0.8, "right") if view else None)
        if now == MARKED:
            writer.event("marker", NAME)
        for time, jpeg in pictures:
            if time == now:
                writer.frame("scene", jpeg)
    writer.close()
    return writer.path
