"""The safety filter between the engines and the driver. `docs/safety.md` states what it guarantees.

`margins` says how close things may come, `avoidance` deflects the requested joint velocities along obstacles,
`limits` smooths them and predicts the braking path, and `guard` accepts a step only if that path is clear.
"""
