"""What an analysis reads of a model besides its rates and outputs: slips, limiters, clauses on clocks, and delays."""

import itertools
from typing import NamedTuple

from .graph import SX, column, entries
from .ode import Ode
from .program import Extras


class Observed(NamedTuple):
    """Further results and further knowns, in the order that `extras` describes."""

    results: SX
    knowns: SX
    extras: Extras | None


def observe(ode: Ode) -> Observed:
    """Gather what an analysis reads of a model. That is nothing, unless the model has probes."""
    flat, lower = ode.unknowns.flat, ode.lower
    if flat.probes is None:
        return Observed(column([]), column([]), None)
    real = ode.contacts[: len(ode.contacts) - len(ode.points)]
    physical = [i for i, declared in enumerate(real) if declared.contact.creep is None]
    clocked = [clause for clause in ode.clauses if clause.clock and clause.targets]
    discretes = column(lower.discrete_symbols)
    point = column([ode.unknowns.vector(ode.states), ode.unknowns.inputs, discretes])
    places = {symbol.element_hash(): i for i, symbol in enumerate(entries(point))}
    results = [
        *(ode.friction.terms[i] for i in physical),
        ode.solution(column([limiter.excess for limiter in lower.limiters])),
        *(clause.values for clause in clocked),
        ode.solution(column([delay.argument for delay in lower.delays])),
        *(value for clause in clocked for value in clause.clock),
        *(delay.time for delay in lower.delays),
    ]
    choices = {}
    for reselection in ode.reselections:
        for key, index in zip(reselection.states, itertools.cycle(reselection.indices)):
            names = [ode.unknowns.name(coordinate) for coordinate in reselection.linkage.level(key[1])]
            choices[ode.states.index(key)] = places[index.element_hash()], names
    memories = [f"{memory.origin}:memory{number}" for number, memory in enumerate(lower.memories)]
    extras = Extras(
        samplers=sorted({origin for _, origin in lower.samplers}),
        discretes=[*(flat.names[symbol] for symbol in lower.discretes), *lower.indices, *memories],
        contacts=[ode.contacts[i].name for i in physical],
        limiters=[limiter.origin for limiter in lower.limiters],
        is_play=[limiter.is_play for limiter in lower.limiters],
        choices=choices,
        clauses=[(clause.origin, [places[target.element_hash()] for target in clause.targets]) for clause in clocked],
    )
    knowns = [discretes, *(delay.value for delay in lower.delays), *(limiter.shift for limiter in lower.limiters)]
    return Observed(column(results), column(knowns), extras)
