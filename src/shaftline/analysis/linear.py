"""The linear equations of a model at a point: its own derivatives, joined with its FMUs' and with its limiters."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.native import Array

from .probed import Placed
from .reduction import Equations, Tick, paths, product


class Derived(NamedTuple):
    """The equations, before any state is removed, and what held at the point."""

    equations: Equations
    constraints: Array
    """The slips of the stuck contacts, by the states."""
    stuck: list[str]
    limited: list[str]
    limits_ignored: bool
    doubts: list[str]

    def reduced(self) -> Equations:
        """The equations with the constraints applied, and with no idle states."""
        self.equations.constrain(self.constraints)
        self.equations.simplify()
        return self.equations


def derive(
    placed: Placed,
    inputs: Sequence[str],
    outputs: Sequence[str],
    openings: Sequence[str],
    ignore_limits: bool,
    jacobian: Callable[[Sequence[int], Sequence[int]], Array] | None = None,
) -> Derived:
    """Differentiate, with the loops open at the inputs and at `openings`. `jacobian` stands in for the point's own."""
    probed, fmus = placed.probed, placed.slopes
    program, extras = probed.program, probed.extras
    placed.open([*inputs, *openings])
    stuck, count = placed.stuck(), len(program.states)
    first_discrete = count + len(program.inputs)
    own = [*range(count), *range(first_discrete, len(probed.knowns))]
    fed = [probed.inputs[probed.probes[name].added] for name in inputs]
    inner = [probed.inputs[name] for fmu in fmus for name in fmu.outputs]
    shifts = range(len(probed.knowns), len(probed.knowns) + len(extras.limiters))
    signals = [probed.row(name, "outputs") for name in (*outputs, *(name for fmu in fmus for name in fmu.inputs))]
    groups = (probed.rates, probed.assigned, [probed.slips[i] for i in stuck], [r for r, _ in signals], probed.excesses)
    rows = [row for group in groups for row in group]
    columns = [*own, *fed, *inner, *shifts]
    matrix = jacobian(rows, columns) if jacobian else placed.jacobian(rows, columns, ignore_limits)
    matrix[:count, np.flatnonzero(program.cyclic)] = 0  # only rounding
    names = [*program.states, *(probed.knowns[t] for _, targets in extras.clauses for t in targets)]
    names += [*(extras.contacts[i] for i in stuck), *outputs, *(name for fmu in fmus for name in fmu.inputs)]
    _require_finite(matrix, [*names, *extras.limiters], placed.time)
    rates, assigned, slips, seen, excesses = np.split(matrix, np.cumsum([len(group) for group in groups[:-1]]))
    seen *= np.array([sign for _, sign in signals])[:, None]

    active = placed.limiting()
    limited = placed.limited(active)
    doubts = _corners(placed, rows[: len(names)], names, [*own, *fed], matrix, limited if ignore_limits else [])
    if limited and not ignore_limits:
        doubts.append(
            f"{listing(limited)} {'is' if len(limited) == 1 else 'are'} at a limit, which no small signal passes. "
            "With ignore_limits, limiters count as inactive"
        )
    for name, slip in zip((extras.contacts[i] for i in stuck), slips, strict=True):
        if slip[len(own) : len(own) + len(fed) + len(inner)].any():
            raise ModelError(
                f"{name} is stuck to a part whose speed comes from outside, so the forces would need the derivative of "
                "that signal. Put a spring in between, or filter the speed, as with exact = false"
            )

    joined, fmu_rates = _join(
        placed, len(own), len(fed), seen[len(outputs) :], excesses * (active & ignore_limits)[:, None]
    )
    size, width = len(own) + len(fmu_rates), joined.shape[1]
    changes = np.zeros((1 + len(extras.clauses), size, width))
    changes[0, :count], changes[0, len(own) :] = product(rates, joined), fmu_rates
    values = iter(product(assigned, joined))
    for change, (_, targets) in zip(changes[1:], extras.clauses, strict=True):
        for state in map(own.index, targets):
            change[state] = next(values)
            change[state, state] -= 1
    clocks = placed.values[probed.clocks].reshape(-1, 2)
    ticks = [Tick(origin, *clock) for (origin, _), clock in zip(extras.clauses, clocks.tolist(), strict=True)]
    changes[1:][[tick.start > placed.time + tick.period for tick in ticks]] = 0
    states = [*(probed.knowns[i] for i in own), *(name for fmu in fmus for name in fmu.states)]
    positions = np.pad(probed.positions, (0, size - count))
    discrete = (np.arange(size) >= count) & (np.arange(size) < len(own))
    equations = Equations(states, positions, discrete, changes, product(seen[: len(outputs)], joined), ticks)
    constraints = product(slips, joined)[:, :size]
    return Derived(equations, constraints, [extras.contacts[i] for i in stuck], limited, ignore_limits, doubts)


def _join(placed: Placed, own: int, fed: int, fmu_inputs: Array, excesses: Array) -> tuple[Array, Array]:
    """The model's knowns, and the FMUs' rates, in terms of: its states | the FMUs' states | the inputs."""
    fmus, width = placed.slopes, excesses.shape[1]
    extra = sum(len(fmu.states) for fmu in fmus)
    direct = np.zeros((width, own + extra + fed))
    direct[:own, :own], direct[own : own + fed, own + extra :] = np.eye(own), np.eye(fed)
    looped = np.zeros((width, width))
    looped[width - len(excesses) :] = excesses
    by_states, by_knowns = np.zeros((extra, direct.shape[1])), np.zeros((extra, width))
    state = received = 0
    output = own + fed
    for fmu in fmus:
        size = len(fmu.states)
        rows, states = slice(output, output + len(fmu.outputs)), slice(own + state, own + state + size)
        inputs = fmu_inputs[received : received + len(fmu.inputs)]
        direct[rows, states], looped[rows] = fmu.matrix[size:, :size], fmu.matrix[size:, size:] @ inputs
        by_states[state : state + size, states] = fmu.matrix[:size, :size]
        by_knowns[state : state + size] = fmu.matrix[:size, size:] @ inputs
        state, received, output = state + size, received + len(fmu.inputs), rows.stop
    inner = slice(own + fed, width)
    known = direct[inner] + product(looped[inner, : own + fed], direct[: own + fed])
    try:
        loops = looped[inner, inner]
        direct[inner] = product(np.linalg.inv(np.eye(len(loops)) - loops) * paths(loops), known)
    except np.linalg.LinAlgError:
        raise SimulationError(
            "an algebraic loop has a gain of 1 here, so there is no linear model", placed.time
        ) from None
    return direct, by_states + product(by_knowns, direct)


def _require_finite(matrix: Array, names: list[str], time: float) -> None:
    if not np.isfinite(matrix).all():
        name = names[int(np.isfinite(matrix).all(axis=1).argmin())]
        raise SimulationError(
            f"{name} has no finite slope at this operating point, as a root has none at zero. Choose another point",
            time,
        )


def _corners(
    placed: Placed, rows: list[int], names: list[str], columns: list[int], matrix: Array, skipped: list[str]
) -> list[str]:
    """Look for slopes that differ on the two sides of the point, however close to it."""
    point, random = placed.point, np.random.default_rng(0)
    sizes = np.maximum(np.abs(point[columns]), 1e-3)
    direction = np.zeros(len(point) + len(placed.probed.excesses))
    direction[columns] = sizes * random.uniform(0.5, 1.5, len(columns)) * random.choice([-1, 1], len(columns))
    if slips := [placed.probed.slips[i] for i in placed.stuck()]:  # a stuck contact cannot be moved off zero slip
        held = placed.jacobian(slips, columns) * sizes
        direction[columns] -= sizes * np.linalg.lstsq(held, held @ (direction[columns] / sizes), rcond=1e-12)[0]
    # Conditions on discrete variables have no latches, so moving those would change modes.
    nudge = direction[: len(point)] * (np.arange(len(point)) < len(point) - len(placed.probed.extras.discretes))
    gaps = []
    try:
        for distance in (1e-11, 1e-9):
            sides = []
            for side in (-distance, distance):
                placed.move(point + side * nudge)
                sides.append(placed.changes(direction[None], rows)[:, 0])
            gaps.append(np.abs(sides[1] - sides[0]))
    finally:
        placed.move(point)
    scale = np.abs(matrix[: len(rows), : len(columns)]) @ sizes
    bent = (gaps[0] > 0.3 * gaps[1]) & (gaps[0] > 1e-6 * scale) & (gaps[0] > 0)
    found = [
        name for name, corner in zip(names, bent, strict=True) if corner and name.rpartition(".")[0] not in skipped
    ]
    if not found:
        return []
    return [
        f"the equations of {listing(found)} have a corner at this point, as abs or a table has, so the slope "
        "depends on the direction. Move the operating point off it"
    ]
