"""Grasps and placements: candidates, clearance and reach."""
