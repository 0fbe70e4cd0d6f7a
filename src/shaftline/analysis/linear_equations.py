"""The linear equations of a model at a point: its own derivatives, joined with its FMUs' and with its limiters."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.held_solver import Placed
from shaftline.runtime.patterns import around_loops, product, reaching

from .delayed_state_space import DeadTime, Matrices
from .discretization import state_space
from .nonsmooth_points import corner_warnings
from .reduction import Equations, Tick

_SINGULAR = "an algebraic loop has a gain of 1 here, so there is no linear model"


class Derived(NamedTuple):
    """The linear equations at a point, before any state is removed, and what held there."""

    equations: Equations
    constraints: Array
    """The slips of the stuck contacts, by the states."""
    stuck: list[str]
    limited: list[str]
    limits_ignored: bool
    open_play: list[str]
    """The parts that stand in their free play."""
    doubts: list[str]

    def reduced(self, loop: str = "") -> Matrices:
        """Apply the constraints, remove idle states, and return the model. `loop` is as for `state_space`."""
        self.equations.constrain(self.constraints)
        self.equations.simplify()
        matrices = state_space(self.equations, loop)
        self.doubts.extend(self.equations.doubts)
        return matrices


def derive(
    placed: Placed,
    inputs: Sequence[str],
    outputs: Sequence[str],
    openings: Sequence[str],
    ignore_limits: bool,
    jacobian: Callable[[Sequence[int], Sequence[int]], Array] | None = None,
    *,
    brief: bool = False,
) -> Derived:
    """Differentiate a model at its operating point.

    Args:
        placed: The solver at that point.
        inputs: The signals that are cut from their sources, and become the inputs.
        outputs: The signals that become the outputs.
        openings: Further signals that are cut.
        ignore_limits: Whether limiters count as inactive.
        jacobian: A function of rows and columns that stands in for the point's own derivatives.
        brief: Whether to skip the search for corners.

    Returns:
        The equations, with the constraints of the stuck contacts and any warnings.

    Raises:
        ModelError: A contact is stuck to a part whose speed is an input.
        SimulationError: A slope is not finite, or an algebraic loop has a gain of 1.
    """
    probed, fmus = placed.probed, placed.slopes
    program, extras = probed.program, probed.extras
    placed.open([*inputs, *openings])

    # One matrix holds the derivatives of all results that the linear model needs, by all that they follow from.
    stuck, count = placed.stuck(), len(program.states)
    own = [*range(count), *probed.discretes]
    fed = [*(probed.inputs[probed.probes[name].added] for name in inputs), *probed.delayed]
    inner = [probed.inputs[name] for fmu in fmus for name in fmu.outputs]
    signals = [probed.row(name, "outputs") for name in (*outputs, *(name for fmu in fmus for name in fmu.inputs))]
    slip_rows, signal_rows = [probed.slips[i] for i in stuck], [row for row, _ in signals]
    groups = (probed.rates, probed.assigned, slip_rows, signal_rows, probed.arguments, probed.excesses)
    rows = [row for group in groups for row in group]
    columns = [*own, *fed, *inner, *probed.shifts]
    matrix = jacobian(rows, columns) if jacobian else placed.jacobian(rows, columns, ignore_limits)
    matrix[:count, np.flatnonzero(program.cyclic)] = 0  # only rounding
    names = [*program.states, *(probed.knowns[t] for _, targets in extras.clauses for t in targets)]
    names += [*(extras.contacts[i] for i in stuck), *outputs, *(name for fmu in fmus for name in fmu.inputs)]
    names += program.delays
    _require_finite(matrix, [*names, *extras.limiters], placed.time)
    rates, assigned, slips, seen, arguments, excesses = np.split(matrix, np.cumsum([len(g) for g in groups[:-1]]))
    seen *= np.array([sign for _, sign in signals])[:, None]
    for name, slip in zip((extras.contacts[i] for i in stuck), slips, strict=True):
        if slip[len(own) : len(own) + len(fed) + len(inner)].any():
            raise ModelError(
                f"{name} is stuck to a part whose speed comes from outside or through a delay, so the forces would "
                "need the derivative of that signal. Put a spring in between, or filter the speed with exact = false"
            )

    active, released = placed.limiting(), np.where(probed.is_play, placed.closes_play, ignore_limits)
    limited, open_play = placed.parts(active & ~probed.is_play), placed.parts(active & probed.is_play)
    doubts = []
    if not brief:
        changing = _moved_by_inputs(placed, own, fed, len(inputs), np.vstack([rates, assigned, arguments]))
        doubts += corner_warnings(placed, rows[: len(names)], names, changing, released, ignore_limits)
    doubts += _rate_warnings(placed, outputs, fed[: len(inputs)])
    doubts += _limit_warnings(placed, limited, open_play, ignore_limits)

    # Join the FMUs and the inactive limiters in, and lay out the rates and what each tick adds.
    joined = _join(placed, len(own), len(fed), seen[len(outputs) :], excesses * (active & released)[:, None])
    size, width = len(own) + len(joined.rates), joined.knowns.shape[1]
    changes = np.zeros((1 + len(extras.clauses), size, width))
    changes[0, :count], changes[0, len(own) :] = product(rates, joined.knowns), joined.rates
    changes[0, [*map(program.states.index, placed.drifting), *program.point_speeds]] = 0
    values = iter(product(assigned, joined.knowns))
    for change, (_, targets) in zip(changes[1:], extras.clauses, strict=True):
        for state in map(own.index, targets):
            change[state] = next(values)
            change[state, state] -= 1
    clocks = placed.values[probed.clocks].reshape(-1, 2)
    ticks = [Tick(origin, *clock) for (origin, _), clock in zip(extras.clauses, clocks.tolist(), strict=True)]
    changes[1:][[tick.start > placed.time + tick.period for tick in ticks]] = 0
    states = [*placed.state_names(), *extras.discretes, *(name for fmu in fmus for name in fmu.states)]
    positions = np.append(probed.positions, np.zeros(size - count, dtype=bool))
    discrete = (np.arange(size) >= count) & (np.arange(size) < len(own))
    delays = [*map(DeadTime, program.delays, placed.values[probed.dead_times].tolist()), *joined.delays]
    results = np.vstack([product(np.vstack([seen[: len(outputs)], arguments]), joined.knowns), joined.arguments])
    equations = Equations(states, positions, discrete, changes, results, ticks, delays)
    try:
        equations.close_delays([not delay.time for delay in delays])
    except np.linalg.LinAlgError:
        raise SimulationError(_SINGULAR, placed.time) from None
    constraints = product(slips, joined.knowns)[:, :size]
    stuck_names = [extras.contacts[i] for i in stuck]
    return Derived(equations, constraints, stuck_names, limited, ignore_limits, open_play, doubts)


def _moved_by_inputs(placed: Placed, own: list[int], fed: list[int], inputs: int, changes: Array) -> list[int]:
    """Find the entries of the point that the inputs act on, those included.

    All entries count in a free motion, and with FMUs. `changes` has the slopes of the rates, of what ticks assign, and
    of the delays' arguments.
    """
    probed, entries = placed.probed, [*own, *fed]
    if not inputs or placed.slopes:
        return entries
    assigned = (target for _, targets in probed.extras.clauses for target in targets)
    links = np.zeros((len(entries), len(entries)), dtype=bool)
    for entry, row in zip([*probed.rates, *assigned, *probed.delayed], changes, strict=True):
        links[entries.index(entry)] |= row[: len(entries)] != 0
    return list(itertools.compress(entries, reaching(links.T, np.isin(entries, fed[:inputs]))))


class _Joined(NamedTuple):
    """Each matrix acts on: the model's states | the FMUs' states | inputs | the model's delays | the FMUs' delays."""

    knowns: Array
    """The model's own: its states, inputs, delayed values, the FMUs' outputs and the limiters' shifts."""
    rates: Array
    """Of the FMUs' states."""
    delays: list[DeadTime]
    """Those at the FMUs' inputs."""
    arguments: Array


def _join(placed: Placed, own: int, fed: int, fmu_inputs: Array, excesses: Array) -> _Joined:
    """Eliminate the FMUs' outputs and the limiters' shifts, by closing the algebraic loops through them.

    Args:
        placed: The solver, with the FMUs' linear models.
        own: The number of the model's own states and discrete variables.
        fed: The number of its inputs and delayed values.
        fmu_inputs: The slopes of the signals that feed the FMUs.
        excesses: The slopes of what the limiters cut off, with zeros for those that stay active.
    """
    fmus, width = placed.slopes, excesses.shape[1]
    extra = sum(len(fmu.states) for fmu in fmus)
    dead_times = [DeadTime(name, fmu.dead_times.get(name, 0.0)) for fmu in fmus for name in fmu.inputs]
    is_late = np.array([delay.time > 0 for delay in dead_times], dtype=bool)
    direct = np.zeros((width, own + extra + fed + is_late.sum()))
    direct[:own, :own], direct[own : own + fed, own + extra : own + extra + fed] = np.eye(own), np.eye(fed)
    # What each FMU's input gets: a signal of the model at once, or else a delayed value.
    at_once, late = fmu_inputs * ~is_late[:, None], np.zeros((len(fmu_inputs), direct.shape[1]))
    late[is_late, own + extra + fed :] = np.eye(is_late.sum())
    looped = np.zeros((width, width))
    looped[width - len(excesses) :] = excesses
    by_states, by_knowns = np.zeros((extra, direct.shape[1])), np.zeros((extra, width))
    state = received = 0
    output = own + fed
    for fmu in fmus:
        size = len(fmu.states)
        (A, B), (C, D) = (np.split(half, [size], axis=1) for half in np.split(fmu.matrix, [size]))
        rows, states = slice(output, output + len(fmu.outputs)), slice(own + state, own + state + size)
        inputs, rates = slice(received, received + len(fmu.inputs)), slice(state, state + size)
        direct[rows], by_states[rates] = D @ late[inputs], B @ late[inputs]
        direct[rows, states], by_states[rates, states] = C, A
        looped[rows], by_knowns[rates] = D @ at_once[inputs], B @ at_once[inputs]
        state, received, output = rates.stop, inputs.stop, rows.stop
    inner = slice(own + fed, width)
    known = direct[inner] + product(looped[inner, : own + fed], direct[: own + fed])
    try:
        direct[inner] = product(around_loops(looped[inner, inner]), known) if looped[inner, inner].any() else known
    except np.linalg.LinAlgError:
        raise SimulationError(_SINGULAR, placed.time) from None
    delays = [delay for delay in dead_times if delay.time > 0]
    return _Joined(direct, by_states + product(by_knowns, direct), delays, product(fmu_inputs[is_late], direct))


def _require_finite(matrix: Array, names: list[str], time: float) -> None:
    if not np.isfinite(matrix).all():
        name = names[int(np.isfinite(matrix).all(axis=1).argmin())]
        raise SimulationError(
            f"{name} has no finite slope at this operating point, as a root has none at zero. Choose another point",
            time,
        )


def _rate_warnings(placed: Placed, outputs: Sequence[str], inputs: list[int]) -> list[str]:
    """Warn if an input sets the position of a point with no inertia, whose speed is an output.

    A clamp force does that to a slipping clutch.
    """
    probed, program = placed.probed, placed.probed.program
    speeds = [name for name in outputs if program.shows_point_speed[program.signals[name][0]]]
    positions = [probed.outputs[state] for state in np.flatnonzero(probed.positions)]
    if not speeds or not placed.jacobian(positions, inputs).any():
        return []
    return [
        f"{listing(speeds)} also follows the rate of an input, through a point with no inertia. A state-space model "
        "cannot show that, so it is left out"
    ]


def _limit_warnings(placed: Placed, limited: list[str], open_play: list[str], ignore_limits: bool) -> list[str]:
    """Warn of active limiters and of open play, which pass no small signal."""
    doubts = []
    if limited and not ignore_limits:
        doubts.append(
            f"{listing(limited)} {'is' if len(limited) == 1 else 'are'} at a limit, which no small signal passes. "
            "With ignore_limits, limiters count as inactive"
        )
    if open_play and not placed.closes_play:
        doubts.append(
            f"the backlash or free play of {listing(open_play)} is open here, so nothing passes through it. Choose a "
            "point under load, or take it as closed with close_backlash"
        )
    return doubts
