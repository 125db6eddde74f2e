"""Frames whose labels are known, and the score of a segmentation against them."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.optimize import linear_sum_assignment

from perception.cameras.folder import read_frame
from perception.cameras.frame import Frame
from perception.cameras.raster import empty_depth, rasterise
from perception.cameras.simulated import DepthNoise
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.model.camera import Intrinsics, looking_at
from robot.scene.world import WorldObject

LENS = Intrinsics(615.0, 615.0, 319.5, 239.5, 640, 480)
VIEW = looking_at([1.0, 0.25, 0.55], [0.45, 0.0, 0.03])
NOISE = DepthNoise()


def block(size, position, color=(0.7, 0.7, 0.7), yaw=0.0):
    return WorldObject("block", Box(size), Pose.at(position, yaw=yaw), color)


TABLE = block((1.0, 1.4, 0.04), (0.4, 0, -0.02), (0.62, 0.6, 0.56))
FLOOR = block((12, 12, 0.1), (0, 0, -0.8), (0.3, 0.3, 0.35))


def photograph(objects, view=VIEW, lens=LENS, room=(TABLE, FLOOR), noise=NOISE, seed=0):
    """Return a noisy frame, and which of the objects each measured pixel shows."""
    depth, color = empty_depth(lens), np.zeros((lens.height, lens.width, 3), np.uint8)
    labels = np.zeros(depth.shape, int)
    for number, item in enumerate([*room, *objects], start=1 - len(room)):
        mesh, before = item.shape.mesh, depth.copy()
        paint = np.tile(item.color, (len(mesh.faces), 1)) if mesh.colors is None else mesh.colors
        rasterise(mesh, (view.inverse() @ item.pose).matrix, lens, depth, color, np.array(paint, float))
        labels[depth < before] = max(number, 0)
    if noise is None:
        depth[np.isinf(depth)] = 0
    else:
        depth, color = noise.apply(depth, color, lens, np.random.default_rng(seed))
    return Frame(color, depth, lens), labels * (depth > 0)


def real_folders(name):
    """Return the frame folders of a published set, or skip the test."""
    root = Path(os.environ.get("TANDEM_RGBD", Path(__file__).parents[2] / "shared" / "rgbd"))
    folders = sorted(path.parent for path in root.glob(f"{name}/*/depth.png"))
    if not folders:
        pytest.skip(f"no frame folders in {root / name}; set TANDEM_RGBD to the folder that holds {name}")
    return folders


def labelled(folder):
    return read_frame(folder), np.array(Image.open(folder / "label.png")).astype(int)


def overlap_f(found, truth):
    """Overlap F of one frame in percent: objects matched one to one by their own F, then pixels summed."""
    shape = (found.max() + 1, truth.max() + 1)
    shared = np.bincount((found * shape[1] + truth).ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    found_sizes, true_sizes, shared = shared.sum(axis=1)[1:], shared.sum(axis=0)[1:], shared[1:, 1:]
    pairs = linear_sum_assignment(-shared / np.maximum(found_sizes[:, None] + true_sizes, 1))
    return 200 * shared[pairs].sum() / (found_sizes.sum() + true_sizes.sum())
