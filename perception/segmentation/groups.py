"""Facets gathered into groups, with the evidence between each two groups kept up to date."""

import heapq
from collections.abc import Callable

import numpy as np

from perception.segmentation.colours import likeness
from perception.segmentation.joints import BORDER
from perception.segmentation.survey import Survey
from robot.geometry.pose import Array


class Groups:
    """Each facet starts as a group of its own. A group goes by the number of one of its facets."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.of_facet = np.arange(len(survey.pixels))
        self.pixels, self.area = survey.pixels.copy(), survey.area.copy()
        self.colours, self.joints = survey.colours.copy(), survey.joints.copy()
        order = np.argsort(survey.spot_facets, kind="stable")
        self._spots = np.split(order, np.searchsorted(survey.spot_facets[order], self.of_facet[1:]))
        # By the root of its size, a narrow side still has a say against a large face.
        self._weight = np.sqrt(survey.pixels)
        self._exposed = survey.exposed * np.outer(self._weight, self._weight)

    def exposed(self, a: int, b: int) -> float:
        """Return the share of the chords between two groups that pass through the open."""
        return float(self._exposed[a, b] / (self._weight[a] * self._weight[b]))

    def likeness(self, a: int, b: int) -> float:
        """Return how alike two groups are in colour, from 0 to 1."""
        return likeness(self.colours[a], self.colours[b])

    def spots(self, a: int) -> Array:
        """Return which of the survey's spots lie on a group."""
        return self._spots[a]

    def merge_by(self, claim: Callable[["Groups", int, int], float], bordering: bool = True) -> None:
        """Merge pairs, the one with the strongest claim first, until no claim is positive."""
        merges = np.zeros(len(self.of_facet), int)
        heap: list[tuple[float, int, int, int]] = []

        def offer(a: int, below: int) -> None:
            others = self.joints[a, :below, BORDER] if bordering else self.pixels[:below]
            for b in np.flatnonzero(others).tolist():
                if b != a and (strength := claim(self, a, b)) > 0:
                    heapq.heappush(heap, (-strength, a, b, merges[a] + merges[b]))

        for a in np.flatnonzero(self.pixels).tolist():
            offer(a, a)
        while heap:
            _, a, b, merges_then = heapq.heappop(heap)
            if merges[a] + merges[b] == merges_then:
                self._merge(a, b)
                merges[[a, b]] += 1
                offer(a, len(merges))

    def _merge(self, a: int, b: int) -> None:
        self.of_facet[self.of_facet == b] = a
        self._spots[a] = np.concatenate([self._spots[a], self._spots[b]])
        for totals in (self.pixels, self.area, self.colours, self._weight, self.joints, self._exposed):
            totals[a] += totals[b]
            totals[b] = 0
        for between in (self.joints, self._exposed):
            between[:, a] += between[:, b]
            between[:, b] = 0
