"""Places in Modelica text, and the error that names one."""

from dataclasses import dataclass

from shaftline.model.errors import ModelError


@dataclass(frozen=True, slots=True)
class Place:
    """A line of a file, counted from 1."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


def refusal(place: Place, cause: str, name: str = "") -> ModelError:
    """Make the error for text that is wrong or not understood. `name` is the class, part or variable concerned."""
    return ModelError(f"{place}: {name}: {cause}" if name else f"{place}: {cause}")
