"""Which results of a model follow from which of its states, inputs and parameters."""

from collections.abc import Mapping

import casadi

from .contacts import GUARDS
from .graph import SX, column, entries, identities
from .ode import Ode
from .program import Dependencies


def trace(
    ode: Ode, stages: Mapping[str, SX], held: SX, loops: list[tuple[SX, SX]], shifted: list[int], starting: bool
) -> Dependencies:
    """Follow each result back through latches, forces and loops; and at the start, through the states too.

    The `shifted` states follow from the balance of the points with no inertia.
    """
    unknowns = ode.unknowns
    states, forces = unknowns.vector(ode.states), column([contact.force for contact in ode.contacts])
    knowns = column([states, unknowns.inputs, *unknowns.parameters.values()])
    delayed = column([delay.value for delay in ode.lower.delays])
    symbols = column([knowns, held, forces, delayed, *(guesses for guesses, _ in loops)])
    place = {symbol.element_hash(): i for i, symbol in enumerate(entries(symbols))}

    def reads(expressions: SX) -> list[set[int]]:
        """List the places of the symbols that each expression reads."""
        rows: list[set[int]] = [set() for _ in range(expressions.numel())]
        if rows:
            for row, col in zip(*casadi.jacobian_sparsity(expressions, symbols).get_triplet(), strict=True):
                rows[row].add(col)
        return rows

    links = _links(ode, loops, shifted, starting)
    if starting:
        links += _start_links(ode, stages)
    sources = reads(ode.solution(column([source for _, source in links])))

    # Each symbol gets a bit mask of the knowns that it follows from. The masks spread along the links until none grows.
    first = len(ode.states) if starting else 0
    masks = [1 << i if first <= i < knowns.numel() else 0 for i in range(symbols.numel())]

    def mask_of(row: set[int]) -> int:
        """Join the masks of the symbols at some places."""
        mask = 0
        for col in row:
            mask |= masks[col]
        return mask

    edges = [(place[target.element_hash()], row) for (target, _), row in zip(links, sources, strict=True)]
    before: list[int] = []
    while before != masks:
        before = list(masks)
        for target, row in edges:
            masks[target] |= mask_of(row)

    guards = ode.solution(column([guard.sign * guard.gap + guard.offset for guard in ode.lower.guards]))
    guards = column([guards, *(contact.force for contact in ode.contacts for _ in range(GUARDS))])
    results = (stages["output"], ode.rates, guards, stages["derived"])
    return Dependencies(*([mask_of(row) for row in reads(result)] for result in results))


def _links(ode: Ode, loops: list[tuple[SX, SX]], shifted: list[int], starting: bool) -> list[tuple[SX, SX]]:
    """Pair each symbol that the runtime sets with each expression that it is set from."""
    states = ode.unknowns.vector(ode.states)
    links = [(latch.symbol, latch.update) for latch in ode.lower.latches]
    links += [(memory.symbol, memory.value) for memory in ode.lower.memories]
    for i, contact in enumerate(ode.contacts):
        links += [(contact.mode, source) for source in (contact.slip, contact.engaged, contact.force)]
        links += [(contact.force, ode.friction.acceleration[i]), (contact.force, contact.mode)]
        links += [(contact.force, limit) for limit in contact.limits]
    net_forces = [contact.net_force for contact in ode.contacts if contact.net_force is not None]
    links += [(states[state], net_force) for state in shifted for net_force in net_forces]
    state_identities = identities(states)
    for number, clause in enumerate(ode.clauses):
        values = clause.values if starting else _without_older_samples(ode, number)
        for target, value in zip(clause.targets, entries(values), strict=True):
            if starting or target.element_hash() not in state_identities:
                links += [(target, value), (target, clause.trigger)]
    for guesses, residual in loops:
        links += [(guess, source) for guess in entries(guesses) for source in entries(residual)]
    return links


def _start_links(ode: Ode, stages: Mapping[str, SX]) -> list[tuple[SX, SX]]:
    """Pair the delayed values, the states and the discrete variables with what gives them their start values."""
    links = [
        (delay.value, source) for delay in ode.lower.delays for source in (delay.argument, delay.time, delay.before)
    ]
    states = entries(ode.unknowns.vector(ode.states))
    links += zip(states, entries(stages["start"]), strict=False)  # presets follow the states
    links += [(ode.unknowns[key], ode.start.solution.of([key])) for key in ode.start.held]
    if search := ode.start.search:
        links += [(trial, each.residual.value) for trial in search.trials.values() for each in search.conditions]
    links += zip(ode.lower.discrete_symbols, entries(stages["defaults"])[len(ode.fixed_demands) :], strict=False)
    return links


def _without_older_samples(ode: Ode, number: int) -> SX:
    """Return a clause's values, with a new symbol for each discrete variable that it reads before that is set.

    A clock's clause acts before all that follow it. So a unit delay's output does not follow its input directly.
    """
    clause = ode.clauses[number]
    if not clause.clock:
        return clause.values
    set_before = identities(column([target for earlier in ode.clauses[:number] for target in earlier.targets]))
    read = identities(clause.values) - set_before
    older = [symbol for symbol in ode.lower.discretes.values() if symbol.element_hash() in read]
    if not older:
        return clause.values
    return casadi.substitute(clause.values, column(older), casadi.SX.sym("older", len(older)))
