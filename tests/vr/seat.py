"""A cockpit and its input source, worked frame by frame without a runtime."""

from dataclasses import replace
from unittest.mock import Mock, patch

import numpy as np

from app.ui.commands import OperatorCommands
from robot.geometry.pose import Pose
from robot.messages.snapshot import ArmCommand
from robot.messages.vr_options import VrOptions
from tests.vr.stills import rig_named, still
from vr.hud import menu
from vr.hud.cockpit import Cockpit
from vr.hud.source import HandSource
from vr.tracking import TOUCH, Controller, Tracking


class Seat:
    def __init__(self, rig="dual-panda", profile=TOUCH, engines=("hindsight", "manual"), **options):
        options = VrOptions(**{"smoothing": 0.0} | options)
        self.requests = []
        self.bench = Mock(**{"recording.on": False})
        with patch("assist.engine_names", return_value=engines):
            self.commands = OperatorCommands(self.bench)
        self.cockpit = Cockpit(rig_named(rig), options, self.commands.headset_menu, self.requests.append)
        self.source = HandSource(options)
        self.snapshot = still(rig=rig, engine=engines[0])
        self.time = 10.0
        self.head = Pose.at([0.0, 1.6, 0.0])
        self.hands = {
            hand: Controller(Pose.at([x, 1.2, -0.3]), profile=profile)
            for hand, x in (("left", -0.2), ("right", 0.2))
        }
        self.frame()

    def post(self, **fields):
        self.time += 0.01
        tracking = Tracking(**{"time": self.time, "head": self.head, "hands": dict(self.hands)} | fields)
        self.source.post(self.cockpit.update(tracking, self.snapshot))

    def frame(self, **fields):
        self.post(**fields)
        return self.source.read(self.time, self.snapshot)

    def set(self, hand, **state):
        self.hands[hand] = replace(self.hands[hand], **state)
        return self.frame()

    def click(self, hand, **state):
        before = self.hands[hand]
        reading = self.set(hand, **state)
        self.hands[hand] = before
        self.frame()
        return reading

    def move(self, hand, offset, turn=(0, 0, 0)):
        return self.set(hand, grip=self.hands[hand].grip.moved(np.array([*offset, *turn], float)))

    def show(self, **fields):
        self.snapshot = replace(self.snapshot, **fields)

    def command_grip(self, arm, closure):
        self.show(commands={arm: ArmCommand(np.zeros(7), np.zeros(7), closure)})

    def choose(self, text, **press):
        """Point at an entry of the open menu, and press."""
        columns = enumerate(self.cockpit.menu.columns)
        column, row = next(
            (c, r) for c, each in columns for r, entry in enumerate(each) if entry.text == text
        )
        spot = [(column - 0.5) * menu.CELL[0], (menu.ROWS / 2 - row - 0.5) * menu.CELL[1], 0.4]
        self.set("right", aim=self.cockpit.menu.stage_from_menu @ Pose.at(spot))
        return self.click("right", **press or {"trigger": 1.0})
