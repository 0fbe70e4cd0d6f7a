"""The shape of a scenario file. Values that may carry units are checked later, by what they are for."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator

from shaftline.model.errors import ModelError, nearest

from .catalog import study_libraries
from .text import ScenarioError, read_toml

FORMAT = 1
FARTHEST_POSITION = 100_000
_T = TypeVar("_T")


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class SimulateSection(_Section):
    """The keyword arguments of `Model.simulate`."""

    stop: Any = None
    start_time: Any = None
    interval: Any = None
    tolerance: Any = None
    method: Any = None
    step: Any = None
    max_step: Any = None
    initial: Any = None
    communication_step: Any = None
    coupling_tolerance: Any = None
    coupling: Any = None
    extrapolation: Any = None
    isolate_fmus: Any = None
    fmu_timeout: Any = None
    outputs: Annotated[list[str], Field(min_length=1)] | None = None


class InterfaceSection(_Section):
    """The signals of an exported FMU or a linear model."""

    inputs: list[str] = []
    outputs: list[str] = []


class ModelicaSection(_Section):
    """Which model of a Modelica base is meant, the folders of the packages that it uses, and its own parameters."""

    model: str | None = None
    libraries: str | list[str] | None = None
    parameters: dict[str, Any] = {}


class CheckSection(_Section):
    """A requirement on a signal, or on an event."""

    name: str = ""
    signal: str | None = None
    event: str | None = None
    measure: str | None = None
    at: Any = None
    since: Any = Field(None, alias="from")
    until: Any = Field(None, alias="to")
    frequency: Any = None
    against: str | None = None
    between: list[Any] | None = None
    order: Any = None
    equals: Any = None
    within: Any = None
    min: Any = None
    max: Any = None


class PlotSection(_Section):
    """One panel of the report."""

    signals: Annotated[list[str], Field(min_length=1)]
    labels: list[str] = []
    unit: str | None = None
    title: str = ""
    against: str | None = None
    against_unit: str | None = None
    kind: str = "lines"
    orders: list[float | int] = []


class PointSection(_Section):
    """An operating point: a snapshot at a time, or a steady state."""

    at: Any = None
    hold: dict[str, Any] = {}
    free: list[str] | dict[str, Any] = []
    close_backlash: bool = False


class LinearizeSection(_Section):
    """What `linearize` does besides following [interface]."""

    openings: list[str] = []
    loops: list[str] = []
    ignore_limits: bool = False


class SineSection(_Section):
    """The keyword arguments of `stepped_sine`."""

    input: str | None = None
    output: str | None = None
    amplitude: Any
    omega: Any


class TuneSection(_Section):
    """The keyword arguments of `tune`, and the scales for its report."""

    controller: str | list[str] = []
    rules: list[dict[str, Any]] = []
    goals: dict[str, Any] | None = None
    points: dict[str, PointSection] = {}
    cases: dict[str, dict[str, Any]] = {}
    variants: dict[str, dict[str, Any]] = {}
    decouple: bool = False
    delay: Any = 0.0
    scale: dict[str, Any] = {}


class FitSection(_Section):
    """A file of measurements, the signals that its columns are, and the values to find."""

    data: str | dict[str, Any]
    measured: dict[str, Any]
    inputs: dict[str, Any] = {}
    parameters: list[str] | dict[str, Any]
    since: Any = Field(None, alias="from")
    until: Any = Field(None, alias="to")


class ModesSection(_Section):
    """The keyword arguments of `forced_response`, and the orders for the Campbell diagram."""

    damping: Any = 0.0
    speeds: list[Any] | None = None
    orders: list[Any] = []
    shaft: str | None = None
    excitations: list[dict[str, Any]] = []
    outputs: list[str] = []
    highest_order: Any = 12


class StudySection(_Section):
    """What to vary and to measure, and the keyword arguments of the method's call in `shaftline.design`.

    Any further key is the table of a library that gives the subject; see `catalog`.
    """

    model_config = ConfigDict(extra="allow")

    method: str
    function: str | None = None
    factors: dict[str, Any] | list[str]
    metrics: dict[str, Any] = {}
    limits: dict[str, Any] | None = None
    samples: Any = None
    seed: Any = None
    crossing: list[str] | None = None
    step: Any = None
    goal: str | None = None
    response: str | None = None
    noise: dict[str, Any] | None = None
    array: str | None = None
    columns: list[Any] | None = None
    minimize: str | None = None
    maximize: str | None = None
    constraints: str | None = None
    search: str | None = None
    start: dict[str, Any] | None = None
    particles: Any = None
    patience: Any = None
    max_iterations: Any = None
    tolerance: Any = None

    @model_validator(mode="before")
    @classmethod
    def _check_tables_of_libraries(cls, table: Any) -> Any:
        if isinstance(table, dict) and (further := {k: v for k, v in table.items() if k not in cls.model_fields}):
            fields: dict[str, Any] = {name: (module.StudyKeys, None) for name, module in study_libraries().items()}
            create_model("LibraryTables", __base__=_Section, **fields).model_validate(further)
        return table


class LiveSection(_Section):
    """The sliders of a page that runs the model. Each key is the name of a parameter, and its value is the range."""

    model_config = ConfigDict(extra="allow")


def _on_the_sheet(value: float) -> float:
    if abs(value) > FARTHEST_POSITION:
        raise ValueError(f"a position from -{FARTHEST_POSITION} to {FARTHEST_POSITION}")
    return value


_Coordinate = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_on_the_sheet)]


class PositionSection(_Section):
    """Where schematics show one part."""

    x: _Coordinate
    y: _Coordinate
    flip: bool = False


class ScenarioFile(_Section):
    """A whole file."""

    format: int
    base: str | None = None
    modelica: ModelicaSection | None = None
    title: str = ""
    description: str = ""
    connections: list[list[str]] = []
    components: dict[str, dict[str, Any]] = {}
    simulate: SimulateSection = Field(default_factory=SimulateSection.model_construct)
    interface: InterfaceSection | None = None
    check: list[CheckSection] = []
    plot: list[PlotSection] = []
    layout: dict[str, PositionSection] = {}
    operating_point: PointSection | None = None
    linearize: LinearizeSection | None = None
    stepped_sine: SineSection | None = None
    tune: TuneSection | None = None
    modes: ModesSection | None = None
    fit: FitSection | None = None
    study: StudySection | None = None
    live: LiveSection | None = None


WHOLE_SECTIONS: dict[str, type[_Section]] = {
    "operating_point": PointSection,
    "linearize": LinearizeSection,
    "stepped_sine": SineSection,
    "tune": TuneSection,
    "modes": ModesSection,
    "fit": FitSection,
    "study": StudySection,
    "live": LiveSection,
}
"""Those that a scenario either takes from its base, or replaces whole."""
_SECTIONS: dict[Any, type[_Section]] = WHOLE_SECTIONS | {
    "modelica": ModelicaSection,
    "simulate": SimulateSection,
    "interface": InterfaceSection,
    "check": CheckSection,
    "plot": PlotSection,
    "layout": PositionSection,
}
_EXPECTED = {
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table, as in { key = value }",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "model_type": "a table",
    "too_short": "at least one name",
}


def made(kind: Callable[..., _T], values: Mapping[str, Any]) -> _T:
    """A dataclass from a table whose keys are its fields."""
    fields = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    for key in values:
        if key not in fields:
            raise ModelError(f"unknown key. {nearest(key, fields)}", key)
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise ModelError("this key is missing", name)
    return kind(**values)


def read_scenario_file(path: Path, tables: dict[str, Any] | None = None) -> ScenarioFile:
    """One file, with its shape checked. `tables` stand in for what the file holds."""
    data = read_toml(path) if tables is None else tables
    version = data.get("format")
    if type(version) is not int or not 1 <= version <= FORMAT:
        newer = type(version) is int and version > FORMAT
        cause = f"format {version} needs a newer shaftline" if newer else f"a scenario begins with `format = {FORMAT}`"
        raise ScenarioError(path, cause, "format")
    # In TOML, a key written below a [section] header belongs to that section.
    for name, section in data.items():
        for table in section if isinstance(section, list) else [section]:
            if isinstance(table, dict) and isinstance(table.get("connections"), list):
                raise ScenarioError(path, "`connections` must stand above the first [section]", f"{name}.connections")
    return validated(data, path)


def validated(data: dict[str, Any], path: Path) -> ScenarioFile:
    """The tables of a file, with their shape checked."""
    try:
        return ScenarioFile.model_validate(data)
    except ValidationError as invalid:
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place = tuple(part for part in error["loc"] if not str(part).startswith(("list[", "dict[")) and part != "str")
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if error["type"] == "extra_forbidden" and isinstance(error["input"], dict) and "type" in error["input"]:
        cause = "a component must stand below [components], before the next [section]"
    elif error["type"] == "extra_forbidden":
        cause = f"unknown key. {nearest(place[-1], _keys_beside(place))}"
    elif error["type"] == "missing":
        cause = "this key is missing"
    elif key in ("check", "plot", "tune.rules", "modes.excitations"):
        cause = f"write [[{key}]], with double brackets"
    else:
        expected = _EXPECTED.get(error["type"], error["msg"].removeprefix("Value error, "))
        cause = f"expected {expected}, but got {str(error['input'])[:80]}"
    raise ScenarioError(path, cause, key)


def _keys_beside(place: tuple[int | str, ...]) -> list[str]:
    """List the keys that are allowed in the table that holds the key at `place`."""
    if place[0] == "study" and len(place) > 2:
        return list(study_libraries()[str(place[1])].StudyKeys.model_fields)
    section = PointSection if "points" in place[1:-1] else _SECTIONS[place[0]] if len(place) > 1 else ScenarioFile
    keys = [field.alias or name for name, field in section.model_fields.items()]
    return [*keys, *study_libraries()] if section is StudySection else keys
