"""Describes a component type in words, for `shaftline list`, the reference and the editor."""

import inspect
import re
import textwrap

from shaftline.model import ArrayOf, Component, Input, Map, Option, Output, Parameter, Port, Table
from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.internal import outlined
from shaftline.model.parameters import REQUIRED, Setting

EXAMPLE_HEADINGS = ("Example", "Examples")
_SECTION = re.compile(r"(?:\A|\n\n)([A-Z][a-z]*(?: [A-Za-z]+)?):\n( +\S.*(?:\n+ +\S.*)*)")
"""A section of a Google-style docstring: after a blank line, a heading of one or two words, and an indented body."""


def declarations(kind: type[Component]) -> tuple[list[tuple[str, ...]], ...]:
    """The rows that describe a type's parameters, its ports and its variables."""
    members = outlined(kind).items()
    ports = {key: port for key, port in members if isinstance(port, Port | Input | Output)}
    return (
        [(key, unit_text(s), default_text(s), _meaning(s)) for key, s in members if isinstance(s, Setting)],
        [(key, _port(port), port.description) for key, port in ports.items()],
        [(key, unit_text(v), v.description) for key, v in members if isinstance(v, Quantity) and key not in ports],
    )


def docstring_sections(kind: type[Component]) -> list[tuple[str, str]]:
    """Split a type's own docstring into its sections.

    Args:
        kind: The type of component.

    Returns:
        Pairs of a heading, such as "Sign convention", and its text with no indentation. Plain paragraphs have the
        heading "".
    """
    opening, *rest = _SECTION.split(inspect.cleandoc(kind.__doc__ or ""))
    sections = [("", opening)]
    for heading, body, after in zip(rest[0::3], rest[1::3], rest[2::3], strict=True):
        sections += [(heading, textwrap.dedent(body)), ("", after)]
    return [(heading, text.strip("\n")) for heading, text in sections if text.strip()]


def value_text(value: object) -> str:
    """Show a value briefly. Of a table, only the number of its rows is given."""
    if isinstance(value, tuple):
        return value_text(value[0][1]) if len(value) == 1 else f"{len(value)} rows"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)


def unit_text(declaration: Declaration) -> str:
    """Show a unit, and for a table those of its arguments too."""
    axes = [declaration.x] if isinstance(declaration, Table) else []
    axes = [declaration.x, declaration.y] if isinstance(declaration, Map) else axes
    own, *others = ("-" if part.unit == "1" else part.unit for part in (declaration, *axes))
    return f"{own} over {' and '.join(others)}" if others else own


def default_text(setting: Setting) -> str:
    """Show a default, or say that the value is required or derived."""
    if setting.default is REQUIRED:
        return "required"
    if isinstance(setting.default, list | tuple) and not isinstance(setting, Table | Map):
        return str(list(setting.default))
    return "derived" if callable(setting.default) else value_text(setting.default)


def bounds_text(setting: Setting) -> str:
    """Show the bounds of a parameter, or the choices of an option."""
    if isinstance(setting, Option):
        return " | ".join(map(str, setting.choices))
    number = number_of(setting)
    return "" if number is None else ", ".join(words for words, _, _ in number.bounds)


def number_of(setting: Setting) -> Parameter | None:
    """Return what each value of a parameter, an array, a table or a map has to be. An option has no such thing."""
    number = setting.element if isinstance(setting, ArrayOf) else setting
    number = number.y if isinstance(number, Table) else number.z if isinstance(number, Map) else number
    return number if isinstance(number, Parameter) else None


def _meaning(setting: Setting) -> str:
    bounds = bounds_text(setting)
    return f"{setting.description} ({bounds})" if bounds else setting.description


def _port(port: Port | Input | Output) -> str:
    if isinstance(port, Port):
        return port.domain
    return ", ".join(filter(None, ["input" if isinstance(port, Input) else "output", unit_text(port)]))
