"""Gradient descent on one network. Only this module and `checkpoint` import torch."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from robot.geometry.pose import Array
from robot.model.networks import LEAK, Network

FALSE_NEGATIVE_WEIGHT = 2.0
_BATCH = 1024
_RATE = 1.0  # divided by the width of the first hidden layer
_MAX_RATE, _WARM_UP, _DECAY = 0.015, 0.03, 0.002


def device_name() -> str:
    """Return where training runs: on a GPU if there is one."""
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


class Fitting:
    """An epoch depends only on the state before it and on its number, so a resumed run gives the same weights."""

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
            self._parameters, betas=(0.9, 0.99), weight_decay=_DECAY, fused=True
        )

    def log_odds(self, centred: Any) -> Any:
        """Return the network's output for a tensor of inputs less their mean."""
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
        """Return the network as it stands, taking plain inputs."""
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
