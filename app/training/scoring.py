"""How well a network agrees with the exact constraint, asked the way the engine asks it."""

from collections.abc import Iterable, Sequence

from app.training.data import Batch, OneSidedError
from assist.sampler.learned.constraints import learned
from robot.model.networks import Network
from robot.model.rig import Arm, Rig


def score(
    kind: str, rig: Rig, arms: Sequence[Arm], network: Network, batches: Iterable[Batch]
) -> dict[str, float] | None:
    """Return the share judged rightly and the share of violations called free; None if there is no balanced set."""
    constraints = {arm.name: learned(kind, rig, arm, network) for arm in arms}
    total = right = violations = missed = 0
    try:
        for samples, labels in batches:
            predicted = constraints[samples.around.arm].violated(samples)
            total, right = total + len(labels), right + int((predicted == labels).sum())
            violations, missed = violations + int(labels.sum()), missed + int((labels & ~predicted).sum())
    except OneSidedError:
        return None
    return {"samples": total, "accuracy": right / total, "false_negative_rate": missed / violations}
