"""Exports a part of a system so that the FMU can take its place."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from shaftline.compiler.connections import port_inputs
from shaftline.compiler.flatten import flatten
from shaftline.model import Component, Equations, ModelError, Output, Parameter, Port, System, Variable
from shaftline.model.errors import join
from shaftline.model.expr import Node
from shaftline.model.external import External
from shaftline.model.internal import (
    all_parts,
    connected_ports,
    declarations_of,
    declared,
    name_of,
    parent_of,
    restoring,
    root_of,
    set_own_value,
    starts_of,
    store_unchecked,
    values_of,
)
from shaftline.model.snapshots import set_source, snapshot
from shaftline.model.system import ports_of, symbols_in
from shaftline.runtime.programs import translated
from shaftline.runtime.toolchain import spare_folder

from ..component import FMU, Kind
from ..importing.ports import Joint, exported_joint
from .clocks import evaluated
from .fmu_file import export

_MOST_TRIES = 64
"""The choices of directions that are tried for the ports. Each costs a translation, and these cover six ports."""


def as_fmu(component: Component, *, fmi: Literal[2, 3] = 2, kind: Kind = "auto", **settings: Any) -> FMU:
    """Export a component to a temporary Functional Mock-up Unit (FMU), and import that again with its ports.

    If the component is part of a system, each flange takes a torque or a speed as suits its neighbours there, and its
    parameters stay tied to the system's. So `system.replace("name", as_fmu(system["name"]))` swaps it for its FMU.

    Args:
        component: A component or a system.
        fmi: The version of the Functional Mock-up Interface (FMI), 2 or 3.
        kind: The interface by which the FMU is run: "co_simulation" or "model_exchange". "auto" is the former.
        **settings: Further arguments of `export`.

    Returns:
        An FMU component that can take the original's place. Its file lasts as long as the process.

    Raises:
        ModelError: The component cannot be exported.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import blocks
        >>> line = sl.System()
        >>> one = line.add("one", blocks.Constant(k=1))
        >>> lag = line.add("lag", sl.fmi.as_fmu(blocks.FirstOrder(T=1)))
        >>> line.connect(one.y, lag.u)
        >>> print(f"{sl.simulate(line, stop=1)['lag.y'][-1]:.3f}")
        0.632
    """
    path = Path(tempfile.mkdtemp(dir=spare_folder()), f"{type(component).__name__}.fmu")
    with detached(component) as tied:
        source = snapshot(component), fmi, kind, sorted(settings.items())
        if "inputs" not in settings and (joints := _suitable_joints(component)):
            settings["inputs"] = _inputs(joints)
        fmu = FMU(path=export(component, path, fmi=fmi, **settings), kind=kind)
    set_source(fmu, *source)
    for name, value in tied.items():
        if isinstance(declarations_of(fmu).get(name), Parameter):
            set_own_value(fmu, name, value)
    return fmu


def _inputs(joints: list[Joint]) -> list[str]:
    """Return the names of the signals that an FMU takes at these ports."""
    taken = ([joint.flow] if joint.flow_in else [joint.motion, joint.position] for joint in joints)
    return [name for names in taken for name in names if name]


def _suitable_joints(component: Component) -> list[Joint]:
    """Find directions for the ports with which the component compiles; and if possible, the system around it too."""
    parent, place = parent_of(component), name_of(component)
    connected = connected_ports(component)
    ports = [port for name, port in declared(component, Port).items() if not port.grounded or name in connected]
    if not ports:
        return []
    ways = [(True, False) if port.speed_name and not port.grounded else (False, True) for port in ports]
    signals = [name for name, port in ports_of(component).items() if not isinstance(port, Port | Output)]
    possible = []
    for choice in itertools.islice(itertools.product(*ways), _MOST_TRIES):
        cuts = [port_inputs(port)[0 if flow_in else 1] for port, flow_in in zip(ports, choice, strict=True)]
        if _compiles(component, [*cuts, *signals]):
            possible.append([exported_joint(p.name, type(p), way) for p, way in zip(ports, choice, strict=True)])
            if parent is None or _fits_into(parent, place, possible[-1]):
                return possible[-1]
    return possible[0] if possible else []


def _compiles(component: Component, cuts: list[str]) -> bool:
    """Return whether a component can be solved when the `cuts` are fed from outside."""
    try:
        translated(flatten(component, cuts))
    except ModelError:
        return False
    return True


class _StandIn(External):
    """What a system sees of an FMU that has yet to be made."""

    _joints: list[Joint]

    def equations(self) -> Equations:
        for joint in self._joints:
            yield from joint.equations(self, {signal: f"{signal}_" for signal in joint.signals})


def _fits_into(parent: System, place: str, joints: list[Joint]) -> bool:
    """Return whether a system compiles when its part `place` is an FMU with these ports."""
    part, inputs = parent[place], _inputs(joints)
    members: dict[str, Any] = {name: port for name, port in ports_of(part).items() if not isinstance(port, Port)}
    for joint in joints:
        members[joint.name] = joint.kind()
        members |= {f"{signal}_": Variable() if signal in inputs else Output() for signal in joint.signals}
    root, _ = root_of(parent)
    parent.replace(place, type("StandIn", (_StandIn,), {**members, "_joints": joints})())
    try:
        return _compiles(root, [name for name, port in ports_of(root).items() if not isinstance(port, Port | Output)])
    finally:
        parent.replace(place, part)


@contextlib.contextmanager
def detached(component: Component) -> Iterator[dict[str, Node]]:
    """Put numbers in place of the values that follow from parameters outside the component, and yield those."""
    parts = dict(all_parts(component))
    own = set(map(id, parts.values()))
    tied: dict[str, Node] = {}
    numbers: list[tuple[Component, str, Any, bool]] = []
    for path, part in parts.items():
        for is_start, values in ((False, values_of(part)), (True, starts_of(part))):
            for name, value in values.items():
                inner = [id(symbol.owner) in own for symbol in symbols_in(value)]
                if not all(inner):
                    numbers.append((part, name, evaluated(value), is_start))
                    if not any(inner) and (is_start or isinstance(declarations_of(part)[name], Parameter)):
                        tied[join(path, "start" if is_start else "", name)] = value
    with contextlib.ExitStack() as undo:
        for part, name, number, is_start in numbers:
            undo.enter_context(restoring(part))
            store_unchecked(part, name, number, is_start=is_start)
        yield tied
