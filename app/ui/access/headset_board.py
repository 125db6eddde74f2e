"""An accessible scheme in the headset: its board goes there, and the gaze comes back as its pointer."""

from app.access.board import BoardView, Key
from app.access.dwell import PointerPosition
from app.access.hub import SchemeInput
from app.inputs.steering import steering_axes
from app.ui.access.board_widget import ARROWS
from vr.hud.cockpit import Cockpit
from vr.hud.menu import Board, GazeSample, MenuEntry

_STOP = MenuEntry("stop", "STOP")
_DOTS = 3


def exchange(scheme_input: SchemeInput, cockpit: Cockpit, now: float, timeout: float) -> float:
    """Give the headset's gaze to the scheme as its pointer, and the scheme's board to the headset.

    Args:
        scheme_input: The selected scheme.
        cockpit: The headset's interface.
        now: The time, in seconds.
        timeout: Seconds after which a gaze sample no longer counts as the pointer.

    Returns:
        The time to give the input: that of the last gaze sample while the scheme moves the arm, so that the arm stops
            when frames do, and otherwise `now`.
    """
    gaze_sample = cockpit.board_panel.gaze_sample
    with scheme_input.controller() as controller:
        if controller.fixed_steering is None:  # a move that began at the desktop would change direction
            controller.end_motion("Ended")
        view = controller.view()
        controller.set_pointer(
            _pointer(gaze_sample, view) if gaze_sample and now - gaze_sample.time <= timeout else None
        )
        # Not the head's: it turns to the board for every choice.
        controller.fixed_steering = steering_axes(cockpit.stage.world_from_stage, wrist=False)
        moving = controller.moving
    cockpit.board_panel.board = _board(view)
    return min(gaze_sample.time, now) if gaze_sample and moving else now


def _pointer(gaze_sample: GazeSample, view: BoardView) -> PointerPosition | None:
    if gaze_sample.entry == _STOP:
        return PointerPosition("stop")
    if gaze_sample.eyes_lost:  # the head may well be resting on a key
        return None
    if gaze_sample.entry is not None and any(
        key.name == gaze_sample.entry.argument for key in view.page.keys
    ):
        left, top, width, height = view.page.cell(gaze_sample.entry.argument)
        return PointerPosition("board", (left + width / 2, top + height / 2))
    return PointerPosition(ray=gaze_sample.ray)


def _board(view: BoardView) -> Board:
    def entry(key: Key) -> MenuEntry:
        sign = ARROWS.get(view.signals.get(key.name, ""), "")
        if view.group is not None and key.name in view.group.keys and not view.focus:
            sign = sign or "▶"
        if key.name == view.focus or key.name in view.running:
            sign = "●" * (1 + min(int(_DOTS * view.progress), _DOTS - 1))
        text = f"{sign} {key.text}".strip() if key.enabled else ""
        return MenuEntry("key", text, key.name, key.chosen or key.name in view.running)

    entries, count = [entry(key) for key in view.page.keys], view.page.columns
    columns = tuple((_STOP, *entries[column::count]) for column in range(count))
    marked = next((each for each in entries if each.argument == view.focus), None)
    return Board((*columns, (MenuEntry("title", view.page.title),))[:2], marked, view.prompt)
