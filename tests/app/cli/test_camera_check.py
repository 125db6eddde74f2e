import json

import pytest

from app.doctor import devices

pytest.importorskip("pyrealsense2", exc_type=ImportError)


def test_the_real_sdk_is_asked():
    assert all(
        "source = " in each.detail or each.detail == "none found" for each in [*devices.check_cameras()]
    )


def test_serial_numbers_are_given_and_a_slow_port_is_noted(monkeypatch):
    monkeypatch.setattr(
        devices, "probe", lambda code: json.dumps([["D435", "012", "3.2"], ["D405", "345", "2.1"]])
    )
    fast, slow = devices.check_cameras()
    assert fast.status == "ok" and 'source = "012"' in fast.detail
    assert slow.status == "note" and "USB 3" in slow.remedy
