"""A scheme on a scripted clock, in front of a robot that stands still."""

from dataclasses import replace

import numpy as np

from app.access.controller import SchemeController
from app.access.profile import AccessOptions, Profile
from app.access.schemes import SCHEMES
from app.inputs.controls import axis_controls
from app.inputs.options import InputOptions
from app.simulated_operator.skill import Skill
from app.simulated_operator.techniques import technique_for
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.messages.cues import Cues
from robot.messages.snapshot import ArmState, Snapshot
from robot.scene.world import World, WorldObject

TICK = 0.01
TOOL = Pose.at([0.4, 0, 0.3])
BLOCK = WorldObject("block", Box((0.04, 0.04, 0.04)), Pose.at([0.5, 0.1, 0.02]))
STILL = Snapshot(
    0.0, {"right": ArmState(np.zeros(7), np.zeros(7), 0.0, TOOL)}, World((BLOCK,)), engine="hindsight"
)


class Bench:
    def __init__(self, scheme, start=None, controls=None, reaches=None, **options):
        profile = Profile(
            "Test", scheme, options=AccessOptions(**options), controls=controls or {}, reaches=reaches or {}
        )
        self.controller, self.snapshot = SchemeController(scheme, profile, InputOptions()), STILL
        self.hands = technique_for(scheme)(
            scheme, profile, self.controller.view, Skill(), np.random.default_rng(0)
        )
        self.raw, self.log, self.points = start or {}, [], SCHEMES[scheme].points
        self.run(0.1)

    @property
    def view(self):
        return self.controller.view()

    @property
    def travel(self):
        return sum(each.arms["right"].twist for each in self.log) * TICK

    @property
    def moving(self):
        return bool(self.log[-1].arms["right"].twist.any() or self.log[-1].assist)

    def count(self, what):
        return sum(bool(getattr(each, what)) for each in self.log)

    def show(self, **cues):
        self.snapshot = replace(self.snapshot, cues=Cues(**cues))

    def tick(self):
        self.hands.now += TICK
        values = {}
        for axis in ("axis1", "axis2", "axis3"):
            values |= axis_controls(axis, self.raw.get(axis, 0.0))
        values |= {control: value for control, value in self.raw.items() if not control.startswith("axis")}
        values |= {
            self.controller.signals.controls[name][0]: push for name, push in self.hands.signals.items()
        }
        self.controller.set_pointer(self.hands.look)
        self.log.append(self.controller.step(self.hands.now, values, (), self.snapshot, "right"))

    def run(self, seconds, **raw):
        self.raw = {**self.raw, **raw}
        for _ in range(round(seconds / TICK)):
            self.tick()

    def do(self, steps):
        for index, _ in enumerate(steps):
            assert index < 10_000, self.view
            self.tick()
        self.tick()

    def choose(self, key):
        self.do(self.hands.choose(key))
