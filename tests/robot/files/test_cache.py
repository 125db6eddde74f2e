import numpy as np

from robot.cache import disk_cached


def test_no_damage_to_a_cache_file_changes_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
    calls = []

    def compute():
        calls.append(None)
        return {"a": np.arange(3.0), "b": np.ones((2, 2))}

    def result():
        return {name: array.tolist() for name, array in disk_cached(compute, [b"key"], []).items()}

    right = result()
    assert result() == right and len(calls) == 1
    (path,) = tmp_path.glob("arrays/*")
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :] for at in range(0, len(whole), 3)]
    for damaged in (*flipped, b"", whole[:100], whole[:-10], b"garbage" * 50, b"PK\5\6" + bytes(18)):
        path.write_bytes(damaged)
        assert result() == right
    calls.clear()
    assert result() == right and not calls
