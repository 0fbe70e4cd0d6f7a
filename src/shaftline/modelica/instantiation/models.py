"""Finds the model that the user means, and instantiates it."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from shaftline.model.errors import ModelError, listing
from shaftline.modelica.instances import Instance
from shaftline.modelica.syntax import tree
from shaftline.modelica.syntax.parser import parse_expression

from .assembly import Assembly
from .equations import Equations
from .library import Definition, Library
from .limits import MAX_EVALUATION_DEPTH, MAX_LEVELS, Fault
from .restrictions import check_name
from .scopes import Class

_FRAMES = 20 * MAX_EVALUATION_DEPTH
"""Python's stack must hold this many more calls, so that our own limits are met before Python's."""
_MOST_LISTED = 30
_STACK_LOCK = threading.RLock()


def instantiate(
    path: str | os.PathLike[str],
    model: str | None = None,
    libraries: Iterable[str | os.PathLike[str]] = (),
    modifiers: Mapping[str, object] | None = None,
) -> Instance:
    """Read a Modelica model, and resolve it to a tree of scalars.

    Args:
        path: A file, or the folder of a package. A file within a package brings the packages around it along.
        model: The model's name, in full or from the file's own classes on. It may be left out if there is only one.
        libraries: Packages that the model uses, or folders that hold them.
        modifiers: New values of parameters, by their dotted names, in SI units. An array's is a list.

    Returns:
        The model's instance.

    Raises:
        ModelError: The text is wrong, or uses what shaftline does not support. The message gives file and line.
    """
    with _deep_stack():
        evaluator = Equations(Library(Path(path), [Path(library) for library in libraries]), modifiers or {})
        try:
            root = Assembly(evaluator).instance_of(_chosen(evaluator, path, model))
        finally:
            evaluator.release()
    root.digests = sorted(evaluator.library.digests)
    return root


def _chosen(evaluator: Equations, path: str | os.PathLike[str], model: str | None) -> Class:
    """The class of the model that is named, or else of the only one."""
    try:
        return _named(evaluator, model or _only_model(evaluator.library, Path(path)))
    except Fault as fault:
        raise ModelError(f"{path}: {fault}") from None


@contextmanager
def _deep_stack() -> Iterator[None]:
    with _STACK_LOCK:
        before = sys.getrecursionlimit()
        sys.setrecursionlimit(before + _FRAMES)
        try:
            yield
        finally:
            sys.setrecursionlimit(before)


def _given(library: Library) -> list[Definition]:
    """The classes of the user's file or folder."""
    found = []
    for name in library.given_names:
        first, *rest = (*library.within, name)
        definition = library.top(first)
        assert definition is not None
        for part in rest:
            definition = definition.child(part)
        found.append(definition)
    return found


def _models_in(definitions: list[Definition], level: int = 0) -> list[Definition]:
    found = []
    for definition in definitions:
        syntax = definition.syntax
        if syntax.kind == "package" and level < MAX_LEVELS:
            inner = [element.name for element in definition.elements if isinstance(element, tree.Class)]
            names = dict.fromkeys([*inner, *definition.stored_names])
            found += _models_in([definition.child(name) for name in names], level + 1)
        elif syntax.kind in ("model", "block", "class") and not syntax.prefixes & {"partial", "protected"}:
            found.append(definition)
    return found


def _only_model(library: Library, path: Path) -> str:
    """The one model that can be simulated. Models that only serve as parts of others do not count."""
    models = _models_in(_given(library))
    used = {
        element.type.parts[-1] for model in models for element in model.elements if isinstance(element, tree.Component)
    }
    experiments = [model for model in models if "experiment" in model.syntax.annotations]
    unused = [model for model in models if model.syntax.name not in used or model in experiments]
    candidates = experiments if len(experiments) == 1 else unused or models
    if len(candidates) == 1:
        return candidates[0].name
    if not candidates:
        raise ModelError(f"{path} holds no model that can be simulated")
    names = listing((model.name for model in experiments + candidates), _MOST_LISTED)
    raise ModelError(f"{path} holds several models, so choose one with --model (in Python, `model`): {names}")


def _named(evaluator: Equations, model: str) -> Class:
    """The class of a name that is full, or that starts within the user's file."""
    library = evaluator.library
    try:
        name = parse_expression(model, "the model's name")
    except ModelError:
        name = None
    if not isinstance(name, tree.Name) or any(name.subscripts):
        raise Fault(f"{model!r} is not the name of a Modelica class")
    parts = tuple(filter(None, name.parts))
    is_full = len(parts) > len(library.within) and parts[: len(library.within)] == library.within
    if parts[0] in library.given_names and not is_full:
        parts = (*library.within, *parts)
    elif not library.top(parts[0]):
        models = [each.name for each in _models_in(_given(library))]
        matches = [each for each in models if each.endswith(f".{model}")]
        if len(matches) > 1:
            raise Fault(f"{model} may mean {listing(matches, _MOST_LISTED)}. Give the full name")
        if not matches:
            raise Fault(f"there is no model {model}. It holds {listing(models, _MOST_LISTED) or 'none'}")
        return _named(evaluator, matches[0])
    found = evaluator.as_class(evaluator.find_path(parts, None))
    if found.definition is None:
        raise Fault(f"{model} is a predefined name, so it cannot be that of a model")
    check_name(found.definition.syntax)
    return found
