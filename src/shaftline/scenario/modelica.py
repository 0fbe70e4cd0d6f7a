"""Modelica models in scenarios: as the base of one, or as a part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shaftline.model import ModelError, System
from shaftline.modelica.loading import shaped_model

from .tables import located

KEYS = ("path", "model", "libraries")
"""The keys of a part's table that say which model it is. All others are its values."""


@dataclass
class ModelicaBase:
    """What a scenario, its bases and its overrides say about the Modelica model that it is built on."""

    path: Path
    model: str | None = None
    libraries: list[Path] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    """The values of the model's own parameters by dotted name, and those of its parts that shape it."""

    def choose(self, key: str, value: Any, folder: Path) -> None:
        """Take the value of `model` or `libraries`. Paths are relative to `folder`."""
        if key == "model":
            self.model = _model_name(value)
        else:
            self.libraries = _libraries(value, lambda: folder)


def modelica_part(values: Mapping[str, Any], folder: Callable[[str], Path]) -> tuple[System, dict[str, Any]]:
    """Read the model that a part's table names. Return it, and the values that are still to be given to it."""
    if not isinstance(values.get("path"), str | Path):
        raise ModelError('a Modelica model needs its file, as in path = "Drive.mo"', "path")
    path = located(values["path"], folder("path"))
    libraries = _libraries(values.get("libraries", []), lambda: folder("libraries"))
    given = {key: value for key, value in values.items() if key not in KEYS}
    system, left = shaped_model(path, _model_name(values.get("model")), libraries, given)
    return system, {key: given[key] for key in left}


def _model_name(value: object) -> str | None:
    if not isinstance(value, str | None):
        raise ModelError('expected the full name of a model, such as "Drives.Test"', "model")
    return value


def _libraries(value: object, folder: Callable[[], Path]) -> list[Path]:
    entries = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(entry, str | Path) and entry for entry in entries):
        raise ModelError("expected the name of a folder, or a list of them", "libraries")
    return [located(entry, folder()) for entry in entries]
