"""Training a rig's networks into a weights file. This module can be imported without PyTorch."""

import importlib
import os
from pathlib import Path

from app.training.config import TrainingConfig, run_label
from robot.errors import InputError, MissingExtraError
from robot.files.weights import trained_folder, write_weights
from robot.model.networks import Weights
from robot.model.rig import Rig


def weights_path(out: Path | None, rig_name: str, rig: Rig, config: TrainingConfig) -> Path:
    """Return where trained weights are to be saved.

    Args:
        out: The user's choice. None means the data folder, where the engine finds them.
        rig_name: Begins the default file name.
        rig: Its geometry labels the default file name.
        config: Its network size ends the default file name.
    """
    usual = trained_folder() / f"{rig_name}-{run_label(rig)}-{config.size}.npz"
    return Path(os.path.expanduser(out or usual))  # noqa: PTH111 (this one leaves an unknown ~user alone)


def train_to_file(rig: Rig, config: TrainingConfig, out: Path, force: bool) -> Weights:
    """Train, save and return a rig's networks. An interrupted run resumes from a checkpoint beside `out`.

    Args:
        rig: The arms and fixtures to learn the constraints of.
        config: The seed, network size and amount of training.
        out: The weights file.
        force: Whether a file that is already there may be replaced.

    Raises:
        InputError: `out` is taken, or cannot be written.
        MissingExtraError: PyTorch is not installed.
    """
    _require_free(out, force)
    try:
        importlib.import_module("torch")
    except ImportError:
        raise MissingExtraError("Training", "train") from None
    from app.training.trainer import train

    checkpoint = out.with_name(f"{out.name}.{run_label(rig, config)}.checkpoint")
    weights = train(rig, config, checkpoint)
    _require_free(out, force)  # another run may have got there first
    write_weights(out, weights)
    checkpoint.unlink(missing_ok=True)
    return weights


def _require_free(out: Path, force: bool) -> None:
    try:
        if not out.exists():
            return
    except OSError as error:
        raise InputError(f"{out}: cannot be saved: {error.strerror}") from None
    if not out.is_file():
        raise InputError(f"{out}: this is not a file; --out takes a file name, such as weights.npz")
    if not force:
        raise InputError(f"{out}: already exists; add --force to replace it, or choose another --out")
