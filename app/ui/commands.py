"""The commands that act on the robot and the session. Add a new one to `OperatorCommands.current`.

Commands that only concern the desktop, such as opening a dialog, are listed in the same way by the part of the window
that carries them out.
"""

from collections.abc import Callable, Iterator

import assist
from app.ui.command_registry import DESKTOP, MenuCommand, Place, headset_columns
from app.ui.workbench import Workbench
from vr.hud.menu import Columns, HeadsetState

_UNASSISTED = "manual"
_ANY_HEADSET = Place.HEADSET | Place.STUDY
_EVERYWHERE = DESKTOP | Place.BUTTON | Place.HEADSET
_RESET_TIPS = {
    False: "Put the arms and objects back",
    True: "Take the objects to be back at their start. Real arms stop, and are not moved",
}


class OperatorCommands:
    """Lists the commands of a live session. It touches no widget, so the headset's thread may ask it too.

    Args:
        bench: What the commands act on.
        toggle_vr: Enters or leaves VR.
    """

    def __init__(self, bench: Workbench, toggle_vr: Callable[[], None] | None = None) -> None:
        self._bench, self._toggle_vr = bench, toggle_vr
        self._engines = assist.engine_names()

    def current(self, headset: HeadsetState | None = None) -> Iterator[MenuCommand]:
        """Yield the commands as they stand now.

        Args:
            headset: The state of the headset that is asking; None for the window and the board.
        """
        bench, client = self._bench, self._bench.client
        recording, in_vr = bench.recording.on, bench.vr is not None
        snapshot = headset.snapshot if headset else client.snapshot if client else None
        demo, real = (client.status.demo, not client.status.simulated) if client else (False, False)
        # A headset sends these two with its input, so that they never wait for the window's thread.
        yield MenuCommand("stop", "Stop", bench.stop, "Robot", places=DESKTOP | _ANY_HEADSET)
        yield MenuCommand("resume", "Resume", bench.resume, "Robot", places=DESKTOP | _ANY_HEADSET)
        if headset is not None:
            yield MenuCommand("fine", "Fine motion", places=_ANY_HEADSET, checked=headset.fine)
            yield MenuCommand("recentre", "Recentre the view", places=_ANY_HEADSET)
            yield MenuCommand("step_round", "Step round the table", places=_ANY_HEADSET, repeats=True)
        yield MenuCommand(
            "reset", "Reset arms and objects", bench.reset, "Robot", ("F5",), _EVERYWHERE,
            confirm="reset", label="Reset", tip=_RESET_TIPS[real],
        )  # fmt: skip
        yield MenuCommand(
            "demo", "End the demo" if demo else "Watch a demo", lambda: bench.set_demo(not bench.setup.demo),
            "Robot", ("F2",), DESKTOP | Place.BUTTON,
            enabled=not real, checked=demo, tip="Let a simulated operator drive",
        )  # fmt: skip
        yield MenuCommand(
            "record", "Finish the recording" if recording else "Start recording", bench.toggle_recording,
            "Record", ("F8",), _EVERYWHERE,
            checked=None if headset else recording, label="■ Finish" if recording else "● Record",
            tip="" if recording else f"Record into {bench.recording.folder}",
        )  # fmt: skip
        yield MenuCommand(
            "vr", "Leave VR" if in_vr else "Enter VR", self._toggle_vr, "Robot", ("F4",), _EVERYWHERE,
            checked=None if headset else in_vr, confirm="leave VR" if in_vr else "enter VR",
            tip="Operate from an OpenXR headset",
        )  # fmt: skip
        if headset is not None:
            yield from self._headset_only(headset)
        yield MenuCommand(
            "marker",
            "Add a marker",
            bench.recording.mark,
            "Record",
            ("F9",),
            DESKTOP | Place.HEADSET,
            column=1,
        )
        for name in self._engines:
            yield MenuCommand(
                "engine", name, bench.choose_engine, "Assistance",
                places=Place.BOARD if name == _UNASSISTED else Place.BOARD | Place.HEADSET,
                checked=snapshot is not None and name == snapshot.engine, argument=name, column=1,
            )  # fmt: skip

    def headset_menu(self, headset: HeadsetState, place: Place = Place.HEADSET) -> Columns:
        """Return the headset's menu.

        Args:
            headset: The state of the headset that is asking.
            place: Whose menu it is: the operator's or a study participant's.
        """
        return headset_columns(self.current(headset), place, headset.page)

    def _headset_only(self, headset: HeadsetState) -> Iterator[MenuCommand]:
        """Yield what the desktop does with a key of the device instead."""
        engine, cues = headset.snapshot.engine, headset.snapshot.cues
        yield MenuCommand("switch_arm", "Switch arm", places=_ANY_HEADSET, visible=headset.switches_arm)
        for answer, title in (
            ("yes", "Answer yes"),
            ("no", "Answer no"),
            ("other_grasp", "That object, another grasp"),
        ):
            yield MenuCommand(answer, title, places=_ANY_HEADSET, visible=cues.question is not None)
        if engine != _UNASSISTED and cues.switched_on is not None:  # the engine has a switch of its own
            title = f"Switch assistance {'off' if cues.switched_on else 'on'}"
            yield MenuCommand("assist", title, places=_ANY_HEADSET, column=1)
        else:
            on, others = engine != _UNASSISTED, (headset.previous_engine, *self._engines)
            other = _UNASSISTED if on else next((each for each in others if each not in ("", engine)), engine)
            title = f"Switch assistance {'off' if on else 'on'}"
            yield MenuCommand("engine", title, places=Place.HEADSET, argument=other, column=1)
        yield MenuCommand(
            "pointer", f"Point with: {headset.pointer}", places=Place.HEADSET, repeats=True, column=1
        )
