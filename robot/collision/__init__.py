"""Collision and distance queries between the robot and its world.

The robot's links are *bodies*: trees of spheres (`sphere_trees`). The world's objects are *solids*: signed
distance functions (`solids`). `CollisionModel` lists the *pairs* of them that must stay apart. `batch` tests
many configurations at once, and `proximity` gives the guard distances and their gradients at one. A held
object is measured against fixtures exactly, by GJK (`held_objects`).

A *gap* is a signed distance in metres, negative where two things overlap.
"""
