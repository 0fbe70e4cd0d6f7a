"""From scenario files and overrides to a system, remembering where each value came from."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from shaftline.fmi import ssp
from shaftline.model import Component, Input, ModelError, Output, System, limits
from shaftline.model.errors import join, nearest
from shaftline.model.internal import children_of, connections_of, declared, experiment_of
from shaftline.model.outline import Position, set_positions
from shaftline.model.system import inside, parts_in
from shaftline.modelica.loading import shaped_model
from shaftline.modelica.origin import PART_TYPE, class_name_of, is_modelica
from shaftline.tables.decoding import refuse_escaped_path

from .catalog import find_scenario, find_type
from .modelica import ModelicaBase
from .parts import changed, make_component, run_as_fmus, shape_of, takes
from .schema import (
    FORMAT,
    WHOLE_SECTIONS,
    InterfaceSection,
    ModelicaSection,
    PlotSection,
    ScenarioFile,
    SimulateSection,
    read_scenario_file,
    validated,
)
from .tables import is_file_entry
from .text import ScenarioError, check_nesting, parse_toml

_COMMA_BETWEEN_NAMES = re.compile(r",(?![\d,]*\])")
"""Any comma but one within an index, as in "A[1,2]"."""


class Description:
    """A scenario file merged with its bases, and then with overrides such as {"engine.J": 0.3}.

    `tables` stand in for what the file holds, as while it is being edited.
    """

    def __init__(self, path: Path, overrides: Mapping[str, Any], tables: dict[str, Any] | None = None) -> None:
        self.path = path
        self.components: dict[str, dict[str, Any]] = {}
        self.connections: list[tuple[Path, str, list[str]]] = []
        self.settings: dict[str, Any] = {}
        self.interface = InterfaceSection()
        self.plots: list[PlotSection] = []
        self.positions: dict[str, Position] = {}
        self.sections: dict[str, Any] = {}
        """Those of WHOLE_SECTIONS that it has."""
        self.files: dict[tuple[str, str], Path] = {}
        """For each component and key whose value names a file, the folder that it is relative to."""
        self.imported_from: Path | None = None
        """The SSP system or the Modelica file that it is, or that it has as a base."""
        self.modelica: ModelicaBase | None = None
        self._imported = System()
        self._sources: dict[str, Path] = {}
        self._overridden: dict[str, str] = {}
        self._inherited: dict[tuple[str, str], str] = {}
        """The components' keys that were given before their part got another type, and the key of that type."""
        self.file = self._merge(path, [], tables)
        for name, value in overrides.items():
            check_nesting(name, value)
            self._override(name, value)
        if self.modelica:
            self._read_modelica(self.modelica)

    def _merge(self, path: Path, visited: list[Path], tables: dict[str, Any] | None = None) -> ScenarioFile:
        if path.suffix.lower() in ssp.SUFFIXES:
            return self._merge_system_of_fmus(path)
        if is_modelica(path):  # Values may shape the model, so it is read once all of them are known.
            self.imported_from, self.modelica = path, ModelicaBase(path)
            return validated({"format": FORMAT}, path)
        file = read_scenario_file(path, tables)
        if file.base is not None:
            try:
                refuse_escaped_path(path.parent / file.base)
                base = find_scenario(file.base.replace("\\", "/"), path.parent)
            except ModelError as error:
                raise ScenarioError(path, error.cause, "base") from None
            if base.resolve() in (visited := [*visited, path.resolve()]):
                raise ScenarioError(path, "the scenario is its own base", "base")
            if len(visited) > limits.NESTING:
                raise ScenarioError(
                    self.path, f"its chain of bases is longer than the limit of {limits.NESTING}", "base"
                )
            self._merge(base, visited)
        for key, value in file.modelica.model_dump(exclude_defaults=True).items() if file.modelica else ():
            self._set_modelica(dict(dotted({key: value})), path)
        for name, table in file.components.items():
            values = dict(dotted(table))
            self._update(name, values, afresh="type" in values)
            keys = [join(name, key) for key in values]
            if "type" in values:
                keys.append(name)
            self._sources |= {f"components.{key}": path for key in keys}
        self.connections += [(path, f"connections[{i}]", ports) for i, ports in enumerate(file.connections, 1)]
        settings = file.simulate.model_dump(exclude_none=True)
        self.settings |= settings
        self._sources |= {f"simulate.{key}": path for key in settings}
        self.interface = file.interface or self.interface
        for name in WHOLE_SECTIONS:
            if getattr(file, name) is not None:
                self.sections[name], self._sources[name] = getattr(file, name), path
        self.positions |= {name: Position(at.x, at.y, at.flip) for name, at in file.layout.items()}
        self._sources |= {f"layout.{name}": path for name in file.layout}
        if file.plot:
            self.plots, self._sources["plot"] = file.plot, path
        return file

    def _merge_system_of_fmus(self, path: Path) -> ScenarioFile:
        """An SSP system is a base whose parts are made and connected already."""
        from shaftline.fmi.ssp.importing import read_system

        try:
            imported = read_system(path)
        except ModelError as error:
            raise ScenarioError(path, str(error)) from None
        self.imported_from, self._imported = path, imported.system
        self.components = {name: {} for name in imported.system}
        self.settings |= imported.settings
        self._sources |= {f"simulate.{key}": path for key in imported.settings}
        return validated({"format": FORMAT, "title": imported.title, "description": imported.description}, path)

    def _set_modelica(self, values: Mapping[str, Any], source: Path | None) -> None:
        """Take keys of the section [modelica], from a file or else from an override."""
        for key, value in values.items():
            if source:
                self._sources[f"modelica.{key}"] = source
            else:
                self._overridden.setdefault(f"modelica.{key}", f"modelica.{key}")
            with self.locating("modelica"):
                if self.modelica is None:
                    raise ModelError("this goes with a Modelica file, or with a scenario that has one as its base", key)
                if key.startswith("parameters."):
                    self.modelica.parameters[key.removeprefix("parameters.")] = value
                elif key in ("model", "libraries"):
                    self.modelica.choose(key, value, source.parent if source else Path())
                else:
                    raise ModelError(f"unknown key. {nearest(key, ModelicaSection.model_fields)}", key)

    def _read_modelica(self, base: ModelicaBase) -> None:
        """Read a Modelica base, whose parts are then made and connected already.

        The values that shape it, and those of its own parameters, move from `components` to its `parameters`.
        """
        untyped = {name: table for name, table in self.components.items() if "type" not in table}
        owners = {join(name, key): (name, key) for name, table in untyped.items() for key in table}
        values = base.parameters | {name: untyped[owner][key] for name, (owner, key) in owners.items()}
        try:
            self._imported, left = shaped_model(base.path, base.model, base.libraries, values)
            parts = children_of(self._imported)
            for name, value in values.items():
                owner, _, key = name.partition(".")
                if name in left and owner in parts and key:
                    base.parameters.pop(name, None)
                    untyped.setdefault(owner, {})[key] = value
                    continue
                base.parameters[name] = untyped[owner].pop(key) if name in owners else value
                if name in left:
                    self._imported.set(name, value)
        except ModelError as error:
            if not error.key:  # It names the Modelica file and the line.
                raise
            name = next((name for name in values if error.key in (name, name.partition(".")[0])), error.key)
            with self.locating("components" if name in owners else "modelica.parameters"):
                raise ModelError(error.cause, name) from None
        typed = {name: table for name, table in self.components.items() if "type" in table}
        self.components = {name: untyped.get(name, {}) for name in parts} | typed
        self.settings = {**experiment_of(self._imported), **self.settings}
        signals = {kind: list(declared(self._imported, kind)) for kind in (Input, Output)}
        self.interface = InterfaceSection(
            inputs=self.interface.inputs or signals[Input], outputs=self.interface.outputs or signals[Output]
        )
        if self.path == base.path:
            words = {"title": class_name_of(self._imported), "description": self._imported.__doc__ or ""}
            self.file = self.file.model_copy(update=words)

    def _update(self, component: str, values: dict[str, Any], *, afresh: bool) -> None:
        before = {} if afresh else self.components.get(component, {})
        # A new value of a whole array, or of a whole list, takes the place of what was given for its entries.
        replaced = [key for key in before if any(key.startswith(f"{whole}[") for whole in values)]
        before = {key: value for key, value in before.items() if key not in replaced}
        for key in [*self.components.get(component, ())] if afresh else [*values, *replaced]:
            self._inherited.pop((component, key), None)
        for typed in sorted((key for key in values if key.rpartition(".")[2] == "type"), key=len):
            earlier = (key for key in before if key.startswith(typed.removesuffix("type")) and key not in values)
            from_files = (key for key in earlier if join("components", component, key) not in self._overridden)
            self._inherited |= {(component, key): typed for key in from_files if before.get(typed) != values[typed]}
        self.components[component] = before | values

    def drop_what_no_longer_fits(self, types: dict[str, type[Component]]) -> None:
        """Forget the values that a part was given before it got another type, if that type lacks them."""
        kinds = {}
        for (component, _), typed in self._inherited.items():
            with inside(join(component, typed.removesuffix("type").rstrip("."))):
                name = self.components[component][typed]
                kinds[component, typed] = Component if name == PART_TYPE else find_type(name, types)
        for (component, key), typed in self._inherited.items():
            if not takes(kinds[component, typed], key.removeprefix(typed.removesuffix("type"))):
                del self.components[component][key]
        self._inherited.clear()

    def _override(self, name: str, value: Any) -> None:
        first, _, rest = name.partition(".")
        if first == "components" and first not in self.components:
            first, _, rest = rest.partition(".")
        if first == "simulate" and (rest in SimulateSection.model_fields or first not in self.components):
            if rest not in SimulateSection.model_fields:
                raise ScenarioError(
                    self.path, f"unknown key. {nearest(rest, SimulateSection.model_fields)}", f"--set {name}"
                )
            self.settings[rest] = self._names(name, value) if rest == "outputs" else value
            self._overridden[f"simulate.{rest}"] = name
        elif first == "interface" and first not in self.components:
            table = self.interface.model_dump() | {rest: self._names(name, value)}
            self.interface = getattr(validated({"format": FORMAT, first: table}, self.path), first)
            self._overridden[name] = name
        elif first in WHOLE_SECTIONS and rest and first not in self.components:
            table = (
                self.sections[first].model_dump(by_alias=True, exclude_defaults=True) if first in self.sections else {}
            )
            if name.startswith("fit.data.") and isinstance(table.get("data"), str):
                table["data"] = {"file": table["data"]}
            _put(table, rest, value)
            self.sections[first] = getattr(validated({"format": FORMAT, first: table}, self.path), first)
            self._overridden[name] = name
        elif first == "modelica" and rest and first not in self.components:
            self._set_modelica(dict(dotted({rest: value})), None)
        elif self.modelica and not rest and not isinstance(value, Mapping):
            self._overridden[f"modelica.parameters.{first}"] = name
            self._set_modelica({f"parameters.{first}": value}, None)
        elif (first in self.components or self.modelica) and (rest or isinstance(value, Mapping)):
            values = dict(dotted({rest: value} if rest else value))
            self._update(first, values, afresh=not rest and "type" in values)
            self._overridden |= {join("components", first, key): name for key in values}
        else:
            advice = nearest(first, [*self.components, "simulate"]) if rest else "Write it as component.parameter."
            advice = f"Did you mean 'simulate.{name}'?" if name in SimulateSection.model_fields else advice
            raise ScenarioError(self.path, f"this names no parameter of a component. {advice}", f"--set {name}")

    def _names(self, name: str, value: Any) -> list[str]:
        """An override's signals, from a list or from a text with commas."""
        value = [item.strip() for item in _COMMA_BETWEEN_NAMES.split(value)] if isinstance(value, str) else value
        if not (isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value)):
            raise ScenarioError(self.path, "expected a list of signal names", f"--set {name}")
        return list(value)

    @contextlib.contextmanager
    def locating(self, section: str = "", *, sections: Mapping[str, str] | None = None) -> Iterator[None]:
        """Give any ModelError its file and its full key. Without `section`, that is inferred from the key.

        `sections` gives the section for keys that begin with certain words.
        """
        try:
            yield
        except ScenarioError:
            raise
        except ModelError as error:
            if not error.key and self.modelica and error.cause.startswith(f"{self.path}, line "):
                raise
            key = join(self._section_of(error.key, section, sections or {}), error.key)
            if key in self._overridden:
                located = ScenarioError(self.path, error.cause, f"--set {self._overridden[key]}")
            else:
                parents = (key[: end.start()] for end in reversed(list(re.finditer(r"[.\[]|$", key))))
                source = next((self._sources[parent] for parent in parents if parent in self._sources), self.path)
                located = ScenarioError(source, error.cause, key)
            raise located.with_traceback(error.__traceback__) from None

    def _section_of(self, key: str, given: str, by_first_word: Mapping[str, str]) -> str:
        owner = key.partition(".")[0]
        if owner in self.components:
            return given or "components"
        if section := by_first_word.get(owner.partition("[")[0], given):
            return section
        return "simulate" if key in SimulateSection.model_fields else ""

    def folder_of(self, key: str) -> Path:
        """What a path under this full key is relative to: its own file's folder, or for an override the present one."""
        if any(key == name or name.startswith(f"{key}.file") for name in self._overridden):
            return Path()
        return self._sources.get(key, self._sources.get(key.partition(".")[0], self.path)).parent

    def _folder_for(self, component: str, key: str) -> Path:
        folder = self.files[component, key] = self.folder_of(join("components", component, key))
        return folder

    def part(self, name: str, values: Mapping[str, Any], types: dict[str, type[Component]]) -> Component:
        """Make one component from its values, or give them to the one that an imported base has."""
        imported, folder = children_of(self._imported), functools.partial(self._folder_for, name)
        with inside(name):
            if name in imported and "type" not in values:
                return changed(imported[name], values, types, folder)
            return make_component(values, types, folder)

    def imported_connections(self) -> list[list[str]]:
        """List the ports that an imported base has joined, as long as `system` has not added to them."""
        return [[join(*end) for end in ends] for ends in connections_of(self._imported)]

    def _made(self, types: dict[str, type[Component]]) -> Iterator[tuple[str, Component]]:
        """Each component. The first of a shape counts for all of that shape, so too many parts are refused early."""
        least = len(self.components)
        limits.at_most(limits.PARTS, least, "parts in the model")
        shapes = {name: shape_of(values, types) for name, values in self.components.items()}
        uncounted = Counter(shapes.values())
        for name, values in self.components.items():
            component = self.part(name, values, types)
            least += (parts_in(component) - 1) * uncounted.pop(shapes[name], 0)
            limits.at_most(limits.PARTS, least, "parts in the model")
            yield name, component

    def system(self, types: dict[str, type[Component]]) -> System:
        """Make the components and connect them."""
        system = self._imported
        with self.locating("components"):
            if not self.components and not self.modelica and not getattr(self.sections.get("study"), "function", None):
                raise ModelError("the scenario has no components")
            self.drop_what_no_longer_fits(types)
            for name, component in self._made(types):
                if name in children_of(system):
                    system.replace(name, component)
                else:
                    system.add(name, component)
        for path, key, ports in self.connections:
            try:
                system.connect(*ports)
            except ModelError as error:
                raise ScenarioError(path, str(error), key) from None
        with self.locating("components"):
            run_as_fmus(system, self.components)
        for name in self.positions:
            if name not in children_of(system):
                cause = f"there is no such component. {nearest(name, children_of(system))}"
                raise ScenarioError(self._sources[f"layout.{name}"], cause, f"layout.{name}")
        set_positions(system, self.positions)
        return system


def parse_override(text: str) -> tuple[str, Any]:
    """The name and the value in "engine.J=0.3". A value that is not valid TOML is taken as text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ModelError("write it as name=value, such as engine.J=0.3", f"--set {text}")
    try:
        return name.strip(), parse_toml(f"value = {value}")["value"]
    except ValueError:
        return name.strip(), value.strip()


def _put(table: dict[str, Any], name: str, value: Any) -> None:
    """Set a value in nested tables. A number picks from a list, counting from 1; a list of one needs none."""
    first, _, rest = name.partition(".")
    inner = table.get(first)
    if isinstance(inner, list) and rest and inner and isinstance(inner[0], dict):
        number, _, after = rest.partition(".")
        if number.isdigit() and after and 1 <= int(number) <= len(inner):
            return _put(inner[int(number) - 1], after, value)
        if len(inner) > 1:
            raise ModelError(f"say which one, as in {first}.1.{rest}", f"--set {name}")
        return _put(inner[0], rest, value)
    if name in table or not rest or (inner is None and "." in "".join(table)):
        table[name] = value
        return None
    if not isinstance(inner, dict):
        table[first] = {}
    return _put(table[first], rest, value)


def dotted(table: Mapping[str, Any], prefix: str = "", whole: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """The values in nested tables, by dotted name. A table that names a file, or has a key in `whole`, is one value."""
    for key, value in table.items():
        # An empty table of start values sets nothing. A state machine's state of that name is still a state.
        are_start_values = key == "start" and prefix.rpartition(".")[2] != "states"
        nested = isinstance(value, Mapping) and (value or are_start_values)
        if nested and not is_file_entry(value) and value.keys().isdisjoint(whole):
            yield from dotted(value, join(prefix, key), whole)
        else:
            yield join(prefix, key), value
