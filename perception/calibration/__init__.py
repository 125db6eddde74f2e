"""Extrinsic calibration of a camera from pictures of a printed ChArUco or ArUco board."""
