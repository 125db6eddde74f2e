"""What a training run is asked to do."""

import hashlib
from dataclasses import dataclass

import numpy as np

from robot.model.networks import fingerprint
from robot.model.rig import Rig

# The networks that work close to the fingers have the hardest job; the others get a share of their examples.
_SHARES = {"static": 0.5, "self": 0.5, "mutual": 0.5, "pre-grasp": 0.25}


@dataclass(frozen=True)
class TrainingConfig:
    """With the rig, this decides the weights."""

    seed: int = 0
    size: str = "compact"
    samples: int = 2**19
    """Training examples for the dynamic and pinch networks; the paper's number."""

    epochs: int = 20
    test_samples: int = 2**14

    def examples(self, kind: str) -> int:
        """Return how many examples one kind of network is trained on."""
        return int(self.samples * _SHARES.get(kind, 1.0))


def run_label(rig: Rig, recipe: TrainingConfig | None = None) -> str:
    """Return a few characters for a file name, which tell geometries, and recipes, apart."""
    steps = np.round(np.concatenate(fingerprint(rig)) * 1e5).astype("<i8")
    return hashlib.sha256(steps.tobytes() + repr(recipe).encode()).hexdigest()[:8]
