"""`tandem calibrate`: find where a camera is, and save that with the rig."""

import argparse
import json
import logging
import math
import re
from dataclasses import replace
from pathlib import Path

from app.calibration.captures import MAX_CAPTURES, POSITION_RANGE
from app.calibration.request import CalibrationRequest, gather_captures
from app.calibration.result import as_text, calibrate, summary
from app.calibration.rig_edit import destination, save_camera
from app.calibration.simulated import true_pose
from app.cli.arguments import number
from perception.calibration.board import KINDS, Board, printable_page
from perception.calibration.hand_eye import FEWEST_POSES
from robot.errors import InputError
from robot.files.rig_file import load_rig
from robot.files.text import locate
from robot.files.writing import write_bytes
from robot.geometry.pose import Pose

_MARKER_SHARE = Board.marker / Board.square
_LONE_MARKER = 0.15
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "It only reads the arms, and never moves them. docs/cameras.md has the steps."
    add = parser.add_argument
    add("--rig", help="a rig file, or a built-in rig with --out or --simulate")
    add("--camera", metavar="NAME", help="needed if the rig has several; a new name takes --source")
    add(
        "--source", help="a serial number, recording or frame folder (default: the rig's, or the only camera)"
    )
    add("--wrist", action="store_true", help="the arm carries this camera (default: as in the rig)")
    add("--arm", help="which of two arms carries the board or the camera")
    add("--poses", type=number(int, FEWEST_POSES, MAX_CAPTURES), default=15, metavar="N", help="default: 15")
    add(
        "--at",
        type=number(float, -360, 360),
        nargs="+",
        action="append",
        default=[],
        metavar=("X Y", "YAW_DEG"),
        help="use no arm: the board's middle lies here on the table; may be repeated",
    )
    add("--thickness", type=number(float, 0, 0.5), default=0.0, metavar="M", help="of the board, for --at")
    add("--out", type=Path, metavar="FILE", help="save a copy of the rig, rather than changing it")
    add("--dry-run", action="store_true", help="report, but save nothing")
    add("--json", action="store_true", help="print the result as JSON")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--from", dest="folder", type=Path, metavar="DIR", help="use the pictures of an earlier calibration")
    add("--simulate", action="store_true", help="try it in simulation; nothing is saved")
    add("--print", type=Path, metavar="FILE", help="only write the board as a .pdf or .png to print")
    parser.add_argument("--seed", type=number(int, 0, 2**32 - 1), default=0, help="for --simulate")
    add = parser.add_argument_group("the board").add_argument
    add("--board", type=str.lower, choices=KINDS, default=Board.kind, help="default: %(default)s")
    add("--grid", type=_grid, metavar="COLUMNSxROWS", help="squares or markers (default: 7x5; aruco: 1x1)")
    length = number(float, 0.005, 0.5)
    add(
        "--square",
        type=length,
        metavar="M",
        help=f"from one to the next, in metres (default: {Board.square})",
    )
    add(
        "--marker",
        type=length,
        metavar="M",
        help=f"its side (default: {Board.marker}; alone: {_LONE_MARKER})",
    )
    add("--dictionary", default=Board.dictionary, help="OpenCV's name for it (default: %(default)s)")
    add("--first-id", type=number(int, 0, 10_000), default=0, metavar="N", help="default: 0")


def run(arguments: argparse.Namespace) -> int:
    """Calibrate one camera. A result that fails a check is reported, but not saved."""
    board = _board(arguments)
    if arguments.print:
        return _print(board, arguments.print, arguments.json)
    if arguments.rig is None:
        raise InputError("name the rig with --rig FILE, or write a board to print with --print FILE.pdf")
    rig, rig_file = load_rig(arguments.rig), locate("rig", arguments.rig)
    target = None if arguments.simulate or arguments.dry_run else destination(rig_file, arguments.out)
    places = [_place(values, arguments.thickness) for values in arguments.at]
    request = CalibrationRequest(
        arguments.camera, arguments.source, arguments.wrist, arguments.arm, places, arguments.poses,
        arguments.folder, arguments.simulate, arguments.seed,
    )  # fmt: skip
    job, captures = gather_captures(request, rig, board)
    outcome = calibrate(job, board, captures)
    result = summary(job, outcome, true_pose(job) if arguments.simulate else None)
    try:
        if target is not None and outcome.refusal is None:
            fit = outcome.fit
            found = replace(job.camera, mount_from_camera=fit.mount_from_camera, residual=fit.residual)
            save_camera(rig_file, target, found, arguments.source is not None)
            result["saved"] = str(target)
    finally:
        print(json.dumps(result, indent=2) if arguments.json else as_text(result), flush=True)
    for warning in outcome.warnings:
        _log.warning("%s", warning)
    if outcome.refusal is not None:
        raise InputError(f"nothing was saved: {outcome.refusal}")
    return 0


def _place(values: list[float], thickness: float) -> Pose:
    if len(values) not in (2, 3) or max(map(abs, values[:2])) > POSITION_RANGE[1]:
        given = " ".join(f"{value:g}" for value in values)
        raise InputError(
            f"--at {given}: expected X Y in metres, up to {POSITION_RANGE[1]:g}, and perhaps YAW_DEG"
        )
    return Pose.at([*values[:2], thickness], yaw=math.radians(sum(values[2:])))


def _grid(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,3})[xX×](\d{1,3})", text)):
        raise argparse.ArgumentTypeError(f'expected columns and rows such as 7x5, got "{text}"')
    return int(match[1]), int(match[2])


def _board(arguments: argparse.Namespace) -> Board:
    grid = arguments.grid or ((Board.columns, Board.rows) if arguments.board == "charuco" else (1, 1))
    usual = _LONE_MARKER if grid == (1, 1) else Board.marker
    marker = arguments.marker or (arguments.square * _MARKER_SHARE if arguments.square else usual)
    square = arguments.square or marker / _MARKER_SHARE
    sizes = round(square, 6), round(marker, 6)
    return Board(arguments.board, grid[0], grid[1], *sizes, arguments.dictionary, arguments.first_id)


def _print(board: Board, path: Path, as_json: bool) -> int:
    if path.suffix.lower() not in (".pdf", ".png"):
        raise InputError(f"--print {path}: the name must end in .pdf or .png")
    data, paper = printable_page(board, path.suffix[1:].upper())
    write_bytes(path, data)
    text = f"Print {path} on {paper} at 100%. The pattern must be {1000 * board.size[0]:g} mm wide."
    print(json.dumps({"saved": str(path), "paper": paper, "size": board.size.tolist()}) if as_json else text)
    return 0
