"""A digest of a function and all that it refers to, which is the same in every process of one installation.

Checkpoints of release 0.1.0 hold this digest, so it has to stay the same for a function that uses nothing of ours.
"""

from __future__ import annotations

import functools
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from shaftline.model import Component
from shaftline.model.expr import Node
from shaftline.modelica.translation.parts import text_of
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.model import Model, compiled_model

_Scalar: TypeAlias = str | int | float | complex | np.generic | Path | None
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_PASSING = ("_revision", "_built", "_names", "_symbols", "_shaftline_source")
"""What a component keeps that differs from one process to the next."""


def is_ours(definition: Any) -> bool:
    """Tell whether a class or a function is part of shaftline."""
    return (definition.__module__ or "").partition(".")[0] == "shaftline"


def is_users(module_name: str | None) -> bool:
    """Tell whether a module is the user's own code, and not an installed library."""
    if (module_name or "").partition(".")[0] == "shaftline" or module_name in sys.builtin_module_names:
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    return not file or not (file.startswith(_INSTALLED) or "site-packages" in file)


def fingerprint(*things: Any) -> str:
    """Make a digest of some things and of all that they refer to.

    Comments and line numbers do not count. Nor does the content of a file that the code reads.
    """
    digest = hashlib.sha256()
    for thing in _reachable(things):
        if isinstance(thing, bytes):
            digest.update(thing)
        elif isinstance(thing, _Scalar):
            digest.update(f"{thing!r},".encode(errors="backslashreplace"))
        else:
            digest.update(type(thing).__name__.encode())
    return digest.hexdigest()


def refers_to_ours(root: Any) -> bool:
    """Tell whether the fingerprint of something depends on the insides of shaftline, and so on the release."""
    return any(
        is_ours(each if isinstance(each, type | types.FunctionType) else type(each)) for each in _reachable(root)
    )


def _reachable(root: Any) -> Iterator[Any]:
    """Yield a thing and all that it refers to."""
    seen, waiting = dict[int, Any](), [root]
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, bytes | _Scalar):
            yield thing
        elif isinstance(thing, tuple) or id(thing) not in seen:
            seen[id(thing)] = thing  # kept alive, so that its id stays its own
            yield thing
            waiting += parts_of(thing)


def parts_of(thing: Any) -> Iterator[Any]:
    """Yield what a thing consists of, as far as that can change what it computes."""
    if isinstance(thing, list | tuple):
        yield from (*thing, len(thing))
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(fingerprint, thing))
    elif isinstance(thing, Mapping):
        yield from thing.items()
    elif isinstance(thing, np.ndarray):
        yield from (thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes())
    elif isinstance(thing, types.CodeType):
        yield from (thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames)
    elif isinstance(thing, types.ModuleType):
        yield thing.__name__
        if is_users(thing.__name__):
            yield {name: value for name, value in vars(thing).items() if not name.startswith("__")}
    elif isinstance(thing, types.FunctionType):
        yield thing.__qualname__
        yield closure_of(thing)
        if is_users(thing.__module__):
            yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
            yield {name: thing.__globals__[name] for name in global_names(thing.__code__) if name in thing.__globals__}
    elif isinstance(thing, type):
        yield thing.__qualname__
        if text := text_of(thing):
            yield text
        if is_users(thing.__module__):
            yield from (thing.__bases__, {k: v for k, v in vars(thing).items() if k != "__firstlineno__"})
    elif isinstance(thing, functools.partial):
        yield from (thing.func, thing.args, thing.keywords)
    elif isinstance(thing, Model | CompiledModel):
        model = compiled_model(thing) if isinstance(thing, Model) else thing
        yield from (model.program.source, model.parameters)
    elif type(thing).__module__.partition(".")[0] in ("pint", "pandas") and hasattr(thing, "__array__"):
        yield from (np.asarray(getattr(thing, "magnitude", thing)), str(getattr(thing, "units", "")))
    elif isinstance(thing, Node):
        yield from (thing.op, thing.args, getattr(thing, "name", None))
    else:
        yield type(thing)
        if isinstance(thing, types.MethodType | property | staticmethod | classmethod | np.ufunc):
            yield [getattr(thing, name, None) for name in ("__self__", "__func__", "fget", "__name__")]
        elif isinstance(thing, types.BuiltinFunctionType):
            yield thing.__name__
        elif isinstance(state := getattr(thing, "__dict__", None), dict) and _has_own_data(thing):
            yield {k: v for k, v in state.items() if k not in _PASSING or not isinstance(thing, Component)}


def _has_own_data(thing: Any) -> bool:
    """Tell whether an object's attributes count. Those of a library's, such as a logger, change by themselves."""
    module = type(thing).__module__
    ours = module.startswith("shaftline.") and not module.startswith(("shaftline.runtime", "shaftline.compiler"))
    plain = module.startswith(("scipy.interpolate", "numpy.polynomial")) or isinstance(thing, types.SimpleNamespace)
    return ours or plain or is_users(module) or hasattr(thing, "__wrapped__")


def closure_of(function: types.FunctionType) -> list[Any]:
    """List the values that a function takes from the functions around it."""
    return [cell.cell_contents for cell in function.__closure__ or () if "empty" not in repr(cell)[-8:]]


def global_names(code: types.CodeType) -> list[str]:
    """List the names that some code may look up among the globals."""
    inner = (name for const in code.co_consts if isinstance(const, types.CodeType) for name in global_names(const))
    return [*code.co_names, *inner]
