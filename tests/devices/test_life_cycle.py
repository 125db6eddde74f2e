"""Entering and leaving VR, and what a runtime can do in between."""

import json
import re
import subprocess
import sys

import pytest

pytestmark = pytest.mark.device


def tandem(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "app", *arguments], capture_output=True, text=True, timeout=300
    )


def test_the_command_enters_vr_and_leaves_cleanly(start_monado, validation_log, blocks):
    monado = start_monado()
    result = tandem("--vr", "--scene", blocks, "--duration", "4", "--set", "vr.timeout=5")
    warnings = [line for line in result.stderr.splitlines() if "tandem:" in line and "No sound" not in line]
    assert result.returncode == 0 and warnings == [], result.stderr
    assert "Tandem" in monado.log.read_text()
    assert "will be destroyed" in validation_log.read_text()


def test_doctor_names_runtime_headset_and_extensions(start_monado):
    start_monado()
    findings = [
        f for f in json.loads(tandem("doctor", "--json").stdout)["findings"] if f["check"] == "openxr"
    ]
    found = " | ".join(finding["detail"] for finding in findings if finding["status"] == "ok")
    assert re.search(r"runtime: Monado.* 25\..*XR_KHR_opengl_enable.*headset: Monado: Remote HMD", found), (
        findings
    )


def test_the_validation_layer_would_speak_up(start_monado, validation_log):
    import xr

    from vr.openxr.runtime import XrRuntime

    start_monado()
    runtime = XrRuntime()
    with pytest.raises(xr.XrException):
        xr.get_system(runtime.instance, xr.SystemGetInfo(type=xr.StructureType.VIEW))
    runtime.close()
    assert "VALID_ERROR" in validation_log.read_text()
    validation_log.write_text("")


def test_a_runtime_that_is_not_running_is_named_and_can_be_started_later(start_monado, wear, blocks):
    wearer = wear(scene=blocks, body=False)
    wearer.press_vr_button()
    wearer.wait(wearer.window.vr_banner.isVisible)
    assert re.search("does not answer.*Start it", wearer.window.vr_banner.message.full_text)
    assert wearer.halt is None and wearer.bench.vr is None

    # Monado's keyboard driver has controllers of another kind, and logs their vibration.
    monado = start_monado(remote=False)
    for _ in range(2):
        wearer.enter()
        assert not wearer.window.vr_banner.isVisible()
        wearer.press_vr_button()
        wearer.wait(lambda: wearer.bench.vr is None)
        assert wearer.halt is None
    wearer.enter()
    assert wearer.cockpit.tracking.hands["right"].profile.name == "Windows Mixed Reality"
    assert "Haptic" not in monado.log.read_text()
    wearer.window.sidebar.stop.click()
    wearer.wait(lambda: monado.log.read_text().count("Haptic") == 2)


def test_losing_focus_or_the_play_area_stops_a_held_arm(start_monado, wear, blocks):
    monado = start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()
    start = wearer.tool("right")

    def resume():
        wearer.set("right", grip=False)
        wearer.click("right", a=True)
        wearer.wait(lambda: wearer.halt is None)

    wearer.set("right", grip=True)
    wearer.body.head = wearer.body.head.moved([0.3, 0, 0, 0, 0.8, 0])
    wearer.frames()
    monado.control("-c")
    wearer.wait(lambda: wearer.halt)
    assert "moved the play area" in wearer.halt
    resume()

    wearer.set("right", grip=True)
    other = subprocess.Popen([sys.executable, "-m", "app", "--vr", "--scene", blocks, "--duration", "120"])
    try:
        wearer.wait(lambda: wearer.halt, seconds=200)
        assert "headset" in wearer.halt or "Another application" in wearer.halt
        wearer.wait(lambda: wearer.bench.vr.status() == "Put the headset on")
    finally:
        other.terminate()
        other.wait(60)
    wearer.wait(lambda: wearer.bench.vr.headset.world_from_head)
    wearer.move_hand("right", [0, 0, 0.04])
    assert wearer.halt is not None and wearer.tool("right").distance_to(start)[0] < 0.002
    resume()
    wearer.set("right", grip=True)
    wearer.bring("right", start.shifted([0, 0, 0.04]).position)
