"""An engine that slows the arm down near objects."""

from dataclasses import dataclass

import numpy as np

from tandem import Cues, Engine, Proposal, Situation, Steering


class Gentle(Engine):
    """Slows down near objects."""

    @dataclass(frozen=True)
    class Options:
        radius: float = 0.2  # --set gentle.radius=0.3

    def __init__(self, rig, options=None):
        super().__init__(rig, options)
        self.steering = Steering()

    def reset(self):
        self.steering.reset()

    def step(self, situation: Situation) -> Proposal:
        twists = {}
        for arm, tool in situation.tools.items():
            distances = [
                np.linalg.norm(item.pose.position - tool.position) for item in situation.world.objects
            ]
            share = np.clip(min(distances, default=np.inf) / self.options.radius, 0.25, 1.0)
            twists[arm] = share * situation.operator.arms[arm].twist
        return Proposal(self.steering.steer(situation, twists), Cues(status="Slowing down near objects"))
