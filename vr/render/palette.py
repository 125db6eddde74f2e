"""The colours that mean something, as sRGB from 0 to 1. The window's panels use the same ones."""

Color = tuple[float, float, float]

BACKDROP: Color = (0.17, 0.2, 0.255)
FLOOR: Color = (0.27, 0.305, 0.37)
TABLE: Color = (0.43, 0.47, 0.53)
PLACE: Color = (0.88, 0.91, 0.96)
GHOST: Color = (0.35, 0.92, 0.62)
FREE_GHOST: Color = (0.62, 0.96, 0.76)
SNAPPED: Color = (0.62, 1.0, 0.78)
QUESTION: Color = (0.68, 0.26, 1.0)  # a lighter violet is the left arm's blue to someone without green cones
RESTRAINT: Color = (1.0, 0.27, 0.25)

# Blue and orange stay apart under every common kind of colour blindness.
_ARMS: dict[str, Color] = {"left": (0.30, 0.70, 1.0), "right": (1.0, 0.66, 0.22)}


def arm_color(name: str) -> Color:
    """Return the colour of an arm's target, drop line, path and belief."""
    return _ARMS[name]
