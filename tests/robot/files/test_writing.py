from robot.files.writing import write_bytes


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    write_bytes(path := tmp_path / "lab.toml", b"old")
    path.chmod(0o660)
    mode = path.stat().st_mode
    write_bytes(path, b"new")
    assert path.read_bytes() == b"new" and path.stat().st_mode == mode
