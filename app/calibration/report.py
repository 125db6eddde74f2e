"""What `tandem calibrate` prints."""

import math
from typing import Any

from app.calibration.captures import Job
from app.calibration.outcome import Outcome
from app.calibration.rig_edit import pose_keys
from robot.geometry.pose import Pose


def summary(job: Job, outcome: Outcome, truth: Pose | None) -> dict[str, Any]:
    """Return the result as JSON. `truth` is a simulated camera's pose."""
    fit, earlier = outcome.fit, None if truth else job.camera.mount_from_camera
    return {
        "camera": job.camera.name,
        "arm": job.camera.arm,
        "simulated": truth is not None,
        "pictures": outcome.used,
        **pose_keys(fit.mount_from_camera),
        "residual": fit.residual,
        "residual_px": fit.pixel_error,
        "uncertainty": _gap(*fit.uncertainty),
        "depth_ratio": outcome.depth_ratio,
        "change": earlier and _gap(*earlier.distance_to(fit.mount_from_camera)),
        "error": truth and _gap(*truth.distance_to(fit.mount_from_camera)),
        "warnings": list(outcome.warnings),
        "refusal": outcome.refusal,
        "saved": None,
    }


def as_text(result: dict[str, Any]) -> str:
    """Return a summary for a person."""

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
