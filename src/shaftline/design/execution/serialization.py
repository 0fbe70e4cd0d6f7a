"""Packs a subject into bytes that another process can use with no file in common, and without compiling equations."""

from __future__ import annotations

import copy
import dataclasses
import io
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import cloudpickle

from shaftline.fmi.importing.contents import Contents
from shaftline.model import Component
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.native import Binary
from shaftline.runtime.toolchain import spare_folder

from .fingerprints import is_users


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CompiledModel):
            # The equations are not needed to run, and may be nested too deeply to pickle.
            empty: dict[str, Any] = {
                name: [] for name in ("equations", "contacts", "clauses", "requirements", "balances")
            }
            flat = dataclasses.replace(thing.flat, **empty, energy={}, default_starts={})
            return (
                _model,
                (thing.program.source,),
                {k: v for k, v in vars(thing).items() if k != "binary"} | {"flat": flat},
            )
        if isinstance(thing, Component):
            return _blank, (type(thing),), thing.__getstate__()
        if isinstance(thing, Contents):
            state = {key: value for key, value in vars(thing).items() if key != "path"}
            return _fmu, (thing.path.name, thing.path.read_bytes()), state
        return super().reducer_override(thing)


def pack(subject: object) -> bytes:
    """Pickle a subject, with those of the user's own modules that are single files.

    Packages do not go along, and must be installed on the workers.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in copy.copy(sys.modules).items()
        if "." not in name and name not in registered and not hasattr(module, "__path__")
        if str(getattr(module, "__file__", "")).endswith(".py") and module.__name__ == name and is_users(name)
    ]
    file = io.BytesIO()
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        _Packer(file, pickle.HIGHEST_PROTOCOL).dump(subject)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _blank(kind: type[Component]) -> Component:
    return object.__new__(kind)


def _model(source: str) -> CompiledModel:
    model = object.__new__(CompiledModel)
    model.binary = Binary(source)
    return model


def _fmu(name: str, archive: bytes) -> Contents:
    contents = object.__new__(Contents)
    contents.path = Path(tempfile.mkdtemp(dir=spare_folder()), name)
    contents.path.write_bytes(archive)
    return contents
