import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import resources
from assist.sampler.engine import BuiltInConstraints, Sampler
from assist.sampler.learned.constraints import EXACT, learned
from assist.sampler.learned.untrained import untrained_weights
from assist.sampler.options import SamplerOptions
from robot import Pose, WorldObject, load_rig
from robot.errors import InputError
from robot.files import weights as files
from robot.geometry.shapes import Box, Cylinder
from robot.model.networks import networks_for
from robot.model.rig import Limits
from tests.networks import moved, samples_at
from tests.support import SAMPLES, block

RIG, SAMPLE = load_rig("dual-panda"), SAMPLES / "weights.npz"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "trained_folder", lambda: tmp_path)
    return tmp_path


def sample_costs():
    weights = files.load_weights(SAMPLE, RIG)
    joints = RIG.posture()[: RIG.dof] + 0.05 * np.sin(np.arange(3 * RIG.dof)).reshape(3, -1)
    pose = Pose.at(samples_at(RIG, joints).tools[0, :, 3].round(2), 0.2, 0.3, 0.4)
    return {
        kind: [
            cost
            for shape in (Box((0.04, 0.06, 0.1)), Cylinder(0.03, 0.1))
            for cost in learned(kind, RIG, RIG.arm("right"), weights.networks[name])
            .costs(samples_at(RIG, joints, [WorldObject("it", shape, pose)], closures=(0.6, 0.3)))
            .tolist()
        ]
        for name, (kind, _) in networks_for(RIG).items()
    }


def test_a_file_of_format_1_keeps_giving_the_same_costs():
    expected = json.loads((SAMPLES / "weights-costs.json").read_text())
    assert sample_costs() == {kind: pytest.approx(costs, abs=1e-4) for kind, costs in expected.items()}


def test_the_fingerprint_sees_geometry_and_nothing_else():
    weights = files.read_weights(SAMPLE)
    renamed = replace(RIG, name="Ours", limits=Limits(joint_speed=0.2), fixtures=(block(fixed=True),))
    assert all(map(weights.matches, (renamed, moved(RIG, [1e-7, 0, 0]), replace(RIG, arms=RIG.arms[::-1]))))
    regripped = replace(
        RIG, arms=(RIG.arms[0], replace(RIG.arms[1], gripper=load_rig("panda").arms[0].gripper))
    )
    others = (moved(RIG, [0, 0, 0.001]), regripped, replace(RIG, arms=RIG.arms[:1]), load_rig("dual-xarm6"))
    assert not any(map(weights.matches, others))


@pytest.mark.parametrize("named", ["", str(SAMPLE)])
def test_another_rig_gets_exact_constraints_and_one_warning(named, caplog):
    rig = moved(replace(RIG, name="Wider"), [0, -0.1, 0])
    made = [BuiltInConstraints(rig, SamplerOptions(weights=named)) for _ in range(2)][-1]
    assert "tandem train --rig" in made.notice and caplog.messages == [made.notice]
    assert {type(each) for each in made.of("left")[:5]} < set(EXACT.values())
    assert BuiltInConstraints(rig, SamplerOptions(constraints="exact")).notice is None


def test_trained_weights_come_before_shipped_ones_and_damaged_ones_are_skipped(folder, caplog):
    assert files.find_weights(RIG).report["samples"] == 2**19
    shutil.copy(SAMPLE, folder / "mine.npz")
    (folder / "cut.npz").write_bytes(SAMPLE.read_bytes()[:500])
    files.write_weights(folder / "large.npz", replace(files.read_weights(SAMPLE), report={"size": "paper"}))
    assert files.find_weights(RIG).report == files.read_weights(SAMPLE).report
    assert files.find_weights(moved(RIG, [0.1, 0, 0])) is None and "cut.npz" in caplog.text


def test_networks_can_be_handed_to_the_engine():
    weights = untrained_weights(RIG)
    assert all(len(each.layers) == 7 and each.parameters > 331_521 for each in weights.networks.values())
    assert BuiltInConstraints(RIG, SamplerOptions(), weights).weights is weights
    with pytest.raises(InputError, match="for another"):
        Sampler(load_rig("panda"), weights=weights)


def rewritten(path, change):
    with np.load(SAMPLE) as stored:
        arrays = dict(stored)
    arrays.update(change(arrays))
    np.savez(path, **arrays)


def with_header(path, **values):
    def change(arrays):
        header = json.loads(arrays["header"].tobytes()) | values
        return {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}

    rewritten(path, change)


def with_array(path, part, change):
    name = f"panda+robotiq-2f85/static/{part}"
    rewritten(path, lambda arrays: {name: change(arrays[name])})


DAMAGE = {
    "missing": (lambda path: None, "cannot be read"),
    "folder": (lambda path: path.mkdir(), "not a file"),
    "empty": (lambda path: path.touch(), "not a weights file"),
    "cut off": (lambda path: path.write_bytes(SAMPLE.read_bytes()[:-2000]), "cut off"),
    "a mesh": (lambda path: shutil.copy(resources.path("meshes", "mug.npz"), path), "not a weights file"),
    "pickle": (lambda path: np.savez(path, header=np.array([{}])), "not a weights file"),
    "newer": (lambda path: with_header(path, format=2), "format 2 .* update Tandem"),
    "no networks": (lambda path: with_header(path, networks={}), "is missing"),
    "not numbers": (lambda path: with_array(path, "bias0", lambda bias: bias * np.nan), "damaged"),
    "layers": (lambda path: with_array(path, "bias0", lambda bias: bias[1:]), "damaged"),
    "inputs": (lambda path: with_array(path, "matrix0", lambda matrix: matrix[1:]), "number of inputs"),
    "links": (lambda path: with_array(path, "links0", lambda links: links + 50), "not on the arm"),
}


@pytest.mark.parametrize(("make", "message"), DAMAGE.values(), ids=DAMAGE)
def test_a_bad_file_that_was_named_is_one_clear_error(tmp_path, make, message):
    make(tmp_path / "mine.npz")
    with pytest.raises(InputError, match=f"mine.npz: .*{message}"):
        BuiltInConstraints(RIG, SamplerOptions(weights=str(tmp_path / "mine.npz")))
