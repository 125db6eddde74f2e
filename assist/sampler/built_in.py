"""The constraints that the options ask for."""

import logging
import math
from functools import cache
from os.path import expanduser
from pathlib import Path

from assist.sampler import exact
from assist.sampler.constraint import Constraint
from assist.sampler.learned.constraints import EXACT, learned
from assist.sampler.options import SamplerOptions
from robot.errors import InputError
from robot.files.weights import find_weights, load_weights
from robot.model.networks import Weights, network_name, viewpoint
from robot.model.rig import Rig


class BuiltIn:
    """Makes each arm's constraints. `weights` take the place of any file."""

    def __init__(self, rig: Rig, options: SamplerOptions, weights: Weights | None = None) -> None:
        self._rig, self._options = rig, options
        self.weights = self._choose(weights) if options.constraints == "learned" else None
        """The networks in use; None if the constraints are exact."""
        self.notice: str | None = None
        """Why the constraints are exact although networks were asked for."""
        if options.constraints == "learned" and self.weights is None:
            which = f"The networks in {options.weights} do not" if options.weights else "No trained networks"
            self.notice = (
                f'{which} match the rig "{rig.name}", so the sampler uses exact constraints; '
                "tandem train --rig RIG trains some for it."
            )
            _warn_once(self.notice)

    def of(self, arm: str) -> list[Constraint]:
        """Return one arm's constraints, those that rule out most first."""
        options = self._options
        mutual = [self._made("mutual", arm, options.mutual_margin)] if len(self._rig.arms) > 1 else []
        upright = [exact.Upright(math.radians(options.upright_deg))] if options.upright_deg else []
        return [
            self._made("pinch" if options.pinch else "pre-grasp", arm, options.grasp_margin),
            *upright,
            self._made("dynamic", arm, options.dynamic_margin),
            self._made("static", arm, options.static_margin),
            self._made("self", arm, options.self_margin),
            *mutual,
            exact.Load(),
        ]

    def _made(self, kind: str, arm: str, margin: float) -> Constraint:
        if self.weights is None:
            return EXACT[kind]()
        mounted = viewpoint(kind, self._rig, self._rig.arm(arm))
        return learned(kind, self._rig, mounted, self.weights.networks[network_name(kind, mounted)], margin)

    def _choose(self, given: Weights | None) -> Weights | None:
        if given is None:
            named = self._options.weights
            return load_weights(Path(expanduser(named)), self._rig) if named else find_weights(self._rig)  # noqa: PTH111
        if flaw := (given.flaw(self._rig) if given.matches(self._rig) else "they are for another"):
            raise InputError(f'the weights cannot be used on the rig "{self._rig.name}": {flaw}')
        return given


@cache
def _warn_once(notice: str) -> None:
    logging.getLogger(__name__).warning("%s", notice)
