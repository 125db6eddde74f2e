"""The settings of a training run."""

import hashlib
from dataclasses import dataclass

import numpy as np

from robot.model.networks import fingerprint
from robot.model.rig import Rig

# The networks that work close to the fingers have the hardest job; the others get a share of their examples.
_SHARES = {"static": 0.5, "self": 0.5, "mutual": 0.5, "pre-grasp": 0.25}


@dataclass(frozen=True)
class TrainingConfig:
    """Everything besides the rig that decides the weights.

    Attributes:
        seed: For the training data, the initial weights and the test sets.
        size: "compact", or "paper" for the much larger networks of the paper.
        samples: Training examples for the dynamic and pinch networks. The default is the paper's number.
        epochs: Passes over the examples.
        test_samples: The size of each test set.
    """

    seed: int = 0
    size: str = "compact"
    samples: int = 2**19

    epochs: int = 20
    test_samples: int = 2**14

    def examples(self, kind: str) -> int:
        """Return how many examples one kind of network is trained on."""
        return int(self.samples * _SHARES.get(kind, 1.0))


def run_label(rig: Rig, config: TrainingConfig | None = None) -> str:
    """Return a short hash for a file name, of the geometry of a `rig` and, if it is given, of a `config`."""
    steps = np.round(np.concatenate(fingerprint(rig)) * 1e5).astype("<i8")
    # The names of stored checkpoints depend on this exact text.
    settings = repr(config).replace(TrainingConfig.__name__, "Recipe")
    return hashlib.sha256(steps.tobytes() + settings.encode()).hexdigest()[:8]
