import random
from pathlib import Path

import pytest

from app.inputs.bindings import Remapping, load_bindings, save_bindings
from app.inputs.keymap import KEYMAP, US
from app.inputs.layouts import LAYOUTS
from robot.errors import InputError

SAMPLE = Path(__file__).with_name("bindings-format-1.toml")


def controls(desk):
    return {row.action: row.control for row in desk.hub.remapping.actions()}


def test_format_1_overrides_only_what_it_names(make_desk):
    bindings = load_bindings(SAMPLE)
    assert bindings["joystick"]["mode"] == ("hat1up",) and bindings["joystick"]["left"] == ("axis1-",)
    assert bindings["gamepad"]["slow"] == ()
    desk = make_desk(bindings=str(SAMPLE))
    desk.tap("g")
    desk.tap("é")
    reading = desk.read()
    assert reading.assist and reading.arms["right"].twist[2] == 0.2 and reading.arms["right"].gripper is None


def test_a_file_from_a_windows_editor_reads_the_same(tmp_path):
    path = tmp_path / "notepad.toml"
    path.write_bytes(SAMPLE.read_text("utf-8").replace('"b"', '" B"').replace("\n", "\r\n").encode("utf-16"))
    assert load_bindings(path) == load_bindings(SAMPLE)


def test_a_chosen_control_is_taken_from_the_default_that_had_it(tmp_path):
    path = tmp_path / "b.toml"
    path.write_text('format = 1\n[keyboard]\ngripper = "w"')
    assert load_bindings(path)["keyboard"]["away"] == ("up", "wheel-up")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[keybord]", 'did you mean "keyboard"'),
        ('[keyboard]\ngriper = "x"', 'did you mean "gripper"'),
        ('[keyboard]\nassist = "spcae"', r'\[keyboard\]: assist: .*did you mean "space"'),
        ('[keyboard]\nassist = "F1"', "belongs to the window"),
        ('[keyboard]\nassist = "escape"', "stop: needs a key"),
        ('[keyboard]\nresume = "wheel-up"', "resume: needs a key"),
        ("[joystick]\nmode = 2", "expected a control in quotes"),
        ('[gamepad]\nup = "a"\ngripper = "a"', "also bound to gripper"),
        ("[gamepad", "not valid TOML"),
    ],
)
def test_a_broken_file_is_explained_and_never_overwritten(make_desk, desk, text, message):
    path = desk.hub.remapping.path
    path.write_text(f"format = 1\n{text}")
    for attempt in (make_desk, desk.hub.remapping.save):
        with pytest.raises(InputError, match=message) as error:
            attempt()
        assert str(path) in str(error.value)
    assert path.read_text() == f"format = 1\n{text}"


def test_a_captured_key_moves_nothing_until_pressed_again_and_is_saved(make_desk, desk):
    desk.hub.remapping.capture("away")
    desk.tap("v")
    desk.hub.mouse_drag(1.0, 0.0, rotate=False)
    assert not desk.twist().any() and desk.hub.remapping.capturing == "away"
    desk.hub.mouse_release()
    desk.hub.key_down("t")
    assert not desk.twist().any() and desk.hub.remapping.capturing is None
    desk.hub.key_up("t")
    desk.hub.key_down("t")
    assert desk.twist()[0] == 0.2
    desk.hub.remapping.save()
    later = make_desk()
    assert "T / S" in [hint.control for hint in later.hub.hints()]
    later.hub.remapping.reset()
    assert controls(later)["away"] == "W, ↑, Wheel ↑"


def test_taking_another_actions_only_key_swaps_them(desk):
    desk.hub.remapping.capture("gripper")
    desk.tap("enter")
    reading = desk.read()
    assert not reading.resume and reading.arms["right"].gripper is None
    assert (controls(desk)["gripper"], controls(desk)["resume"]) == ("Enter", "G")


def test_stop_cancels_a_capture_and_still_stops(desk):
    desk.hub.remapping.capture("gripper")
    desk.tap("escape")
    assert desk.read().stop and desk.hub.remapping.capturing is None and controls(desk)["gripper"] == "G"


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_whatever_is_captured_can_be_read_back(tmp_path, layout):
    remapping = Remapping(tmp_path / "new" / "b.toml", lambda: layout, lambda: None)
    in_use = [control for bound in layout.defaults.values() for control in bound]
    generator = random.Random(0)
    for _ in range(5):
        for _ in range(20):
            remapping.capture(generator.choice(list(layout.defaults)))
            remapping.offer(layout, generator.choice(in_use))
        remapping.save()
        assert load_bindings(remapping.path) == remapping.bindings
    assert remapping.bindings[layout.name] != layout.defaults


def test_a_failed_save_leaves_the_old_file_whole(desk, monkeypatch):
    path = desk.hub.remapping.path
    path.write_bytes(SAMPLE.read_bytes())

    def disk_full(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        desk.hub.remapping.save()
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == SAMPLE.read_bytes()


def layout(places, letters):
    return US | {f"key-{place}": letter for place, letter in zip(places, letters, strict=True)}


AZERTY = layout("qwaz;m1234", "azqwm,&é\"'")
RUSSIAN = layout("qweasdgvx", "йцуфывпмч")
DVORAK = layout("qwertyuiopasdfghjkl;'zxcvbnm,./", "',.pyfgcrlaoeuidhtns-;qjkxbmwvz")


@pytest.mark.parametrize(
    ("letters", "text", "expected"),
    [
        (AZERTY, "", {"left": "Q", "away": "Z", "down": "A"}),
        (RUSSIAN, "", {"left": "Ф", "away": "Ц", "gripper": "П"}),
        (AZERTY, 'left = "q"\naway = "z"\ndown = "a"', {"left": "Q", "away": "Z", "down": "A"}),
        (AZERTY, 'left = "a"\ndown = "q"', {"left": "A", "down": "Q"}),
        (AZERTY, 'gripper = "z"', {"gripper": "Z", "away": "W", "left": "Q"}),
        (AZERTY, 'gripper = "q"', {"gripper": "Q", "left": "A", "down": "Drag ↓"}),
        (AZERTY, 'gripper = "a"\nstop = "key-q"', {"gripper": "", "stop": "A"}),
        (RUSSIAN, 'gripper = "x"\nassist = "ф"', {"gripper": "Ч", "assist": "Ф", "left": "←"}),
        (DVORAK, 'gripper = "k"', {"gripper": "K", "away": ","}),
    ],
)
def test_a_character_keeps_its_key_and_the_rest_go_by_position(
    make_desk, tmp_path, monkeypatch, letters, text, expected
):
    (path := tmp_path / "mine.toml").write_text(f"format = 1\n[keyboard]\n{text}", "utf-8")
    desk = make_desk(bindings=str(path))
    monkeypatch.setattr(KEYMAP, "known", letters)  # the layout is known only once the window is there
    assert {action: controls(desk)[action].split(", ")[0] for action in expected} == expected
    bound = desk.hub.remapping.bindings["keyboard"]
    for position, letter in letters.items():
        actions = [action for action in bound if desk.hub.control(letter, position) in bound[action]]
        assert actions == [
            action for action, shown in controls(desk).items() if letter.upper() in shown.split(", ")
        ]
    desk.hub.remapping.capture("slow")
    desk.tap("insert")
    desk.hub.remapping.save()
    assert controls(make_desk(bindings=str(path))) == controls(desk)


def test_keys_that_were_saved_by_letter_but_never_changed_go_by_position(tmp_path):
    defaults = LAYOUTS["keyboard"].defaults
    by_letter = {action: tuple(US.get(c, c) for c in bound) for action, bound in defaults.items()}
    save_bindings(path := tmp_path / "b.toml", {"keyboard": by_letter})
    assert load_bindings(path)["keyboard"] == defaults
    save_bindings(path, {"keyboard": (changed := by_letter | {"gripper": ("x",)})})
    assert load_bindings(path)["keyboard"] == changed
