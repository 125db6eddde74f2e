"""The real torchvision with random weights, where the extra `segment` is installed. Nothing is downloaded."""

import argparse
from pathlib import Path
from urllib.error import URLError

import numpy as np
import pytest

from perception.segmentation.learned import MaskRcnn
from robot.errors import InputError, TandemError

detection = pytest.importorskip("torchvision.models.detection", reason='needs the extra "segment"')
torch = pytest.importorskip("torch")

PICTURE = np.random.default_rng(0).integers(0, 256, (60, 80, 3), np.uint8)
COCO = detection.MaskRCNN_ResNet50_FPN_V2_Weights.COCO_V1


def random_state(build, classes, favourite):
    """Random weights, but for biases that make every box one class with a full mask."""
    torch.manual_seed(0)
    state = build(weights=None, weights_backbone=None, num_classes=classes).state_dict()
    for key, value in state.items():
        if any(head in key for head in ("cls_score", "bbox_pred", "mask_fcn_logits")):
            value.zero_()
    state["roi_heads.box_predictor.cls_score.bias"][favourite] = 10
    state["roi_heads.mask_predictor.mask_fcn_logits.bias"][favourite] = 10
    return state


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    def refuse(*arguments, **options):
        raise URLError("no network")

    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    monkeypatch.setattr(torch.hub, "download_url_to_file", refuse)
    monkeypatch.setattr("perception.segmentation.learned._MOST_DETECTIONS", 3)
    monkeypatch.setattr(
        "perception.segmentation.learned._SIDES", {"min_size": 64, "rpn_post_nms_top_n_test": 20}
    )


@pytest.mark.parametrize(("favourite", "names"), [("cup", {"cup"}), ("dining table", set())])
def test_the_hubs_weights_come_from_its_cache_with_cocos_names(tmp_path, favourite, names):
    with pytest.raises(TandemError, match=r"cannot be fetched.*no network.*\.pth"):
        MaskRcnn("coco")
    state = random_state(detection.maskrcnn_resnet50_fpn_v2, 91, COCO.meta["categories"].index(favourite))
    torch.save(state, tmp_path / "hub" / "checkpoints" / Path(COCO.url).name)
    assert {each.name for each in MaskRcnn("coco")(PICTURE)} == names


def test_a_training_checkpoint_gives_what_the_network_itself_gives(tmp_path):
    state, path = random_state(detection.maskrcnn_resnet50_fpn, 3, 2), tmp_path / "lab.pth"
    # A backbone that was frozen in training has no such counters.
    stored = {f"module.{key}": value for key, value in state.items() if "num_batches_tracked" not in key}
    torch.save({"model": stored, "epoch": 3, "args": argparse.Namespace(lr=0.1)}, path)
    path.with_suffix(".txt").write_text("nut\r\ntea tin\r\n", "utf-16")
    found = MaskRcnn(str(path))(PICTURE)

    options = {"min_size": 64, "rpn_post_nms_top_n_test": 20, "box_detections_per_img": 3}
    model = detection.maskrcnn_resnet50_fpn(weights=None, weights_backbone=None, num_classes=3, **options)
    model.load_state_dict(state)
    (direct,) = model.eval()([torch.tensor(PICTURE).permute(2, 0, 1) / 255])
    assert [each.name for each in found] == ["tea tin"] * 3 and all(each.mask.any() for each in found)
    assert np.array_equal([each.mask for each in found], direct["masks"][:, 0].detach().numpy() > 0.5)

    path.with_suffix(".txt").write_text("nut")
    with pytest.raises(InputError, match=r"lab\.txt: expected 2 names"):
        MaskRcnn(str(path))


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ({"fc.weight": torch.zeros(2)}, "not the weights of a Mask R-CNN"),
        ({"roi_heads.box_predictor.cls_score.weight": torch.zeros(3, 1024)}, "another network"),
        (torch.nn.Linear(2, 2), "not a file of plain weights"),
    ],
)
def test_other_files_are_refused(tmp_path, stored, cause):
    torch.save(stored, tmp_path / "other.pth")
    with pytest.raises(InputError, match=rf"other\.pth.*{cause}"):
        MaskRcnn(str(tmp_path / "other.pth"))
