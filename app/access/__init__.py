"""Accessible input: schemes for one stick, sip-and-puff, a head array, one switch or gaze. None of it needs a display.

Every scheme chooses keys on the same on-screen `board`. Raw controls are filtered into `signals` with a person's
`profile`. A method of `selection` (mode switching, scanning or `dwell`) picks a key of the page that `pages` shows, and
the `controller` turns that into an `OperatorInput`. The `hub` adds all this to the hand devices of `app.inputs`.
"""
