"""From captures to a camera's pose, with the checks that decide whether it may be saved, and its report."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.calibration.captures import CalibrationSetup, Capture
from app.calibration.rig_edit import pose_keys
from perception.calibration.board import Board
from perception.calibration.detection import Corners, find_corners
from perception.calibration.hand_eye import BoardObservation, HandEyeSolution, solve_hand_eye
from perception.cameras.frame import Frame
from robot.errors import InputError
from robot.files.rig_file import STATIC_RANGE, WRIST_RANGE
from robot.geometry.pose import Pose

MAX_RESIDUAL = 0.005
"""The greatest `HandEyeSolution.residual` that is saved, in metres."""
MAX_UNCERTAINTY = (0.01, math.radians(1))
"""The greatest standard errors that are saved, in metres and in radians."""
MAX_SCALE_ERROR = 0.05
"""The greatest fraction by which depth and the board's printed size may disagree."""
MAX_HEIGHT_ERROR = 0.012
"""Perception does not trust a camera that sees the table further than this from where it is."""


_DOUBTFUL_SCALE = 0.015  # from these three on, the result comes with a warning
_DOUBTFUL_HEIGHT = 0.005
_DOUBTFUL = (0.003, math.radians(0.5))


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """A calibration, and what speaks against it.

    Attributes:
        fit: The camera's pose and its errors.
        used: The number of pictures that it rests on.
        depth_ratio: The board's distance by depth over its distance by its size in the picture, or None if
            there is no depth on it. The fit does not use depth, so this is an independent check.
        warnings: What the user should know.
        refusal: Why the pose must not be saved, or None if it may.
    """

    fit: HandEyeSolution
    used: int
    depth_ratio: float | None

    warnings: tuple[str, ...]
    refusal: str | None


def calibrate(setup: CalibrationSetup, board: Board, captures: Sequence[Capture]) -> CalibrationResult:
    """Solve for the camera's pose, and judge the result.

    Args:
        setup: The camera and the arm.
        board: What the pictures show.
        captures: The pictures.

    Raises:
        InputError: Too few show the board, or the arm's poses vary too little.
    """
    found = [(each, find_corners(each.frame.color, each.frame.intrinsics, board)) for each in captures]
    seen = [(each, corners) for each, corners in found if corners is not None]
    if not seen:
        raise InputError(
            f"the {board.kind} board ({board.columns}x{board.rows}, {board.dictionary}) is in none of the "
            f"{len(captures)} pictures; do --board, --grid and --dictionary describe it?"
        )
    fit = solve_hand_eye(
        [BoardObservation(corners, _mount_from_carrier(setup, each)) for each, corners in seen],
        setup.arm is None,
    )
    ratios = [ratio for each, corners in seen if (ratio := _depth_ratio(each.frame, corners))]
    ratio = float(np.median(ratios)) if ratios else None
    warnings = [f"picture {each.name} does not show the board" for each, corners in found if corners is None]
    warnings += [
        f"picture {seen[i][0].name} disagrees with the others, and was left out" for i in fit.left_out
    ]
    if ratio is None:
        warnings.append("there is no depth on the board, so its printed size could not be checked")
    elif _DOUBTFUL_SCALE < abs(ratio - 1) <= MAX_SCALE_ERROR:
        warnings.append(_wrong_scale(board, ratio))
    used = [each for index, each in enumerate(seen) if index not in fit.left_out]
    refusal = _wrong_scale(board, ratio) if ratio and abs(ratio - 1) > MAX_SCALE_ERROR else None
    if setup.arm is None:
        # An arm's motion shows the board's true size and place. Here only tape and depth can.
        refusal = refusal or _mismeasured(used)
        height = _height_error(fit, used)
        if abs(height) > MAX_HEIGHT_ERROR:
            refusal = refusal or _wrong_height(board, height)
        elif abs(height) > _DOUBTFUL_HEIGHT:
            warnings.append(_wrong_height(board, height))
        if len(used) == 1:
            warnings.append("one place cannot reveal a wrong position or yaw; a second --at would check them")
    refusal = refusal or _refusal(setup, fit)
    if refusal is None and np.greater(fit.uncertainty, _DOUBTFUL).any():
        warnings.append(_uncertain(setup, fit))
    return CalibrationResult(fit, len(used), ratio, tuple(warnings), refusal)


def _mount_from_carrier(setup: CalibrationSetup, capture: Capture) -> Pose:
    if capture.joints is None:
        assert capture.world_from_board is not None
        return capture.world_from_board
    tool = setup.world_from_tool(capture.joints)
    return tool.inverse() if setup.camera.arm else tool


def _depth_ratio(frame: Frame, corners: Corners) -> float | None:
    last = [frame.intrinsics.width - 1, frame.intrinsics.height - 1]
    columns, rows = np.clip(np.rint(corners.pixels), 0, last).astype(int).T
    ratios = frame.depth[rows, columns] / corners.camera_from_board.apply(corners.points)[:, 2]
    return float(np.median(ratios[ratios > 0])) if (ratios > 0).mean() >= 0.5 else None


def _mismeasured(used: Sequence[tuple[Capture, Corners]]) -> str | None:
    """Compare the given and the seen distances between places. The fit would hide an error by tilting the camera."""
    gaps = [
        (a.name, b.name, a.world_from_board.distance_to(b.world_from_board)[0], _apart(in_a, in_b))
        for (a, in_a), (b, in_b) in itertools.combinations(used, 2)
        if a.world_from_board and b.world_from_board
    ]
    first, second, given, seen = max(gaps, key=lambda gap: abs(gap[2] - gap[3]), default=("", "", 0.0, 0.0))
    if abs(given - seen) <= MAX_RESIDUAL:
        return None
    return (
        f"the boards of {first} and {second} are {1000 * seen:.0f} mm apart in the pictures, but "
        f"{1000 * given:.0f} mm by --at; measure these places and the printed pattern again"
    )


def _apart(first: Corners, second: Corners) -> float:
    return first.camera_from_board.distance_to(second.camera_from_board)[0]


def _height_error(fit: HandEyeSolution, used: Sequence[tuple[Capture, Corners]]) -> float:
    """The worst height of a board above its given place, by the fitted pose and measured depth; 0 without depth."""
    errors = [
        (fit.mount_from_camera.apply(ratio * corners.camera_from_board.position) - place.position)[2]
        for each, corners in used
        if (ratio := _depth_ratio(each.frame, corners)) and (place := each.world_from_board)
    ]
    return float(max(errors, key=abs, default=0.0))


def _refusal(setup: CalibrationSetup, fit: HandEyeSolution) -> str | None:
    position = fit.mount_from_camera.position
    if not fit.residual <= MAX_RESIDUAL:
        causes = (
            "an --at is wrong"
            if setup.arm is None
            else "the board or the camera slipped, or --wrist or --arm is wrong"
        )
        return f"the residual of {1000 * fit.residual:.1f} mm is over {1000 * MAX_RESIDUAL:g} mm: perhaps {causes}"
    if not np.less_equal(fit.uncertainty, MAX_UNCERTAINTY).all():
        return _uncertain(setup, fit)
    if np.abs(position).max() > (WRIST_RANGE if setup.camera.arm else STATIC_RANGE)[1]:
        origin = "tool" if setup.camera.arm else "world's origin"
        return f"the camera would be {np.linalg.norm(position):.2f} m from the {origin}"
    return None


def _wrong_scale(board: Board, ratio: float) -> str:
    return (
        f"by depth the board is {ratio:.3f} times as far away as by its size: either its pattern is not "
        f"{1000 * board.size[0]:g} mm wide (measure it, and set --square and --marker), or the depth scale is wrong"
    )


def _wrong_height(board: Board, height: float) -> str:
    return (
        f"by depth the board lies {1000 * abs(height):.0f} mm {'above' if height > 0 else 'below'} its place, and so "
        f"would all that the camera sees: check that its pattern is {1000 * board.size[0]:g} mm wide, each --at, "
        "and the depth scale"
    )


def _uncertain(setup: CalibrationSetup, fit: HandEyeSolution) -> str:
    places = "check each --at and lay it in more places, far apart"
    remedy = places if setup.arm is None else "take more poses, with more tilt"
    metres, angle = fit.uncertainty
    amount = f"{1000 * metres:.1f} mm and {math.degrees(angle):.2f}°"
    return f"the pose is uncertain by {amount}; use a larger board, or {remedy}"


def summary(setup: CalibrationSetup, result: CalibrationResult, truth: Pose | None) -> dict[str, Any]:
    """Return what `tandem calibrate --json` prints.

    Args:
        setup: The camera and the arm. A pose that the camera had before is reported as a change.
        result: The calibration.
        truth: The true `mount_from_camera` of a simulated camera, or None for a real one.
    """
    fit, earlier = result.fit, None if truth else setup.camera.mount_from_camera
    return {
        "camera": setup.camera.name,
        "arm": setup.camera.arm,
        "simulated": truth is not None,
        "pictures": result.used,
        **pose_keys(fit.mount_from_camera),
        "residual": fit.residual,
        "residual_px": fit.pixel_error,
        "uncertainty": _gap(*fit.uncertainty),
        "depth_ratio": result.depth_ratio,
        "change": earlier and _gap(*earlier.distance_to(fit.mount_from_camera)),
        "error": truth and _gap(*truth.distance_to(fit.mount_from_camera)),
        "warnings": list(result.warnings),
        "refusal": result.refusal,
        "saved": None,
    }


def as_text(result: dict[str, Any]) -> str:
    """Return a `summary` as a table for a person to read."""

    def gap(key: str) -> str | None:
        return result[key] and f"{1000 * result[key]['distance']:.1f} mm, {result[key]['angle_deg']:.2f}°"

    frame = f"the {result['arm']} tool's frame" if result["arm"] else "the world"
    rows = {
        "Camera": result["camera"] + " (simulated)" * result["simulated"],
        "Pictures": str(result["pictures"]),
        "Position": "x {:.4f}, y {:.4f}, z {:.4f} m in ".format(*result["position"]) + frame,
        "Rotation": "roll {roll_deg:.2f}°, pitch {pitch_deg:.2f}°, yaw {yaw_deg:.2f}°".format(**result),
        "Residual": f"{1000 * result['residual']:.2f} mm ({result['residual_px']:.2f} pixels)",
        "Uncertainty": gap("uncertainty"),
        "Depth check": result["depth_ratio"] and f"{result['depth_ratio'] - 1:+.1%} against the board's size",
        "Change": gap("change"),
        "True error": gap("error"),
        "Saved in": result["saved"],
    }
    return "\n".join(f"{title:<13}{text}" for title, text in rows.items() if text)


def _gap(distance: float, angle: float) -> dict[str, float]:
    return {"distance": distance, "angle_deg": math.degrees(angle)}
