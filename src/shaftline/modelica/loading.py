"""Reads a Modelica model into a system."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from shaftline.model import System

PathLike: TypeAlias = str | os.PathLike[str]


def load_modelica(
    path: PathLike,
    model: str | None = None,
    *,
    library: PathLike | Iterable[PathLike] = (),
    parameters: Mapping[str, Any] | None = None,
) -> System:
    """Read a model from Modelica text."""
    from .instantiation import instantiate
    from .translation.translator import translate

    libraries = [Path(each) for each in ([library] if isinstance(library, str | os.PathLike) else library)]
    system = translate(instantiate(Path(path), model, libraries))
    for name, value in (parameters or {}).items():
        system.set(name, value)
    return system
