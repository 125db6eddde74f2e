"""Which profile the application starts with."""

import argparse

from app.access.profile import Profile, chosen_profile, saved_profiles
from app.config import Overrides

_OPTION = "access.profile="


def profile_at_start() -> Profile | None:
    """Return the latest profile that was saved for use at every start."""
    return next((profile for profile in saved_profiles() if profile.at_start), None)


def with_profile(arguments: argparse.Namespace, usual_input: str, usual_engine: str) -> None:
    """Fill in the input and engine that the command line leaves open, and pass the profile on as an option.

    With no profile and no input named, it is the latest one saved for use at every start.
    """
    name = arguments.profile
    if name is None and arguments.input is None and not any(_OPTION in each for each in arguments.set):
        name = usual.name if (usual := profile_at_start()) else None
    if name:
        arguments.set = [*arguments.set, _OPTION + name]
    profile = chosen_profile(Overrides(arguments.set))
    arguments.input = arguments.input or (profile.input if profile.name else usual_input)
    arguments.assist = arguments.assist or profile.assist or usual_engine
