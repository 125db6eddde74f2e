"""The immutable values that pass between operator, engine, robot and views."""
