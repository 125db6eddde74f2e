"""Training and testing the networks of a rig, with checkpoints. It is the one module here that imports torch."""

import io
import logging
import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional
from tqdm import tqdm

from app.training.config import TrainingConfig
from app.training.dataset import ConstraintDataset, feature_table, score, select_key_points
from app.training.situations import SituationSampler
from assist.sampler.learned.untrained import untrained_network
from robot.files.writing import write_bytes
from robot.geometry.pose import Array
from robot.model.networks import LEAK, KeyPoints, Network, Weights, fingerprint, networks_for
from robot.model.rig import Arm, Rig

FALSE_NEGATIVE_WEIGHT = 2.0
"""How much more the loss counts a missed violation than a false alarm."""
_BATCH = 1024
_RATE = 1.0  # divided by the width of the first hidden layer
_MAX_RATE = 0.015  # the highest learning rate
_WARM_UP = 0.03  # the fraction of the run over which the rate rises
_WEIGHT_DECAY = 0.002  # AdamW's weight decay

_TRAINING, _START, _BALANCED, _BOUNDARY = range(4)  # streams of random numbers that share nothing


def device_name() -> str:
    """Return where training runs: on a GPU if there is one."""
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


class NetworkTrainer:
    """Trains one network by AdamW on weighted binary cross-entropy, with a warm-up and a cosine learning rate.

    An epoch depends only on the state before it and on its number, so a resumed run gives the same weights.

    Args:
        start: The network with its initial weights.
        inputs: The examples, shape (n, inputs).
        labels: Whether each is a violation, shape (n,).
        epochs: How many the whole run will have, which sets the schedule of the learning rate.
        seed: For the order of the examples.

    Attributes:
        epoch: How many epochs are done.
    """

    def __init__(self, start: Network, inputs: Array, labels: Array, epochs: int, seed: int) -> None:
        self._start, self._epochs, self._seed, self.epoch = start, epochs, seed, 0
        self._device = device_name()
        self._mean = inputs.mean(axis=0, dtype=float).astype(np.float32)
        self._inputs, self._labels = self._tensor(inputs - self._mean), self._tensor(labels)
        self._classes = [np.flatnonzero(labels == side) for side in (False, True)]
        self._layers = [
            [self._tensor(part.copy()).requires_grad_() for part in pair] for pair in start.layers
        ]
        self._parameters = [part for layer in self._layers for part in layer]
        self._rate = min(_MAX_RATE, _RATE / len(start.layers[0][1]) / max(1, len(start.layers) - 4))
        self._optimiser = torch.optim.AdamW(
            self._parameters, betas=(0.9, 0.99), weight_decay=_WEIGHT_DECAY, fused=True
        )

    def log_odds(self, centred: Any) -> Any:
        """Return the network's output for a tensor of inputs from which the training set's mean has been subtracted."""
        values = centred
        for matrix, bias in self._layers[:-1]:
            values = functional.leaky_relu(torch.addmm(bias, values, matrix), LEAK)
        matrix, bias = self._layers[-1]
        return torch.addmm(bias, values, matrix)[:, 0]

    def run_epoch(self) -> None:
        """Pass over as many examples as there are, half of them violations; the rarer class repeats."""
        random, half = np.random.default_rng([self._seed, self.epoch]), len(self._labels) // 2
        drawn = [np.resize(random.permutation(rows), half) for rows in self._classes if len(rows)]
        order = torch.from_numpy(np.column_stack(drawn).ravel()).to(self._device)
        batches, weight = order.split(_BATCH), self._tensor(np.array(FALSE_NEGATIVE_WEIGHT))
        for index, rows in enumerate(batches):
            done = (self.epoch + (index + 0.5) / len(batches)) / self._epochs
            rate = self._rate * min(done / _WARM_UP, (1 + math.cos(math.pi * done)) / 2)
            self._optimiser.param_groups[0]["lr"] = rate
            loss = functional.binary_cross_entropy_with_logits(
                self.log_odds(self._inputs.index_select(0, rows)), self._labels[rows], pos_weight=weight
            )
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
        self.epoch += 1

    def network(self) -> Network:
        """Return the network as trained so far. The inputs' mean is folded into its first bias."""
        layers = [
            (matrix.detach().cpu().numpy().copy(), bias.detach().cpu().numpy().copy())
            for matrix, bias in self._layers
        ]
        layers[0] = (layers[0][0], layers[0][1] - self._mean @ layers[0][0])
        return replace(self._start, layers=tuple(layers))

    def state(self) -> dict[str, Any]:
        """Return all that `restore` needs."""
        parameters = [part.detach() for part in self._parameters]
        return {"epoch": self.epoch, "parameters": parameters, "optimiser": self._optimiser.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        """Carry on from an earlier `state`."""
        self.epoch = state["epoch"]
        for part, saved in zip(self._parameters, state["parameters"], strict=True):
            part.detach().copy_(saved)
        self._optimiser.load_state_dict(state["optimiser"])

    def _tensor(self, values: Array) -> Any:
        return torch.from_numpy(values.astype(np.float32, copy=False)).to(self._device)


class Checkpoint:
    """What a run has done so far, kept on disk so that it can resume after being interrupted.

    It holds the finished networks with their scores, and the state of the one in training.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._finished: dict[str, Any] = {}
        self._progress: dict[str, Any] = {}
        if path.exists():
            try:
                saved = torch.load(path, map_location="cpu", weights_only=True)
                self._finished, self._progress = dict(saved["finished"]), dict(saved["fitting"])
                logging.getLogger(__name__).warning("Resuming from %s", path)
            except Exception:  # torch raises whatever its unpickler meets
                logging.getLogger(__name__).warning("%s is damaged, so training starts afresh", path)
        self._save()  # a folder that cannot be written to is better found now

    def finished(self, name: str) -> tuple[Network, dict[str, Any]] | None:
        """Return a network and its scores, if it is done."""
        if name not in self._finished:
            return None
        keys, layers, scores = self._finished[name]
        points = tuple(KeyPoints(spheres.numpy(), links.numpy()) for spheres, links in keys)
        return Network(points, tuple((matrix.numpy(), bias.numpy()) for matrix, bias in layers)), scores

    def progress(self, name: str) -> dict[str, Any] | None:
        """Return the `NetworkTrainer.state` of the named network after its last whole epoch, if there is one."""
        return self._progress.get(name)

    def save_progress(self, name: str, state: dict[str, Any]) -> None:
        """Save the `state` of the network `name` after an epoch."""
        self._progress = {name: state}
        self._save()

    def save_finished(self, name: str, network: Network, scores: dict[str, Any]) -> None:
        """Save a finished `network` under its `name`, with its test `scores`."""
        keys, layers = (
            [[torch.from_numpy(part) for part in pair] for pair in pairs]
            for pairs in (network.keys, network.layers)
        )
        self._finished[name], self._progress = (keys, layers, scores), {}
        self._save()

    def _save(self) -> None:
        buffer = io.BytesIO()
        torch.save({"finished": self._finished, "fitting": self._progress}, buffer)
        write_bytes(self._path, buffer.getvalue())


def train(rig: Rig, config: TrainingConfig, checkpoint_path: Path) -> Weights:
    """Train and test every network that a rig needs.

    Args:
        rig: The arms.
        config: The settings.
        checkpoint_path: Where progress is saved. If it holds an earlier run, training resumes from there.

    Returns:
        The networks, with the settings and the test scores as their report.
    """
    checkpoint, networks, results = Checkpoint(checkpoint_path), {}, []
    for name, (kind, arms) in tqdm(
        networks_for(rig).items(), "Training", unit="network", disable=None, leave=False
    ):
        done = checkpoint.finished(name)
        if done is None:
            done = _NetworkRun(rig, config, name, kind, arms).run(checkpoint)
            checkpoint.save_finished(name, *done)
        networks[name], scores = done
        details = {"constraint": kind, "arms": [arm.name for arm in arms], "parameters": done[0].parameters}
        results.append({**details, **scores})
    report = {"rig": rig.name, **asdict(config), "device": device_name(), "networks": results}
    return Weights(fingerprint(rig), networks, report)


class _NetworkRun:
    def __init__(self, rig: Rig, config: TrainingConfig, name: str, kind: str, arms: Sequence[Arm]) -> None:
        self._rig, self._config, self._name, self._kind, self._arms = rig, config, name, kind, arms

    def run(self, checkpoint: Checkpoint) -> tuple[Network, dict[str, Any]]:
        network, count = self._fit(checkpoint), self._config.test_samples
        tests = {
            "balanced": self._data(_BALANCED).balanced(count),
            "near_boundary": self._data(_BOUNDARY).near_boundary(count),
        }
        return network, {
            key: score(self._kind, self._rig, self._arms, network, batches)
            for key, batches in tqdm(
                tests.items(), f"{self._kind}: testing", unit="set", disable=None, leave=False
            )
        }

    def _fit(self, checkpoint: Checkpoint) -> Network:
        rig, config, kind, arm = self._rig, self._config, self._kind, self._arms[0]
        batches, count = self._data(_TRAINING).training(), config.examples(kind)
        with tqdm(desc=f"{kind}: labelling", total=count, unit_scale=True, disable=None, leave=False) as bar:
            keys = select_key_points(kind, rig, arm, batches, count)
            examples = feature_table(kind, rig, keys, batches, count, bar.update)
        start = untrained_network(kind, arm, keys, config.size, self._generator(_START))
        trainer = NetworkTrainer(start, *examples, config.epochs, config.seed)
        if (state := checkpoint.progress(self._name)) is not None:
            trainer.restore(state)
        for _ in tqdm(
            range(trainer.epoch, config.epochs), f"{kind}: fitting", unit="epoch", disable=None, leave=False
        ):
            trainer.run_epoch()
            checkpoint.save_progress(self._name, trainer.state())
        return trainer.network()

    def _generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._config.seed, zlib.crc32(self._name.encode()), stream])

    def _data(self, stream: int) -> ConstraintDataset:
        return ConstraintDataset(self._kind, self._arms, SituationSampler(self._rig, self._generator(stream)))
