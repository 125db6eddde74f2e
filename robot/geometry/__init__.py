"""Poses, shapes, point clouds and signed distance grids. Lengths are in metres and angles in radians."""
