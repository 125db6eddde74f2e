"""From RGB-D frames to a model of the world: the objects' shapes, poses and names, and obstacles.

A `view` places a frame in the world, and `fusion` joins the cameras' segments. `fitting` chooses a shape for
each, by `registration` of a mesh from the `catalogue` or as a primitive. The `tracker` follows these from
frame to frame, and keeps what is left over as `obstacles`. `single_frame` does the same for one picture.
"""
