"""Lays out the start of a run: the defaults, the start values and their checks, and the nonlinear loops."""

from typing import Any, NamedTuple

import casadi

from .graph import SX, ZERO, column, depends
from .initial_problem import first_value
from .iteration import check_stepwise, iteration_fields
from .ode import Ode
from .start import first_guess

_START, _BEFORE_FRICTION, _AFTER_FRICTION = range(3)
"""When a nonlinear loop is solved, as numbered in `model.h`."""


class Laid(NamedTuple):
    """Some stages, and the members of the C structure that go with them."""

    stages: dict[str, SX]
    fields: dict[str, Any]


def lay_out_start(ode: Ode, x: SX, forces: SX, held: list[SX]) -> Laid:
    """Lay out the defaults, the start values and their checks, and a stage for each nonlinear loop.

    `x`, `forces` and `held` are the symbols of the arrays `x`, `f` and `d` of `sl_point`.
    """
    flat = ode.unknowns.flat
    stages: dict[str, SX] = {"defaults": _defaults(ode)}
    fields: dict[str, Any] = {}
    stages["start"], targets = _start_values(ode, held)
    if targets:
        fields |= {"presets": len(targets), "preset_target": targets}
    pairs = [ode.value(side) for symbol in ode.start.rivals for side in (symbol, flat.starts[symbol])]
    pairs += [side for each in ode.start.spare for side in (each.left, each.right)]
    stages["given"] = ode.solution(column(pairs))
    if search := ode.start.search:
        stages["conditions"] = search.stage(ode.solution, column([x, forces, *ode.lower.discretes.values()]))
        fields |= search.fields()
    loops, offset = [], 0
    for number, loop in enumerate(ode.loops):
        stages[f"loop{number}"] = column([loop.residual, casadi.vec(casadi.densify(loop.jacobian.T))])
        if number < len(ode.start.solution.loops):
            phase = _START
        else:
            phase = _AFTER_FRICTION if depends(loop.residual, forces) else _BEFORE_FRICTION
        restarts = int(flat.has_set_power(loop.origins))
        loops.append(f"{{{offset}, {len(loop.keys)}, {phase}, {restarts}, loop{number}}}")
        offset += len(loop.keys)
    fields |= {"fixed_demands": len(ode.fixed_demands), "checks": len(pairs) // 2, "guesses": offset}
    fields |= {"loops": len(loops), "loop": ("sl_loop", loops)}
    if flat.is_from_modelica and loops:
        fields["keeps_branches"] = 1
    return Laid(stages, fields)


def lay_out_memories(ode: Ode, x: SX, forces: SX) -> Laid:
    """Lay out the memories of the event iteration, if the model has one."""
    lower, solution = ode.lower, ode.solution
    if not lower.memories:
        return Laid({}, {})
    check_stepwise(lower, solution, column([ode.unknowns.time, x, forces]))
    remembered = solution(column([memory.value for memory in lower.memories]))
    return Laid({"remembered": remembered}, iteration_fields(lower, solution))


def _defaults(ode: Ode) -> SX:
    """Return the truths of the demands on parameters, the first discrete values, and the loops' first guesses."""
    flat, lower = ode.unknowns.flat, ode.lower
    starts = {**flat.guesses, **flat.default_starts, **flat.starts}
    discretes = [
        lower(starts.get(symbol, float(symbol.declaration.start)), flat.names[symbol])  # type: ignore[attr-defined]
        for symbol in lower.discretes
    ]
    discretes += [casadi.SX(default) for _, default in lower.indices.values()]
    for memory in lower.memories:
        variable = memory.variable
        discretes.append(casadi.SX(memory.first) if variable is None else first_value(variable, lower))
    guesses = [first_guess(key, ode.unknowns, lower) for loop in ode.loops for key in loop.keys]
    if lower.memories:
        copied = (latch.variable for latch in lower.latches)
        guesses += [ZERO if variable is None else first_value(variable, lower) for variable in copied]
    defaults = column([*(demand.truth for demand in ode.fixed_demands), *discretes, *guesses])
    if not flat.solved:
        return defaults
    # A guess may follow from a parameter that is solved for, which has no value yet.
    firsts = column([first_value(symbol, lower) for symbol in flat.solved])
    return casadi.substitute(defaults, column([lower.discretes[symbol] for symbol in flat.solved]), firsts)


def _start_values(ode: Ode, held: list[SX]) -> tuple[SX, list[int]]:
    """Lay out the first states; and for a linkage, which coordinates those are, and guesses on the right branch.

    Returns:
        The values, and a target for each that is no state: a guess's index, or one that counts down from -1 through
        the held values.
    """
    unknowns = ode.unknowns
    first = {key: value for each in ode.reselections for key, value in zip(each.states, each.first_states, strict=True)}
    values = [first.get(key, unknowns[key]) for key in ode.states] if first else [unknowns.vector(ode.states)]
    places = {symbol.element_hash(): i for i, symbol in enumerate(held)}
    targets = [-1 - places[index.element_hash()] for each in ode.reselections for index in each.indices]
    values += [index for each in ode.reselections for index in each.first_indices]
    targets += [-1 - places[unknowns[key].element_hash()] for key in ode.start.held]
    values += [unknowns[key] for key in ode.start.held]
    guessed = [key for loop in ode.loops for key in loop.keys]
    for place in range(sum(len(loop.keys) for loop in ode.start.solution.loops), len(guessed)):
        is_solved = bool(unknowns.flat.initial_equations) and guessed[place] in ode.start.solution
        if is_solved or any(guessed[place] in each.linkage.coordinates for each in ode.reselections):
            targets.append(place)
            values.append(unknowns[guessed[place]])
    return ode.start.solution(column(values)), targets
