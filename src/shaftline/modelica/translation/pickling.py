"""Turns a tree of parts into bytes and back, however deeply its expressions and references are nested."""

import io
import pickle
from typing import Any

from shaftline.model.expr import Node

from ..instances import Connector, Instance, Scalar

_LINKED = (Instance, Scalar, Connector, Node)
"""The objects that refer to each other. Each is pickled by itself, with numbers in the place of the others."""


class _Writer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.linked: list[Any] = []
        self._numbers: dict[int, int] = {}

    def persistent_id(self, thing: Any) -> tuple[int, type] | None:
        if not isinstance(thing, _LINKED):
            return None
        if self._numbers.setdefault(id(thing), len(self.linked)) == len(self.linked):
            self.linked.append(thing)
        return self._numbers[id(thing)], type(thing)


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.linked: list[Any] = []

    def persistent_load(self, key: tuple[int, type]) -> Any:
        number, kind = key
        if number == len(self.linked):
            self.linked.append(object.__new__(kind))
        return self.linked[number]


def tree_to_bytes(root: Instance) -> bytes:
    """Pickle a tree."""
    file = io.BytesIO()
    writer = _Writer(file)
    writer.dump(root)
    for thing in writer.linked:  # The list grows meanwhile.
        slots = (name for kind in type(thing).__mro__ for name in getattr(kind, "__slots__", ()))
        writer.dump({name: getattr(thing, name) for name in slots} | getattr(thing, "__dict__", {}))
    return file.getvalue()


def tree_from_bytes(data: bytes) -> Instance:
    """Make the tree again that `tree_to_bytes` was given."""
    reader = _Reader(io.BytesIO(data))
    root: Instance = reader.load()
    for thing in reader.linked:
        for name, value in reader.load().items():
            setattr(thing, name, value)
    return root
