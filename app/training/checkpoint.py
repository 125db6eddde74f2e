"""What a run has done so far, kept on disk so that it can carry on after a kill."""

import io
import logging
from pathlib import Path
from typing import Any

import torch

from robot.files.writing import write_bytes
from robot.model.networks import KeyPoints, Network


class Checkpoint:
    """Finished networks with their scores, and the state of the one in training."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._finished: dict[str, Any] = {}
        self._fitting: dict[str, Any] = {}
        if path.exists():
            try:
                saved = torch.load(path, map_location="cpu", weights_only=True)
                self._finished, self._fitting = dict(saved["finished"]), dict(saved["fitting"])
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

    def fitting(self, name: str) -> dict[str, Any] | None:
        """Return a network's state after its last whole epoch."""
        return self._fitting.get(name)

    def keep_fitting(self, name: str, state: dict[str, Any]) -> None:
        """Save after an epoch."""
        self._fitting = {name: state}
        self._save()

    def keep_finished(self, name: str, network: Network, scores: dict[str, Any]) -> None:
        """Save after a network has been tested."""
        keys, layers = (
            [[torch.from_numpy(part) for part in pair] for pair in pairs]
            for pairs in (network.keys, network.layers)
        )
        self._finished[name], self._fitting = (keys, layers, scores), {}
        self._save()

    def _save(self) -> None:
        buffer = io.BytesIO()
        torch.save({"finished": self._finished, "fitting": self._fitting}, buffer)
        write_bytes(self._path, buffer.getvalue())
