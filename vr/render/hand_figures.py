"""The controllers and their pointers, as bodies to draw."""

from robot.geometry.pose import Pose
from robot.geometry.shapes import Box, Cylinder
from robot.geometry.triangles import TriangleMesh
from vr.hud.cockpit import Cockpit
from vr.render import palette
from vr.render.bodies import Bodies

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
