"""A model of a person at the controls, for trials and the demo. It sees only what a person would, and knows no
engine.

`operator.operator_for` gives the one for a task. It plans with `planner`, perceives and errs by `skill`, decides when
to accept help with `assistance`, and works a device through `hands` or `scheme_hands`.
"""
