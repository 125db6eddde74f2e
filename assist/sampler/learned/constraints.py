"""Each exact constraint's learned counterpart. Costs run from -1 to 1."""

import math
from collections.abc import Sequence

import numpy as np

from assist.sampler import constraints as exact
from assist.sampler.constraints import Constraint, Samples
from assist.sampler.learned.inputs import NetworkInputs
from assist.sampler.learned.kernels import COLUMNS, greatest
from assist.sampler.learned.stand_ins import row_of
from robot.geometry.pose import Array
from robot.model.networks import Network, viewpoint
from robot.model.rig import Arm, Rig
from robot.scene.world import WorldObject

EXACT: dict[str, type[Constraint]] = {
    "static": exact.Static,
    "self": exact.SelfCollision,
    "mutual": exact.Mutual,
    "dynamic": exact.Dynamic,
    "pre-grasp": exact.PreGrasp,
    "pinch": exact.Pinch,
}
"""What each kind of network learns."""

ABOUT_OBJECTS = ("dynamic", "pre-grasp", "pinch")


def learned(kind: str, rig: Rig, arm: Arm, network: Network, margin: float = 0.0) -> Constraint:
    """Return the constraint that one network predicts for one arm.

    Args:
        kind: What the network predicts: a key of `EXACT`, such as "self".
        rig: The arms and their grippers.
        arm: The arm that the network judges.
        network: The trained layers and their key points.
        margin: Added to every cost, so more is more cautious.
    """
    made = LearnedDynamic if kind == "dynamic" else LearnedGrasp if kind in ABOUT_OBJECTS else Learned
    return made(
        EXACT[kind](), NetworkInputs(kind, rig, viewpoint(kind, rig, arm), network.keys), network, margin
    )


class Learned(Constraint):
    """A constraint whose costs a network predicts, for the table, the arm itself or the other arm.

    Args:
        original: The exact constraint that the network was trained on.
        inputs: Measures what the network sees.
        network: The trained layers.
        margin: Added to every cost.
    """

    def __init__(self, original: Constraint, inputs: NetworkInputs, network: Network, margin: float) -> None:
        self.name, self.phases, self.margin = original.name, original.phases, margin
        self._original, self._inputs, self._network = original, inputs, network
        # The first call, in `Sampler.prepare`, also compiles the exact kernels that a later object may need.
        self._compiled = False

    def costs(self, samples: Samples) -> Array:
        return _vetted(self._network.costs(self._inputs.of_arms(samples)), samples)


class LearnedGrasp(Learned):
    """The gripper could grasp the target object. One that no box or cylinder fits is judged exactly."""

    def costs(self, samples: Samples) -> Array:
        target = samples.around.target
        row = None if target is None else row_of(target)
        if row is None:
            return self._original.costs(samples)
        if not self._compiled:
            self._original.costs(samples)
            self._compiled = True
        return _vetted(self._network.costs(self._inputs.of_objects(samples, row[None])[0]), samples)


class LearnedDynamic(Learned, exact.Dynamic):
    """The arm stays off the objects: the greatest cost of any. Those that nothing fits are judged exactly."""

    _sorted: tuple[list[WorldObject], Array, list[WorldObject]] | None = None

    def costs(self, samples: Samples) -> Array:
        return self.costs_against(samples, self.obstacles(samples.around))

    def costs_against(self, samples: Samples, items: Sequence[WorldObject]) -> Array:
        if self._sorted is None or self._sorted[0] != items:
            rows = [row_of(item) for item in items]
            table = np.array([row for row in rows if row is not None], np.float32).reshape(-1, COLUMNS)
            self._sorted = list(items), table, [i for i, row in zip(items, rows, strict=True) if row is None]
        _, table, misfits = self._sorted
        inputs, owners = self._inputs.of_objects(samples, table)
        predicted = self._network.costs(inputs) if len(inputs) else np.empty(0, np.float32)
        costs = greatest(predicted, owners, len(samples))
        if misfits or not self._compiled:
            costs, self._compiled = np.maximum(costs, super().costs_against(samples, misfits)), True
        return _vetted(costs, samples)


def _vetted(costs: Array, samples: Samples) -> Array:
    """Count joint angles that are not numbers as violations: the nearest of such gaps would look far away."""
    if math.isfinite(samples.joints.sum()):
        return costs
    return np.where(np.isfinite(samples.joints).all(axis=1), costs, 1.0)
