"""Linear models of a system, as python-control objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from shaftline.model import Component, ModelError
from shaftline.model.errors import listing
from shaftline.runtime.failures import warn
from shaftline.runtime.held_solver import Placed

from .analysis_model import Probed, names_of
from .dead_time import connected
from .delayed_state_space import Matrices
from .linear_equations import Derived, derive
from .operating_points import OperatingPoint, Where, recipe_of

if TYPE_CHECKING:
    from .control_model import LinearModel


class NoLoopError(ModelError):
    """The signal exists, but at this operating point nothing comes back to it."""


def linearize(
    system: Component,
    inputs: str | Iterable[str] = (),
    outputs: str | Iterable[str] = (),
    *,
    at: Where = None,
    openings: str | Iterable[str] = (),
    ignore_limits: bool = False,
    close_backlash: bool = False,
) -> LinearModel:
    """Linearise a system about an operating point, by exact derivatives.

    Contacts that are stuck there become constraints. If a sampled block lies between the inputs and the outputs, the
    model is in discrete time, with the inputs held. With several sample rates, its period is the shortest in which all
    of them repeat.

    Args:
        system: The system, or a single component.
        inputs: Signals, each of which is cut from its source, or the torque or force on a port, such as
            "load.flange_b.tau".
        outputs: Any signals. By default they are the states.
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        openings: Further signals that are cut from their sources, and keep their values at the operating point.
        ignore_limits: Whether to treat all limiters as inactive.
        close_backlash: Whether to treat each open backlash as if it were in contact.

    Returns:
        The state-space model, in SI deviations from the operating point.

    Raises:
        ModelError: A name is unknown, or cannot serve as an input.
        SimulationError: The operating point cannot be reached, or the model has no finite slope there.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> plant = sl.System()
        >>> source = plant.add("source", blocks.Constant(k=3))
        >>> lag = plant.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> plant.connect("source.y", "lag.u")
        >>> model = analysis.linearize(plant, "lag.u", "lag.y")
        >>> model.poles().real.round(6).tolist(), round(float(model.dcgain()), 6)
        ([-2.0], 2.0)
    """
    from .control_model import LinearModel

    fed, cut, recipe = names_of(inputs, "inputs"), names_of(openings, "openings"), recipe_of(at, close_backlash)
    probed = Probed(system, recipe.probes(system) | dict.fromkeys(cut, "openings") | dict.fromkeys(fed, "inputs"))
    held = sorted(probed.model.flat.whole_signals().intersection(fed))
    fed, cut = [name for name in fed if name not in held], list(dict.fromkeys([*cut, *held]))
    with recipe.reach(system, probed) as placed:
        placed.doubts += [
            f"{name} takes only whole numbers, so it is held at {placed.value(name):g}, and is no input"
            for name in held
        ]
        point = OperatingPoint(recipe, placed)
        seen = names_of(outputs, "outputs") or [name for name in placed.state_names() if name in probed.units]
        derived = derive(placed, fed, seen, cut, ignore_limits)
    seen = [name for name in seen if name in probed.units]
    model = LinearModel(derived.reduced(), fed, seen, point, derived)
    warn(model.warnings)
    return model


def open_loop(
    system: Component,
    signal: str,
    *,
    at: Where = None,
    openings: str | Iterable[str] = (),
    ignore_limits: bool = False,
    close_backlash: bool = False,
) -> LinearModel:
    """Cut a feedback loop at a signal, and compute its open-loop transfer function L.

    The sign is that for negative feedback, so the sensitivity is 1/(1 + L). Other loops stay closed, unless `openings`
    cuts them. Cut a sampled loop at the controller's measurement or output.

    Args:
        system: The system, or a single component.
        signal: The signal at which to cut, such as "pi.y".
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        openings: Further signals that are cut from their sources, and keep their values at the operating point.
        ignore_limits: Whether to treat all limiters as inactive.
        close_backlash: Whether to treat each open backlash as if it were in contact.

    Returns:
        L, for `margins` and `plot_loop`. If the signal is sampled n times before all clocks of the loop repeat, L has
        an input and an output for each of those n instants.

    Raises:
        ModelError: No loop passes through the signal at this operating point, or a sampled loop is cut at a
            continuous signal.
        SimulationError: The operating point cannot be reached.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> loop = sl.System()
        >>> gain = loop.add("gain", blocks.Gain(k=-4))
        >>> lag = loop.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> loop.connect("gain.y", "lag.u")
        >>> loop.connect("lag.y", "gain.u")
        >>> round(float(analysis.open_loop(loop, "lag.u").dcgain()), 6)
        8.0
    """
    from .control_model import LinearModel

    if not isinstance(signal, str):
        raise ModelError('expected the name of one signal, such as "pi.y"', "signal")
    cut, recipe = names_of(openings, "openings"), recipe_of(at, close_backlash)
    probes: Mapping[str, str] = recipe.probes(system) | dict.fromkeys(cut, "openings") | {signal: "signal"}
    with recipe.reach(system, Probed(system, probes)) as placed:
        point = OperatingPoint(recipe, placed)
        matrices, derived = loop_at(placed, signal, cut, ignore_limits)
    if not has_gain(matrices):
        raise NoLoopError(f"no loop passes through '{signal}' at this operating point{why_no_gain(derived)}", "signal")
    names = [f"{signal}[{i + 1}]" for i in range(matrices.inputs)] if matrices.lifted else [signal]
    model = LinearModel(matrices, names, names, point, derived)
    warn(model.warnings)
    return model


def loop_at(
    placed: Placed, signal: str, openings: Sequence[str], ignore_limits: bool, *, brief: bool = False
) -> tuple[Matrices, Derived]:
    """Compute the open-loop transfer L from a solver at its operating point. `brief` is as for `derive`."""
    returned = placed.probed.probes[signal].returned
    if returned is None:
        raise ModelError(f"'{signal}' has no source, so no loop passes through it", "signal")
    derived = derive(placed, [signal], [returned], openings, ignore_limits, brief=brief)
    derived.equations.outputs[0] *= -1
    return derived.reduced(signal), derived


def has_gain(matrices: Matrices) -> bool:
    """Tell whether any path leads from an input to an output."""
    path = connected(matrices)
    return bool(len(path.A) or path.D.any())


def why_no_gain(derived: Derived) -> str:
    """Return the end of a sentence that says what blocks a loop, as far as that is known."""
    if derived.limited and not derived.limits_ignored:
        return f", since a limit acts in {listing(derived.limited)}. Set ignore_limits"
    if derived.open_play:
        return f", where the backlash or free play of {listing(derived.open_play)} is open. Set close_backlash"
    return f", where {listing(derived.stuck)} is stuck" if derived.stuck else ""
