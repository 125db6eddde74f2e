"""Finding grasps and placements.

`goal` says what the result is, and `clearance` and `workspace` hold the checks that every search shares. `antipodal`
and `grasps` list an object's grasps. `grasp_finder` finds one where a ray hits, from `candidates` and `snaps`.
`placement` does both jobs for a held object.
"""
