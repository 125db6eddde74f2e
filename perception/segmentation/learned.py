"""Segmentation with torchvision's Mask R-CNN, whose masks are laid over those of the geometric method.

torch is imported only when a network is loaded.
"""

import argparse
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from perception.cameras.frame import Frame
from perception.segmentation.instances import renumber, segment
from perception.segmentation.table import Plane
from robot.errors import InputError, MissingExtraError, TandemError
from robot.files.table import MAX_TEXT
from robot.files.text import read_text
from robot.geometry.pose import Array

HUB = "coco"
"""The name for torchvision's own weights, which are downloaded on first use."""

_LEAST_SCORE = 0.5  # of a detection that is kept
_MOST_DETECTIONS = 50
_SIDES = {
    "min_size": 480,
    "max_size": 1333,
}  # torchvision would enlarge a frame to 800 rows, which adds no detail
_WRAPPERS = ("model", "state_dict", "model_state_dict")
_CLASSIFIER, _ONLY_IN_V1 = "roi_heads.box_predictor.cls_score.weight", "roi_heads.box_head.fc6.weight"
_NOT_OBJECTS = frozenset({"person", "dining table", "bench", "chair", "couch", "bed", "N/A"})  # among COCO's
_CHOICES = f'valid choices: "{HUB}", or a state dict of torchvision\'s maskrcnn_resnet50_fpn or its _v2'

_ON_OBJECTS = 0.5  # share of a mask's measured pixels that must rise above the table
_SAME = 0.7  # intersection over union at which two masks are one object under two names
_COVERED = 0.75  # share of a segment under masks from which the rest is only their ragged outline
_FEWEST_PIXELS = 25


@dataclass(frozen=True, eq=False)
class Detection:
    """One instance that a network has found.

    Attributes:
        mask: Its pixels, as booleans of shape (height, width).
        score: The network's confidence, from 0 to 1.
        name: The name of its class, if the classes have names.
    """

    mask: Array

    score: float
    name: str | None


class MaskRcnn:
    """A Mask R-CNN that is called with an image and returns its detections. It runs on CUDA if that is available.

    Args:
        weights: "coco", or the path of a state dict of `maskrcnn_resnet50_fpn` or its `_v2`. A `.txt` file of
            the same name beside it may list the classes, one a line.

    Raises:
        TandemError: The weights or torchvision cannot be loaded.
    """

    def __init__(self, weights: str) -> None:
        path = None if weights.casefold() == HUB else Path(weights).expanduser()
        if path is not None and not path.is_file():
            raise InputError(f"{weights}: there is no such file of weights; {_CHOICES}")
        self._torch, detection = _libraries()
        official = detection.MaskRCNN_ResNet50_FPN_V2_Weights.COCO_V1
        state = _from_hub(official) if path is None else _from_file(self._torch, path)
        count = len(state[_CLASSIFIER])
        coco = official.meta["categories"]
        own = None if path is None else _names_beside(path, count)
        self._names: Sequence[str | None] = own or (coco if count == len(coco) else [None] * count)
        self._unwanted = _NOT_OBJECTS if self._names is coco else frozenset()
        build = (
            detection.maskrcnn_resnet50_fpn if _ONLY_IN_V1 in state else detection.maskrcnn_resnet50_fpn_v2
        )
        model = build(
            weights=None,
            weights_backbone=None,
            num_classes=count,
            box_score_thresh=_LEAST_SCORE,
            box_detections_per_img=_MOST_DETECTIONS,
            **_SIDES,
        )
        try:
            model.load_state_dict(state)
        except RuntimeError as error:
            gist = " ".join(str(error).split("\n", 1)[-1].split())[:150]
            raise InputError(
                f"{weights}: these weights are of another network ({gist}); {_CHOICES}"
            ) from None
        self._device = "cuda" if self._torch.cuda.is_available() else "cpu"
        self._model = model.eval().to(self._device)

    def __call__(self, color: Array) -> list[Detection]:
        """Return what is in a picture of height × width × RGB bytes."""
        torch = self._torch
        with torch.inference_mode():
            picture = torch.from_numpy(color.transpose(2, 0, 1).copy()).to(self._device) / 255
            (found,) = self._model([picture])
            masks = (found["masks"][:, 0] > 0.5).cpu().numpy()
        rows = zip(masks, found["scores"].tolist(), found["labels"].tolist(), strict=True)
        detections = [Detection(mask, score, self._names[label]) for mask, score, label in rows]
        return [each for each in detections if each.name not in self._unwanted]


def _libraries() -> tuple[Any, Any]:
    try:
        import torch
        from torchvision.models import detection
    except ModuleNotFoundError:
        raise MissingExtraError("Mask R-CNN", "segment") from None
    except (ImportError, OSError, RuntimeError) as error:
        raise TandemError(
            f"torchvision cannot be loaded; it must be built for this torch ({error})"
        ) from None
    return torch, detection


def _from_hub(official: Any) -> Any:
    try:
        return official.get_state_dict(map_location="cpu", check_hash=True, weights_only=True)
    except Exception as error:  # of the network, the disk, the checksum or the unpickler
        raise TandemError(
            f"the COCO weights cannot be fetched ({str(error)[:150]}); download {official.url} and name that file"
        ) from None


def _from_file(torch: Any, path: Path) -> dict[str, Any]:
    """Only tensors and plain values are unpickled, so a file cannot run code."""
    try:
        # torchvision's training script saves its command line beside the weights.
        with torch.serialization.safe_globals([argparse.Namespace]), warnings.catch_warnings(action="ignore"):
            stored = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # a damaged pickle fails in any way
        raise InputError(
            f"{path}: not a file of plain weights, or a damaged one; save it with torch.save(model.state_dict(), FILE)"
        ) from None
    if isinstance(stored, Mapping):
        stored = next((stored[key] for key in _WRAPPERS if isinstance(stored.get(key), Mapping)), stored)
        # DataParallel, Lightning and torch.compile each put a prefix before every key.
        for key, value in stored.items():
            if str(key).endswith(_CLASSIFIER) and torch.is_tensor(value) and value.ndim == 2:
                prefix = key.removesuffix(_CLASSIFIER)
                return {
                    name.removeprefix(prefix): each
                    for name, each in stored.items()
                    if str(name).startswith(prefix)
                }
    raise InputError(f"{path}: these are not the weights of a Mask R-CNN; {_CHOICES}")


def _names_beside(weights: Path, count: int) -> list[str] | None:
    """The classes in a text file of the same name, one a line. Class 0 is the background, and may be left out."""
    path = weights.with_suffix(".txt")
    if not path.exists():
        return None
    names = [" ".join(line.split()) for line in read_text(path).splitlines() if line.strip()]
    if len(names) not in (count - 1, count):
        raise InputError(f"{path}: expected {count - 1} names, one a line for each class, got {len(names)}")
    for name in names:
        if len(name) > MAX_TEXT or not name.isprintable():
            raise InputError(f"{path}: {name[:40]!r}: a name has 1 to {MAX_TEXT} printable characters")
    return ["background", *names][-count:]


@dataclass(frozen=True)
class LearnedSegmenter:
    """A segmenter in which a network says where objects end and what they are, and depth says what is on the table.

    An object that the network misses keeps the label that geometry gives it.

    Attributes:
        detect: Takes RGB bytes of shape (height, width, 3), and returns what it finds.
    """

    detect: Callable[[Array], Sequence[Detection]]

    @staticmethod
    def load(weights: str) -> "LearnedSegmenter":
        """Return Mask R-CNN with the weights in a file, or with torchvision's for "coco"."""
        return LearnedSegmenter(MaskRcnn(weights))

    def __call__(
        self, frame: Frame, table: Plane | None = None, ignore: Array | None = None
    ) -> tuple[Array, dict[int, str]]:
        """Return labels as `segment` does, and the names of those that have one. No object is lost to the network."""
        segments = segment(frame, table, ignore)
        if not segments.any():
            return segments, {}
        seen = frame.depth > 0 if ignore is None else (frame.depth > 0) & (ignore == 0)
        kept = _on_table(self.detect(frame.color), segments > 0, seen)
        labels = np.zeros(segments.shape, np.int32)
        # The largest first, because a bowl's mask often runs on behind the apple in it.
        kept.sort(key=lambda each: -np.count_nonzero(each.mask))
        for number, each in enumerate(kept, start=1):
            labels[each.mask] = number
        _share_out(segments, labels, len(kept))
        final = renumber(labels)
        names = {}
        for number, each in enumerate(kept, start=1):
            if each.name and len(own := final[labels == number]):
                names[int(own[0])] = each.name
        return final, names


def _on_table(detections: Sequence[Detection], raised: Array, seen: Array) -> list[Detection]:
    """The detections of things on the table, each once, cut to the pixels that rise above it."""
    kept: list[Detection] = []
    for each in sorted(detections, key=lambda each: -each.score):
        mask = each.mask & raised
        enough = max(_FEWEST_PIXELS, _ON_OBJECTS * np.count_nonzero(each.mask & seen))
        if np.count_nonzero(mask) >= enough and all(_overlap(mask, other.mask) < _SAME for other in kept):
            kept.append(Detection(mask, each.score, each.name))
    return kept


def _overlap(first: Array, second: Array) -> float:
    return float(np.count_nonzero(first & second) / np.count_nonzero(first | second))


def _share_out(segments: Array, labels: Array, used: int) -> None:
    """Give what the masks leave of each segment to the nearest of them, or a label of its own if it is much."""
    for number, box in enumerate(ndimage.find_objects(segments), start=1):
        own, window = segments[box] == number, labels[box]
        covered, rest = own & (window > 0), own & (window == 0)
        if covered.sum() < _COVERED * own.sum():
            window[rest] = used + number
        else:
            nearest = ndimage.distance_transform_edt(~covered, return_distances=False, return_indices=True)
            window[rest] = window[tuple(nearest)][rest]
