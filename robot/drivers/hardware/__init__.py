"""Real arms and grippers. Each runs in a process of its own, because the makers' SDKs block or hold the GIL.

In the application, `driver.Hardware` holds a `process.DeviceProcess` for each device. In that process, `worker` runs
a `servo.ServoLoop` or a `device_loop.GripperLoop` around the maker's driver, whose base class is in `device_driver`.
"""
