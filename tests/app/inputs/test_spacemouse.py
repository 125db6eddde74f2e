import sys

import pytest
from numpy.testing import assert_allclose

from app.doctor.devices import check_spacemouse
from robot.errors import MissingExtraError


@pytest.fixture
def desk(hid, make_desk):
    desk = make_desk("spacemouse")
    desk.await_status("SpaceMouseCompact connected")
    return desk


def test_the_tool_goes_the_way_the_cap_goes(hid, desk):
    # The default view looks along the world's x, so the user's right is -y.
    for push, twist in {
        "right": [0, -0.2, 0, 0, 0, 0],
        "toward": [-0.2, 0, 0, 0, 0, 0],
        "down": [0, 0, -0.2, 0, 0, 0],
        "rx": [0, 0, 0, 0, -0.8, 0],
        "ry": [0, 0, 0, -0.8, 0, 0],
        "rz": [0, 0, 0, 0, 0, -0.8],
    }.items():
        hid.push(**{push: 500})
        desk.polled()
        assert_allclose(desk.twist(), twist, err_msg=push)


def test_a_backlog_is_drained_and_keeps_its_clicks(hid, desk):
    for _ in range(30):
        hid.push(right=100)
    hid.buttons(1, 0)
    hid.push(down=350)
    desk.polled()
    arm = desk.read().arms["right"]
    assert arm.gripper == 1.0
    assert_allclose(arm.twist, [0, 0, -0.2, 0, 0, 0])


def test_a_deflection_that_goes_silent_is_stale_and_then_forgotten(hid, desk):
    hid.push(right=350)
    desk.polled()
    heard = desk.now
    desk.now += 0.2
    hid.reports.append(bytes([0x17, 80, 0]))  # The battery level says nothing about the cap.
    desk.polled()
    assert desk.read().time == heard and not desk.twist().any()
    desk.now += 1.0
    desk.polled()
    assert desk.read().time == desk.now and not desk.twist().any()


def test_a_held_button_stays_fresh_without_reports(hid, desk):
    hid.push(right=5)
    hid.buttons(2)
    desk.polled()
    desk.now += 0.3
    desk.polled()
    assert desk.read().assist and desk.read().time == desk.now


def test_unplugging_faults_and_a_pushed_cap_waits_when_it_is_back(hid, desk):
    hid.plugged = False
    desk.await_status("No SpaceMouse")
    assert desk.read().fault == "The SpaceMouse was unplugged" and not hid.is_open
    hid.push(right=350)
    hid.plugged = True
    desk.await_status("connected")
    assert not desk.twist().any() and desk.read().fault is None
    for right in (0, 350):
        hid.push(right=right)
        desk.polled()
    assert desk.twist().any()


def test_an_unexpected_driver_error_is_a_fault(hid, desk):
    hid.error, hid.plugged = ValueError, False
    desk.until(lambda: "connected" not in desk.hub.status())
    assert "Failed to read" in desk.read().fault


def test_no_permission_is_a_status_and_doctor_gives_the_rule(hid, make_desk):
    hid.permitted = False
    desk = make_desk("spacemouse")
    desk.await_status("cannot be opened")
    assert desk.read().fault is None
    (finding,) = check_spacemouse()
    assert finding.status == "note" and 'ATTRS{idVendor}=="256f"' in finding.remedy


def test_without_the_extra_the_selection_stays(make_desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspacemouse", None)
    hub = make_desk().hub
    with pytest.raises(MissingExtraError, match=r"\.\[spacemouse\]"):
        hub.select("spacemouse")
    assert hub.device == "keyboard"
