"""What a scenario can name: component types, and shipped scenarios.

A library is a module whose `__all__` lists its component types. It may also offer the subject of a study, which a
scenario chooses by the table [study.<library>]. For that it defines `StudyKeys`, the pydantic model of that table, and
`study_subject(table, system, method)`, which gives the subject, and None or a call to take the place of the method's.
"""

import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

from shaftline.model import Component, ModelError
from shaftline.model.errors import nearest
from shaftline.modelica.origin import SUFFIX
from shaftline.tables.confinement import require_within_reach

from .text import ScenarioError

PathLike: TypeAlias = str | os.PathLike[str]
_PLUGIN = "shaftline_plugin_"


def shipped_scenarios() -> dict[str, Path]:
    """List the scenarios that come with shaftline.

    Returns:
        The file of each, by the name that `load_scenario` and the commands take.

    Example:
        >>> import shaftline as sl
        >>> sl.shipped_scenarios()["vehicle_launch"].name
        'vehicle_launch.toml'
    """
    (folder,) = importlib.import_module("shaftline.scenarios").__path__
    return {path.stem: path for path in sorted(Path(folder).glob("*.toml"))}


def find_scenario(source: PathLike, folder: Path = Path()) -> Path:
    """The file with this path, or else the shipped scenario with this name."""
    path, shipped = folder / source, shipped_scenarios()
    require_within_reach(path if os.path.lexists(path) else shipped.get(str(source), path))
    if os.path.isfile(path) or os.path.isfile(path / "package.mo"):
        return path
    if str(source) in shipped:
        return shipped[str(source)]
    if os.path.isdir(path):
        raise ScenarioError(source, "this is a folder, not a scenario file")
    like = f"*{SUFFIX}" if path.suffix.lower() == SUFFIX else "*.toml"
    nearby = [str(Path(source).with_name(file.name)) for file in path.parent.glob(like)]
    raise ScenarioError(source, f"there is no such file or shipped scenario. {nearest(source, [*nearby, *shipped])}")


def libraries() -> dict[str, ModuleType]:
    """Import the libraries that come with shaftline, by the prefix of their types."""
    components = importlib.import_module("shaftline.components")
    paths = {name: f"shaftline.components.{name}" for name in components.__all__}
    paths |= {name: f"shaftline.{name}" for name in ("controllers", "systems", "fmi")}
    paths |= importlib.import_module("shaftline.design.libraries").LIBRARIES
    return {prefix: importlib.import_module(path) for prefix, path in paths.items()}


def study_libraries() -> dict[str, ModuleType]:
    """Import the libraries that offer the subject of a study, by the name of their table in [study]."""
    return {name: module for name, module in libraries().items() if hasattr(module, "study_subject")}


def component_types(plugins: Iterable[PathLike] = ()) -> dict[str, type[Component]]:
    """List the component types that a scenario can name.

    Args:
        plugins: Python files with further component classes. Each is run.

    Returns:
        The classes, by the names that go after `type =` in a scenario.

    Raises:
        ModelError: A plugin is missing or fails, or has a type whose name is taken.

    Example:
        >>> import shaftline as sl
        >>> sl.component_types()["rotational.Inertia"](J=2)
        Inertia(J=2.0)
    """
    public = {
        f"{prefix}.{name}": getattr(module, name) for prefix, module in libraries().items() for name in module.__all__
    }
    types = {name: kind for name, kind in public.items() if isinstance(kind, type) and issubclass(kind, Component)}
    for plugin in map(Path, [plugins] if isinstance(plugins, str | os.PathLike) else plugins):
        for name, kind in _load_plugin(plugin).items():
            if types.setdefault(f"{plugin.stem}.{name}", kind) is not kind:
                raise ScenarioError(
                    plugin, f"the type {plugin.stem}.{name} exists already. Rename the file or the class"
                )
    return types


def find_type(name: object, types: dict[str, type[Component]]) -> type[Component]:
    """The class for a `type` key. A plugin's class may go by its bare name too."""
    if isinstance(name, str) and name in types:
        return types[name]
    own = [kind for kind in types.values() if kind.__name__ == name and not kind.__module__.startswith("shaftline.")]
    if len(set(own)) == 1:
        return own[0]
    words = str(name).split(".")
    if words[0] == "Modelica" and words[2:]:  # such as Modelica.Mechanics.Rotational.Components.Brake
        words = [words[2 if words[1] == "Mechanics" else 1], words[-1]]
    advice = nearest(".".join(words), types)
    if not advice.startswith("Did"):
        advice = "`shaftline list` shows the types, and --plugin brings in your own."
    raise ModelError(f"unknown type {name!r}. {advice}", "type")


def _load_plugin(path: Path) -> dict[str, type[Component]]:
    spec = importlib.util.spec_from_file_location(_PLUGIN + path.stem, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise ScenarioError(path, "there is no such Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.absolute().parent))  # so that it can import its neighbours
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise plugin_error(error, [path]) or ScenarioError(path, f"{type(error).__name__}: {error}") from error
    finally:
        sys.path.pop()
    classes = {name: kind for name, kind in vars(module).items() if isinstance(kind, type) and name[0] != "_"}
    return {n: k for n, k in classes.items() if issubclass(k, Component) and not k.__module__.startswith("shaftline.")}


def plugin_module(path: PathLike) -> ModuleType:
    """The module of a plugin that has just been loaded."""
    return sys.modules[_PLUGIN + Path(path).stem]


def plugin_error(error: BaseException, plugins: Iterable[PathLike]) -> ScenarioError | None:
    """The error with its file and line, if it came out of a plugin's code."""
    files = {Path(plugin).resolve(): plugin for plugin in plugins}
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if plugin := files.get(Path(frame.filename).resolve()):
            cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
            return ScenarioError(plugin, cause, f"line {frame.lineno}")
    return None
