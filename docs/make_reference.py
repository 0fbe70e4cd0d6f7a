"""Write docs/reference from the components' docstrings, declarations and equations. `make docs` runs it."""

import collections
import contextlib
import importlib
import inspect
import math
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import shaftline as sl
from shaftline.model import statements
from shaftline.model.component import symbolic_parameters
from shaftline.model.errors import join
from shaftline.model.expr import Equation, Node, Symbol, walk
from shaftline.model.functions import MARKS
from shaftline.model.internal import children_of, connections_of, declared, name_of, parent_of
from shaftline.model.parameters import REQUIRED, Setting
from shaftline.report import schematic
from shaftline.scenario.descriptions import EXAMPLE_HEADINGS, declarations, docstring_sections

FOLDER = Path(__file__).with_name("reference")
ICON_FILE = "icons.svg"
ICON_WIDTH, ICON_HEIGHT = 90, 66
"""Of the cell that each icon has in that file."""
INDEX = """# Component reference

These pages describe every type of component: what it is, its sign convention, typical values and source where it has
them, and its parameters, ports, variables and equations. `shaftline list TYPE` shows the same in a terminal, without
the equations. `make docs` generates the pages from the code.

## Libraries

| Library | Holds |
|---|---|
{libraries}

## Units and signs

Units are SI. `[y]` stands for the unit that the signal `y` gets from its connections. A default that is "derived"
follows from other parameters.

The torque, force, current, flux or heat flow at a port is positive into its component. All flanges count motion in the
same direction, called forward, and relative quantities are side b minus side a.

Typical values that are marked as assumed come from no source. Where the Modelica Standard Library is the source,
the entry names its counterpart there.

## Notation of the equations

The equations are those that are compiled, with every option at its default. A block of any size is shown for a
small case. Long terms that occur more than once are numbered `_1`, `_2` and so on.

| Notation | Meaning |
|---|---|
| `friction f against s, sliding [a, b]` | While the slip `s` is negative, `f` is `a`; while it is positive, `b` |
| `holding [c, d]` | At zero slip, `f` is whatever keeps it so, between `c` and `d`; by default `a` and `b` |
| `where(c, a, b)` | `a` if `c` is true, and otherwise `b` |
| `mode` | Of the friction above it: -1 slipping backward, 0 stuck, 1 slipping forward, 2 open |
| `when c: x := v` | An assignment at the instant when `c` becomes true, or a clock ticks |
| `stored`, `dissipated`, `supplied` | The energy account, in J and W. Friction books its own loss |
"""
BESIDE_COMPONENTS = ("controllers", "systems")
"""The libraries that lie beside `shaftline.components`, and not in it."""

MADE_ON_LOADING = {
    "fmi": "Another tool's Functional Mock-up Unit (FMU), as a component.",
    "mr_brake": "Magnetorheological (MR) brakes whose torque follows from their dimensions and materials.",
}
"""The libraries whose types have no equations until a file is loaded or a field is solved, with their introductions."""

_SECOND_ORDER = {"A": [[0, 1], [-1, -1]], "B": [[0], [1]], "C": [[1, 0]], "D": [[1]]}
EXAMPLE_VALUES = {
    "RealExpression": {"expression": "wheel.w"},
    "Sum": {"nin": 2},
    "TransferFunction": {"b": [1, 1, 1], "a": [1, 1, 1]},
    "DiscreteTransferFunction": {"b": [1, 1, 1], "a": [1, 1, 1]},
    "StateSpace": _SECOND_ORDER,
    "DiscreteStateSpace": _SECOND_ORDER,
    "StateMachine": {
        "inputs": ["u"],
        "outputs": ["y"],
        "states": {"off": {"y": 0}, "on": {"y": 1}},
        "transitions": [{"from": "off", "to": "on", "when": "u > 1", "after": 1}],
    },
}
"""The types whose equations depend on the size or the form of their values, with the case that is shown."""

LIST_HEADINGS = ("Args", "Attributes", "Raises")
"""The sections of a docstring that hold one item for each name."""

LONGEST_REPEATED_TERM = 28
"""A shared term with more characters than this is given a number. A shorter one is easier to read in place."""

# How tightly each form binds. An operand that binds less tightly than its place needs is put in brackets.
OR, AND, COMPARISON, SUM, PRODUCT, POWER, ATOM = 1, 2, 3, 4, 5, 7, 9
INFIX = {
    "or": (" or ", OR),
    "and": (" and ", AND),
    "gt": (" > ", COMPARISON),
    "ge": (" >= ", COMPARISON),
    "add": (" + ", SUM),
    "sub": (" - ", SUM),
    "mul": ("*", PRODUCT),
    "div": ("/", PRODUCT),
    "pow": ("^", POWER),
}
ALWAYS = "0 >= 0"
"""How a condition that is always true is written."""
NAMES = {"fabs": "abs", "fmin": "min", "fmax": "max"}
MULTIPLES_OF_PI = {math.pi: "π", math.tau: "2π", math.pi / 2: "π/2", math.pi / 4: "π/4", math.tau / 3: "2π/3"}


class Printer:
    """Writes one component's statements. A long term that several places share is written once."""

    def __init__(self, owner: sl.Component, roots: Sequence[Any]) -> None:
        self.owner = owner
        self.lines: list[str] = []
        self._named: dict[int, str] = {}
        self._uses = collections.Counter(map(id, roots))
        seen: set[int] = set()
        for root in roots:
            for node in walk(root, seen):
                seen.add(id(node))
                self._uses.update(map(id, node.args))

    def __call__(self, node: Any, binding: int = 0) -> str:
        """Write an expression, in brackets if it binds less tightly than `binding`."""
        if id(node) in self._named:
            return self._named[id(node)]
        text, strength = self._plain(node)
        if isinstance(node, Node) and self._uses[id(node)] > 1 and len(text) > LONGEST_REPEATED_TERM:
            name = self._named[id(node)] = f"_{len(self._named) + 1}"
            self.lines.append(f"{name} = {text}")
            return name
        return f"({text})" if strength < binding else text

    def _plain(self, node: Any) -> tuple[str, int]:
        """The text of an expression with no brackets around it, and how tightly it binds."""
        if not isinstance(node, Node):
            return self._number(node)
        if isinstance(node, Symbol):
            return self._name(node), ATOM
        op, args = node.op, node.args
        if op == "add" and not isinstance(args[0], Node) and args[0] == 0:  # as `sum` begins
            return self(args[1], SUM), SUM
        if op in INFIX:
            sign, strength = INFIX[op]
            left = self(args[0], strength + 1 if op == "pow" else strength)
            right = self(args[1], strength + 1 if op in ("sub", "div") else strength)
            return left + sign + right, strength
        if op == "neg":
            return "-" + self(args[0], PRODUCT), SUM
        if op == "not":
            return "not " + self(args[0], ATOM), COMPARISON
        if op in MARKS:
            return self(args[0], OR), OR
        if op.startswith("lookup"):
            return self._call(self(args[0]), args[1:2] if op == "lookup" else args[1:3]), ATOM
        return self._call(NAMES.get(op, op), args[:2] if op == "area" else args), ATOM

    def _number(self, value: float) -> tuple[str, int]:
        text = MULTIPLES_OF_PI.get(value, f"{value + 0.0:.6g}")
        if value < 0:
            return text, SUM
        is_product = "π" in text[1:] or "/" in text
        return text, PRODUCT if is_product else ATOM

    def _name(self, symbol: Symbol) -> str:
        names = [symbol.name]
        part = symbol.owner
        while part is not self.owner and parent_of(part) is not None:
            names.insert(0, name_of(part))
            part = parent_of(part)
        return join(*names)

    def _call(self, function: str, arguments: Sequence[Any]) -> str:
        return f"{function}({', '.join(map(self, arguments))})" if arguments else function


def parts_of(statement: Any) -> list[Any]:
    """Return the expressions of a statement that are shown."""
    match statement:
        case Equation():
            return [statement.left, statement.right]
        case statements.Contact():
            return [statement.force, statement.slip, *statement.limits, statement.engaged]
        case statements.When() if statement.assignments:
            trigger = statement.trigger if statement.trigger.op == "ticks" else statement.trigger.args[0]
            return [trigger, *(side for a in statement.assignments for side in (a.target, a.value))]
        case statements.Energy() | statements.Initially():
            return [statement.value]
    return []


def equations(component: sl.Component) -> list[str]:
    """Write a component's equations, one to a line."""
    with symbolic_parameters():
        found = list(component.equations() or ())
    show = Printer(component, [part for statement in found for part in parts_of(statement)])
    for statement in found:
        texts = list(map(show, parts_of(statement)))
        match statement:
            case Equation():
                show.lines.append(" = ".join(texts))
            case statements.Contact():
                holding = ", holding [{}, {}]".format(*texts[4:6]) if texts[2:4] != texts[4:6] else ""
                engaged = f", while {texts[6]}" if texts[6] != ALWAYS else ""
                show.lines.append("friction {} against {}, sliding [{}, {}]".format(*texts) + holding + engaged)
            case statements.When() if texts:
                show.lines.append(f"when {texts[0]}:")
                show.lines += [
                    f"    {target} := {value}" for target, value in zip(texts[1::2], texts[2::2], strict=True)
                ]
            case statements.Energy():
                show.lines.append(f"{statement.kind}: {texts[0]}")
            case statements.Initially():
                show.lines.append(f"initially {show(statement.variable)} = {texts[0]}")
            case statements.Reads():
                show.lines.append(f"{show(statement.variable)} = {statement.name}")
            case statements.Heats():
                show.lines.append(f"{statement.port.name}.Q_flow = -dissipated")
    return show.lines


def example(kind: type[sl.Component]) -> sl.Component:
    """Make a component with any values that it accepts, since only its symbols are shown."""
    values = dict(EXAMPLE_VALUES.get(kind.__name__, {}))
    for name, setting in declared(kind, Setting).items():
        for value in (0.5, 20, [[0, 0], [1, 1]]) if setting.default is REQUIRED else ():
            with contextlib.suppress(sl.ModelError):
                values.setdefault(name, setting.accept(value))
    return kind(**values)


def escaped(text: str) -> str:
    """Keep Markdown from reading the signs of a formula as markup. Code between backticks is left as it is."""
    return re.sub(r"(`[^`]*`)|\*", lambda found: found[1] or "\\*", text)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Write a Markdown table whose first column holds names, unless it has no rows."""
    if rows:
        yield f"| {' | '.join(header)} |\n{'|---' * len(header)}|"
        for name, *cells in rows:
            yield f"| `{name}` | " + " | ".join(escaped(cell).replace("|", "\\|") for cell in cells) + " |"
        yield ""


def section(heading: str, text: str) -> str:
    """Write one section of a docstring as Markdown."""
    if not heading:
        return escaped(text) + "\n"
    if heading in EXAMPLE_HEADINGS:
        return f"**{heading}**\n\n```pycon\n{text}\n```\n"
    if heading in LIST_HEADINGS:
        items = re.sub(r"(?m)^([^\s:]+):", r"- `\1`:", text)
        return f"**{heading}**\n\n{escaped(items)}\n"
    return f"**{heading}.** {escaped(text)}\n"


def structure(component: sl.Component) -> Iterator[str]:
    """Write a component's equations, and for a system its parts and connections too."""
    lines = equations(component)
    if isinstance(component, sl.System):
        parts = [f"`{name}` ({type(part).__name__.lstrip('_')})" for name, part in children_of(component).items()]
        yield f"**Parts.** {', '.join(parts)}.\n"
        lines = [f"connect {', '.join(join(*end) for end in ends)}" for ends in connections_of(component)] + lines
    yield "**Equations**\n"
    yield "\n".join(["```text", *lines, "```\n"])


def entry(name: str, kind: type[sl.Component]) -> Iterator[str]:
    """Write the part of a page that describes one type: its text, its tables, its equations, and last its example."""
    yield f"## {name}\n"
    yield f"![The icon of {name}]({ICON_FILE}#{name})\n"
    sections = docstring_sections(kind)
    yield from (section(heading, text) for heading, text in sections if heading not in EXAMPLE_HEADINGS)
    settings, ports, variables = declarations(kind)
    yield from table(("Parameter", "Unit", "Default", "Meaning"), settings)
    yield from table(("Port", "Kind", "Meaning"), ports)
    yield from table(("Variable", "Unit", "Meaning"), variables)
    if name.partition(".")[0] not in MADE_ON_LOADING:
        yield from structure(example(kind))
    yield from (section(heading, text) for heading, text in sections if heading in EXAMPLE_HEADINGS)


def introduction(library: str) -> list[str]:
    """Return the paragraphs that introduce a library, from the docstring of its module."""
    if library in MADE_ON_LOADING:
        return [MADE_ON_LOADING[library]]
    package = "shaftline" if library in BESIDE_COMPONENTS else "shaftline.components"
    module = importlib.import_module(f"{package}.{library}")
    return escaped(inspect.cleandoc(module.__doc__)).split("\n\n")


def page(library: str, kinds: dict[str, type[sl.Component]]) -> str:
    """Write the page of one library."""
    links = [f"[{name.partition('.')[2]}](#{name.replace('.', '').lower()})" for name in kinds]
    lines = [f"# {library}\n", *(f"{paragraph}\n" for paragraph in introduction(library))]
    lines.append("`make docs` generates this page. The [index](README.md) explains its units, signs and notation.\n")
    lines.append(f"**Types.** {', '.join(links)}.\n")
    for name, kind in kinds.items():
        lines += entry(name, kind)
    return "\n".join(lines).rstrip() + "\n"


def icons() -> str:
    """Write all icons into one SVG file. The name of a type, after a "#" in the file's address, picks its icon."""
    size = f'width="{ICON_WIDTH}" height="{ICON_HEIGHT}"'
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" {size} style="background:#fff">']
    lines.append(f"<style>{schematic.style_sheet()}</style>")
    for number, (name, kind) in enumerate(sorted(sl.component_types().items())):
        top = number * ICON_HEIGHT
        icon = str(schematic.icon_svg(schematic.outline_of(kind))).replace('aria-hidden="true"', f'y="{top}"')
        lines.append(f'<view id="{name}" viewBox="0 {top} {ICON_WIDTH} {ICON_HEIGHT}"/>{icon}')
    return "\n".join([*lines, "</svg>\n"])


def pages() -> dict[str, str]:
    """Write every page, and return them by the names of their files."""
    libraries = collections.defaultdict(dict)
    for name, kind in sl.component_types().items():
        libraries[name.partition(".")[0]][name] = kind
    found = {f"{library}.md": page(library, kinds) for library, kinds in libraries.items()}
    rows = [f"| [{library}]({library}.md) | {introduction(library)[0]} |" for library in sorted(libraries)]
    return found | {"README.md": INDEX.format(libraries="\n".join(rows))}


if __name__ == "__main__":
    written = pages()
    FOLDER.mkdir(exist_ok=True)
    for stale in FOLDER.glob("*.md"):
        stale.unlink()
    for file, text in written.items():
        (FOLDER / file).write_text(text, "utf-8")
    (FOLDER / ICON_FILE).write_text(icons(), "utf-8")
    print(f"Wrote {len(written)} pages to {FOLDER}", file=sys.stderr)
