"""Tells what the user chose in a system from what the library filled in, which the next release may do otherwise."""

from __future__ import annotations

import contextlib
import hashlib
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shaftline.fmi.component import FMU, archive_of, ports_given_to
from shaftline.model import Component, ModelError, Option, Port, System
from shaftline.model.arrays import ArrayOf, array_name
from shaftline.model.errors import join
from shaftline.model.expr import Node, Symbol, walk
from shaftline.model.internal import declarations_of, declared, own_attributes_of
from shaftline.model.parameters import REQUIRED
from shaftline.model.snapshots import Snapshot, snapshot, source_of
from shaftline.modelica.translation.parts import text_of

from .fingerprints import is_ours

_DIGITS = 12
"""Values are compared to this many digits, as the last ones depend on how a unit was converted."""


def library_name(kind: type) -> str:
    """Name one of our classes in a way that lasts when its private module moves."""
    _, package, library, *_ = *kind.__module__.split("."), "", ""
    return join(library if package == "components" else "", kind.__qualname__)


def user_choices(system: Snapshot) -> list[tuple[str, str, Any]]:
    """List the types, values and connections that the user chose, each after a dotted name and a word for its sort.

    Defaults are left out. So is the inside of a library's system, except where it differs from a new one's.
    """
    return list(_Reader().new_part(system, "", _paths(system, "")))


def _paths(part: Snapshot, path: str) -> dict[int, str]:
    """Give the dotted name of each component, by its id."""
    paths = {id(part.component): path}
    for name, inner in part.parts.items():
        paths |= _paths(inner, join(path, name))
    return paths


class _Reader:
    """Reads one system. It keeps each part that it makes for comparison, so that no two parts have one id."""

    def __init__(self) -> None:
        self._fresh: list[Snapshot] = []

    def new_part(self, part: Snapshot, path: str, paths: dict[int, str]) -> Iterator[tuple[str, str, Any]]:
        """Yield the choices in a part that the user made."""
        component = part.component
        if source := source_of(component):
            yield path, "source", source.data
            yield from self._changes(part, source.as_made, path, paths | _paths(source.as_made, path))
            return
        kinds = [kind for kind in type(component).__mro__ if issubclass(kind, Component)]
        library = next(kind for kind in kinds if is_ours(kind) and _is_importable(kind))
        given = _given_values(part)
        yield path, "type", type(component) if not is_ours(type(component)) else library_name(library)
        if text := text_of(type(component)):  # a part that was taken out of its Modelica model
            yield path, "text", text
        if isinstance(component, FMU):
            del given["path"]
            yield path, "file", (archive_of(component), ports_given_to(component))
        if not is_ours(type(component)):
            yield path, "attributes", _plain(dict(sorted(own_attributes_of(component).items())), paths)
        for name in sorted(given):
            if _departs(declarations_of(component)[name], given[name]) is not False:
                yield join(path, name), "value", _plain(given[name], paths)
        fresh = self._made_again(library, given) or Snapshot(component, {}, (), {}, {}, ())
        yield from self._changes(part, fresh._replace(values=part.values), path, paths | _paths(fresh, path))

    def _made_again(self, kind: type[Component], given: Mapping[str, Any]) -> Snapshot | None:
        """Make a library's system as it is before the user changes its inside. Any other type gives None."""
        if not issubclass(kind, System) or kind.build is System.build:
            return None
        try:
            fresh = snapshot(
                kind(**{name: v for name, v in given.items() if array_name(name) in declarations_of(kind)})
            )
        except ModelError:  # a subclass may have supplied a value, and then all of the inside counts
            return None
        self._fresh.append(fresh)
        return fresh

    def _changes(
        self, part: Snapshot, made: Snapshot, path: str, paths: dict[int, str]
    ) -> Iterator[tuple[str, str, Any]]:
        """Yield all in which a part differs from what shaftline made."""
        for sort, now, then in (("value", part.values, made.values), ("start", part.starts, made.starts)):
            for name in sorted(now):
                if name not in then or not _is_same(now[name], then[name], paths):
                    yield join(path, name), sort, _plain(now[name], paths)
        if added := _connections(part) - _connections(made):
            yield path, "connections", sorted(added)
        for name in sorted(part.parts):
            inner, counterpart = part.parts[name], made.parts.get(name)
            if counterpart and _is_same_type(inner, counterpart):
                yield from self._changes(inner, counterpart, join(path, name), paths)
            else:
                yield from self.new_part(inner, join(path, name), paths)


def _is_importable(kind: type) -> bool:
    """Tell a class of the library from one that it derives as needed, as for each FMU."""
    return getattr(sys.modules[kind.__module__], kind.__qualname__, None) is kind


def _given_values(part: Snapshot) -> dict[str, Any]:
    """Return the values that were given, and those that a part has chosen by them in place of a plain default."""
    defaulted = set(part.defaulted)
    is_given = {name: defaulted.isdisjoint((name, array_name(name))) for name in part.values}
    settings = declarations_of(part.component)
    return {name: value for name, value in part.values.items() if is_given[name] or _departs(settings[name], value)}


def _departs(setting: Any, value: Any) -> bool | None:
    """Tell whether a value differs from the plain default of its setting. Without one, the answer is None."""
    is_array = isinstance(setting, ArrayOf) or setting.name != array_name(setting.name)
    if not is_array and setting.default is not REQUIRED and not callable(setting.default):
        with contextlib.suppress(ModelError):
            return not _is_same(setting.accept(setting.default), value, {})
    return None


def _is_same_type(part: Snapshot, other: Snapshot) -> bool:
    if type(part.component) is not type(other.component):
        return False
    options = declared(part.component, Option)
    return all(_is_same(part.values.get(name), other.values.get(name), {}) for name in options)


def _is_same(value: Any, other: Any, paths: Mapping[int, str]) -> bool:
    return value is other or repr(_plain(value, paths)) == repr(_plain(other, paths))


def _connections(part: Snapshot) -> set[tuple[str, ...]]:
    return {tuple(sorted(join(*end) for end in ends)) for ends in part.connections}


def _plain(value: Any, paths: Mapping[int, str]) -> Any:
    """Round the numbers in a value, and put names in the place of the parts and symbols of the system."""
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}")
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), paths)
    if isinstance(value, list | tuple):
        return [_plain(entry, paths) for entry in value]
    if isinstance(value, Mapping):
        return {key: _plain(entry, paths) for key, entry in value.items()}
    if isinstance(value, Component) and id(value) in paths:
        return "part", paths[id(value)]
    if isinstance(value, Symbol | Port) and hasattr(value, "owner"):
        return "member", _plain(value.owner, paths), value.name
    if hasattr(value, "units") and hasattr(value, "magnitude"):
        return _plain(value.magnitude, paths), str(value.units)
    return _formula(value, paths) if isinstance(value, Node) else value


def _formula(root: Node, paths: Mapping[int, str]) -> str:
    """Make a digest of an expression, which may be too deep for recursion."""
    digests: dict[int, str] = {}
    for node in walk(root, digests):
        operands = [digests[id(each)] if isinstance(each, Node) else _plain(each, paths) for each in node.args]
        words = _plain(node, paths) if isinstance(node, Symbol) else (node.op, operands)
        digests[id(node)] = hashlib.sha256(repr(words).encode()).hexdigest()
    return digests[id(root)]
