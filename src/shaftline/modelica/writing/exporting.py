"""Writes a system as one Modelica model, for version 4.0 of the Modelica Standard Library (MSL)."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from shaftline.model import Component, ModelError
from shaftline.runtime.files import replacing

SUFFIX = ".mo"


def export_modelica(system: Component, path: str | os.PathLike[str], *, description: str = "", **settings: Any) -> Path:
    """Write a system as a Modelica model, for version 4.0 of the Modelica Standard Library (MSL).

    The model keeps the hierarchy, the names, the parameters and the start values. A part is one of MSL's classes where
    that means the same, and otherwise a class of equations in the same file. Comments at the top of the file say what
    it does not carry.

    Args:
        system: A system, or one component.
        path: The file to write, whose name ends in .mo. The model gets that name.
        description: The model's description.
        **settings: Those of `simulate`. `start_time`, `stop`, `interval` and `tolerance` become the `experiment`
            annotation. With `initial="steady"`, the start values are those of the steady state.

    Returns:
        The path.

    Raises:
        ModelError: The system cannot be built, or has parts that Modelica cannot say. All of those are named.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> _ = line.add("wheel", rotational.Inertia(J=2, start={"w": 10}))
        >>> text = sl.export_modelica(line, "Wheel.mo", stop=5).read_text()
        >>> "Modelica.Mechanics.Rotational.Components.Inertia wheel(J = 2, w(start = 10, fixed = true)" in text
        True
    """
    return write_model(system, Path(path), description, settings)


def write_model(
    system: Component, path: Path, description: str, settings: dict[str, Any], left_out: Iterable[str] = ()
) -> Path:
    """Do the work of `export_modelica`. `left_out` names more that the file does not carry."""
    if path.suffix.lower() != SUFFIX:
        raise ModelError(f"the name of a Modelica file ends in {SUFFIX}, but this is '{path.name}'")
    from .whole_file import model_text  # it loads the compiler

    text = model_text(system, path.stem, description, settings, left_out)
    with replacing(path) as (file,):
        file.write(text)
    return path


def notes_in(path: Path) -> list[str]:
    """Read the comments at the top of a written file, which say what it does not carry."""
    head = path.read_text("utf-8").partition("\nmodel ")[0]
    return [line.removeprefix("// ") for line in head.replace("\n//   ", " ").splitlines()[1:]]
