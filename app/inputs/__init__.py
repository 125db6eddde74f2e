"""Hand devices (keyboard, mouse, joystick, gamepad, SpaceMouse and plug-ins), turned into an `OperatorInput`.

A `device` is polled on its own thread into a buffer of `controls`. On each tick the `hub` takes a sample, looks up its
actions in the `bindings`, and has `steering` turn those into a twist in the world frame.
"""
