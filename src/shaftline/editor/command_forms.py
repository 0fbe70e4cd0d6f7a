"""The forms of the commands. Their fields are the keys of the scenario's sections."""

from __future__ import annotations

import dataclasses
import inspect
import re
from collections.abc import Callable
from typing import Any

from shaftline.model import Input, ModelError, Output
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join
from shaftline.model.internal import all_parts, control_loops_of, declared
from shaftline.runtime.settings import DECLARED

from .forms import Field, Filler, Form, Group, as_typed, setting_field
from .keys import path_of, value_at
from .reading import Reading

NEW_RULE = "tune.rules"
"""The key of the field whose choice adds a rule."""
_USUAL_SETTINGS = ("stop", "interval", "initial")
_SETTING_DEFAULTS = {
    "stop": "required",
    "start_time": "0",
    "interval": "a thousandth of the run",
    "tolerance": "1e-06",
    "method": "auto",
    "initial": "start",
}
_USUAL_GOALS = ("overshoot", "rise_time", "settling_time", "phase_margin", "gain_margin")
_EXPLAINED_NAME = re.compile(r"^    (\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)
"""An entry under Args or Attributes in a docstring."""


def inherited_sections(reading: Reading) -> dict[str, Any]:
    """Return the base's settings and those of its sections that a scenario takes or replaces whole, as tables."""
    base = reading.inherited
    sections = {"interface": base.interface, **base.sections}
    tables = {name: section.model_dump(by_alias=True, exclude_defaults=True) for name, section in sections.items()}
    return {name: table for name, table in tables.items() if name not in (reading.tables or {})} | {
        "simulate": base.settings
    }


def command_form(reading: Reading, command: str) -> Form:
    """Make the form of "run", "linearize", "tune" or "export"."""
    if command not in _FORMS:
        raise ModelError(f"there is no command '{command}'")
    form, filler, inherited = _FORMS[command](reading), Filler(reading), inherited_sections(reading)
    for field in (field for group in form.groups for field in group.fields):
        if field.kind != "addition":
            filler.filled(field, value_at(inherited, path_of(inherited, field.key)))
    for group in form.groups:
        group.is_folded &= not any(field.text for field in group.fields)
    form.subject = f":{command}"
    return form


def _signals(reading: Reading, kind: type[Quantity] = Quantity) -> list[str]:
    """List the variables of all parts, the top-level ones first."""
    names = [join(path, name) for path, part in all_parts(reading.system) for name in declared(part, kind)]
    return sorted(names, key=lambda name: name.count("."))


def _run_form(reading: Reading) -> Form:
    fields = {name: setting_field(f"simulate.{name}", name, setting) for name, setting in DECLARED.items()}
    for name, field in fields.items():
        field.default = _SETTING_DEFAULTS.get(name, "automatic" if field.default == "required" else field.default)
    meaning = "the signals that `shaftline run` stores"
    outputs = Field("simulate.outputs", "outputs", meaning, "names", default="all", choices=_signals(reading))
    usual = [fields.pop(name) for name in _USUAL_SETTINGS]
    words = [Field("title", "title", "heading of the report"), Field("description", "description", kind="lines")]
    groups = [Group("Settings", [*usual, outputs]), Group("Solver", [*fields.values()], True)]
    return Form("Run", "", [*groups, Group("Report", words, True)])


def _interface(reading: Reading) -> Group:
    inputs = Field("interface.inputs", "inputs", "signals that come from outside, in place of their connections")
    outputs = Field("interface.outputs", "outputs", "signals that go out", default="those of the run")
    inputs.choices, outputs.choices = _signals(reading, Input), _signals(reading)
    inputs.kind = outputs.kind = "names"
    return Group("Inputs and outputs", [inputs, outputs])


def _operating_point(reading: Reading, default: str) -> Group:
    at = Field("operating_point.at", "at", 'the time of a snapshot, or "steady"', unit="s", default=default)
    hold = Field("operating_point.hold", "hold", 'values to hold, as in { "wheel.w" = "600 rpm" }', "lines")
    free = Field("operating_point.free", "free", 'inputs to find instead, as in ["brake.f_normalized"]', "lines")
    return Group("Operating point", [at, hold, free], True)


def _linearize_form(reading: Reading) -> Form:
    signals = [*_signals(reading, Output), *_signals(reading, Input)]
    loops = Field(
        "linearize.loops", "loops", "signals at which to find the margins of a loop", "names", choices=signals
    )
    limits = Field("linearize.ignore_limits", "ignore_limits", "whether limiters count as inactive", "choice")
    limits.choices, limits.default = ["false", "true"], "false"
    groups = [_interface(reading), Group("Loops", [loops, limits]), _operating_point(reading, "the start")]
    return Form("Linearise", "The linear model between the inputs and the outputs.", groups)


def _tune_form(reading: Reading) -> Form:
    from shaftline.scenario.tuning import RULES
    from shaftline.tuning import Goals

    controllers = [path for path, part in all_parts(reading.system) if control_loops_of(part)]
    chosen = Field("tune.controller", "controller", "what to tune", "names", default="all", choices=controllers)
    groups = [Group("Controllers", [chosen])]
    tables = inherited_sections(reading) | (reading.tables or {})
    rules = value_at(tables, ("tune", "rules"))
    for number, rule in enumerate(rules if isinstance(rules, list) else (), 1):
        key, method = f"tune.rules.{number}", str(value_at(rule, ("method",)))
        groups.append(Group(f"Rule {number}: {method}", _keyword_fields(key, RULES.get(method)), key=key))
    new_rule = Field(NEW_RULE, "add a rule", "a design rule for the next loop, inner ones first", "addition")
    new_rule.choices = list(RULES)
    goals = {field.label: field for field in _keyword_fields("tune.goals", Goals)}
    groups += [Group("Rules", [new_rule]), Group("Goals", [goals.pop(name) for name in _USUAL_GOALS])]
    groups += [Group("Further goals, and the search", [*goals.values()], True), _operating_point(reading, "steady")]
    return Form("Tune", "Give a rule, or goals, or both. The gains are proved on the nonlinear model.", groups)


def _keyword_fields(prefix: str, kind: Any) -> list[Field]:
    """Make a field for each argument of a dataclass, with the first sentence of its explanation."""
    if kind is None:
        return []
    meanings = dict(_EXPLAINED_NAME.findall(inspect.getdoc(kind) or ""))
    fields = []
    for each in sorted(dataclasses.fields(kind), key=lambda each: each.kw_only is True):
        is_required = each.default is each.default_factory is dataclasses.MISSING
        has_default = each.default not in (dataclasses.MISSING, None, ())
        default = "required" if is_required else as_typed(each.default) if has_default else ""
        meaning = " ".join(meanings.get(each.name, "").split()).partition(". ")[0].removesuffix(".")
        fields.append(Field(join(prefix, each.name), each.name, meaning[:1].lower() + meaning[1:], default=default))
    return fields


def _export_form(reading: Reading) -> Form:
    return Form("Export", "A Functional Mock-up Unit (FMU) that runs without Python.", [_interface(reading)])


_FORMS: dict[str, Callable[[Reading], Form]] = {
    "run": _run_form,
    "linearize": _linearize_form,
    "tune": _tune_form,
    "export": _export_form,
}
