"""Files of trained networks: NumPy archives without pickle. `docs/training.md` describes the format."""

import io
import json
import logging
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

import resources
from robot.errors import InputError
from robot.files.text import parse_json, read_bytes
from robot.files.writing import write_bytes
from robot.geometry.pose import Array
from robot.model.networks import KeyPoints, Network, Weights
from robot.model.rig import Rig

FORMAT = 1
"""Also fixes what the networks' inputs mean."""

_CONTENT = "tandem sampler weights"
_MAX_BYTES = 100_000_000
_DAMAGE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, MemoryError),
    *(zipfile.BadZipFile, zlib.error),
)


def trained_folder() -> Path:
    """Return where `tandem train` saves by default."""
    return platformdirs.user_data_path("tandem") / "weights"


def find_weights(rig: Rig) -> Weights | None:
    """Return weights that match a rig: the user's newest, else shipped ones. Large networks come last."""
    trained = sorted(trained_folder().glob("*.npz"), key=lambda path: path.lstat().st_mtime, reverse=True)
    shipped = [resources.path("weights", f"{name}.npz") for name in resources.names("weights", ".npz")]
    large = None
    for path in (*trained, *shipped):
        try:
            weights = load_weights(path, rig)
        except InputError as error:
            logging.getLogger(__name__).warning("Skipping %s", error)
            continue
        if weights is not None and weights.report.get("size") != "paper":
            return weights
        large = large or weights
    return large


def load_weights(path: Path, rig: Rig) -> Weights | None:
    """Return the weights in a file if they were trained for a rig, and otherwise None.

    Args:
        path: A file from `tandem train`.
        rig: The rig that they are to run on.

    Raises:
        InputError: The file is damaged, or its networks are incomplete.
    """
    weights = read_weights(path)
    if not weights.matches(rig):
        return None
    if flaw := weights.flaw(rig):
        raise InputError(f"{path}: {flaw}; make the file again with tandem train")
    return weights


def read_weights(path: Path) -> Weights:
    """Return what a file holds, without checking it against a rig. Raise `InputError` if it is damaged."""
    data = read_bytes(path, _MAX_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {_MAX_BYTES / 1e6:g} MB")
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            header = parse_json(arrays["header"].tobytes())
            if header["content"] != _CONTENT:
                raise ValueError
            if header["format"] != FORMAT:
                raise InputError(
                    f"{path}: format {header['format']} is not one that this Tandem reads ({FORMAT}); "
                    "update Tandem, or make the file again with tandem train"
                )
            return Weights(
                tuple(_floats(arrays[f"fingerprint/{arm}"], 1) for arm in range(header["arms"])),
                {name: _network(arrays, name, **counts) for name, counts in header["networks"].items()},
                dict(header["report"]),
            )
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{path}: not a weights file from tandem train, or cut off or damaged") from None


def write_weights(path: Path, weights: Weights) -> None:
    """Save `weights` as the file `path`, atomically."""
    arrays: dict[str, Any] = {
        f"fingerprint/{arm}": values.astype(np.float32) for arm, values in enumerate(weights.fingerprint)
    }
    counts = {}
    for name, network in weights.networks.items():
        counts[name] = {"keys": len(network.keys), "layers": len(network.layers)}
        for index, keys in enumerate(network.keys):
            arrays[f"{name}/spheres{index}"], arrays[f"{name}/links{index}"] = keys
        for index, layer in enumerate(network.layers):
            arrays[f"{name}/matrix{index}"], arrays[f"{name}/bias{index}"] = layer
    header = {"content": _CONTENT, "format": FORMAT, "arms": len(weights.fingerprint), "networks": counts}
    text = json.dumps({**header, "report": weights.report})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), np.uint8), **arrays)
    write_bytes(path, buffer.getvalue())


def _network(arrays: Mapping[str, Array], name: str, keys: int, layers: int) -> Network:
    points = tuple(
        KeyPoints(_floats(arrays[f"{name}/spheres{i}"], 3), arrays[f"{name}/links{i}"].astype(np.int64))
        for i in range(keys)
    )
    pairs = tuple(
        (_floats(arrays[f"{name}/matrix{i}"], 2), _floats(arrays[f"{name}/bias{i}"], 1))
        for i in range(layers)
    )
    widths = [len(matrix) for matrix, _ in pairs[1:]] + [1]
    if any(not matrix.shape[1] == len(bias) == n for (matrix, bias), n in zip(pairs, widths, strict=True)):
        raise ValueError("the layers do not join up")
    if any(spheres.shape[1:] != (4, *links.shape) for spheres, links in points):
        raise ValueError("the key points are incomplete")
    return Network(points, pairs)


def _floats(values: Array, dimensions: int) -> Array:
    if values.ndim != dimensions or not values.size or not np.isfinite(values).all():
        raise ValueError("not an array of finite numbers")
    return np.ascontiguousarray(values, dtype=np.float32)
