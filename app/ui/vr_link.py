"""Joining the headset to the runtime: its controllers as input, and the snapshots for it to draw."""

from collections.abc import Callable
from dataclasses import replace

from app.access.hub import AccessHub
from app.inputs.hints import Hint
from app.runtime.client import Client
from app.ui.access.headset_board import exchange
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions
from robot.model.rig import Rig
from vr.headset import Headset
from vr.hud.cockpit import Cockpit
from vr.hud.menu import MenuSource
from vr.status.badge import Badge

_TITLES = {
    "clutch": "Move an arm (hold)",
    "gripper": "Gripper",
    "assist": "Assist (hold)",
    "fine": "Fine motion",
    "switch_arm": "Switch arm",
    "yes": "Yes",
    "no": "No",
    "other_grasp": "That object, another grasp",
    "viewpoint": "Move the viewpoint",
    "menu": "Menu",
    "stop": "Stop",
    "resume": "Resume",
}


class VrLink:
    """An `InputSource` in which the headset steers, and someone at the desktop can still stop, resume and answer.

    With an accessible scheme selected, that steers instead, and the headset shows its board.

    Args:
        options: How the headset is drawn and read.
        menu: Lists the entries of the headset's menu.
        client: The runtime to show.
        desktop: Returns the desktop's input, which is replaced when the rig changes.
        badge: Returns the recording's sign, on the headset's thread.
        kind: The controls and displays: an operator's, or a study participant's.
        shown: Returns what the wearer may see of a snapshot, on the headset's thread.

    Attributes:
        client: The headset reads its snapshots directly, since the window's thread may stall.
        timeout: The age in seconds beyond which the headset's input stops the arms.
        headset: The caller has to serve it from the render thread.
    """

    def __init__(
        self,
        options: VrOptions,
        menu: MenuSource,
        client: Client,
        desktop: Callable[[], AccessHub],
        badge: Callable[[], Badge | None] = lambda: None,
        kind: type[Cockpit] = Cockpit,
        shown: Callable[[Snapshot], Snapshot] = lambda snapshot: snapshot,
    ) -> None:
        self.client = client
        self.timeout = options.timeout
        self._desktop, self._shown = desktop, shown
        self.headset = Headset(options, menu, self._scene, badge, kind)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the controllers' input together with the desktop's buttons.

        The window's loss of focus is no fault here, since OpenXR runtimes take the focus all the time.

        Args:
            now: The tick's time, in seconds.
            snapshot: The last tick.
        """
        desktop, cockpit = self._desktop(), self.headset.cockpit
        scheme_input = desktop.scheme_input
        seen = exchange(scheme_input, cockpit, now, self.timeout) if scheme_input else now
        keys, hands = desktop.read(now, snapshot), self.headset.source.read(now, snapshot)
        if scheme_input is not None:
            fault = hands.fault or desktop.device_fault
            return replace(
                keys, time=min(keys.time, seen), stop=keys.stop or hands.stop, fault=fault, head=hands.head
            )
        cockpit.board_panel.board = None
        answering = keys if hands.answer is None else hands
        return replace(
            hands,
            stop=hands.stop or keys.stop,
            resume=hands.resume or keys.resume,
            answer=answering.answer,
            same_object=answering.same_object,
        )

    def status(self) -> str:
        """Return one line about the headset."""
        if not self.headset.name:
            return "Looking for the headset"
        return self.headset.name if self.headset.world_from_head else "Put the headset on"

    def hints(self) -> tuple[Hint, ...]:
        """Return the controls in the operator's hands."""
        cockpit = self.headset.cockpit
        labels = cockpit.controls.names
        return tuple(
            Hint(action, labels[action], title)
            for action, title in _TITLES.items()
            if action in labels and (action != "switch_arm" or cockpit.switches_arm)
        )

    def _scene(self) -> tuple[Rig, Snapshot]:
        client = self.client
        return client.rig, self._shown(client.snapshot)
