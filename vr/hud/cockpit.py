"""The operator's controls in the headset: from tracked hands and buttons to input for the arms, the viewpoint and the
menu.
"""

from collections.abc import Callable, Mapping

from robot.geometry.pose import Array, Pose
from robot.messages.operator_input import answer_in
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import HANDS, VrOptions
from robot.model.rig import Rig
from vr.hud.buttons import AssistButtons, ButtonReader, ButtonState, Clutches
from vr.hud.menu import BoardPanel, Menu, MenuEntry, MenuSource, Sheet
from vr.hud.pointers import Pointers
from vr.hud.source import ArmHold, FrameInput
from vr.hud.stage import Stage
from vr.status.badge import Badge
from vr.status.controls import Controls, HandControllers
from vr.status.cues import GripperLabels
from vr.status.model import StatusModel
from vr.tracking import TOUCH, Controller, Tracking

RAY_LENGTH = 0.5
"""Metres of a controller's pointer that meets no entry."""

_LONGEST_SLIDE = 0.1
"""The most seconds that one frame moves the viewpoint for, so that a late frame causes no jump."""

_FLICKS = {"yes": "right", "no": "left", "other_grasp": "forward"}
_ABSENT = Controller()


class Cockpit:
    """The state of one operator's headset and controllers. Use it from the render thread.

    Args:
        rig: The arms that are operated.
        options: The operator's VR settings.
        menu: Lists the menu's entries.
        request: Called with a chosen entry that only the application can carry out.
    """

    def __init__(
        self, rig: Rig, options: VrOptions, menu: MenuSource, request: Callable[[MenuEntry], None]
    ) -> None:
        self.rig = rig
        self.stage = Stage(rig, options.hand)
        self.menu = Menu(menu)
        self.board_panel = BoardPanel()
        self.clutches = Clutches()
        self.pointers = Pointers(options)
        self.assist_buttons = AssistButtons()
        self.gripper_labels = GripperLabels()
        self.status = StatusModel()
        self.tracking = Tracking(0.0)
        self.badge: Badge | None = None
        self.sheet: Sheet | None = None
        self.instruction = ""
        """With `sheet`, what a study has to say to its participant."""

        self.fine = False
        self.arm = options.hand if options.hand in rig.arm_names else rig.arm_names[-1]
        """The arm that was steered last, or that the only hand in use steers."""

        self.rays: dict[str, float] = {}
        """Per hand, the length of its pointer while the menu is open."""

        self.switches_arm = options.one_handed and len(rig.arms) > 1
        self._options, self._request = options, request
        self._buttons = {hand: ButtonReader() for hand in HANDS}
        self._present = self._centred = False
        self._sticks_at_rest = False
        self._asked: set[str] = set()

    @property
    def arms(self) -> dict[str, str]:
        """Per hand in use, the arm it steers."""
        if self._options.one_handed or len(self.rig.arms) == 1:
            return {self._options.hand: self.arm}
        return dict(zip(HANDS, self.stage.arms_from_left, strict=True))

    @property
    def hands_at_work(self) -> tuple[str, ...]:
        """The hands that have hold of an arm, by the clutch or by assist, the latest last."""
        guide = self.assist_buttons.hand
        return (*(hand for hand in self.clutches.hands if hand != guide), *([guide] if guide else []))

    @property
    def controls(self) -> Controls:
        """The names of the controls in the operator's hands, and what the hands are doing."""
        hands = HandControllers(
            clutched=bool(self.clutches.hands),
            holding_arm=bool(self.hands_at_work),
            pointer=self.pointers.kind,
            has_ray=bool(self.pointers.rays),
            in_menu=self.menu.stage_from_menu is not None,
        )
        return Controls(
            next((hand.profile for hand in self.tracking.hands.values()), TOUCH).labels, hands=hands
        )

    def update(self, tracking: Tracking, snapshot: Snapshot) -> FrameInput:
        """Take in one frame, and return what it asks of the robot.

        Args:
            tracking: The head, the eyes and the controllers in this frame.
            snapshot: The latest tick.
        """
        dt, self.tracking = min(tracking.time - self.tracking.time, _LONGEST_SLIDE), tracking
        self.gripper_labels.update(snapshot)
        self._centred &= not tracking.recentred
        if tracking.absence is not None or tracking.head is None:
            return self._lose_wearer(tracking)
        self._present, self._asked, fault = True, set(), None
        if not self._centred:
            fault = "The runtime moved the play area" if self.hands_at_work else None
            self._recentre(tracking.head)
        if self.board_panel.update(self.menu, tracking, tracking.head, self.stage.world_from_stage):
            self._release_arms()
            stop = any(hand.stop for hand in tracking.hands.values())
            return FrameInput(
                tracking.time, stop=stop, world_from_head=self.stage.world_from_stage @ tracking.head
            )
        controllers = {hand: tracking.hands.get(hand, _ABSENT) for hand in HANDS}
        hand_buttons = {hand: self._read_buttons(hand, tracking) for hand in HANDS}
        in_use = {hand: hand_buttons[hand] for hand in self.arms}
        menu_was_open = self.menu.stage_from_menu is not None
        self._update_menu(tracking.head, controllers, hand_buttons, snapshot)
        if not menu_was_open and self.menu.stage_from_menu is None:
            for hand, buttons in in_use.items():
                fault = self.clutches.update(hand, controllers[hand], buttons, tracking.time) or fault
            self._update_sticks(in_use if self._options.one_handed else hand_buttons, snapshot, dt)
            fault = self._point(tracking, in_use, snapshot) or fault
        arms, held, guide = self.arms, self.hands_at_work, self.assist_buttons.hand
        self.arm = arms[held[-1]] if held else self.arm
        resume = snapshot.guard.halt is not None and any("assist" in each.pressed for each in in_use.values())
        answer, same_object = answer_in(self._asked)
        return FrameInput(
            tracking.time,
            {arms[h]: self._hold(h, controllers[h]) for h in held},
            fine=self.fine,
            assist=self.assist_buttons.held,
            gaze=self._gaze(tracking.eyes or tracking.head),
            stop="stop" in self._asked or any("stop" in buttons.held for buttons in hand_buttons.values()),
            resume=resume or "resume" in self._asked,
            answer=answer,
            same_object=same_object,
            fault=fault,
            pointers={arms[hand]: ray for hand, ray in self.pointers.rays.items()},
            guided=arms[guide] if guide else None,
            switch=self.assist_buttons.switched or "assist" in self._asked,
            world_from_head=self.stage.world_from_stage @ tracking.head,
        )

    def _point(
        self, tracking: Tracking, hand_buttons: Mapping[str, ButtonState], snapshot: Snapshot
    ) -> str | None:
        """Follow the rays and the assist buttons, and return why the arms must stop if they must."""
        arms, guide = self.arms, self.assist_buttons.hand
        tracked = {hand for hand in arms if tracking.hands.get(hand, _ABSENT).grip is not None}
        gazing = next(hand for hand, arm in arms.items() if arm == self.arm)
        self.pointers.update(tracking, hand_buttons, gazing, self.stage.world_from_stage)
        pointing = tracked & self.pointers.rays.keys()
        self.assist_buttons.update(hand_buttons, arms, self.clutches.hands, pointing, snapshot, tracking.time)
        if self.pointers.kind == "gaze" and not self.hands_at_work:
            # The other hand's first press only brings the gaze to its arm, which has shown no suggestion yet.
            self.arm = next(
                (arms[h] for h, each in hand_buttons.items() if "assist" in each.pressed), self.arm
            )
        return f"Tracking of the {guide} controller was lost" if guide and guide not in tracked else None

    def _hold(self, hand: str, controller: Controller) -> ArmHold:
        if hand in self.clutches.hands:
            return self.clutches.hold(hand, controller, self.stage.world_from_stage)
        # Negative, so that it is never taken for a press of the clutch.
        pose = self.stage.world_from_stage @ (controller.grip or Pose())
        return ArmHold(-self.assist_buttons.presses, pose, controller.trigger, steers=False)

    def _release_arms(self) -> None:
        self.clutches.open_all()
        self.assist_buttons.cancel()
        self.pointers.clear()

    def _lose_wearer(self, tracking: Tracking) -> FrameInput:
        """Stop once, on the way out: someone at the desktop may resume while the headset lies on the table."""
        fault = (tracking.absence or "Tracking of the headset was lost") if self._present else None
        self._present, self.board_panel.gaze_sample = False, None
        self._release_arms()
        for buttons in self._buttons.values():
            buttons.forget()
        return FrameInput(tracking.time, stop=any(hand.stop for hand in tracking.hands.values()), fault=fault)

    def _read_buttons(self, hand: str, tracking: Tracking) -> ButtonState:
        buttons = self._buttons[hand].read(tracking.hands.get(hand, _ABSENT))
        if hand not in tracking.hands:
            self._buttons[hand].forget()
        return buttons

    def _update_menu(
        self,
        head: Pose,
        controllers: Mapping[str, Controller],
        hand_buttons: Mapping[str, ButtonState],
        snapshot: Snapshot,
    ) -> None:
        if any("menu" in buttons.pressed for buttons in hand_buttons.values()):
            self.menu.toggle(head)
            self._release_arms()
        self.menu.refresh(snapshot, self.fine, self.switches_arm, self.pointers.kind)
        self.menu.pointed, self.rays = None, {}
        for hand in sorted(HANDS, key=lambda hand: hand == self._options.hand):
            if self.menu.stage_from_menu is not None and (aim := controllers[hand].aim) is not None:
                entry, distance = self.menu.hit(aim)
                self.menu.pointed, self.rays[hand] = entry or self.menu.pointed, distance or RAY_LENGTH
                if entry is not None and "select" in hand_buttons[hand].pressed:
                    self._choose(entry, head)

    def _choose(self, entry: MenuEntry, head: Pose) -> None:
        match entry.command:
            case "page":
                self.menu.turn_page()
            case "step_round":
                self.stage.step_round(1)
            case "pointer":
                self.pointers.choose_next()
            case "fine":
                self.fine = not self.fine
            case "switch_arm":
                self._switch_arm()
            case "recentre":
                self._recentre(head)
            case "stop" | "resume" | "assist" | "yes" | "no" | "other_grasp":
                self._asked.add(entry.command)
            case _:
                self._request(entry)
        if not entry.repeats:
            self.menu.close()

    def _update_sticks(self, hand_buttons: Mapping[str, ButtonState], snapshot: Snapshot, dt: float) -> None:
        asking = snapshot.cues.question is not None
        for hand, buttons in hand_buttons.items():
            if asking:
                self._asked |= {answer for answer, way in _FLICKS.items() if way in buttons.pressed}
            if hand in self.clutches.hands:
                self.fine ^= "back" in buttons.pressed
                if "forward" in buttons.pressed and self.switches_arm and not asking:
                    self._switch_arm()
        # The world never moves under a hand that holds an arm, nor by a push that began as something else.
        if asking or self.hands_at_work or any("clutch" in buttons.held for buttons in hand_buttons.values()):
            self._sticks_at_rest = False
        elif not self._sticks_at_rest:
            self._sticks_at_rest = not any(any(buttons.stick) for buttons in hand_buttons.values())
        else:
            self._move_viewpoint(hand_buttons, dt)

    def _move_viewpoint(self, hand_buttons: Mapping[str, ButtonState], dt: float) -> None:
        for hand, buttons in hand_buttons.items():
            x, y = buttons.stick
            if hand != self._options.hand:
                if x or y:
                    self.stage.slide(x, y, 0.0, dt)
            elif steps := ("right" in buttons.pressed) - ("left" in buttons.pressed):
                self.stage.step_round(steps)
            elif abs(y) > abs(x):
                self.stage.slide(0.0, 0.0, y, dt)

    def _switch_arm(self) -> None:
        self._release_arms()
        names = self.rig.arm_names
        self.arm = names[(names.index(self.arm) + 1) % len(names)]

    def _recentre(self, head: Pose) -> None:
        self._release_arms()
        self.menu.close()
        self.stage.recentre(head)
        self._centred = True

    def _gaze(self, stage_from_eyes: Pose) -> tuple[Array, Array] | None:
        if not self._options.gaze or self.menu.stage_from_menu is not None:
            return None
        eyes = self.stage.world_from_stage @ stage_from_eyes
        return eyes.position, -eyes.rotation[:, 2]
