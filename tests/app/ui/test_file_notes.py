import trimesh

from tests.app.ui.user import LOADING_MS

SCENE = 'format = 1\nrig = "panda"\n[[objects]]\nname = "can"\nmesh = "can.glb"\nposition = [0.5, 0.0]\n'


def test_a_warning_about_a_file_shows_until_the_file_is_mended(open_window, tmp_path):
    trimesh.creation.box([0.04, 0.1, 0.04]).export(tmp_path / "can.glb")
    (scene := tmp_path / "can.toml").write_text(SCENE)
    user = open_window(scene=str(scene), assist="manual")
    banner = user.window.file_notes
    assert banner.isVisible() and 'Add up = "y"' in banner.message.full_text

    scene.write_text(SCENE + 'up = "y"')
    user.bench.choose_scene(str(scene))
    user.bot.waitUntil(lambda: not banner.isVisible(), timeout=LOADING_MS)
