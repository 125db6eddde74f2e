"""A measure: how far the tools travel in a trial."""

import math

from tandem import TrialMeasure


class PathLength(TrialMeasure):
    """Adds up each tool's steps."""

    title = "Path length"
    unit = "m"
    description = "The distance that the tools travelled."

    def __init__(self):
        self.length, self.last = 0.0, {}

    def update(self, snapshot, dt):
        for name, arm in snapshot.arms.items():
            position = arm.world_from_tool.position
            self.length += math.dist(position, self.last.get(name, position))
            self.last[name] = position

    def value(self):
        return self.length
