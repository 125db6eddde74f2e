"""Whatever a release offered to programs is still there, and can still be called in the same way."""

import json
from pathlib import Path

import pytest

from tests.released_api import follow, members, parameters


def still_callable(then, now):
    """The old parameters keep their names, places and defaults, and every new one has a default."""
    kept = all(new in (old, f"{old}=") for old, new in zip(then, now or (), strict=False))
    return now is not None and len(now) >= len(then) and kept and all("=" in new for new in now[len(then) :])


@pytest.mark.parametrize(
    "release", sorted((Path(__file__).parent / "samples" / "api").iterdir()), ids=lambda p: p.stem
)
def test_everything_that_was_offered_is_still_there(release):
    broken = []
    for entry in json.loads(release.read_text(encoding="utf-8")):
        path, value = entry["path"], follow(entry["path"])
        if entry["call"] is not None and not still_callable(entry["call"], parameters(value)):
            broken.append(f"{path} took {entry['call']}")
        now = members(value) if entry["members"] else {}
        for name, then in entry["members"].items():
            if name not in now or (then is not None and not still_callable(then, now[name])):
                broken.append(f"{path} had {name}{then or ''}")
    assert broken == []
