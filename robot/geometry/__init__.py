"""Poses, shapes, meshes, point clouds and distance grids."""
