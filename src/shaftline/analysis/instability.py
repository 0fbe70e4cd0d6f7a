"""Whether anything in a whole system grows, with all its loops closed."""

from __future__ import annotations

import numpy as np

from shaftline.runtime.held_solver import Placed

from .dead_time import roots_beyond, rounding_margin
from .delayed_state_space import Matrices
from .linear_equations import derive
from .transfer import eigenvalues, in_s_plane

_NEUTRAL = 1e-6
"""A mode whose damping ratio is negative by less than this is undamped, as far as rounding lets one tell."""
_PART_OF_A_MODE = 0.3
"""A state is named if it has at least this share of the largest participation in a mode."""


def grows(exact: Matrices) -> bool:
    """Tell whether any mode of a model grows. A free rotation or an undamped vibration does not."""
    model = exact.approximated()
    rates = model.A - np.eye(len(model.A)) if model.period else model.A
    poles = in_s_plane(eigenvalues(rates), model.period)
    margin = rounding_margin(poles)
    if exact.delays:
        return bool(roots_beyond(exact, margin))
    return bool((poles.real > np.maximum(margin, _NEUTRAL * np.abs(poles))).any())


def whole_system(placed: Placed) -> Matrices:
    """Linearise a system with all its loops closed, and with limiters inactive. It has no inputs."""
    probed = placed.probed
    states = [name for name in probed.program.states if name in probed.units]
    outputs = [*states, *(name for fmu in placed.slopes for name in fmu.outputs)]
    return derive(placed, [], outputs, [], True, brief=True).reduced()


def growing_states(placed: Placed) -> list[str]:
    """Name the states of the fastest growing mode, with limiters inactive. There are none if no mode grows.

    Modes that neither grow nor decay, such as a free rotation or an undamped shaft, do not count.
    """
    exact = whole_system(placed)
    if not grows(exact):
        return []
    model = exact.approximated()
    roots, vectors = np.linalg.eig(model.A)
    mode = int(np.argmax(np.abs(roots) if model.period else roots.real))
    shares = np.abs(vectors[:, mode] * np.linalg.pinv(vectors)[mode])
    return [name for name, share in zip(model.states, shares, strict=True) if share >= _PART_OF_A_MODE * shares.max()]
