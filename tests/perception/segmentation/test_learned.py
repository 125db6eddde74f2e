"""What is made of a network's masks, given here as exact or faulty copies of the truth."""

import sys

import numpy as np
import pytest
from scipy import ndimage

from perception.segmentation.instances import segment
from perception.segmentation.learned import Detection, LearnedSegmenter
from robot.errors import InputError, MissingExtraError
from tests.labelled import block, overlap_f, photograph


@pytest.fixture(scope="module")
def scene():
    """Two like boxes lie flush, which geometry cannot part, and one stands alone."""
    return photograph([block((0.08, 0.08, 0.08), (0.45, y, 0.04)) for y in (-0.12, -0.04, 0.14)])


def named(labels, names, truth):
    return [names.get(np.bincount(labels[truth == number]).argmax()) for number in (1, 2, 3)]


def test_masks_part_and_name_what_geometry_cannot_and_the_rest_is_still_found(scene):
    frame, truth = scene
    tight, loose = (
        ndimage.binary_erosion(truth == 1, iterations=2),
        ndimage.binary_dilation(truth == 2, iterations=2),
    )
    detections = [Detection(tight, 0.9, "book"), Detection(loose, 0.8, "cup")]
    labels, names = LearnedSegmenter(lambda color: detections)(frame)
    assert segment(frame).max() == 2 and labels.max() == 3 and overlap_f(labels, truth) > 92
    assert named(labels, names, truth) == ["book", "cup", None]
    assert ((labels > 0) == (segment(frame) > 0)).all()


def test_doubles_and_masks_of_the_table_are_dropped(scene):
    frame, truth = scene
    masks = [
        (truth == 3, 0.6, "vase"),
        (truth == 3, 0.9, "cup"),
        (truth >= 0, 0.99, "desk"),
        (truth < 0, 1, "none"),
    ]
    labels, names = LearnedSegmenter(lambda color: [Detection(*each) for each in masks])(frame)
    assert list(names.values()) == ["cup"] and (labels == segment(frame)).all()


def test_a_small_object_keeps_its_pixels_inside_a_surer_mask(scene):
    frame, truth = scene
    detections = [Detection((truth == 1) | (truth == 2), 0.99, "bowl"), Detection(truth == 1, 0.6, "apple")]
    assert named(*LearnedSegmenter(lambda color: detections)(frame), truth) == ["apple", "bowl", None]


def test_a_missing_file_or_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r'none\.pth: there is no such file.*"coco"'):
        LearnedSegmenter.load("none.pth")
    with pytest.raises(MissingExtraError, match=r"\[segment\]"):
        LearnedSegmenter.load("coco")
