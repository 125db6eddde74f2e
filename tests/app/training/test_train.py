import json
import sys

import numpy as np
import pytest
import torch

import resources
from app.cli.main import main
from app.training.dataset import ConstraintDataset, score
from app.training.situations import SituationSampler
from app.training.trainer import NetworkTrainer
from assist.sampler.engine import BuiltInConstraints
from assist.sampler.learned.untrained import untrained_weights
from assist.sampler.options import SamplerOptions
from robot import load_rig
from robot.files.weights import read_weights
from robot.model.networks import Network, network_name
from tests.networks import moved

TINY = ["--samples", "4096", "--epochs", "8", "--test-samples", "128"]


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)


def values(path):
    networks = read_weights(path).networks.values()
    return np.concatenate([part.ravel() for each in networks for layer in each.layers for part in layer])


def test_a_rig_of_ones_own_is_trained_found_and_the_same_after_an_interruption(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    rig = tmp_path / "raised.toml"
    rig.write_text(
        resources.path("rigs", "panda.toml").read_text().replace("0.0, 0.0, 0.0", "0.0, 0.0, 0.03")
    )
    command = ["train", "--rig", str(rig), *TINY]
    assert BuiltInConstraints(load_rig(rig), SamplerOptions()).notice
    assert main([*command, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [row["constraint"] for row in report["networks"]] == [
        "static",
        "self",
        "dynamic",
        "pre-grasp",
        "pinch",
    ]
    assert np.mean([row["balanced"]["accuracy"] for row in report["networks"]]) > 0.65
    assert (
        BuiltInConstraints(load_rig(rig), SamplerOptions()).weights.report["networks"] == report["networks"]
    )

    epochs, run_epoch, out = [], NetworkTrainer.run_epoch, tmp_path / "out" / "again.npz"

    def interrupted(fitting):
        epochs.append(fitting.epoch)
        if len(epochs) == 12:
            raise KeyboardInterrupt
        run_epoch(fitting)

    monkeypatch.setattr(NetworkTrainer, "run_epoch", interrupted)
    assert main([*command, "--out", str(out)]) == 130 and not out.exists()
    assert main([*command, "--out", str(out)]) == 0 and "sampler.weights=" in capsys.readouterr().out
    assert len(epochs) == 5 * 8 + 1 and list(out.parent.iterdir()) == [out]
    assert np.array_equal(values(out), values(type(out)(report["out"])))


def test_what_is_there_is_not_overwritten(tmp_path, capsys):
    out = tmp_path / "weights.npz"
    out.write_text("mine")
    for target, message in ((out, "--force"), (tmp_path, "not a file"), (out / "below", "cannot be saved")):
        assert main(["train", "--out", str(target), *TINY]) == 2 and message in capsys.readouterr().err
    assert out.read_text() == "mine"


def test_without_torch_the_extra_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert main(["train", "--out", str(tmp_path / "w.npz")]) == 2 and '".[train]"' in capsys.readouterr().err


def small_network(random):
    shapes = [((3, 16), 16), ((16, 1), 1)]
    return Network((), tuple((random.normal(0, 0.3, m).astype("f4"), np.zeros(b, "f4")) for m, b in shapes))


def test_numpy_gives_what_torch_gives():
    random = np.random.default_rng(0)
    inputs = random.normal(1, 1, (4096, 3)).astype("f4")
    fitting = NetworkTrainer(small_network(random), inputs, inputs[:, 0] > inputs[:, 1], 20, 0)
    for _ in range(20):
        fitting.run_epoch()
    centred = torch.from_numpy(inputs - inputs.mean(axis=0)).to(fitting.state()["parameters"][0].device)
    expected = 2 * torch.sigmoid(fitting.log_odds(centred)).detach().cpu().numpy() - 1
    assert fitting.network().costs(inputs) == pytest.approx(expected, abs=1e-4)
    assert np.mean((expected > 0) == (inputs[:, 0] > inputs[:, 1])) > 0.9


def test_classes_are_balanced_and_a_miss_counts_twice():
    random = np.random.default_rng(0)
    inputs = np.zeros((4096, 3), "f4")
    fitting = NetworkTrainer(small_network(random), inputs, random.random(4096) < 0.1, 40, 0)
    for _ in range(40):
        fitting.run_epoch()
    assert fitting.network().costs(inputs[:1])[0] == pytest.approx(2 * (2 / 3) - 1, abs=0.02)


def test_test_sets_are_balanced_and_arms_out_of_each_others_reach_have_none():
    rig = moved(load_rig("dual-xarm6"), [0, -3, 0])
    situations = SituationSampler(rig, np.random.default_rng(0))
    data = ConstraintDataset("dynamic", rig.arms, situations)
    for batches in (data.balanced(200), data.near_boundary(200)):
        assert np.bincount(np.concatenate([labels for _, labels in batches])).tolist() == [100, 100]
    network = untrained_weights(rig, "compact").networks[network_name("mutual", rig.arms[0])]
    assert (
        score(
            "mutual", rig, rig.arms, network, ConstraintDataset("mutual", rig.arms, situations).balanced(64)
        )
        is None
    )
