"""Reads the table files that a model names."""

import hashlib
from pathlib import Path
from urllib.parse import unquote

from shaftline.model.errors import ModelError
from shaftline.modelica.places import Place
from shaftline.tables.confinement import require_within_reach
from shaftline.tables.reading import opened, table_from
from shaftline.tables.table import remarks_of

from . import terms, values
from .library import Library
from .limits import Fault

_MODELICA_SCHEME, _FILE_SCHEME = "modelica://", "file://"


def located(name: str, library: Library) -> Path:
    """The file that a name or a `modelica://` address means. A relative name starts at the model's folder."""
    if name.lower().startswith(_MODELICA_SCHEME):
        package, _, rest = unquote(name[len(_MODELICA_SCHEME) :]).partition("/")
        top, *inner = package.split(".")
        definition = library.top(top)
        if definition is None or definition.folder is None:
            raise Fault(f"the folder of the package {top}, which holds {name}, is not among the libraries")
        return definition.folder.joinpath(*inner, rest)
    if name.lower().startswith(_FILE_SCHEME):
        name = unquote(name[len(_FILE_SCHEME) :])
    return library.folder / name


def read_matrix(
    file_name: str, table_name: str, csv_layout: tuple[str, int], library: Library, caveats: list[str], place: Place
) -> values.Datum:
    """The numbers of a table in a file, as they stand there. `csv_layout` is the delimiter and the header's lines."""
    path = located(file_name, library)
    try:
        require_within_reach(path)
        of_csv = {"separator": csv_layout[0], "header": csv_layout[1]}
        options = {"time": False, **(of_csv if path.suffix.lower() == ".csv" else {"sheet": table_name})}
        with opened(path, options) as source:  # type: ignore[arg-type]
            table = table_from(source, str(path), options, list(range(len(source.columns))))  # type: ignore[arg-type]
    except (ModelError, ValueError) as error:
        raise Fault(f"the table {table_name} cannot be read: {error}") from None
    caveats += [f"{place}: {remark}" for remark in remarks_of(table)]
    shape = (len(table), len(table.names))
    values.check_shape(shape)
    columns = [table[number + 1].tolist() for number in range(shape[1])]
    library.digests.add(hashlib.sha256(repr((table_name, columns)).encode()).hexdigest())
    matrix: values.Datum = values.array_of(
        [terms.constant(float(cell)) for row in zip(*columns, strict=True) for cell in row], shape
    )
    return matrix
