"""Decides which signals are an exported model's inputs and outputs, and where they start."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from shaftline.compiler.connections import merged, port_inputs, start_input
from shaftline.compiler.flat import FlatModel
from shaftline.compiler.flatten import flatten
from shaftline.compiler.program import ENERGY_NAMES, Program
from shaftline.model import Component, Input, ModelError, Output, Port, System
from shaftline.model.component import start_parameter
from shaftline.model.errors import join, nearest
from shaftline.model.expr import Symbol
from shaftline.model.internal import (
    children_of,
    connections_of,
    declarations_of,
    declared,
    stated_ports_of,
    with_elements,
)
from shaftline.model.system import ports_of
from shaftline.runtime.failures import SimulationError, SimulationWarning
from shaftline.runtime.model import Model, compiled_model
from shaftline.runtime.programs import translated
from shaftline.runtime.result import Result
from shaftline.runtime.settings import Run

from .clocks import sample_period

_MOST_TRIES = 32
"""The choices of directions that are tried for the model's own ports. Each costs a translation."""
_INSTANT = 1e-9
"""The length of a run that only finds the start values: in seconds, or as a share of a late start time."""


class Boundary(NamedTuple):
    """A model that is open at its inputs. `starts` has their start values."""

    flat: FlatModel
    program: Program
    starts: dict[str, float]
    outputs: list[str]
    cut_off: tuple[str, ...]
    """The parts that fed only what are now inputs, and so have no effect. Each path ends in a dot."""
    sample_period: float
    """The step on which its clocks tick, or 0 if it has none."""


def open_up(
    root: Component, inputs: Iterable[str] | None, outputs: Iterable[str] | None, run: Run, *, around_fmus: bool = False
) -> Boundary:
    """Cut the model at the given inputs, at its own ports, and at every input that needs a source and has none.

    With `around_fmus` it may hold FMUs, whose outputs become inputs too.
    """
    free, wired, loose_outputs = _survey(root)
    asked = list(dict.fromkeys([inputs] if isinstance(inputs, str) else inputs or ()))
    for name in asked:
        if name not in free and name not in wired:
            advice = nearest(name, [*wired, *free])
            raise ModelError(f"'{name}' is neither a signal input nor an input of a loose port. {advice}", "inputs")
    own = [name for name, port in ports_of(root).items() if isinstance(port, Input)]
    unfed = [name for name, default in free.items() if default is None or name in own]
    flat, program = _first_that_compiles(root, [*asked, *unfed])
    if flat.externals and not around_fmus:
        path = next(iter(flat.externals))
        raise ModelError("an FMU cannot be packed into another. Export this system to a file that ends in .ssp", path)
    wired |= {join(path, name) for path, fmu in flat.externals.items() for name in declared(fmu, Output)}
    starts = {name: free.get(name) or 0.0 for name in program.inputs}
    if not flat.answers and all(free.get(name, 0) is not None for name in starts):
        _start_as_natively(root, flat, program, starts, wired, run)
        program = translated(flat, exported=True) if run.steady else program
    elif run.steady:
        raise ModelError("a steady start needs a source on every input, for the operating point", "initial")
    elif wired.intersection(starts):
        sources = Model(flatten(root, flat.cuts - wired))
        starts |= _first_row(sources, wired.intersection(starts), run, strict=False)

    chosen = _chosen_outputs(root, flat, program, outputs, loose_outputs)
    cut_off = tuple(_cut_off(root, "", wired.intersection(starts), chosen))
    return Boundary(flat, program, starts, chosen, cut_off, sample_period(flat, cut_off))


def _chosen_outputs(
    root: Component, flat: FlatModel, program: Program, outputs: Iterable[str] | None, loose_outputs: list[str]
) -> list[str]:
    """Check the outputs that were asked for, or choose the default ones. The answers of opened ports are added."""
    own = [name for name, port in ports_of(root).items() if isinstance(port, Output)]
    given = with_elements(root, [outputs] if isinstance(outputs, str) else outputs or ())
    valid = [name for name in program.signals if name not in ENERGY_NAMES and name not in program.inputs]
    for name in given:
        if name not in valid:
            why = "is an input" if name in program.inputs else f"is not a variable of the model. {nearest(name, valid)}"
            raise ModelError(f"'{name}' {why}", "outputs")
    chosen = [*(given or own or ([] if flat.answers else loose_outputs)), *flat.answers]
    return list(dict.fromkeys(chosen or [state for state in program.states if state in valid]))


def _cut_off(system: Component, path: str, cuts: set[str], outputs: list[str]) -> list[str]:
    """Find the parts that feed only the `cuts`, and so have no effect. Each path ends in a dot."""
    # A system's own equations may read any of its parts.
    if not isinstance(system, System) or type(system).equations is not System.equations:
        return []
    readers: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for ends in merged(connections_of(system)):
        for sender in (end for end in ends if end[0] and _sends(system, end)):
            readers[sender[0]] += [end for end in ends if end != sender]
    sources = {
        name
        for name in readers
        if not any(isinstance(port, Port) for port in ports_of(children_of(system)[name]).values())
        and not any(output.startswith(f"{join(path, name)}.") for output in outputs)
    }
    idle: set[str] = set()

    def feeds_nothing(source: str) -> bool:
        return all(part in idle or join(path, part, port) in cuts for part, port in readers[source])

    while more := set(filter(feeds_nothing, sources - idle)):
        idle |= more
    inner = (_cut_off(part, join(path, name), cuts, outputs) for name, part in children_of(system).items())
    return [*(f"{join(path, name)}." for name in idle), *itertools.chain.from_iterable(inner)]


def _survey(root: Component) -> tuple[dict[str, float | None], set[str], list[str]]:
    """Find the inputs that nothing feeds, with their defaults; those with a source; and the outputs that go nowhere."""
    free: dict[str, float | None] = {}
    wired: set[str] = set()
    loose: list[str] = []

    def visit(component: Component, path: str, joined: set[str], fed: set[str]) -> None:
        for name, port in ports_of(component).items():
            if isinstance(port, Port):
                signals = list(port_inputs(port))
                if port.speed_name:
                    signals.append(join(name, start_input(port)))
                free.update({join(path, signal): 0.0 for signal in signals if name not in joined})
            elif isinstance(port, Output):
                if name not in joined and "." not in path:
                    loose.append(join(path, name))
            elif name in fed or name in stated_ports_of(component):
                wired.add(join(path, name))
            elif name not in joined:
                free[join(path, name)] = port.default
            else:
                free[join(path, name)] = 0.0  # one of several inputs that are wired only to each other
        if isinstance(component, System):
            sets = merged(connections_of(component))
            ends = {end: any(_sends(component, other) for other in members) for members in sets for end in members}
            for name, child in sorted(children_of(component).items()):
                ports = [port for port in ports_of(child) if (name, port) in ends]
                visit(child, join(path, name), set(ports), {port for port in ports if ends[name, port]})

    visit(root, "", set(), set())
    return free, wired, loose


def _sends(system: System, end: tuple[str, str]) -> bool:
    """Return whether an end of a connection is its source: a part's output, or an input of the system itself."""
    declaration = declarations_of(children_of(system)[end[0]] if end[0] else system)[end[1]]
    return isinstance(declaration, Output if end[0] else Input)


def _first_that_compiles(root: Component, cuts: list[str]) -> tuple[FlatModel, Program]:
    """Translate the model with its own physical ports opened too, each in a direction that suits what is behind it."""
    ports = [port for port in ports_of(root).values() if isinstance(port, Port) and not port.grounded]
    # A mechanical port is first tried with its flow as the input, and any other with its potential.
    pairs = [port_inputs(port) if port.speed_name else port_inputs(port)[::-1] for port in ports]
    pairs = [pair for pair in pairs if not set(pair) & set(cuts)]
    count = len(pairs)
    choices = itertools.chain([(0,) * count, (1,) * count], itertools.product((0, 1), repeat=count))
    errors = []
    for choice in dict.fromkeys(itertools.islice(choices, _MOST_TRIES)):
        try:
            flat = flatten(root, [*cuts, *(pair[side] for pair, side in zip(pairs, choice, strict=True))])
            return flat, translated(flat, exported=True)
        except ModelError as error:
            errors.append(error)
    raise errors[0]


def _first_row(model: Model, names: Iterable[str], run: Run, strict: bool = True) -> dict[str, float]:
    """Return the values of some signals at the start. Unless `strict`, a model that fails gives what it has."""
    settings = {name: value for name, value in run.given.items() if name in ("start_time", "initial")}
    instant = _INSTANT * max(1, abs(run.start_time))
    result: Result | None
    try:
        with warnings.catch_warnings():
            if compiled_model(model).flat.externals:  # an instant says nothing about the error of a coupling
                warnings.simplefilter("ignore", SimulationWarning)
            result = model.simulate(run.start_time + instant, interval=instant, outputs=names, **settings)
    except SimulationError as error:
        if strict:
            raise
        result = error.result
    return {name: float(result[name][0]) for name in result} if result and len(result.time) else {}


def _start_as_natively(
    root: Component, flat: FlatModel, program: Program, starts: dict[str, float], wired: set[str], run: Run
) -> None:
    """Take the inputs' start values from their sources. A steady state becomes the start values of the states."""
    model = Model(flatten(root))
    row = _first_row(model, model.signals, run)
    starts.update({name: row[name] for name in starts if name in wired})
    if not run.steady:
        return
    variables = {flat.names[symbol]: symbol for symbol in flat.variables}
    for variable in variables.values():
        if (old := flat.starts.pop(variable, None)) is not None:
            flat.values.pop(old, None)
            flat.derived.pop(old, None)
    for name in program.states:
        if name not in variables:
            raise ModelError(f"a steady start cannot be exported, as no variable names the state {name}", "initial")
        variable = variables[name]
        start = flat.starts[variable] = Symbol(
            variable.owner, f"start.{variable.name}", start_parameter(variable.declaration)
        )
        flat.names[start] = join(name.removesuffix(variable.name).rstrip("."), start.name)
        flat.values[start] = row[name]
