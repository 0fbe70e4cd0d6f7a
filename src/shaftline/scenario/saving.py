"""Writes a system that was made in Python as a scenario file."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from shaftline.compiler.connections import merged
from shaftline.fmi import FMU
from shaftline.fmi.component import ports_given_to
from shaftline.fmi.exporting.clocks import evaluated
from shaftline.model import ArrayOf, Component, ModelError, Option, Port, System
from shaftline.model.errors import join
from shaftline.model.expr import Node, Symbol
from shaftline.model.internal import (
    all_parts,
    caveats_of,
    children_of,
    connections_of,
    declarations_of,
    declared,
    is_default,
    own_attributes_of,
    starts_of,
    table_caveats_of,
    values_of,
)
from shaftline.model.parameters import Setting
from shaftline.model.system import inside
from shaftline.modelica.loading import load_modelica
from shaftline.modelica.origin import PART_TYPE, Origin, class_name_of, origin_of
from shaftline.runtime.failures import warn
from shaftline.runtime.files import replacing
from shaftline.runtime.settings import check_settings, names_a_table
from shaftline.runtime.toolchain import spare_folder

from .assemble import Description
from .catalog import PathLike, component_types
from .output import require_folder
from .schema import FORMAT, SimulateSection
from .text import ScenarioError
from .writing import file_text, layout_table, modelica_keys, relative_path

Types = dict[str, type[Component]]


def save_scenario(system: System, path: PathLike, *, title: str = "", description: str = "", **settings: Any) -> Path:
    """Write a system as a scenario file, which the commands can run, tune and export.

    Values are written in SI where their unit is known without the connections.
    One that follows from the system's own parameters is written as its present number.
    The file is read back before it replaces an earlier one, so a system that it cannot hold exactly is refused.

    A model from `load_modelica` is written as its file, with the values that differ from those there.

    A class of your own is written as `file.Class`, after the Python file that defines it. Give that file as a plugin
    when you load the scenario.

    Args:
        system: The system. Unless it was read from Modelica, it has no ports, variables or equations of its own.
        path: The file to write. ".toml" is added if its name does not end so.
        title: The scenario's title.
        description: A paragraph for its report.
        **settings: The settings of `Model.simulate` for the section [simulate], such as `stop` and `outputs`.

    Returns:
        The path of the file.

    Raises:
        ModelError: A setting of the solver is wrong, or a scenario cannot hold some part. The message names it.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> wheel = line.add("wheel", rotational.Inertia(J=2, start={"w": 50}))
        >>> path = sl.save_scenario(line, "wheel.toml", stop=1)
        >>> sl.load_scenario(path).system["wheel"].J
        2.0
    """
    target = Path(path)
    if not target.name:
        raise ScenarioError(path, "give the scenario a file name")
    if target.suffix.lower() != ".toml":
        target = target.with_name(f"{target.name}.toml")
    origin = origin_of(system) if isinstance(system, System) else None
    if origin is None:
        _require_only_parts(system)
    require_folder(target.parent)
    types, plugins = _types_with_own(system)
    writer = _Writer(types, target.parent)
    words = {"title": title, "description": description}
    head: dict[str, Any] = {"format": FORMAT} | {key: text for key, text in words.items() if text}
    body = {"simulate": _checked_settings(settings), "layout": layout_table(system)}
    joined = connections_of(system)
    if origin is None:
        tables = {name: writer.table_of(part, name) for name, part in children_of(system).items()}
    else:
        fresh = _read_again(origin)
        head["base"], joined = relative_path(origin.path, target.parent), joined[len(connections_of(fresh)) :]
        own, tables = writer.tables_on_base(fresh, system)
        keys = modelica_keys(origin.model, origin.libraries, target.parent)
        body = {"modelica": keys | {"parameters": {**origin.shaping, **own} or None}, **body}
    text = file_text(head, [[join(*end) for end in ends] for ends in joined], tables, body)
    if plugins:
        text = f"# Its own types come in by: {' '.join(f'--plugin {name}.py' for name in plugins)}\n{text}"
    _require_same(system, _read_back(text, target.parent, types))
    with replacing(target) as (file,):
        file.write(text)
    warn(f"the scenario holds only the numbers, and not this doubt: {caveat}" for caveat in writer.caveats)
    return target


class _Writer:
    """Makes the table of each part. `caveats` collects the doubts that the tables cannot carry."""

    def __init__(self, types: Types, folder: Path) -> None:
        self._names = {kind: name for name, kind in reversed(types.items())}
        self._folder = folder
        self.caveats: list[str] = []

    def table_of(self, part: Component, path: str) -> dict[str, Any]:
        """Return the keys from which a scenario makes this part. Those of its inner parts are dotted."""
        if type(part) is System:
            raise ModelError("a scenario cannot hold a plain System as a part. Add its parts directly", path)
        if origin := origin_of(part):
            keys = {"type": PART_TYPE, "path": relative_path(origin.path, self._folder)}
            keys |= modelica_keys(origin.model, origin.libraries, self._folder)
            return {**keys, **origin.shaping, **self._changes(_read_again(origin), part, path, with_own_values=True)}
        own = {name: _setting(part, name) for name in values_of(part) if not is_default(part, name)}
        self.caveats += [f"for {join(path, name)}, {text}" for name, text in table_caveats_of(part).items()]
        if isinstance(part, FMU):
            return self._table_of_fmu(part, path, own)
        if _kind_of(part) not in self._names:
            raise ModelError(f"{type(part).__name__} is no type that a scenario can name", path)
        try:
            with inside(path):
                fresh = _kind_of(part)(**own)
        except TypeError as error:
            raise ModelError(f"a scenario gives a class only its parameters and options, but {error}", path) from None
        self.caveats += [f"for {path}, {text}" for text in caveats_of(part) if text not in caveats_of(fresh)]
        return {"type": self._names[_kind_of(part)], **own, **self._changes(fresh, part, path, with_own_values=False)}

    def tables_on_base(self, fresh: System, system: System) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """Return what has changed in a Modelica model since it was read: its own values, and the table of each part."""
        tables = {}
        for name, part in children_of(system).items():
            made = children_of(fresh).get(name)
            is_same = made is not None and _sort_of(made) == _sort_of(part) and not origin_of(part)
            tables[name] = (
                self._changes(made, part, name, with_own_values=True) if made and is_same else self.table_of(part, name)
            )
        return _own_changes(fresh, system, with_values=True), tables

    def _table_of_fmu(self, fmu: FMU, path: str, own: dict[str, Any]) -> dict[str, Any]:
        file = Path(own["path"]).absolute()
        if file.is_relative_to(spare_folder()):
            raise ModelError("this FMU is a temporary one. Export the part to a file, and import that", path)
        ports = {"ports": ports_given_to(fmu)} if ports_given_to(fmu) else {}
        return {"type": "fmi.FMU", **own, "path": relative_path(file, self._folder), **ports}

    def _changes(self, fresh: Component, part: Component, path: str, *, with_own_values: bool) -> dict[str, Any]:
        """Return the keys that turn a part as its class makes it into the part as it is."""
        changes = _own_changes(fresh, part, with_values=with_own_values)
        for name, child in children_of(part).items():
            made, where = children_of(fresh).get(name), join(path, name)
            if made is None:
                raise ModelError("a scenario cannot add a part to the inside of another", where)
            if _sort_of(made) == _sort_of(child) and _options(made) == _options(child):
                inner = self._changes(made, child, where, with_own_values=True)
            else:
                # In a scenario, a new type takes over the values that the old part was given, unless others are stated.
                taken_over = (key for key in values_of(child) if key in values_of(made) and not is_default(made, key))
                inner = {key: _setting(child, key) for key in taken_over} | self.table_of(child, where)
            changes |= {join(name, key): value for key, value in inner.items()}
        return changes


def _own_changes(fresh: Component, part: Component, *, with_values: bool) -> dict[str, Any]:
    """Return the start values, and perhaps the parameters, in which a part differs from one that is newly made."""
    changes = {f"start.{name}": _stored(value) for name, value in _new(starts_of(fresh), starts_of(part))}
    if with_values:
        changes |= {name: _setting(part, name) for name, _ in _new(values_of(fresh), values_of(part))}
    return changes


def _read_again(origin: Origin) -> System:
    return load_modelica(origin.path, origin.model, libraries=origin.libraries, parameters=origin.shaping)


def _sort_of(part: Component) -> type[Component] | str:
    """Return what two parts of one type share. Each that was read from Modelica has a class of its own."""
    return class_name_of(part) or _kind_of(part)


def _kind_of(part: Component) -> type[Component]:
    """Return the class that a part was made by. Some make a subclass of the same name, with a member for each stage."""
    return next(kind for kind in reversed(type(part).__mro__) if kind.__name__ == type(part).__name__)


def _options(part: Component) -> list[Any]:
    return [values_of(part)[name] for name in declared(part, Option)]


def _new(made: Mapping[str, Any], present: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the values that are not those which the class itself gives."""
    for name, value in present.items():
        if name not in made or _shape(made[name]) != _shape(value):
            yield name, value


def _shape(value: Any) -> Any:
    """Return what an expression says, in a form that is equal for two parts of one class."""
    if isinstance(value, Symbol):
        return _sort_of(value.owner), value.name
    if isinstance(value, tuple):
        return tuple(map(_shape, value))
    return (value.op, *map(_shape, value.args)) if isinstance(value, Node) else repr(value)


def _setting(part: Component, name: str) -> Any:
    """Return a parameter or an option as a scenario holds it."""
    value = values_of(part)[name]
    return _numbers_in(value) if isinstance(declarations_of(part)[name], ArrayOf) else _stored(value)


def _numbers_in(value: Any) -> Any:
    return [_numbers_in(entry) for entry in value] if isinstance(value, tuple) else evaluated(value)


def _stored(value: Any) -> Any:
    value = evaluated(value)
    is_constant = isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], tuple) and len(value[0]) == 2
    return value[0][1] if is_constant and value[0][0] == 0 else value


def _require_only_parts(system: object) -> None:
    if not isinstance(system, System):
        raise ModelError(f"expected a System, but got {system!r}. Add a single component to one", "system")
    has_members = not all(isinstance(member, Setting) for member in declarations_of(system).values())
    if has_members or type(system).equations is not System.equations:
        cause = "a scenario holds only parts and connections, and this system has ports, variables or equations"
        raise ModelError(f"{cause} of its own. Add it to a plain System, and save that", "system")
    if not children_of(system):
        raise ModelError("the system is empty. Add components to it", "system")


def _types_with_own(system: System) -> tuple[Types, list[str]]:
    """Return the library's types with the user's own, and the names of the files that define those."""
    types, plugins = component_types(), []
    known = set(types.values())
    for _, part in list(all_parts(system))[1:]:
        kind = _kind_of(part)
        if kind in known or kind is System or kind.__module__.startswith("shaftline."):
            continue
        module = sys.modules.get(kind.__module__)
        if getattr(module, kind.__name__, None) is not kind:
            continue  # it is made inside a function, so a scenario cannot name it
        file = getattr(module, "__file__", None)
        stem = Path(file).stem if file else "my_parts"  # a notebook's classes have to be put into a file
        types[f"{stem}.{kind.__name__}"] = kind
        plugins.append(stem)
    return types, list(dict.fromkeys(plugins))


def _checked_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in settings.items() if value is not None}
    if "outputs" in given:
        given["outputs"] = [given["outputs"]] if isinstance(given["outputs"], str) else list(given["outputs"])
    solver = {name: value for name, value in given.items() if name != "outputs"}
    if "stop" not in solver or names_a_table(solver["stop"]):
        solver["stop"] = sys.float_info.max
    check_settings(**solver)
    return {name: given[name] for name in SimulateSection.model_fields if name in given}


def _read_back(text: str, folder: Path, types: Types) -> System:
    folder.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(suffix=".toml", prefix=".shaftline-draft-", dir=folder)
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
        return Description(Path(draft), {}).system(types)
    except ScenarioError as error:
        raise ModelError(f"a scenario cannot hold this system: {str(error).removeprefix(f'{draft}: ')}") from None
    finally:
        os.unlink(draft)


def _require_same(system: System, read: System) -> None:
    ours, theirs = dict(_facts(system)), dict(_facts(read))
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            raise ModelError("a scenario cannot hold this as it is, so nothing was written", name)


def _facts(system: System) -> Iterable[tuple[str, Any]]:
    """Yield all that decides a system's behaviour, with each expression worked out."""
    for path, part in all_parts(system):
        if isinstance(part, System):
            yield join(path, "connections"), sorted(map(sorted, merged(connections_of(part))))
        if class_name_of(part):  # Its values may follow from what is known only once a run has started.
            yield join(path, "type"), class_name_of(part)
            yield from ((join(path, name), _shape(value)) for name, value in values_of(part).items())
            yield from ((join(path, "start", name), _shape(value)) for name, value in starts_of(part).items())
        elif path:
            yield join(path, "type"), _kind_of(part)
            if not type(part).__module__.startswith("shaftline."):
                yield from ((join(path, name), _digest(value)) for name, value in own_attributes_of(part).items())
            for prefix, values in (("", values_of(part)), ("start", starts_of(part))):
                for name, value in values.items():
                    is_file = isinstance(part, FMU) and name == "path"
                    yield join(path, prefix, name), Path(value).resolve() if is_file else _worked_out(value)


def _worked_out(value: Any) -> Any:
    try:
        value = evaluated(value)
    except ModelError:
        return _shape(value)
    if isinstance(value, tuple):
        return tuple(map(_worked_out, value))
    return (value.magnitude, str(value.units)) if hasattr(value, "units") else value


def _digest(value: Any) -> object:
    """Stand in for something that a user's class keeps for itself. Parts and symbols are compared elsewhere."""
    from shaftline.design.execution.fingerprints import fingerprint

    if isinstance(value, Mapping):
        return [(key, _digest(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_digest(item) for item in value]
    return type(value).__name__ if isinstance(value, Component | Node | Port) else fingerprint(value)
