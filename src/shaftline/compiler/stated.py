"""Cuts and probes at signals that equations pass on, and not connections. A model from Modelica text has such."""

from shaftline.model import Input, ModelError, Output
from shaftline.model.declarations import Quantity
from shaftline.model.expr import Equation, PlacedEquation, Symbol, Value, operand, replaced
from shaftline.model.internal import stated_ports_of

from .flat import FlatModel
from .readings import as_sent


def open_stated_signals(flat: FlatModel) -> None:
    """Treat an equation that gives an input, or that reads another part's output, like a connection."""
    wanted = {*flat.cuts, *flat.dead_times, *(flat.probes.wanted if flat.probes else ())}
    if not wanted or not any(isinstance(equation, PlacedEquation) for equation, _ in flat.equations):
        return
    signals = [(symbol, name) for symbol, name in flat.names.items() if name in wanted]
    for symbol, name in signals:
        if isinstance(symbol.declaration, Output) and flat.is_probed(name):
            _open_output(symbol, name, flat)
    for symbol, name in signals:
        if isinstance(symbol.declaration, Input) and symbol.name in stated_ports_of(symbol.owner):
            _open_input(symbol, name, flat)


def _around(symbol: Symbol, name: str, flat: FlatModel) -> list[tuple[int, PlacedEquation]]:
    """List the equations of the text that stand outside a signal's own part, each with its index."""
    part = name.removesuffix(symbol.name)
    return [
        (index, equation)
        for index, (equation, origin) in enumerate(flat.equations)
        if isinstance(equation, PlacedEquation) and not f"{origin}.".startswith(part)
    ]


def _open_output(output: Symbol, name: str, flat: FlatModel) -> None:
    """Let all equations outside an output's part read it through its probe."""
    marker = {id(output): 0.0}
    for index, equation in _around(output, name, flat):
        sides = (equation.left, equation.right)
        if any(replaced(side, marker) is not side for side in sides):
            sent = {id(output): as_sent(name, output, flat)}
            left, right = (operand(replaced(side, sent)) for side in sides)
            flat.equations[index] = PlacedEquation(left, right, equation.place), flat.equations[index][1]


def _open_input(symbol: Symbol, name: str, flat: FlatModel) -> None:
    """Cut or probe an input at the one equation that gives it."""
    giving = [(index, each.right) for index, each in _around(symbol, name, flat) if each.left is symbol]
    if len(giving) != 1:
        cause = f"it can be fed from outside only if a connection gives it, or one equation of the form {name} = ..."
        raise ModelError(cause, name)
    index, source = giving[0]
    if name in flat.cuts:
        del flat.equations[index]
        flat.inputs.append(symbol)
        return
    origin = flat.equations[index][1]
    received = flat.probed(name, flat.delayed(name, _named(source, symbol, name, flat)))
    flat.equations[index] = Equation(symbol, received), origin


def _named(source: Value, receiver: Symbol, name: str, flat: FlatModel) -> Symbol:
    """Return what an input is given as a variable, since a probe reports its source by name."""
    if isinstance(source, Symbol) and isinstance(source.declaration, Quantity):
        return source
    variable = Symbol(receiver.owner, f"{name}:source", Quantity())
    flat.names[variable] = variable.name
    flat.variables.append(variable)
    flat.equations.append((Equation(variable, source), name))
    return variable
