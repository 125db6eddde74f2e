"""From a ray to a grasp or a placement, as in Walker et al."""
