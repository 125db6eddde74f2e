"""From tool poses to joint motion: inverse kinematics and reachability."""
