import argparse
import math
from dataclasses import replace
from pathlib import Path

import pytest

from app.access.calibration import SignalCalibration
from app.access.profile import (
    AccessOptions,
    AxisRange,
    Profile,
    apply_startup_profile,
    chosen_profile,
    load_profile,
    overwrite_warning,
    path_of,
    profile_folder,
    save_profile,
    saved_profiles,
)
from app.config import Overrides
from app.inputs.controls import axis_controls
from robot.errors import InputError
from tests.app.access.bench import Bench

SAMPLE = Path(__file__).parents[2] / "samples" / "format-1" / "profile.toml"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_config_path", lambda *_, **__: tmp_path)


def test_the_sample_is_read_and_survives_saving():
    profile = load_profile(SAMPLE)
    assert (profile.input, profile.assist, profile.options.text_size) == ("two-axis", "pointing", 150)
    assert profile.reaches["axis1"] == AxisRange(-0.4, 0.05, 0.6)
    assert (
        profile.controls_for("two-axis")["switch"] == ("button2",)
        and not profile.controls_for("two-axis")["stop"]
    )
    assert load_profile(save_profile(profile)) == profile


def test_a_name_stays_text_and_keeps_a_file_of_its_own():
    names = ["../../x", "CON", "a/b", "a:b", "a b", "<b>Zoë</b> & co", "李", "...", "x" * 60]
    for name in names:
        assert save_profile(Profile(name, "switch")).parent == profile_folder()
    assert [chosen_profile(Overrides([f"access.profile={name.upper()}"])).name for name in names] == names


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "reads format 1"),
        ("two-axis", "twoaxis", 'did you mean "two-axis"'),
        ("speed = 0.4", "sped = 0.4", r'\[options\].*did you mean "speed"'),
        ("speed = 0.4", "speed = 4", "not within 0.05 to 1"),
        ('"button2"', '"axis1+"', "also bound to right"),
        ('"button2"', '"escape"', "kept for stop"),
        ('"button2"', '"pedal"', "unknown control"),
        ('left = "axis1-"', "left = []", "left: needs a control"),
        ("-0.4, 0.05", "0.4, 0.05", "in that order"),
    ],
)
def test_a_mistake_is_named_and_its_file_is_never_overwritten(old, new, message):
    profile = load_profile(SAMPLE)
    save_profile(profile).write_text(broken := SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        chosen_profile(Overrides([f"access.profile={profile.name}"]))
    with pytest.raises(InputError, match="not saved"):
        save_profile(profile)
    assert path_of(profile.name).read_text() == broken


def test_the_command_line_wins_over_the_profile_that_is_used_at_every_start():
    save_profile(Profile("Me", "switch", "pointing", True, AccessOptions(scan_time=2.0, speed=0.3)))

    def start(**given):
        arguments = argparse.Namespace(**{"profile": None, "input": None, "assist": None, "set": []} | given)
        apply_startup_profile(arguments, "keyboard", "hindsight")
        options = chosen_profile(Overrides(arguments.set)).options
        return arguments.input, arguments.assist, options.scan_time, options.speed

    assert start() == ("switch", "pointing", 2.0, 0.3)
    assert start(assist="pbp", set=["access.scan_time=3"]) == ("switch", "pbp", 3.0, 0.3)
    assert start(profile="") == start(input="keyboard") == ("keyboard", "hindsight", 1.2, 0.5)
    with pytest.raises(InputError, match="valid choices: Me"):
        start(profile="You")


def test_a_saved_profile_takes_the_place_of_a_hand_written_one_of_that_name():
    profile_folder().mkdir()
    (profile_folder() / "own.toml").write_text('format = 1\nname = "Me"\ninput = "gaze"\nat_start = true')
    save_profile(Profile("me", "switch"))
    assert [(each.input, each.at_start) for each in saved_profiles()] == [("switch", False)]


def test_saving_warns_of_another_person_s_profile_and_of_losing_the_device():
    save_profile(own := Profile("Me", "switch", controls={"switch": ("click",)}))
    from_a_file = replace(own, options=AccessOptions(profile="lent.toml"))
    assert overwrite_warning(replace(own, at_start=True), own) is None
    assert overwrite_warning(replace(own, name="You"), own) is None
    assert "is for “One switch”" in overwrite_warning(Profile("Me", "keyboard"), own)
    assert all("for Me already" in overwrite_warning(own, origin) for origin in (Profile(), from_a_file))


def shaking(now):
    return 0.1 + 0.08 * math.sin(2 * math.pi * 5 * now)


def test_the_wizard_fits_a_weak_trembling_hand_on_a_stick_that_is_mounted_sideways():
    measurement, now = SignalCalibration(Profile("Me", "two-axis")), 0.0
    pushes = {"left": (0, -0.35), "right": (0, 0.35), "forward": (0.35, 0.1), "back": (-0.35, 0)}
    while not measurement.over:
        now += 0.01
        prompt, (x, y), button = measurement.prompt, (0, 0), False
        if prompt.startswith("Press or push"):
            x, y = next((push for way, push in pushes.items() if f"Stick {way}" in prompt), (0, 0))
            button = "“The button”" in prompt
        elif "all the way round" in prompt:
            x, y = 0.35 * math.cos(3 * now), 0.35 * math.sin(3 * now)
        elif "three times" in prompt:
            button = now % 2 < 0.6 or 0.75 < now % 2 < 1.0
        values = axis_controls("axis1", x + shaking(now)) | axis_controls("axis2", y + shaking(now))
        measurement.update(now, values | {"button5": float(button), "button9": 1.0})
    found = measurement.result
    assert found.controls == {
        "left": ("axis2-",), "right": ("axis2+",), "away": ("axis1+",), "toward": ("axis1-",),
        "switch": ("button5",), "stop": (),
    }  # fmt: skip
    assert found.reaches["axis1"].rest == pytest.approx(0.1, abs=0.01)
    assert 0.15 < found.options.debounce < 0.3 and found.options.long_press > 2.0

    options = {key: getattr(found.options, key) for key in ("tremor_filter", "dead_zone")}
    fitted = Bench("two-axis", {"axis1": 0.1, "axis2": 0.1}, found.controls, found.reaches, **options)
    unfitted = Bench("two-axis")
    for bench in (fitted, unfitted):
        for tick in range(300):
            bench.run(0.01, axis1=shaking(tick / 100), axis2=shaking(tick / 100))
    assert not fitted.travel.any() and unfitted.travel.any()
    fitted.run(1.0, axis1=0.45, axis2=0.1)
    assert fitted.log[-1].arms["right"].twist[0] > 0.07


def test_the_wizard_ends_by_itself_and_changes_nothing_if_no_signal_comes():
    measurement = SignalCalibration(replace(Profile(), input="switch"))
    for tick in range(200):
        measurement.update(tick / 10, {})
    assert (
        measurement.over and measurement.result is None and "nothing has been changed" in measurement.prompt
    )
