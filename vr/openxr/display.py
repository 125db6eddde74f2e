"""Drawing one frame for the headset: the scene with the controllers in it, and the panels."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import xr
from vispy.gloo import gl

from robot.geometry.pose import Pose
from robot.geometry.shapes import Box, Cylinder, TriangleMesh
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import HANDS, VrOptions
from vr.hud import menu, panels
from vr.hud import menu as sheet
from vr.hud.cockpit import Cockpit
from vr.hud.panels import caption_place, gripper_label_place
from vr.hud.status_panel import describe
from vr.openxr.layers import ProjectionLayer, QuadLayer
from vr.openxr.session import XrSession
from vr.render import palette
from vr.render.bodies import Bodies
from vr.render.renderer import Renderer
from vr.render.view import WristCamera

# In OpenXR's grip frame the handle lies along z, with the thumb at its negative end.
_CONTROLLER = TriangleMesh.join(
    [
        Box((0.026, 0.034, 0.095)).mesh,
        Cylinder(0.034, 0.012).mesh.transformed(Pose.at([0, -0.008, -0.052], roll=0.5)),
        Cylinder(0.007, 0.016).mesh.transformed(Pose.at([0, 0.002, -0.064], roll=0.5)),
    ]
)
_RAY = Box((0.003, 0.003, 1.0)).mesh.transformed(Pose.at([0, 0, -0.5]))
_UNUSED = (0.5, 0.53, 0.58)
_IDLE_TINT = 0.55

# Beyond the work, above it and between the arms, so that the panels, which nothing can hide, hide little.
_SEAT_FROM_STATUS = Pose.at([0.0, -0.243, -1.138], roll=-0.14)
_SEAT_FROM_WRIST = Pose.at([0.0, 0.185, -1.15], roll=0.14)
_SEAT_FROM_BADGE = Pose.at([-0.385, 0.075, -1.15])
_STATUS_WIDTH, _WRIST_WIDTH, _BADGE_WIDTH = 0.76, 0.42, 0.32
_WRIST_PIXELS = (400, 300)
_BORDER = 4
_WRIST_EVERY, _STATUS_EVERY = 4, 16
"""In frames. The panels take turns, so that hardly a frame pays for both."""


_STATUS_AGE = 0.5
"""Seconds after which the status is brought up to date however slowly frames come."""


_HERE = Pose()


def hand_figures(cockpit: Cockpit) -> tuple[Bodies, Bodies]:
    """Return the controllers, each in the colour of its arm and brighter while it holds it, and the rays."""
    controllers, rays = Bodies(), Bodies()
    world_from_stage, arms = cockpit.stage.world_from_stage, cockpit.arms
    for hand, controller in cockpit.tracking.hands.items():
        color = palette.arm_color(arms[hand]) if hand in arms else _UNUSED
        if (grip := controller.shown_grip or controller.grip) is not None:
            tint = 1.0 if hand in cockpit.hands_at_work else _IDLE_TINT
            paint = (*(tint * own + (1 - tint) * grey for own, grey in zip(color, _UNUSED, strict=True)), 1.0)
            controllers.add([_CONTROLLER], (world_from_stage @ grip).matrix, paint)
        if (aim := controller.shown_aim or controller.aim) is not None and hand in cockpit.rays:
            matrix = (world_from_stage @ aim).matrix * [1, 1, cockpit.rays[hand], 1]
            rays.add([_RAY], matrix, (*color, 0.9))
    return controllers, rays


class HeadsetDisplay:
    """The layers of one session: the scene for both eyes, and every panel.

    Args:
        session: The session that shows them.
        system: The headset, which recommends the picture's size.
        options: Give the resolution and anti-aliasing, and whether to show the wrist view.
        closing: Gets the callbacks that free the layers' OpenGL objects.
    """

    def __init__(
        self, session: XrSession, system: xr.SystemId, options: VrOptions, closing: ExitStack
    ) -> None:
        self._options = options
        self._eyes = ProjectionLayer(session, system, options)
        self._status = QuadLayer(session, panels.STATUS_PIXELS, _STATUS_WIDTH)
        self._menu = QuadLayer(session, panels.MENU_PIXELS, menu.COLUMNS * menu.CELL[0])
        self._sheet = QuadLayer(session, panels.SHEET_PIXELS, sheet.SHEET_SIZE[0])
        self._wrist = QuadLayer(session, _WRIST_PIXELS, _WRIST_WIDTH, options.samples)
        self._badge = QuadLayer(session, panels.BADGE_PIXELS, _BADGE_WIDTH)
        self._captions = [QuadLayer(session, panels.CAPTION_PIXELS, 1.0) for _ in HANDS]
        closing.callback(self._eyes.swapchain.close)
        for panel in (self._status, self._menu, self._sheet, self._wrist, self._badge, *self._captions):
            closing.callback(panel.swapchain.close)
        self._camera = WristCamera()
        self._frames = 0
        self._described = 0.0
        self._news: tuple[object, ...] = ()

    def draw(
        self, renderer: Renderer, cockpit: Cockpit, snapshot: Snapshot, eyes: Sequence[xr.View]
    ) -> list[Any]:
        """Draw a frame, and return its OpenXR layers, the farthest first.

        Args:
            renderer: The renderer of this thread's context. It is left prepared for the snapshot.
            cockpit: Gives the stage's place in the world, the hands and what the panels show.
            snapshot: What to draw.
            eyes: Each eye's pose and field of view, from `XrSession.eyes`.
        """
        stage, question = cockpit.stage, snapshot.cues.question
        renderer.prepare(
            cockpit.rig, snapshot, cockpit.arm if cockpit.switches_arm else None, props=hand_figures(cockpit)
        )
        layers = self._eyes.draw(renderer, eyes, stage.world_from_stage)
        if cockpit.sheet is not None and cockpit.menu.stage_from_menu is not None:
            self._sheet.show(panels.paint_sheet, cockpit.sheet, cockpit.menu.pointed, snapshot.guard.enabled)
            return layers + self._sheet.at(cockpit.menu.stage_from_menu, _HERE)
        news = (
            snapshot.guard.halt,
            question and question.text,
            snapshot.cues.switched_on,
            [each.ready for each in snapshot.cues.following],
            cockpit.badge and cockpit.badge.problem,
            cockpit.hands_at_work,
            cockpit.menu.stage_from_menu,
        )
        now = cockpit.tracking.time
        due = self._frames % _STATUS_EVERY == _WRIST_EVERY // 2 or now - self._described > _STATUS_AGE
        if news != self._news or due:
            self._news, self._described = news, now
            self._status.show(panels.paint_status, describe(cockpit, snapshot))
        if self._frames % _WRIST_EVERY == 0:
            self._draw_wrist(renderer, cockpit, snapshot)
        self._frames += 1
        layers += self._status.at(stage.stage_from_seat, _SEAT_FROM_STATUS)
        layers += self._wrist.at(stage.stage_from_seat, _SEAT_FROM_WRIST)
        if cockpit.badge is not None:
            self._badge.show(panels.paint_badge, cockpit.badge)
            layers += self._badge.at(stage.stage_from_seat, _SEAT_FROM_BADGE)
        if cockpit.menu.stage_from_menu is not None:
            self._menu.show(panels.paint_menu, cockpit.menu.columns, cockpit.menu.pointed)
            layers += self._menu.at(cockpit.menu.stage_from_menu, _HERE)
        elif snapshot.cues.rays and snapshot.guard.halt is None:
            layers += self._refusals(cockpit, snapshot)
        elif cockpit.gripper_labels.arms:
            layers += self._notes(cockpit)
        return layers

    def _notes(self, cockpit: Cockpit) -> list[Any]:
        layers, head = [], cockpit.tracking.head
        for panel, note in zip(self._captions, cockpit.gripper_labels.arms.values(), strict=False):
            if head and (place := gripper_label_place(note, cockpit.stage.world_from_stage, head)):
                panel.show(panels.paint_gripper_label, note.lines, note.ready)
                panel.resize(place[1])
                layers += panel.at(place[0], _HERE)
        return layers

    def _refusals(self, cockpit: Cockpit, snapshot: Snapshot) -> list[Any]:
        layers, head = [], cockpit.tracking.head
        for panel, ray in zip(self._captions, snapshot.cues.rays, strict=False):
            if ray.refusal and head and (place := caption_place(ray, cockpit.stage.world_from_stage, head)):
                panel.show(panels.paint_caption, ray.refusal)
                panel.resize(place[1])
                layers += panel.at(place[0], _HERE)
        return layers

    def _draw_wrist(self, renderer: Renderer, cockpit: Cockpit, snapshot: Snapshot) -> None:
        if self._options.wrist_view:
            tool, seat = snapshot.arms[cockpit.arm].world_from_tool, cockpit.stage.world_from_seat.rotation
            # Up in the picture is away from the operator when the gripper points down, and up when it is level.
            self._camera = self._camera.upright(tool, seat[:, 1] - seat[:, 2])
            view = self._camera.view(tool, *(size - 2 * _BORDER for size in _WRIST_PIXELS))
            with self._wrist.swapchain.drawing():
                renderer.context.clear_color(*palette.arm_color(cockpit.arm), 1.0)
                renderer.context.clear(gl.GL_COLOR_BUFFER_BIT)
                renderer.draw(replace(view, viewport=(_BORDER, _BORDER, *view.viewport[2:])))
