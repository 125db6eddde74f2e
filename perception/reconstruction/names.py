"""Names for perceived objects, which can be spoken in a question and tell the objects apart."""

import colorsys
import itertools
from collections.abc import Collection, Sequence

import numpy as np

from perception.reconstruction.points import Color
from robot.errors import InputError
from robot.geometry.shapes import Box, Cylinder, Sphere
from robot.scene.world import WorldObject

OBSTACLE, UNKNOWN_LOAD = "unknown obstacle", "unknown object"
"""Names that begin like these are kept for what is not a tracked object."""

MAX_LENGTH = 60
# The hue in degrees at which each word ends.
_HUES = (
    (14, "red"),
    (42, "orange"),
    (70, "yellow"),
    (170, "green"),
    (255, "blue"),
    (295, "purple"),
    (342, "pink"),
)
_SIDES = {
    2: (("right", "left"), ("near", "far")),
    3: (("right", "middle", "left"), ("near", "middle", "far")),
}
_APART = 0.03  # metres between twins from which their place can name them


def color_word(color: Color) -> str:
    """Return the everyday word for a colour."""
    hue, saturation, value = colorsys.rgb_to_hsv(*color)
    if value < 0.16 or saturation < 0.2:
        return "black" if value < 0.25 else "grey" if value < 0.62 else "white"
    word = next((word for end, word in _HUES if 360 * hue < end), "red")
    if word == "orange" and (value < 0.58 or saturation < 0.45):
        return "brown"
    return "pink" if word == "red" and saturation < 0.45 and value > 0.55 else word


def unique_names(items: Sequence[WorldObject], taken: Collection[str]) -> list[str]:
    """Return a distinct name for each object, such as "red block" or "left mug".

    Objects of the same kind are told apart by colour, then by place as seen from the robot, and only then by
    number.

    Args:
        items: The objects. The present name of each is what it was recognised as, or empty.
        taken: Names that other things have.
    """
    used = {name.casefold() for name in taken}
    names = [item.name or f"{color_word(item.color)} {_noun(item)}" for item in items]
    plain = list(names)
    for index, item in enumerate(items):
        twins = [other for other, name in zip(items, plain, strict=True) if name == plain[index]]
        colours = {color_word(other.color) for other in twins}
        if item.name and (len(colours) > 1 or item.name.casefold() in used):
            names[index] = f"{color_word(item.color)} {item.name}"
    for name in dict.fromkeys(names):
        same = [index for index, other in enumerate(names) if other == name]
        places = np.array([items[index].pose.position[1::-1] for index in same])
        steps = np.diff(np.sort(places, axis=0), axis=0)
        if len(same) in _SIDES and steps.min(axis=0).max() > _APART:
            axis = int(steps.min(axis=0).argmax())
            for word, rank in zip(_SIDES[len(same)][axis], np.argsort(places[:, axis]), strict=True):
                names[same[rank]] = f"{word} {name}"
    for index, name in enumerate(names):
        numbered = (name if count == 1 else f"{name} {count}" for count in itertools.count(1))
        names[index] = next(each for each in numbered if each.casefold() not in used)
        used.add(names[index].casefold())
    return names


def checked_name(text: str, taken: Collection[str]) -> str:
    """Return a name that a user has typed, with its white space tidied.

    Args:
        text: What was typed.
        taken: Names that other things have.

    Raises:
        InputError: It is empty, too long, not printable, taken or reserved.
    """
    name = " ".join(text.split())
    if not name or len(name) > MAX_LENGTH or not name.isprintable():
        raise InputError(f"a name needs 1 to {MAX_LENGTH} printable characters")
    if name.casefold() in {other.casefold() for other in taken} or name.casefold().startswith(
        (OBSTACLE, UNKNOWN_LOAD)
    ):
        raise InputError(f'"{name}" is in use; give each object its own name')
    return name


def _noun(item: WorldObject) -> str:
    if isinstance(item.shape, Box):
        return "block" if max(item.shape.size) < 0.07 else "box"
    if isinstance(item.shape, Cylinder):
        return "disc" if item.shape.height < 0.6 * item.shape.radius else "cylinder"
    return "ball" if isinstance(item.shape, Sphere) else "object"
