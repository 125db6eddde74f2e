"""Results are tied to the content of the files that their trials depend on."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import trimesh

import resources
from app.access.profile import Profile, save_profile
from app.cli.main import main
from app.runtime.status import SUCCESS
from app.study import simulation
from app.study.design import Condition, Study, StudyTask
from app.study.materials import Materials
from app.study.report import write_report
from app.study.results import ChangedMaterialsError, Results
from app.study.study_file import load_study
from robot import InputError
from robot.files.weights import read_weights, write_weights
from tests.app.study.report.pages import Page, attempt
from tests.support import SAMPLES

FILES = {
    "scene.toml": """format = 1
rig = "cell/rig.toml"
[[objects]]
name = "cup"
mesh = "cup.obj"
position = [0.4, 0]
[[objects]]
name = "heap"
shape = "union"
position = [0.4, 0.2]
parts = [{ points = "heap.xyz", position = [0, 0, 0] }]
[[objects]]
name = "mug"
mesh = "mug"
position = [0.4, -0.2]
""",
    "cell/rig.toml": """format = 1
[[arms]]
model = "panda"
gripper = "franka-hand"
[limits]
tool_speed = 0.3
[[fixtures]]
name = "post"
mesh = "post.gltf"
position = [0.8, 0]
""",
    "cell/post.gltf": '{"buffers": [{"uri": "post%20data.bin"}]}\n',
    "cell/post data.bin": "\0\0\0first",
    "cup.obj": "v 0 0 0\nv 1 0 0\n",
    "heap.xyz": "0 0 0\n0 0 1\n",
    "known/tin.stl": "solid tin\nendsolid\n",
    "keys.toml": 'format = 1\n[keyboard]\nup = "E"\n',
    "ann.toml": 'format = 1\nname = "Ann"\ninput = "keyboard"\n[options]\nspeed = 0.4\n',
    "take.mcap": "\0\0\0first",
    "masks.pt": "\0\0\0first",
    "masks.txt": "cup\n",
    "their.model": "first",
}


def study_in(folder):
    """These files are hashed and never loaded, so they need not be whole."""
    files = {
        "input.bindings": "keys.toml",
        "access.profile": "ann.toml",
        "pbp.demonstration": "take.mcap",
        "world.weights": "masks.pt",
        "world.catalogue": "known",
        "theirs.network": "their.model",
    }
    options = ("world.source=cameras", *(f"{key}={folder / name}" for key, name in files.items()))
    task = StudyTask("lift", str(folder / "scene.toml"), None, ("lift",), "", 60.0)
    return Study("Test", (Condition("aided", "pbp", "keyboard", options),), (task,))


def edit(path, old, new):
    assert old in path.read_text()
    (draft := path.with_suffix(".draft")).write_text(path.read_text().replace(old, new))
    draft.replace(path)  # in one step, since a run may be reading it


def enrol(folder, study, name, **how):
    with Results.writing(folder, study, simulated=False, **how) as results:
        journal = results.enrol(name)
        attempt(journal, journal.next_step, 5.0)


@pytest.fixture
def lab(tmp_path):
    """A study's files, with the results of one participant."""
    for name, text in FILES.items():
        (tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "lab" / name).write_text(text)
    enrol(tmp_path / "lab/results", study_in(tmp_path / "lab"), "first")
    return tmp_path / "lab"


@pytest.fixture
def undrawn(monkeypatch):
    for name in ("means", "curves"):
        monkeypatch.setattr(f"app.study.report.plots.Plotter.{name}", lambda *_: "<svg></svg>")


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        (
            "scene.toml",
            "0.4, 0]",
            "0.5, 0]",
            'scene.toml: objects: "cup": position was [0.4, 0] and is [0.5, 0]',
        ),
        ("scene.toml", '"mug"\npos', '"bowl"\npos', '"mug": mesh: the content of bowl.npz'),
        ("scene.toml", "cell/rig.toml", "fr3", 'rig was "rig.toml" and is "fr3"'),
        ("scene.toml", "[[objects]]", "[[objects", "scene scene.toml cannot be read"),
        ("cell/rig.toml", "0.3", "0.2", "rig rig.toml: limits: tool_speed was 0.3 and is 0.2"),
        ("cell/post data.bin", "first", "other", 'fixtures: "post": mesh: the content of post.gltf'),
        ("cup.obj", "v 1", "v 2", "the content of cup.obj"),
        ("heap.xyz", "1", "2", "the content of heap.xyz"),
        ("heap.xyz", "0 0 0", "# x_mm y_mm z_mm\n0 0 0", "the content of heap.xyz"),
        ("known/tin.stl", "endsolid", "facet", "world.catalogue: tin: the content of tin.stl"),
        ("keys.toml", '"E"', '"R"', 'bindings keys.toml: keyboard: up was "E" and is "R"'),
        ("ann.toml", "0.4", "0.6", 'profile of "aided": options: speed was 0.4 and is 0.6'),
        ("take.mcap", "first", "other", "pbp.demonstration: the content of take.mcap"),
        ("masks.pt", "first", "other", "world.weights: the content of masks.pt"),
        ("masks.txt", "cup", "tin", "the content of masks.txt"),
        ("their.model", "first", "other", "theirs.network: the content of their.model"),
    ],
)
def test_an_edit_is_named_and_refused_until_it_is_undone(lab, name, old, new, said):
    edit(lab / name, old, new)
    with pytest.raises(ChangedMaterialsError, match="--accept-changes") as refusal:
        enrol(lab / "results", study_in(lab), "second")
    assert said in str(refusal.value)
    (lab / name).write_text(FILES[name])
    enrol(lab / "results", study_in(lab), "second")


def test_moving_comments_layout_and_encoding_are_no_change(lab):
    before, moved = Materials.of(study_in(lab), False), lab.rename(lab.with_name("elsewhere"))
    (moved / "cup.obj").rename(moved / "known/../beaker.obj")
    edit(
        moved / "scene.toml",
        'mesh = "cup.obj"\nposition = [0.4, 0]',
        "position=[0.40,0.0]\nmesh='beaker.obj'",
    )
    edit(moved / "scene.toml", "cell/rig.toml", (moved / "cell/rig.toml").as_posix())
    for path in (path for path in moved.rglob("*.*") if path.suffix in (".toml", ".obj", ".xyz")):
        path.write_text(f"# Checked on Monday\n\n{path.read_text()}\n", "utf-16", newline="\r\n")
    for name in ("masks.txt", "known/tin.stl", "cell/post.gltf"):
        (moved / name).write_text(FILES[name], newline="\r\n")
    assert Materials.of(study_in(moved), False).version == before.version
    enrol(moved / "results", study_in(moved), "second")


def test_a_large_binary_mesh_is_hashed_again_once_it_is_touched(lab):
    edit(lab / "scene.toml", "cup.obj", "cup.stl")
    versions = set()
    for radius in (0.03, 0.04, 0.03):
        trimesh.creation.icosphere(5, radius).export(lab / "cup.stl")
        versions.add(Materials.of(study_in(lab), False).version)
    assert (lab / "cup.stl").stat().st_size > 1e6 and len(versions) == 2


def test_built_in_files_count(tmp_path, monkeypatch):
    shipped = shutil.copytree(resources.path("scenes", "").parent, tmp_path / "resources")
    monkeypatch.setattr(resources, "path", lambda folder, name: shipped / folder / name)
    tasks = tuple(StudyTask(scene, scene, "panda", (), "", 60.0) for scene in ("reach", "random"))
    study = Study("Test", (Condition("aided", "manual", "vr"),), tasks)
    for name, other, said in (
        ("scenes/reach.toml", "scenes/obstacles.toml", "scene reach: "),
        ("rigs/panda.toml", "rigs/dual-panda.toml", "rig panda: "),
        ("models/panda.toml", "models/fr3.toml", "model panda: "),
        ("models/robotiq-2f85.npz", "models/xarm-gripper.npz", "the content of robotiq-2f85.npz"),
        ("meshes/banana.npz", "meshes/spoon.npz", "the content of banana.npz"),
    ):
        before = Materials.of(study, True)
        shutil.copy(shipped / other, shipped / name)
        assert said in Materials.of(study, True).changes_since(before)


def test_files_that_tandem_finds_by_itself_count(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path)
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)
    profile = Profile("Ann", "keyboard")
    save_profile(profile)
    condition = Condition("aided", "sampler", "keyboard", ("access.profile=Ann",))
    study = Study("Test", (condition,), (StudyTask("reach", "reach", "panda", (), "", 60.0),))
    before, weights = Materials.of(study, False), read_weights(resources.path("weights", "panda.npz"))
    write_weights(tmp_path / "weights/mine.npz", weights)
    assert Materials.of(study, False).version == before.version
    next(iter(weights.networks.values())).layers[0][1][0] += 1
    write_weights(tmp_path / "weights/mine.npz", weights)
    save_profile(replace(profile, options=replace(profile.options, speed=0.2)))
    (tmp_path / "bindings.toml").write_text(FILES["keys.toml"])
    changes = Materials.of(study, False).changes_since(before)
    for said in (
        "sampler weights for rig panda",
        "options: speed was not set and is 0.2",
        "bindings bindings.toml is new",
    ):
        assert said in changes


def test_files_may_be_edited_freely_until_the_first_attempt(lab):
    for speed in ("0.3", "0.2"):
        edit(lab / "cell/rig.toml", "0.3", speed)
        with Results.writing(lab / "new", study_in(lab), simulated=False) as results:
            results.enrol(speed)
    assert Materials.read(lab / "new/materials.json").version == Materials.of(study_in(lab), False).version


@pytest.mark.parametrize("way", ["accepted", "copied in"])
def test_a_report_that_pools_names_the_change(lab, undrawn, caplog, way):
    assert "files changed" not in Page(write_report(lab / "results")).text
    edit(lab / "cell/rig.toml", "0.3", "0.2")
    if way == "accepted":
        enrol(lab / "results", study_in(lab), "second", accept_changes=True)
        with Results.writing(lab / "results", study_in(lab), simulated=False):
            pass
    else:
        for name in ("first", "second"):
            enrol(lab / "other", study_in(lab), name)
        shutil.copytree(lab / "other/p002", lab / "results/p002")
    caplog.clear()
    page = Page(write_report(lab / "results"))
    old, new = page.column("trials", "materials")
    assert page.column("attempts", "materials") == [old, new]
    for text in (page.text, caplog.text):
        assert f"{old} (1 trial of p001); {new} (1 trial of p002)" in text
        assert f"From {old} to {new}: rig rig.toml: limits: tool_speed was 0.3 and is 0.2." in text
    (lab / f"results/p001/materials-{old}.json").write_text("{")
    assert "what changed is not known" in Page(write_report(lab / "results")).text


def test_results_without_a_record_resume_and_are_tied_from_then_on(tmp_path, undrawn, caplog):
    folder = shutil.copytree(SAMPLES, tmp_path / "samples")
    study = load_study(folder / "study.toml")
    with Results.writing(folder / "results", study, simulated=False) as results:
        journal = results.find("sample")
        attempt(journal, journal.next_step, 5.0)
    assert "taken to be unchanged" in caplog.text
    assert (folder / "results/study.json").read_bytes() == (SAMPLES / "results/study.json").read_bytes()
    assert "For 1 trial of p001 there is no record" in Page(write_report(folder / "results")).text
    edit(folder / "study-scene.toml", "format = 1", 'format = 1\nstart = "level"')
    with pytest.raises(InputError, match=r"study-scene\.toml: start was not set"):
        enrol(folder / "results", study, "second")


def test_a_simulated_run_keeps_nothing_from_after_an_edit_until_that_is_accepted(
    tmp_path, monkeypatch, capsys
):
    folder, cells = shutil.copytree(SAMPLES, tmp_path / "samples"), []

    def run(job):
        cells.append(job.cell)
        return SUCCESS, "", {"time_s": 1.0}

    def run_and_edit(job):
        if '"level"' not in (folder / "study-scene.toml").read_text():
            edit(folder / "study-scene.toml", "format = 1", 'format = 1\nstart = "level"')
        return run(job)

    def simulate(count, *words):
        where = [str(folder / "study.toml"), "--out", str(tmp_path / "out"), "--jobs", "1"]
        return main(["study", "simulate", *where, "--participants", str(count), *words])

    monkeypatch.setattr("app.study.simulation.process_pool", ThreadPoolExecutor)
    monkeypatch.setattr("app.study.simulation.rehearse", lambda *_: None)
    monkeypatch.setattr(simulation, "run_job", run)
    assert simulate(1) == 0
    monkeypatch.setattr(simulation, "run_job", run_and_edit)
    for _ in ("while it runs", "on resuming"):
        assert simulate(2) == 2 and "start was not set" in capsys.readouterr().err
        assert not Results(tmp_path / "out").journals()[1].attempts
    assert simulate(2, "--accept-changes") == 0
    assert '"start": "down"' in cells[0] and '"start": "level"' in cells[-1]
