"""A digest of the user's model alone, which is the same in every release of shaftline.

Checkpoints hold this digest, so what goes into it is a stored format. The samples in tests/released show any change.
"""

from __future__ import annotations

import ast
import dataclasses
import enum
import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from shaftline.model import Component, Port
from shaftline.model.declarations import Declaration
from shaftline.model.expr import Symbol
from shaftline.model.internal import root_of
from shaftline.model.snapshots import Snapshot, snapshot
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.model import Model, compiled_model

from .fingerprints import closure_of, global_names, is_ours, is_users, parts_of
from .syntax_trees import SourceFile, fields_of
from .user_choices import library_name, user_choices

_OF_DECLARATIONS = ("unit", "default", "start", "nominal", "grounded", "x", "y", "z", "jumps", "element", "sizes")
"""What a user says in declaring a member of a class, as far as it can change a result."""
_ADDED_TO_CLASSES = ("_declarations", "_arrays", "_icon", "_abc_impl", "_field_defaults")
"""What shaftline and Python keep in a user's class."""


def model_digest(thing: Any) -> str:
    """Make a digest of something that is studied, and of all that it refers to.

    Of shaftline's own classes and functions only the names count, and of its objects only what they were given. An
    object says what that is by a method `_as_given`. The user's functions count by their syntax, or by their bytecode
    where their source cannot be found. The content of a file that they read does not count.
    """
    return _Walk().digest(thing)


class _Walk:
    """One walk over all that a model refers to."""

    def __init__(self) -> None:
        self._source_file = functools.cache(SourceFile)
        self._packages: set[str] = set()
        """The installed packages that parts have come from. Their code counts as the user's."""

    def digest(self, root: Any) -> str:
        digest, waiting = hashlib.sha256(), [root]
        seen: dict[int, tuple[int, Any]] = {}  # each is kept alive, so that its id stays its own
        while waiting:
            thing = waiting.pop()
            thing = thing.item() if isinstance(thing, np.generic) else thing
            if isinstance(thing, bytes):
                word = hashlib.sha256(thing).hexdigest()
            elif isinstance(thing, str | int | float | complex | np.generic | Path | None):
                word = ascii(thing)
            elif id(thing) in seen:
                word = f"#{seen[id(thing)][0]}"
            else:
                if not isinstance(thing, tuple | ast.AST):  # which of those are one object is up to Python
                    seen[id(thing)] = len(seen), thing
                parts = list(self._parts(thing))
                word = f"[{len(parts)}"
                waiting += reversed(parts)
            digest.update(f"{word},".encode())
        return digest.hexdigest()

    def _parts(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, Snapshot):
            return user_choices(thing)
        if isinstance(thing, list | tuple):
            return thing
        if isinstance(thing, set | frozenset):
            return sorted(map(self.digest, thing))
        if isinstance(thing, Mapping):
            return thing.items()
        if isinstance(thing, ast.AST):
            return fields_of(thing)
        if isinstance(thing, type):
            return self._of_class(thing)
        if isinstance(thing, types.FunctionType):
            return self._of_function(thing)
        if isinstance(thing, Component):
            root, path = root_of(thing)
            return (root, path) if path else [snapshot(thing)]
        if isinstance(thing, Model | CompiledModel):
            model = compiled_model(thing) if isinstance(thing, Model) else thing
            return [model.snapshot] if model.snapshot else parts_of(model)
        if isinstance(thing, Symbol | Port) and hasattr(thing, "owner"):
            return thing.owner, thing.name
        if isinstance(thing, Declaration):
            return type(thing), {name: getattr(thing, name) for name in _OF_DECLARATIONS if hasattr(thing, name)}
        if hasattr(type(thing), "_as_given"):
            return type(thing), thing._as_given()
        if isinstance(thing, functools.cached_property):
            return [thing.func]
        if isinstance(thing, enum.Enum):
            return thing.name, thing.value
        if dataclasses.is_dataclass(thing) and (is_ours(type(thing)) or not hasattr(thing, "__dict__")):
            values = ((field, getattr(thing, field.name, None)) for field in dataclasses.fields(thing))
            return type(thing), {field.name: value for field, value in values if value is not field.default}
        return parts_of(thing)

    def _of_class(self, kind: type) -> Iterator[Any]:
        if is_ours(kind):
            yield library_name(kind)
            return
        yield kind.__qualname__
        if issubclass(kind, Component):
            self._packages.add(kind.__module__.partition(".")[0])
        if issubclass(kind, enum.Enum):
            yield {name: member.value for name, member in kind.__members__.items()}
        elif self._is_users(kind):
            yield kind.__bases__
            yield {name: member for name, member in sorted(vars(kind).items()) if _is_written(name, member)}
            fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
            yield [(field.name, field.default_factory) for field in fields]
            if "__slots__" in vars(kind):  # these take the place of the defaults among the members
                yield [field.default for field in fields]

    def _of_function(self, function: types.FunctionType) -> Iterator[Any]:
        yield function.__qualname__
        if not is_ours(function) or "<locals>" in function.__qualname__:
            yield closure_of(function)
        if self._is_users(function):
            code, known = function.__code__, function.__globals__
            yield self._source_file(code.co_filename).syntax_of(code) or code
            yield function.__defaults__, function.__kwdefaults__
            names = (name for name in sorted(set(global_names(code))) if not name.startswith("__"))
            yield {name: known[name] for name in names if name in known}

    def _is_users(self, definition: type | types.FunctionType) -> bool:
        module = definition.__module__
        return is_users(module) or module.partition(".")[0] in self._packages


def _is_written(name: str, member: Any) -> bool:
    """Tell whether the user wrote a member of a class. Those that Python adds differ from version to version."""
    if not name.startswith("__"):
        return name not in _ADDED_TO_CLASSES
    function = getattr(member, "__func__", member)
    if not isinstance(function, types.FunctionType) or name.startswith("__annotate"):
        return False
    is_generated = inspect.unwrap(function).__code__.co_qualname.startswith("__create_fn__")  # by `dataclass`
    return not is_generated and (function.__module__ or "").partition(".")[0] not in sys.stdlib_module_names
