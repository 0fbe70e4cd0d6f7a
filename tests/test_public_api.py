"""The public API is what public_api.txt lists. `python tests/test_public_api.py` renews that file."""

import ast
import difflib
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import shaftline as sl
from shaftline import analysis, components, design, tuning
from shaftline.design import mr_brake, sensitivity, sobol_indices, study, taguchi_method, tolerancing
from shaftline.design.execution.runner import Running
from shaftline.measuring import comparison
from shaftline.model import expr, maps, parameters, statements
from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.internal import outlined
from shaftline.model.parameters import REQUIRED, Setting
from shaftline.tables.options import Options

LISTING = Path(__file__).with_name("public_api.txt")
HEADER = """\
# The public API. A line that is removed or changed breaks users' programs; one that is added is a new promise.
# A class without brackets is made only by shaftline. Members that a listed base has are not repeated.
# Renew this file with: python tests/test_public_api.py
"""
NAMES = ["", ".fmi", ".analysis", ".tuning", ".bench", ".design", ".design.mr_brake", ".controllers", ".systems"]
NAMES += [".components", *(f".components.{name}" for name in components.__all__)]
PACKAGES = [importlib.import_module(f"shaftline{name}") for name in NAMES]
HANDED_OUT = (
    comparison.Difference,
    expr.Symbol, maps.Surface, parameters.Curve, taguchi_method.Confirmation, taguchi_method.Source,
    sensitivity.Sensitivity, statements.Contact, study.Share, tolerancing.Estimate, tolerancing.Spread,
    sobol_indices.Index,
)  # fmt: skip
LISTED = {id(getattr(package, name)) for package in PACKAGES for name in package.__all__} | set(map(id, HANDED_OUT))
MADE_BY_USERS = (
    Declaration, analysis.Excitation, design.Simulated, mr_brake.BrakeDesign, mr_brake.Fluid, mr_brake.Steel,
    sl.Icon, sl.Stepper, tuning.Goals, tuning.Gains, tuning.Rule,
)  # fmt: skip
# Members with no underscore that serve other packages of ours, and are no promise.
INTERNAL = {
    sl.ArrayOf: {"declare", "element", "outline", "shape_in", "sizes"},
    Setting: {
        "accept",
        "bounds",
        "cells",
        "convert",
        "difference",
        "infinite",
        "nonzero",
        "positive",
        "symbol",
        "x",
        "y",
        "z",
    },
    sl.Port: {"owner", "unit"},
    sl.Expr: {"args", "declaration", "name", "op", "owner"},
    statements.Contact: {"creep", "engaged", "force", "limits", "log", "name", "slip"},
}
BASES = (mr_brake.BrakeDesign, tuning.Rule)
KEYWORDS = {"Options": Options, "Running": Running}
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def shown(default):
    if default is REQUIRED or default is inspect.Parameter.empty:
        return ""
    if callable(default):
        return "=<derived>"
    text = f"{default:.12g}" if isinstance(default, float) else repr(default)
    return f"={text.replace(' ', '') if not isinstance(default, str) else text}" if len(text) < 30 else "=<table>"


def signature(function, skip=0):
    """Without annotations. Keywords that a TypedDict declares are spelt out."""
    words, starred = [], False
    for parameter in list(inspect.signature(function).parameters.values())[skip:]:
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) and not starred:
            words, starred = [*words, "*"], True
        if unpacked := re.search(r"\b(Options|Running)\b", str(parameter.annotation)):
            words += [f"{name}=..." for name in KEYWORDS[unpacked[1]].__annotations__]
        elif parameter.kind is parameter.VAR_KEYWORD:
            words = [*words[: -1 if words[-1] == "*" else None], f"**{parameter.name}"]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            words, starred = [*words, f"*{parameter.name}"], True
        else:
            words.append(parameter.name + shown(parameter.default))
    return f"({', '.join(words)})"


def own_bases(kind):
    """The class and its bases of ours, but for those that have an entry in the listing."""
    listed = [base for base in kind.__mro__[1:] if id(base) in LISTED]
    ours = [base for base in kind.__mro__ if base.__module__.startswith("shaftline")]
    return [base for base in ours if not any(base in other.__mro__ for other in listed)]


def members(kind):
    """Methods with their signatures, and attributes with None: also those that only a method assigns."""
    found = {}
    for base in reversed(own_bases(kind)):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                found |= {node.attr: None} if getattr(node.value, "id", "") == "self" else {}
        found |= dict.fromkeys(inspect.get_annotations(base))
        for name, member in vars(base).items():
            found[name] = signature(member, skip=1) if inspect.isfunction(member) else None
    hidden = {*getattr(kind, "_declarations", ())}
    hidden.update(*(names for owner, names in INTERNAL.items() if issubclass(kind, owner)))
    if issubclass(kind, sl.Component) and kind not in (sl.Component, sl.System):
        hidden |= {"build", "equations"}
    order = [*getattr(kind, "_fields", ()), *sorted(found)]  # a tuple can be unpacked
    return {name: found[name] for name in order if (name[0] != "_" or name in PROTOCOLS) and name not in hidden}


def wrapped(label, items):
    text = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.wrap(text, 120, initial_indent=f"    {label}: ", subsequent_indent=" " * 8, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def declarations(kind):
    def setting(name, member):
        return name + f" [{member.unit}]" * bool(member.unit) + shown(member.default)

    def port(name, member):
        optional = getattr(member, "default", None) is not None
        return f"{name} ({type(member).__name__})" + (shown(member.default) if optional else "")

    every = sorted((outlined(kind) if issubclass(kind, sl.Component) else getattr(kind, "_declarations", {})).items())
    ports = sl.Port | sl.Input | sl.Output
    yield from wrapped("parameters", [setting(name, m) for name, m in every if isinstance(m, Setting)])
    yield from wrapped("ports", [port(name, m) for name, m in every if isinstance(m, ports)])
    yield from wrapped("variables", [n for n, m in every if isinstance(m, Quantity) and not isinstance(m, ports)])


def entry(name, thing):
    if inspect.isfunction(thing):
        yield name + signature(thing)
    elif not isinstance(thing, type):
        yield name
    else:
        bases = [base for base in thing.__mro__[1:] if id(base) in LISTED or not base.__module__.startswith("shaft")]
        base = f" < {bases[0].__name__}" if bases[0] is not object else ""
        if issubclass(thing, sl.Component):
            yield f"class {name}{signature(thing.__new__, 1) if thing is sl.fmi.FMU else '(...)'}{base}"
        else:
            takes = signature(thing.__init__, 1) if issubclass(thing, MADE_BY_USERS) and thing not in BASES else ""
            yield f"class {name}{takes}{base}"
        yield from declarations(thing)
        found = members(thing)
        yield from wrapped("attributes", [name for name, takes in found.items() if takes is None])
        yield from (f"    {name}{takes}" for name, takes in found.items() if takes)


def listing():
    lines = [HEADER]
    for package in PACKAGES:
        lines += [f"[{package.__name__}]"]
        lines += [line for name in sorted(package.__all__) for line in entry(name, getattr(package, name))] + [""]
    lines += ["[Types that results and equations hand out. Their members are public, but not their names.]"]
    return "\n".join([*lines, *(line for kind in HANDED_OUT for line in entry(kind.__name__, kind)), ""])


def test_the_public_api_is_as_listed():
    stored, present = LISTING.read_text("utf-8").splitlines(), listing().splitlines()
    changes = "\n".join(difflib.unified_diff(stored, present, "listed", "present", n=2, lineterm=""))
    assert not changes, f"If this is meant, renew the listing with `python tests/test_public_api.py`:\n{changes}"


def test_what_is_removed_goes_from_the_listing(monkeypatch):
    before = listing()
    monkeypatch.delattr(sl.Result, "to_csv")
    engine = components.engines.Engine
    monkeypatch.setattr(engine, "_declarations", {k: v for k, v in engine._declarations.items() if k != "full_load"})
    monkeypatch.setattr(tuning, "__all__", [name for name in tuning.__all__ if name != "SIMC"])
    after = listing()
    assert [before.count(text) - after.count(text) for text in ("to_csv", "full_load [", "class SIMC")] == [1, 1, 1]


if __name__ == "__main__":
    LISTING.write_text(listing(), "utf-8", newline="\n")
