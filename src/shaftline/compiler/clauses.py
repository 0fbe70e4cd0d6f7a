"""`when` clauses, in the order in which they act when several are due at one instant."""

import graphlib
from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass, field

from shaftline.model import ModelError
from shaftline.model.errors import listing

from .graph import SX, column, identities, mul
from .lowering import Lowering
from .unknowns import Key


@dataclass
class Clause:
    """A trigger, and the values that it gives to discrete variables and states."""

    origin: str
    log: str
    trigger: SX
    targets: list[SX]
    values: SX
    resets: list[Key]
    """The targets that must be states."""
    clock: list[SX]
    """The period and the first instant, if a clock is the trigger."""
    relabels: bool = False
    """Whether it only chooses other states, so that nothing in the model changes."""
    waits: bool = False
    """Whether it also follows the clauses whose results its trigger reads."""
    is_deferred: bool = False
    """Whether it acts at the end of a pass of the event iteration."""
    ends_run: bool = False
    awaited: SX = field(default_factory=lambda: column([]))
    """If it waits, its trigger once the model's equations are solved."""


def lower_clauses(lower: Lowering) -> list[Clause]:
    """Write the clauses in the model's unknowns, in the order in which they were stated."""
    unknowns = lower.unknowns
    clauses = []
    for when, part in unknowns.flat.clauses:
        origin = f"{part} ({when.place})" if when.place else part
        targets, values, resets = [], [], []
        for assignment in when.assignments:
            value, alias = lower(assignment.value, origin), unknowns.aliases.get(assignment.target)
            if assignment.target in lower.discretes:
                targets.append(lower.discretes[assignment.target])
            elif alias and alias.sign:
                resets.append((alias.base, alias.order))
                targets.append(unknowns[resets[-1]])
                value = mul(value, alias.sign)
            else:
                raise not_assignable(assignment.target.name, origin)
            values.append(value)
        clock = [lower(arg, origin) for arg in when.trigger.args] if when.trigger.op == "ticks" else []
        for_analysis = clock and unknowns.flat.probes and all(map(unknowns.is_fixed, clock))
        trigger = lower.clock(clock[0], clock[1], origin) if for_analysis else lower(when.trigger, origin)
        kind = {"waits": when.waits, "is_deferred": when.is_deferred, "ends_run": when.ends_run}
        clauses.append(Clause(origin, when.log, trigger, targets, column(values), resets, clock, **kind))
    return clauses


def not_assignable(name: str, origin: str) -> ModelError:
    """Make the error for a `when` that sets what the equations determine."""
    return ModelError(f"`when` can set a Discrete variable or a state, but {name} is neither here", origin)


def in_signal_order(clauses: list[Clause], discretes: SX, sources: dict[int, SX]) -> list[Clause]:
    """Put each clause after those whose results it reads. `sources` says what each latch and force follows from."""
    held = identities(discretes)
    reads = []
    for clause in clauses:
        read = identities(clause.values) | identities(clause.awaited)
        stack = list(read)
        while stack:
            identity = stack.pop()
            if identity in sources:
                new = identities(sources[identity]) - read
                read |= new
                stack += new
        reads.append(read)
    writes = [identities(column(clause.targets)) & held for clause in clauses]
    waiting = {clause.origin for clause in clauses if clause.waits}
    order = signal_order([clause.origin for clause in clauses], reads, writes, waiting)
    return [clauses[number] for number in order.static_order()]


def signal_order(
    origins: list[str], reads: Sequence[Set[Hashable]], writes: Sequence[Set[Hashable]], waiting: Set[str] = frozenset()
) -> "graphlib.TopologicalSorter[int]":
    """Sort the clauses' numbers. Each follows those of other parts that set what it reads, and its own part's last.

    A loop through one of the parts `waiting` is cut at that part's results, so the part acts last in its loop.
    """
    writers: dict[Hashable, list[int]] = {}
    for number, written in enumerate(writes):
        for variable in written:
            writers.setdefault(variable, []).append(number)
    before = []
    for number, origin in enumerate(origins):
        earlier = {w for variable in reads[number] for w in writers.get(variable, ()) if origins[w] != origin}
        if number and origins[number - 1] == origin:
            earlier.add(number - 1)
        before.append(sorted(earlier))
    for part in sorted(waiting):
        own = {number for number, origin in enumerate(origins) if origin == part}
        for number in _upstream(own, before) - own:
            before[number] = [other for other in before[number] if other not in own]
    try:
        graphlib.TopologicalSorter(dict(enumerate(before))).prepare()
    except graphlib.CycleError as error:
        looped = [origins[number] for number in error.args[1]]
        raise ModelError(
            f"the sampled signals of {listing(looped)} form a loop with no delay, so none can be computed first. "
            "Put a delay or a lag into the loop",
            looped[0],
        ) from None
    return graphlib.TopologicalSorter(dict(enumerate(before)))


def _upstream(clauses: set[int], before: list[list[int]]) -> set[int]:
    """Find all clauses that must act before some of these, directly or through others."""
    found: set[int] = set()
    stack = list(clauses)
    while stack:
        new = set(before[stack.pop()]) - found
        found |= new
        stack += new
    return found
