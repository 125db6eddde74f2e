"""Objects by a network's masks, laid over those that geometry finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from perception.cameras.frame import Frame
from perception.segmentation.instances import renumber, segment
from perception.segmentation.mask_rcnn import Detection, MaskRcnn
from perception.segmentation.planes import Plane
from robot.geometry.pose import Array

_ON_OBJECTS = 0.5  # share of a mask's measured pixels that must rise above the table
_SAME = 0.7  # intersection over union at which two masks are one object under two names
_COVERED = 0.75  # share of a segment under masks from which the rest is only their ragged outline
_FEWEST_PIXELS = 25


@dataclass(frozen=True)
class LearnedSegmenter:
    """The network says where one object ends and what it is called. Depth says what is on the table at all."""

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
