"""Rules of the language about what a class may declare and extend."""

from shaftline.modelica.places import refusal
from shaftline.modelica.syntax import tree

from . import terms
from .limits import Fault, unsupported
from .scopes import Body, Declaration, Resolved, Scope

VARIABILITIES = frozenset(["constant", "parameter", "discrete"])
CAUSALITIES = frozenset(["input", "output"])
PREFIX_GROUPS = (VARIABILITIES, CAUSALITIES, frozenset(["flow", "stream"]))
"""A declaration has at most one prefix of each group."""

_RESERVED_NAMES = ("Real", "Integer", "Boolean", "String")
_RESERVED_LITERALS = ("quantity", "min", "max", "start", "fixed")
_MAY_EXTEND = {
    "package": ("package",),
    "type": ("type",),
    "record": ("record",),
    "function": ("function",),
    "connector": ("connector", "record", "type"),
    "block": ("block", "record"),
    "model": ("model", "block", "record"),
}
_FORBIDDEN_PREFIXES = {
    "record": frozenset(["input", "output", "flow", "inner", "outer"]),
    "connector": frozenset(["protected", "inner", "outer"]),
    "function": frozenset(["inner", "outer"]),
}


def check_name(element: tree.Component | tree.Class) -> None:
    """Refuse a name that the language keeps for itself."""
    if element.name in _RESERVED_NAMES:
        raise refusal(element.place, "it is the name of a predefined type, so nothing else can have it", element.name)
    for literal in element.literals if isinstance(element, tree.Class) else ():
        if literal in _RESERVED_LITERALS:
            raise refusal(element.place, f"{literal} is an attribute, so no value can have that name", element.name)


def check_class_extends(element: tree.Component | tree.Class | None, bases: list[Scope]) -> None:
    """Refuse `model extends M` without `redeclare` if a base has a component of M, which keeps the old M."""
    if not isinstance(element, tree.Class) or "redeclare" in element.prefixes:
        return
    for user in (each for base in bases for each in base.definition.elements if isinstance(each, tree.Component)):
        if user.type.parts[0] == element.name:
            cause = f"`{element.kind} extends` needs `redeclare` before it, since the inherited {user.name} uses it"
            raise refusal(element.place, cause, element.name)


def check_base(kind: str, base: Resolved) -> None:
    """Refuse a base class of the wrong kind."""
    if kind in _MAY_EXTEND and base.kind != "class" and base.kind not in _MAY_EXTEND[kind]:
        raise Fault(f"a {kind} cannot extend the {base.kind} {base.names[0]}")


def check_complete(holder: Resolved) -> None:
    """Refuse to read a constant from a partial class, where its value only stands in for that of a complete one."""
    if "partial" in holder.prefixes:
        raise Fault(f"{holder.names[0]} is partial, so it must be extended or redeclared before its constants are used")


def check_prefixes(element: tree.Component, holder_kind: str) -> None:
    """Refuse a prefix that the components of such a class cannot have."""
    if found := element.prefixes & _FORBIDDEN_PREFIXES.get(holder_kind, frozenset()):
        raise refusal(element.place, f"a component of a {holder_kind} cannot be {min(found)}", element.name)


def check_component(declaration: Declaration, holder: Body) -> None:
    """Refuse a component whose class or prefixes do not fit, or are not supported."""
    resolved, prefixes = declaration.resolved, declaration.prefixes
    name = resolved.names[0]
    if "stream" in prefixes:
        raise unsupported("stream variables")
    if "operator" in resolved.prefixes:
        raise unsupported(f"operator records, such as {name}")
    if resolved.kind == "function" and holder.resolved.kind == "function":
        return
    if resolved.kind in ("package", "function", "operator"):
        raise Fault(f"{name} is a {resolved.kind}, so it cannot be the type of a component")
    if "partial" in resolved.prefixes:
        raise Fault(f"{name} is partial, so it must be extended or redeclared before it is used")
    if resolved.kind in ("model", "block"):
        if holder.resolved.kind in ("record", "connector", "function"):
            raise Fault(f"a {holder.resolved.kind} cannot hold the {resolved.kind} {name}")
        if misplaced := prefixes & (VARIABILITIES | CAUSALITIES | {"flow"}):
            raise Fault(f"a {resolved.kind} cannot be declared as {min(misplaced)}")
    if "flow" in prefixes and (holder.is_bus or resolved.primitive not in (None, terms.REAL)):
        raise Fault("a flow variable must be a Real, and cannot be declared in an expandable connector")
    for group in PREFIX_GROUPS[1:]:
        if group & prefixes and group & holder.site.prefixes and not holder.site.is_temporary:
            raise Fault(f"it cannot be {min(group & prefixes)}, since {holder.site.path} has such a prefix already")
