"""Table parameters that a scenario gives as files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from shaftline.model import Component, Map, ModelError, Table, units
from shaftline.model.internal import declarations_of, split_at_part
from shaftline.tables.confinement import require_within_reach
from shaftline.tables.curves import read_curve, read_map
from shaftline.tables.decoding import refuse_escaped_path


def is_file_entry(value: object) -> bool:
    """Whether a value is written as { file = "...", ... }."""
    return isinstance(value, Mapping) and isinstance(value.get("file"), str | Path) and "type" not in value


def located(file: object, folder: Path) -> Path:
    """The file that a scenario in `folder` names."""
    if not isinstance(file, str | Path) or not file:
        raise ModelError('expected the name of a file, as in file = "run.csv"', "file")
    path = folder / str(file).replace("\\", "/")
    refuse_escaped_path(path)
    require_within_reach(path)
    return path


def with_rows(owner: Component | type[Component], key: str, value: Any, folder: Callable[[str], Path]) -> Any:
    """The value for a dotted key of a component: the rows of the file, if it names one for a table."""
    if not isinstance(value, str | Path | Mapping):
        return value
    name = key
    if isinstance(owner, Component):
        _, owner, name = split_at_part(owner, key)
    declaration = declarations_of(owner).get(name)
    if not isinstance(declaration, Table | Map) or _is_quantity(value):
        return value
    options: dict[str, Any] = dict(value) if isinstance(value, Mapping) else {"file": str(value)}
    try:
        read = read_map if isinstance(declaration, Map) else read_curve
        return read(located(options.pop("file", None), folder(key)), **options)
    except ModelError as error:
        raise ModelError(str(error), key) from None


def _is_quantity(value: object) -> bool:
    """Tells "0.4 N*m" from "2024 run.csv"."""
    if not isinstance(value, str):
        return False
    try:
        units.to_si(value, None)
    except ModelError:
        return not Path(value).suffix[1:2].isalpha() and value.lstrip("-+ ")[:1].isdigit()
    return True
