"""Documents that would exhaust a parser are refused before they can, by every reader."""

import ast
import io
import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from app.cli.main import main
from app.study.journal import Journal
from app.study.results import Results
from perception.cameras.folder import read_json
from robot import load_rig, load_scene
from robot.errors import InputError
from robot.files.text import MAX_DEPTH, parse_json, parse_toml
from robot.files.weights import read_weights
from tests.support import SAMPLES

ROOT = Path(__file__).parents[3]
TOML = {
    "dotted key": ("a." * 100_000 + "a = 1", "dotted parts"),
    "quoted parts": ("\"a\" . 'b' . " * 20_000 + "c = 1", "dotted parts"),
    "table header": ("[" + "a." * 100_000 + "a]", "dotted parts"),
    "array header": ("[[" + "a-1." * 50_000 + "a]]", "dotted parts"),
    "inline key": ("x = {" + "a." * 100_000 + "a = 1}", "dotted parts"),
    "after a string": ('x = {y = """a"""", ' + "a." * 100_000 + 'a = ""}', "dotted parts"),
    "many keys": ("x = {" + ",".join(f"k{n}.a.b.c = 1" for n in range(9000)) + "}", "several dots"),
    "arrays": ("x = " + "[" * 100_000 + "]" * 100_000, "levels deep"),
    "inline tables": ("x = " + "{a = " * 200 + "1" + "}" * 200, "levels deep"),
    "integer": ("x = " + "9" * 400, "200 characters"),
    "hexadecimal": ("x = 0x" + "f_f" * 50_000, "200 characters"),
}
JSON = {
    "arrays": "[" * 100_000 + "]" * 100_000,
    "objects": '{"a":' * 100_000 + "1" + "}" * 100_000,
    "within the stack": '{"format":' + "[" * 500 + "]" * 500 + "}",
    "integer": '{"format":' + "9" * 400 + "}",
}


@pytest.mark.parametrize("load", [load_scene, load_rig])
@pytest.mark.parametrize("case", TOML)
def test_toml_beyond_the_limits_never_reaches_the_parser(tmp_path, monkeypatch, load, case):
    monkeypatch.setattr(tomllib, "loads", pytest.fail)
    text, cause = TOML[case]
    (path := tmp_path / "a.toml").write_text(f"format = '''\n1'''\n{text}\n")
    with pytest.raises(InputError, match=rf"a.toml: .*{cause} \(at line 3\)"):
        load(path)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_strings_and_comments_may_hold_anything(quote):
    wild = "a." * 50 + "[{" * 50 + "9" * 500 + "#"
    text = f'x = {quote}{wild}{quote} # {wild}\ny = "\\"{wild}\\\\"\nz = {[0.5] * 50}'
    assert parse_toml(text) == tomllib.loads(text)


def test_the_limits_themselves_are_allowed():
    nested = "[" * MAX_DEPTH + "]" * MAX_DEPTH
    assert parse_json(nested) == parse_toml(f"x = {nested}")["x"] == json.loads(nested)
    assert parse_toml("a.b.c.d.e.f.g.h = 1.5")["a"]["b"]["c"]["d"]["e"]["f"]["g"]["h"] == 1.5
    with pytest.raises(ValueError, match="levels deep"):
        parse_json(f"[{nested}]")


@pytest.mark.parametrize("case", JSON)
def test_json_beyond_the_limits_is_refused_with_the_name_of_its_file(tmp_path, case):
    (tmp_path / "study.json").write_text(JSON[case])
    with pytest.raises(InputError, match=r"study\.json"):
        Results(tmp_path)
    with pytest.raises(InputError, match=r"study\.json: .*more than"):
        read_json(tmp_path / "study.json")
    np.savez(archive := io.BytesIO(), header=np.frombuffer(JSON[case].encode(), np.uint8))
    (tmp_path / "weights.npz").write_bytes(archive.getvalue())
    with pytest.raises(InputError, match=r"weights\.npz"):
        read_weights(tmp_path / "weights.npz")


@pytest.mark.parametrize(
    "assignment",
    ["hindsight.speed=" + "9" * 100_000, "hindsight.no_assist=" + "[" * 100_000, "a." * 50_000 + "=1"],
    ids=["number", "brackets", "key"],
)
def test_a_huge_option_gets_a_message_of_ordinary_length(capsys, assignment):
    assert main(["simulate", "--set", assignment]) == 2
    assert len(capsys.readouterr().err) < 10_000


def test_no_reader_parses_by_itself():
    # The others read only what Tandem's own child processes print.
    allowed = ("robot/files/text.py", "app/doctor/")
    found = [
        f"{name}:{node.lineno}"
        for package in ("app", "assist", "perception", "robot", "vr")
        for path in (ROOT / package).rglob("*.py")
        if not (name := path.relative_to(ROOT).as_posix()).startswith(allowed)
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("load", "loads")
        and re.match(r"(json|tomllib)\.loads?\((?!json\.dumps)", ast.unparse(node))
    ]
    assert not found, "use robot.files.text"


def test_a_journal_loses_only_its_deep_line(tmp_path):
    folder = shutil.copytree(SAMPLES / "results", tmp_path / "results")
    study = Results(folder).study
    entries = Journal(study, folder / "p001").entries
    with (folder / "p001" / "journal.jsonl").open("a") as file:
        file.write(JSON["arrays"] + "\n")
    journal = Journal(study, folder / "p001")
    assert (journal.entries, journal.damaged) == (entries, 1)
