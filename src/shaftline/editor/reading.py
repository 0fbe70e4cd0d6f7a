"""Reads as much of a scenario as can be read, since one that is being edited is mostly unfinished."""

from __future__ import annotations

import contextlib
import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shaftline.compiler.connections import LOOSE_INPUT
from shaftline.model import Component, Input, ModelError, System
from shaftline.model.errors import join
from shaftline.model.internal import connections_of, declarations_of, declared, parent_of
from shaftline.model.parameters import REQUIRED, Setting
from shaftline.model.system import inside
from shaftline.scenario.assemble import Description
from shaftline.scenario.catalog import find_type, plugin_error
from shaftline.scenario.descriptions import number_of
from shaftline.scenario.parts import Types
from shaftline.scenario.schema import FORMAT, read_scenario_file, validated
from shaftline.scenario.text import ScenarioError, tables_in

from .problems import Problem, problem_of

_TRIAL_VALUES = (1.0, 0.5, 2.0, -1.0, 10.0, 1000.0)
"""A missing parameter stands in as the first of these that is within its bounds."""


@dataclass
class Part:
    """A top-level part.

    Attributes:
        type_name: Its type as written.
        kind: Its class, if the type is known.
        component: The part itself. Where values are missing or wrong, others stand in, so that its ports are known.
        is_inherited: Whether the base has it, so that this file can change its values but cannot remove it.
    """

    type_name: str
    kind: type[Component] | None
    component: Component | None
    is_inherited: bool

    @property
    def declarer(self) -> Component | type[Component] | None:
        """What knows its ports and parameters best: the part itself, or else its class."""
        return self.kind if self.component is None else self.component


class Reading:
    """A scenario's text, as far as it makes sense.

    Attributes:
        tables: What the text itself holds, or None if it is not valid TOML.
        description: The same merged with its base, without any section that is malformed.
        parts: The top-level parts by name.
        connections: The ports of each connection, those of the base first.
        system: The parts that could be made, with the connections that could be made. It is never run.
        inherited: The base alone.
        malformed: The top-level keys that had to be left out.
        problems: All that is wrong with the file's shape, its parts and its connections.
    """

    def __init__(self, text: str, path: Path, types: Types, plugins: tuple[Path, ...] = ()) -> None:
        self.text, self.path, self.types, self._plugins = text, path, types, plugins
        self.tables: dict[str, Any] | None = None
        self.description = Description(path, {}, {"format": FORMAT})
        self.parts: dict[str, Part] = {}
        self.connections: list[list[str]] = []
        self.system = System()
        self.problems: list[Problem] = []
        self.inherited = self.description
        self.malformed: set[str] = set()
        try:
            self.tables = tables_in(text, path)
        except ModelError as error:
            problem = problem_of(error, path)
            # The parser gives no line for what is left open at the end.
            self.problems.append(dataclasses.replace(problem, line=problem.line or text.rstrip().count("\n") + 1))
            return
        self._describe(self.tables)
        for name, values in self.description.components.items():
            self.parts[name] = self._part(name, dict(values))
        self._connect()

    def _note(self, error: Exception, *parts: str) -> None:
        problem = problem_of(error, self.path, self.description.components)
        self.problems.append(dataclasses.replace(problem, parts=parts or problem.parts))

    def _describe(self, tables: dict[str, Any]) -> None:
        try:
            read_scenario_file(self.path, tables)
            sound = tables
        except ModelError as error:
            self._note(error)
            self.malformed = {name for name, table in tables.items() if not self._is_sound(name, table)}
            sound = {name: tables[name] for name in tables if name not in self.malformed} | {"format": FORMAT}
        try:
            self.description = Description(self.path, {}, sound)
            if "base" in sound:
                self.inherited = Description(self.path, {}, {"format": FORMAT, "base": sound["base"]})
        except ModelError as error:
            self._note(error)
            self.malformed.add("base")
            self.description = Description(self.path, {}, {key: sound[key] for key in sound.keys() - {"base"}})
        with contextlib.suppress(ModelError):  # the part with the unknown type says so itself
            self.description.drop_what_no_longer_fits(self.types)

    def _is_sound(self, name: str, table: Any) -> bool:
        try:
            validated({"format": FORMAT, name: table}, self.path)
        except ModelError:
            return False
        return True

    def _part(self, name: str, values: dict[str, Any]) -> Part:
        """Make a part. After each fault, leave the value out or stand one in, and try again to find the next."""
        part = Part(str(values.get("type", "")), None, None, name in self.inherited.components)
        with contextlib.suppress(ModelError):
            part.kind = find_type(values.get("type"), self.types)
        at_fault: set[str] = set()
        while part.component is None:
            try:
                with self.description.locating("components"):
                    part.component = self.description.part(name, values, self.types)
            except ModelError as error:
                key = error.key.removeprefix(join("components", name)).lstrip(".")
                if key in at_fault:
                    return part
                at_fault.add(key)
                self._note(error, name)
                values.pop(key, None)
                if part.kind is None or key in ("", "type"):
                    return part
                values |= _stand_in(part.kind, key)
            except Exception as error:
                if (in_plugin := plugin_error(error, self._plugins)) is None:
                    raise
                self._note(in_plugin, name)
                return part
        part.kind = type(part.component)
        try:
            self._place(name, part.component)
        except ModelError as error:
            self._note(error, name)
        return part

    def _place(self, name: str, component: Component) -> None:
        around = parent_of(component)
        if around is not None:  # an imported base has made the system already
            self.system = around
            return
        with self.description.locating("components"):
            if name in self.system:
                self.system.replace(name, component)
            else:
                self.system.add(name, component)

    def _connect(self) -> None:
        self.connections = self.description.imported_connections()
        unmade = {name for name in self.parts if name not in self.system}
        for path, key, ports in self.description.connections:
            self.connections.append(ports)
            owners = [port.strip().partition(".")[0] for port in ports]
            try:
                if unmade.isdisjoint(owners):
                    self.system.connect(*ports)
            except ModelError as error:
                self._note(ScenarioError(path, str(error), key), *(owner for owner in owners if owner in self.parts))
        joined = {port.strip() for ports in self.connections for port in ports}
        joined |= {join(*end) for ends in connections_of(self.system) for end in ends}
        for name in self.system:
            for port, declaration in declared(self.system[name], Input).items():
                if declaration.default is None and join(name, port) not in joined:
                    try:
                        with self.description.locating("components"), inside(name):
                            raise ModelError(LOOSE_INPUT, port)
                    except ModelError as error:
                        self._note(error, name)


def _stand_in(kind: type[Component], key: str) -> dict[str, Any]:
    """Give a value to a parameter that needs one."""
    setting = declarations_of(kind).get(key)
    if not isinstance(setting, Setting) or setting.default is not REQUIRED:
        return {}
    number = number_of(setting)
    if number is None:
        return {}
    limits = [limit for _, _, limit in number.bounds]
    trials = (*_TRIAL_VALUES, sum(limits) / max(len(limits), 1))
    fitting = (value for value in trials if all(test(value, limit) for _, test, limit in number.bounds))
    return {key: next(fitting, _TRIAL_VALUES[0])}
