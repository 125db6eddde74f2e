"""Training and testing every network of a rig. Importing this needs torch."""

import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from app.training.checkpoint import Checkpoint
from app.training.data import Data
from app.training.examples import pick_keys, tabulate
from app.training.fitting import Fitting, device_name
from app.training.recipe import Recipe
from app.training.scoring import score
from app.training.situations import Situations
from assist.sampler.learned.untrained import untrained_network
from robot.model.networks import Network, Weights, fingerprint, networks_for
from robot.model.rig import Arm, Rig

_TRAINING, _START, _BALANCED, _BOUNDARY = range(4)  # streams of random numbers that share nothing


def train(rig: Rig, recipe: Recipe, checkpoint_path: Path) -> Weights:
    """Return a rig's weights with their report, carrying on from the checkpoint if there is one."""
    checkpoint, networks, results = Checkpoint(checkpoint_path), {}, []
    for name, (kind, arms) in tqdm(
        networks_for(rig).items(), "Training", unit="network", disable=None, leave=False
    ):
        done = checkpoint.finished(name)
        if done is None:
            done = _Job(rig, recipe, name, kind, arms).run(checkpoint)
            checkpoint.keep_finished(name, *done)
        networks[name], scores = done
        details = {"constraint": kind, "arms": [arm.name for arm in arms], "parameters": done[0].parameters}
        results.append({**details, **scores})
    report = {"rig": rig.name, **asdict(recipe), "device": device_name(), "networks": results}
    return Weights(fingerprint(rig), networks, report)


class _Job:
    def __init__(self, rig: Rig, recipe: Recipe, name: str, kind: str, arms: Sequence[Arm]) -> None:
        self._rig, self._recipe, self._name, self._kind, self._arms = rig, recipe, name, kind, arms

    def run(self, checkpoint: Checkpoint) -> tuple[Network, dict[str, Any]]:
        network, count = self._fit(checkpoint), self._recipe.test_samples
        tests = {
            "balanced": self._data(_BALANCED).published(count),
            "near_boundary": self._data(_BOUNDARY).near_boundary(count),
        }
        return network, {
            key: score(self._kind, self._rig, self._arms, network, batches)
            for key, batches in tqdm(
                tests.items(), f"{self._kind}: testing", unit="set", disable=None, leave=False
            )
        }

    def _fit(self, checkpoint: Checkpoint) -> Network:
        rig, recipe, kind, arm = self._rig, self._recipe, self._kind, self._arms[0]
        batches, count = self._data(_TRAINING).training(), recipe.examples(kind)
        with tqdm(desc=f"{kind}: labelling", total=count, unit_scale=True, disable=None, leave=False) as bar:
            keys = pick_keys(kind, rig, arm, batches, count)
            examples = tabulate(kind, rig, keys, batches, count, bar.update)
        start = untrained_network(kind, arm, keys, recipe.size, self._generator(_START))
        fitting = Fitting(start, *examples, recipe.epochs, recipe.seed)
        if (state := checkpoint.fitting(self._name)) is not None:
            fitting.restore(state)
        for _ in tqdm(
            range(fitting.epoch, recipe.epochs), f"{kind}: fitting", unit="epoch", disable=None, leave=False
        ):
            fitting.run_epoch()
            checkpoint.keep_fitting(self._name, fitting.state())
        return fitting.network()

    def _generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._recipe.seed, zlib.crc32(self._name.encode()), stream])

    def _data(self, stream: int) -> Data:
        return Data(self._kind, self._arms, Situations(self._rig, self._generator(stream)))
