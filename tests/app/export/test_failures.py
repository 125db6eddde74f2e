import errno
import signal
import subprocess
import sys

import pytest

from app.export import output, video
from robot.errors import InputError
from tests.app.export.recordings import export, record


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return record(tmp_path_factory.mktemp("in"), pictures=True).path


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.mcap", "--to", "csv"], "missing.mcap: cannot be read"),
        (["junk.mcap", "--to", "mp4"], "junk.mcap"),
        (["empty", "--to", "lerobot"], "holds no recordings"),
        (["--to", "xlsx"], "lerobot"),
        (["--to", "mp4", "--size", "641x480"], "even numbers"),
        (["--to", "mp4", "--fps", "0"], "from 1 to 100"),
        (["--to", "mp4", "--camera", "wrist-left"], "valid choices: operator, wrist-right, scene"),
        (["--to", "csv", "--size", "64x48"], "only for"),
        (["--to", "lerobot", "--camera", "scene"], "only for"),
        (["--to", "csv", "--task", "Tidy up"], "only for"),
        (["--to", "lerobot", "--task", " "], "one line of text"),
        (["--to", "csv", "--out", "junk.mcap"], "a file, not a folder"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(good, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "junk.mcap").write_text("not a recording")
    assert export("--out", "out", good, *words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and sorted(path.name for path in tmp_path.iterdir()) == ["empty", "junk.mcap"]


@pytest.mark.parametrize(("kind", "name"), [("csv", "events.csv"), ("lerobot", "meta"), ("mp4", "{}.mp4")])
def test_nothing_is_overwritten(qapp, good, tmp_path, capsys, kind, name):
    mine = tmp_path / name.format(good.stem)
    mine.write_text("mine")
    assert export(good, "--to", kind, "--out", tmp_path) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "mine"


def test_nor_is_a_file_that_appears_meanwhile(tmp_path):
    with pytest.raises(InputError), output.staged(tmp_path, ["a", "b"]) as stage:
        for path in (stage / "a", stage / "b", tmp_path / "b"):
            path.write_text(path.parent.name)
    assert [path.read_text() for path in tmp_path.iterdir()] == [tmp_path.name]


def disk_full():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("kind", ["csv", "mp4", "lerobot"])
@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        (disk_full, 2),
        (lambda: signal.raise_signal(signal.SIGINT), 130),
        (lambda: signal.raise_signal(signal.SIGTERM), 130),
    ],
)
def test_a_failed_or_interrupted_export_leaves_nothing(
    qapp, good, tmp_path, monkeypatch, kind, mishap, status
):
    owner, out, seen = output.CsvWriter if kind == "csv" else video.VideoWriter, tmp_path / "new" / "out", []
    add = owner.add

    def failing(self, value):
        seen.extend(path.name for path in out.iterdir())
        return mishap() if len(seen) > 4 else add(self, value)

    monkeypatch.setattr(owner, "add", failing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert export(good, "--to", kind, "--out", out, *["--size", "64x48"] * (kind == "mp4")) == status
    finally:
        signal.signal(signal.SIGINT, before)
    assert not any(tmp_path.iterdir())
    assert all(name.startswith("unfinished-") for name in seen)  # all that a kill could have left


def test_csv_needs_neither_the_extra_nor_qt(good, tmp_path):
    script = f"""
import sys
sys.modules.update(av=None, pyarrow=None, PyQt6=None, OpenGL=None)
from app.cli.main import main
print([main(["export", {str(good)!r}, "--out", {str(tmp_path)!r}, "--to", to]) for to in ("mp4", "lerobot", "csv")])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[2, 2, 0]\n") and done.stderr.count('needs the "export" extra') == 2
