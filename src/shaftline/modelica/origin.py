"""Where a system that was read from Modelica text came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shaftline.model import Component

SUFFIX = ".mo"
PART_TYPE = "modelica.Model"
"""The type by which a scenario names a Modelica model as one of its parts."""


@dataclass(frozen=True)
class Origin:
    """The arguments of `load_modelica` that give a model of the same shape again."""

    path: Path
    model: str | None
    libraries: tuple[Path, ...]
    shaping: Mapping[str, Any]
    """The values that it was instantiated with."""


def origin_of(component: Component) -> Origin | None:
    """Return where a whole Modelica model came from. Any other component, also a part of one, gives None."""
    return vars(component).get("_origin")


def class_name_of(component: Component | None) -> str:
    """Return the full name of the Modelica class that a component was translated from, or "" if there is none."""
    return getattr(component, "_class_name", "")


def is_modelica(path: Path) -> bool:
    """Tell whether a path is that of a Modelica file, or of the folder of a package."""
    return path.suffix.lower() == SUFFIX or (path / f"package{SUFFIX}").is_file()
