"""Nothing depends on the encoding of the locale or of a pipe."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest
import trimesh

from app.doctor.findings import probe

ROOT = Path(__file__).parents[3]
SCENE = """
format = 1
rig = "panda"
objects = [{name = "Łódź", mesh = "注.glb", position = [0.5, 0]}]
tasks = [{object = "Łódź"}]
"""


def tandem(*words, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    command = [sys.executable, "-m", "app", *map(str, words)]
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, check=False)


def test_a_name_that_the_output_cannot_encode_is_escaped_and_a_note_is_printed_once(tmp_path):
    trimesh.creation.box([0.04, 0.04, 0.04]).export(tmp_path / "注.glb")
    (scene := tmp_path / "scene.toml").write_text(SCENE, "utf-8")
    result = tandem("simulate", "--scene", scene, "--trials", 2, "--time-limit", 0.1, encoding="cp1252")
    assert result.returncode == 0, result.stderr
    assert b"\\u0141\xf3d\\u017a" in result.stdout
    assert result.stderr.count(b'"\\u6ce8.glb" may lie on its side') == 1


def test_doctor_reads_any_path_from_its_children(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert probe(r"print('C:/Users/\u0141ukasz')") == "C:/Users/Łukasz"


def uses_the_locale(call):
    """Whether a call opens text without naming an encoding."""
    name, keywords = ast.unparse(call.func), {each.arg: each.value for each in call.keywords}
    if "encoding" in keywords:
        return False
    if name.endswith((".read_text", ".write_text")):
        return len(call.args) < 1 + name.endswith(".write_text")
    if name.startswith("subprocess."):
        return bool({"text", "errors", "universal_newlines"} & set(keywords))
    if name in ("open", "os.fdopen") or (name.endswith(".open") and (call.args or "path" in name)):
        modes = call.args[0 if name.endswith(".open") else 1 :][:1] or [
            keywords.get("mode", ast.Constant("r"))
        ]
        return isinstance(modes[0], ast.Constant) and "b" not in str(modes[0].value)
    return False


@pytest.mark.parametrize("package", ["app", "assist", "perception", "resources", "robot", "vr"])
def test_all_text_is_read_and_written_in_a_named_encoding(package):
    assert not [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and uses_the_locale(node)
    ]
