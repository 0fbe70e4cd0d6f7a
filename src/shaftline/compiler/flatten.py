"""Collects the variables and statements of every component. Parts go by name, so their order changes nothing."""

import itertools
import re
import traceback
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from shaftline.model import (
    Component,
    Discrete,
    HeatPort,
    Input,
    ModelError,
    Parameter,
    Port,
    System,
    Table,
    Variable,
    where,
)
from shaftline.model.arrays import ArrayOf
from shaftline.model.component import start_parameter, symbolic_parameters
from shaftline.model.declarations import Declaration, Output, Quantity
from shaftline.model.derived_tables import DerivedRows
from shaftline.model.errors import join, listing
from shaftline.model.event_iteration import (
    SOLVED_SUFFIX,
    Bound,
    Guess,
    InitialEquation,
    Iterates,
    SolvedAtStart,
    Stepwise,
)
from shaftline.model.expr import Equation, Expr, Statement, Symbol, Value, nodes_under, walk
from shaftline.model.external import External
from shaftline.model.internal import (
    caveats_of,
    children_of,
    connections_of,
    declarations_of,
    declared,
    experiment_of,
    places_of,
    starts_of,
    stated_ports_of,
    table_caveats_of,
    values_of,
)
from shaftline.model.parameters import Option, Setting, derived_rows
from shaftline.model.ports import is_loss_port
from shaftline.model.statements import (
    Contact,
    DrawsSetPower,
    Energy,
    Heats,
    Initially,
    Overload,
    Reads,
    Requirement,
    When,
    require,
)
from shaftline.model.system import inside, ports_of

from .connections import close_ports, connect, unconnected_layout_of
from .counting import check_count
from .flat import FlatModel
from .heat import book_heat, gathered_losses, loss_outlets, omit_unused_loss_ports
from .probes import Probes
from .readings import read_by_name
from .stated import open_stated_signals
from .values import unconverted_signals

_SYMBOLIC_MISUSE = re.compile(r"\b(Expr|Symbol|Condition|Equation)\b|^only integers|^_?(clip|interp|<lambda>)\(\)")
"""What Python and NumPy say when they are handed a symbolic value in place of a number."""
_NUMBER = re.compile(r"(\d+)")
_DIGITS = 20
"""Numbers in names are padded to this length, which none reaches, so that they sort by their values."""
_NAMED_UNKNOWNS = 20
"""A message lists no more of a component's unknowns than this."""
_WITH_EQUATION = (Variable, Output, Port)
"""The members for which a component needs one equation each."""
_COUNTED = (Equation, Contact, Heats, Reads)
"""The statements that count as one equation."""
_LIMIT_FLAG = "limited"
_FLAG = Variable("1", "1 while a limit acts, and otherwise 0")


def flatten(
    root: Component,
    cuts: Iterable[str] = (),
    probes: Iterable[str] | None = None,
    dead_times: Mapping[str, float] | None = None,
) -> FlatModel:
    """Return the flat form of a system, or of a lone component. The inputs named in `cuts` are fed from outside.

    With `probes`, even none, the model is for analysis. `dead_times` delays what some connected inputs receive.
    """
    if not isinstance(root, Component):
        raise ModelError(f"expected a System or a Component, but got {root!r}")
    flat = FlatModel(cuts=frozenset(cuts), dead_times=dict(dead_times or {}), experiment=dict(experiment_of(root)))
    flat.probes = None if probes is None else Probes(flat, root, probes)
    with symbolic_parameters():
        _visit(root, "", flat)
    close_ports(root, "", flat, ports_of(root))
    read_by_name(flat)
    open_stated_signals(flat)
    book_heat(flat)
    check_count(flat)
    flat.caveats += unconverted_signals(flat)
    if flat.probes:
        flat.inputs += flat.probes.inputs
    switches = len(flat.probes.switches) if flat.probes else 0
    if len(flat.variables) <= switches and not flat.discretes and not flat.externals:
        raise ModelError("the system is empty. Add components to it")
    return flat


def _visit(component: Component, path: str, flat: FlatModel, connected: Collection[str] = ()) -> None:
    """Add a component to the flat model: its declarations, then its parts and connections, then its statements.

    `connected` names those of its ports that the system around it connects.
    """
    flat.classes.add(type(component))
    for text in caveats_of(component):
        flat.caveats.append(f"for {path}, {text}" if path else text)
    for name, text in table_caveats_of(component).items():
        flat.caveats.append(f"for {join(path, name)}, {text}")
    loss_ports = omit_unused_loss_ports(component, path, {*connected, *stated_ports_of(component)}, flat)
    _declare(component, path, flat)
    wired: set[str] = set()
    first = len(flat.requirements)
    if isinstance(component, System):
        children = sorted(children_of(component).items(), key=lambda child: _counting_order(child[0]))
        flat.layouts[path] = unconnected_layout_of(component)
        connections = [*connections_of(component), *gathered_losses(component, loss_ports)]
        in_use = defaultdict(list)
        for part, port in itertools.chain.from_iterable(connections):
            in_use[part].append(port)
        for name, child in children:
            _visit(child, join(path, name), flat, in_use[name])
        wired = connect(component, connections, path, flat)
    if isinstance(component, External):
        flat.externals[path] = component
        flat.inputs += [getattr(component, name) for name in declared(component, Output)]
        _collect(list(component.equations()), component, path, flat)
        return
    with inside(path):
        statements = _statements_of(component)
        statements += loss_outlets(component, loss_ports, statements)
        # A system's own requirements go before those of its parts, as they speak in the names that the user gave.
        of_parts, flat.requirements[first:] = flat.requirements[first:], []
        _collect(statements, component, path, flat)
        flat.requirements += of_parts
        if places_of(component) is None:
            _balance(statements, component, path, wired, flat)
        _flag_limits(statements, component, path, flat)


def _statements_of(component: Component) -> list[Statement]:
    """Run a component's `equations`, and explain the errors that come of taking a symbol for a number."""
    try:
        return list(component.equations() or ())
    except (TypeError, IndexError) as error:
        if not _SYMBOLIC_MISUSE.search(str(error)):
            raise
        lines = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "equations"]
        place = f" in `{lines[-1].line}`" if lines and lines[-1].line else ""
        cause = f"a symbolic value is one number that is not known yet, and cannot be used as it is{place} ({error})"
        raise ModelError(cause) from error


def _flag_limits(statements: list[Statement], component: Component, path: str, flat: FlatModel) -> None:
    """Give a part that marks a limiter the signal `limited`, unless it has its own, so that its saturation counts."""
    if _LIMIT_FLAG in declarations_of(component) or type(component).__module__.startswith("shaftline."):
        return
    roots = [side for each in statements if isinstance(each, Equation) for side in (each.left, each.right)]
    seen: set[int] = set()
    acting = None
    for node in (node for root in roots for node in walk(root, seen)):
        seen.add(id(node))
        if node.op == "limited":
            differs = abs(Expr("sub", *node.args)) > 0
            acting = differs if acting is None else acting | differs
    if acting is not None:
        flag = Symbol(component, _LIMIT_FLAG, _FLAG)
        flat.names[flag] = join(path, _LIMIT_FLAG)
        flat.variables.append(flag)
        flat.equations.append((Equation(flag, where(acting, 1, 0)), path))


def _counting_order(name: str) -> tuple[str, str]:
    """Make a sort key that puts J9 before J10, so that neighbours in a row of parts are neighbours in the arrays."""
    parts = _NUMBER.split(name)
    parts[1::2] = [digits.zfill(_DIGITS) for digits in parts[1::2]]
    return "".join(parts), name


def _declare(component: Component, path: str, flat: FlatModel) -> None:
    """Add a component's parameters, variables, ports and start values."""
    prefix, starts = f"{path}." if path else "", starts_of(component)
    for name, declaration in declarations_of(component).items():
        if isinstance(declaration, Quantity):
            symbol = getattr(component, name)
            flat.names[symbol] = prefix + symbol.name.removesuffix(SOLVED_SUFFIX)
            (flat.discretes if isinstance(declaration, Discrete) else flat.variables).append(symbol)
            if name in starts:
                flat.starts[symbol] = Symbol(component, f"start.{name}", start_parameter(declaration))
                _add_parameter(flat.starts[symbol], starts[name], path, flat)
        elif isinstance(declaration, Port):
            if prefix + name not in flat.omitted:
                port = getattr(component, name)
                for symbol in (port.potential, port.flow):
                    flat.names[symbol] = prefix + symbol.name
                    flat.variables.append(symbol)
                    flat.ports[symbol] = port
        elif isinstance(declaration, Option):
            flat.options.add(prefix + name)
        elif isinstance(declaration, Table) and (rows := derived_rows(getattr(component, name))):
            checks = _table_requirements(declaration, rows, _otherwise(component, name))
            flat.requirements += [(each, path if ":" in name and path else prefix + name) for each in checks]
        elif not isinstance(declaration, ArrayOf):
            _add_parameter(getattr(component, name), values_of(component)[name], path, flat)


def _is_omitted(declaration: Declaration, path: str, flat: FlatModel) -> bool:
    """Tell whether a declaration is a loss port that the model leaves out."""
    return is_loss_port(declaration) and join(path, declaration.name) in flat.omitted


def _add_parameter(symbol: Symbol, value: object, path: str, flat: FlatModel) -> None:
    """Add a parameter. One that follows from others has its bounds checked when a run starts."""
    name = flat.names[symbol] = join(path, symbol.name)
    if not isinstance(value, Expr):
        flat.values[symbol] = value
        return
    flat.derived[symbol] = value
    declaration = symbol.declaration
    for words, test, limit in declaration.bounds if isinstance(declaration, Parameter) else ():
        message = f"the {declaration.description} must be {words}, {_otherwise(symbol.owner, symbol.name)}"
        flat.requirements.append((require(test(symbol, limit), message), name))


def _otherwise(component: Component, name: str) -> str:
    """End the message for a derived value that is out of bounds, with its place if it was read from text."""
    places = places_of(component)
    place = f" ({places.get(name, places[''])})" if places else ""
    return f"but the parameters that it follows from say otherwise{place}"


def _table_requirements(table: Table, rows: DerivedRows, otherwise: str) -> Iterator[Requirement]:
    """Check a table whose cells follow from parameters when a run starts, as any other is checked when it is given."""
    for rises in rows.order(0, may_repeat=table.jumps):
        yield require(rises, f"the first column must rise, {otherwise}")
    for rises in rows.order(1) if table.rising else ():
        yield require(rises, f"the second column must rise, {otherwise}")
    for (words, test, limit), (_, cell) in itertools.product(table.y.bounds, rows):
        yield require(test(cell, limit), f"the {table.description} must be {words}, {otherwise}")


def _add_default_start(statement: Initially, path: str, flat: FlatModel) -> None:
    """Add a default start value. That of a discrete variable is set before any equation is solved."""
    leaves = (node for node in nodes_under(statement.value) if not node.args)
    follows_parameters = all(isinstance(leaf, Symbol) and isinstance(leaf.declaration, Setting) for leaf in leaves)
    if follows_parameters or not isinstance(statement.variable.declaration, Discrete):
        flat.default_starts[statement.variable] = statement.value
    elif statement.variable not in flat.starts:
        flat.caveats.append(
            f"`initially` has no effect on {join(path, statement.variable.name)}: a discrete variable can start only "
            "from parameters. Set it by `when(True, ...)`, which acts at the start"
        )


def _add_to_iteration(statement: Statement, origin: str, flat: FlatModel) -> None:
    """Add one of the statements that only a part from Modelica text makes. All but a guess need the event iteration."""
    match statement:
        case Guess():
            flat.places[statement.variable] = statement.place
            if statement.value is not None:
                flat.guesses[statement.variable] = statement.value
            if statement.level is not None:
                flat.guess_levels[statement.variable] = statement.level
            return
        case Stepwise():
            flat.stepwise[statement.variable] = statement.place
        case SolvedAtStart():
            flat.solved[statement.variable] = statement.place
        case InitialEquation():
            flat.initial_equations.append((statement, origin))
    flat.iterates = True


def _collect(statements: list[Statement], component: Component, path: str, flat: FlatModel) -> None:
    """Sort a component's statements into the flat model's lists, and book its energies.

    A component that declares neither stored nor dissipated energy is taken to supply what leaves through its ports.
    """

    def book(kind: str, value: Value) -> None:
        """Add a value to one of the component's accounts."""
        account = kind, path
        flat.energy[account] = flat.energy[account] + value if account in flat.energy else value

    origin = path or type(component).__name__
    outlets = []
    for statement in statements:
        match statement:
            case Equation():
                flat.equations.append((statement, origin))
            case Energy():
                book(statement.kind, statement.value)
            case Contact():
                flat.contacts.append((statement, path))
                if statement.creep is None:
                    book("dissipated", statement.force * statement.slip)
            case When():
                flat.clauses.append((statement, origin))
            case Requirement():
                flat.requirements.append((statement, origin))
            case DrawsSetPower():
                flat.set_powers.append(origin)
            case Overload():
                flat.overloads[origin] = statement.message
            case Initially():
                _add_default_start(statement, path, flat)
            case Iterates() | Stepwise() | Guess() | InitialEquation() | SolvedAtStart():
                _add_to_iteration(statement, origin, flat)
            case Bound():
                flat.bounds.append(statement)
            case Reads():
                flat.reads.append((statement, path))
            case Heats():
                outlets.append(statement.port)
            case _:
                raise ModelError(
                    f"{type(component).__name__}.equations yielded {statement!r}, which is not an equation. "
                    "Write `yield left == right`, with a variable on at least one side"
                )
    if len(outlets) > 1:
        raise ModelError("`heats` gives off all of a component's losses, so it can name only one port")
    for port in outlets:
        flat.heaters[port.potential] = path
        flat.equations.append((Equation(port.flow, -flat.energy.get(("dissipated", path), 0.0)), origin))
    if not (isinstance(component, System) or ("stored", path) in flat.energy or ("dissipated", path) in flat.energy):
        for name, declaration in declared(component, Port).items():
            if not _is_omitted(declaration, path, flat):
                book("supplied", -getattr(component, name).power())


def _balance(statements: list[Statement], component: Component, path: str, wired: set[str], flat: FlatModel) -> None:
    """Check that the component has one equation for each unknown that its inner connections leave open."""
    unknowns = [
        name
        for name, kind in declarations_of(component).items()
        if isinstance(kind, _WITH_EQUATION) and name not in wired
        if not (isinstance(kind, HeatPort) and _is_omitted(kind, path, flat))
    ]
    count = len([statement for statement in statements if isinstance(statement, _COUNTED)])
    if isinstance(component, System):
        loose = [name for name in unknowns if isinstance(declarations_of(component)[name], Port)]
        if count <= len(unknowns) - len(loose):
            flat.equations += [(Equation(getattr(component, name).flow, 0.0), path) for name in loose]
            unknowns = [name for name in unknowns if name not in loose]
        if unknowns and not count and isinstance(declarations_of(component)[unknowns[0]], Output | Input):
            raise ModelError("this output is not connected to anything inside its system", unknowns[0])
    if count != len(unknowns):
        raise ModelError(
            f"{type(component).__name__} has too {'many' if count > len(unknowns) else 'few'} equations: {count}, "
            f"where it needs {len(unknowns)}. That is one for each variable, output and physical port: "
            f"{listing(unknowns, _NAMED_UNKNOWNS) or 'it has none'}"
        )
