"""Places in Modelica text, and the error that names one."""

import os
from dataclasses import dataclass
from pathlib import Path

from shaftline.model.errors import ModelError

BUILTIN_FOLDER = Path(__file__).parent / "builtin"
_BUILTIN_PREFIX = f"{BUILTIN_FOLDER}{os.sep}"


@dataclass(frozen=True, slots=True)
class Place:
    """A line of a file, counted from 1."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


def is_builtin(place: Place) -> bool:
    """Whether a place is in the text of a built-in class."""
    return place.file.startswith(_BUILTIN_PREFIX)


class Refusal(ModelError):
    """The error for some text. It keeps the arguments of `refusal`, so that it can be given a better place."""

    arguments: tuple[Place, str, str]


def refusal(place: Place, cause: str, name: str = "") -> ModelError:
    """Make the error for text that is wrong or not understood. `name` is the class, part or variable concerned."""
    error = Refusal(f"{place}: {name}: {cause}" if name else f"{place}: {cause}")
    error.arguments = place, cause, name
    return error
