"""Reads a Modelica model into a system."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from shaftline.model import ModelError, System, units
from shaftline.model.arrays import array_name, as_tuples
from shaftline.model.snapshots import set_source
from shaftline.model.system import inside

from .origin import Origin

if TYPE_CHECKING:
    from .instances import Instance, Scalar

PathLike: TypeAlias = str | os.PathLike[str]

_SETTINGS = {"StartTime": "start_time", "StopTime": "stop", "Interval": "interval", "Tolerance": "tolerance"}
_DEFAULT_DURATION = 1.0
"""In seconds. It is what Modelica tools run a model for that has no `experiment` annotation."""
_TOLERANCES = (1e-13, 0.1)
"""The least and the greatest that the solver takes."""


def load_modelica(
    path: PathLike,
    model: str | None = None,
    *,
    libraries: PathLike | Iterable[PathLike] = (),
    parameters: Mapping[str, Any] | None = None,
) -> System:
    """Read a model from Modelica text. Reading runs no code.

    The common mechanical parts and blocks of the Modelica Standard Library (MSL) are built in.

    Args:
        path: A .mo file, or the folder of a package.
        model: The full name of the model, such as "Drives.Test". It may be left out if there is only one.
        libraries: One or more folders with further packages that the model uses, such as a copy of MSL.
        parameters: Other values by dotted name, such as {"J1.J": "2 kg*m^2"}. Those that shape the model, such as a
            Boolean or the size of an array, can be given only here.

    Returns:
        The model, whose parts, parameters and variables have their Modelica names. Without a stop time, `simulate`
        runs it as its `experiment` annotation says.

    Raises:
        ModelError: The text is wrong, or has something that cannot be run. The message names the file and the line.

    Example:
        >>> import pathlib
        >>> import shaftline as sl
        >>> _ = pathlib.Path("Decay.mo").write_text('''
        ... model Decay
        ...   parameter Real T = 2;
        ...   Real x(start = 1, fixed = true);
        ... equation
        ...   T * der(x) = -x;
        ...   annotation(experiment(StopTime = 4));
        ... end Decay;''')
        >>> system = sl.load_modelica("Decay.mo", parameters={"T": 4})
        >>> round(float(sl.simulate(system)["x"][-1]), 4)
        0.3679
    """
    system, others = shaped_model(path, model, libraries, parameters or {})
    for name in others:
        system.set(name, (parameters or {})[name])
    return system


def shaped_model(
    path: PathLike, model: str | None, libraries: PathLike | Iterable[PathLike], values: Mapping[str, Any]
) -> tuple[System, list[str]]:
    """Read a model with those of some values that shape it. Return it, and the names of the values that are left."""
    from .instantiation import instantiate
    from .translation.parts import Translated, needs_new_instance
    from .translation.translator import translate

    libraries = tuple(map(Path, [libraries] if isinstance(libraries, str | os.PathLike) else libraries))
    tree = functools.partial(instantiate, Path(path), model, libraries)
    root, shaping = _first_tree(tree, values)
    modifiers: dict[str, Any] = {}
    while True:
        left = {name: _scalars_named(root, name) for name in values if name not in modifiers}
        shaping = shaping or [name for name, scalars in left.items() if any(map(_is_surely_shaping, scalars))]
        if not shaping:
            changeable = [name for name, scalars in left.items() if not any(each.is_final for each in scalars)]
            try:
                system = translate(root)
                shaping = [name for name in changeable if needs_new_instance(system, name, values[name])]
            except ModelError:  # A value that is given here may replace the one at fault.
                shaping = [name for name in changeable if any(each.variability == "parameter" for each in left[name])]
                if not shaping:
                    raise
        if not shaping:
            break
        for name in shaping:
            with inside(name):
                if name.endswith("]"):
                    raise ModelError(f"its value shapes the model, so give the whole array {array_name(name)}")
                modifiers[name] = _for_modelica(as_tuples(values[name]), left[name])
        root, shaping = tree(modifiers), []
    given = {name: values[name] for name in modifiers}
    cast(Translated, system)._origin = Origin(Path(path).absolute(), model, tuple(map(Path.absolute, libraries)), given)
    cast(Translated, system)._experiment = _settings(root.experiment)
    set_source(system, root.class_name, root.digests, sorted(modifiers.items()))
    return system, list(left)


def _settings(experiment: Mapping[str, float]) -> dict[str, float]:
    """Turn an `experiment` annotation into the settings of a run."""
    settings = {_SETTINGS[name]: float(value) for name, value in experiment.items() if name in _SETTINGS}
    settings.setdefault("stop", settings.get("start_time", 0.0) + _DEFAULT_DURATION)
    if settings.get("interval") == 0:  # Some tools write that for their default.
        del settings["interval"]
    if "tolerance" in settings:
        settings["tolerance"] = min(max(settings["tolerance"], _TOLERANCES[0]), _TOLERANCES[1])
    return settings


def _first_tree(
    tree: Callable[[Mapping[str, Any]], "Instance"], values: Mapping[str, Any]
) -> tuple["Instance", list[str]]:
    """Instantiate a model as it stands, or else with rough values, since it may lack one that is given here.

    Returns:
        The tree, and the names of the values that it needed.
    """
    try:
        return tree({}), []
    except ModelError as error:
        first_error = error
    rough = {name: _roughly(as_tuples(value)) for name, value in values.items()}
    while rough:
        try:
            return tree(rough), list(rough)
        except ModelError as error:
            if error.key not in rough:
                break
            del rough[error.key]  # It is no parameter of the text, as a start value is not.
    raise first_error


def _roughly(value: Any) -> Any:
    """Take a value with a unit to SI, as the unit of its parameter is not known yet."""
    if isinstance(value, tuple):
        return [_roughly(entry) for entry in value]
    with contextlib.suppress(ModelError):
        return units.to_si(value, None) if units.unit_of(value) else value
    return value


def _is_surely_shaping(scalar: "Scalar") -> bool:
    """Tell from the tree alone whether a parameter needs a modifier, which saves a translation.

    One that has only its start value needs one too, or the model would still warn of that.
    """
    has_no_value = isinstance(scalar.start, float) and isinstance(scalar.value, float) and scalar.value == scalar.start
    is_shaping = scalar.is_structural or scalar.type != "Real" or has_no_value
    return scalar.variability == "parameter" and is_shaping and not scalar.is_final


def _scalars_named(instance: "Instance", name: str) -> list["Scalar"]:
    """Find the scalar with a dotted name, or the elements of the array with that name."""
    first, _, rest = name.partition(".")
    if first in instance.parts:
        return _scalars_named(instance.parts[first], rest)
    return [scalar for own, scalar in instance.scalars.items() if name in (own, array_name(own))]


def _for_modelica(value: Any, scalars: list["Scalar"]) -> Any:
    """Check a value against the type of its parameter, and convert it to that parameter's unit."""
    from .translation.declarations import real_parameter

    if isinstance(value, tuple):
        return [_for_modelica(entry, scalars) for entry in value]
    value = value.item() if hasattr(value, "item") and not hasattr(value, "units") else value
    if not scalars or scalars[0].type == "Real":
        return real_parameter(scalars[0]).accept(value) if scalars else units.to_si(value, None)
    scalar = scalars[0]
    if scalar.type == "enumeration":
        literal = str(value).rpartition(".")[2]
        if literal not in scalar.literals:
            raise ModelError(f"{value!r} is not one of the choices: {', '.join(scalar.literals)}")
        return literal
    kind, words = {"Boolean": (bool, "true or false"), "Integer": (int, "a whole number")}.get(
        scalar.type, (str, "text")
    )
    if type(value) is not kind:
        raise ModelError(f"expected {words}, but got {value!r}")
    return value
