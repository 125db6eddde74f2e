"""Instance segmentation of the objects on a table, from one RGB-D frame.

`instances.segment` is the pipeline: find the `table`, measure a `height_map` above it, cut what is raised
into planar `patches`, measure their `features`, and join them into objects by `merging`. `learned` adds Mask
R-CNN on top. `docs/segmentation.md` describes the method.
"""
