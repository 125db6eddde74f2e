"""From twists and goals to target poses."""
