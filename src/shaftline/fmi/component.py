"""An FMU as a component."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from shaftline.model import Input, ModelError, Option, Output, System, Variable
from shaftline.model.declarations import Declaration
from shaftline.model.system import inside

from .importing.component import ImportedFmu
from .importing.contents import Channel, Contents
from .importing.parameters import ChannelParameter, takes_start_value
from .importing.ports import Ports, port_variables, read_ports

Kind: TypeAlias = Literal["auto", "co_simulation", "model_exchange"]
_REMEMBERED_FILES = 64
"""The descriptions of so many FMUs are kept, so that a system with many copies of one reads it once."""


class FMU(ImportedFmu):
    """Another tool's Functional Mock-up Unit (FMU). It is native code, so use only ones that you trust.

    It may follow version 2 or 3 of the Functional Mock-up Interface (FMI), or version 1 for Co-Simulation. Its inputs
    and outputs are signal ports, and its parameters are keyword arguments, all in SI and under the FMU's own names.
    `shaftline list FILE.fmu` shows them. Structural parameters are set like the others. An input that is left
    unconnected keeps its start value. The FMU's other variables can be recorded on request.

    The flanges and other physical ports of a component that shaftline exported are ports again. For any other FMU,
    `ports` says which signals make up each port, as in `{"flange": {"tau": "torque", "w": "speed"}}`. One of the two is
    an input and the other an output. An entry such as `{"pedal": "u"}` renames the signal `u`.

    Sign convention:
        A torque that the FMU takes acts on the FMU, and one that it gives acts on its neighbour. Both are positive
        forward, unless the name in `ports` has a minus before it.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import blocks
        >>> path = sl.fmi.export(blocks.FirstOrder(T=1), "lag.fmu")
        >>> lag = sl.fmi.FMU(path, T="500 ms")
        >>> lag.T
        0.5
    """

    def __new__(
        cls,
        path: str | os.PathLike[str] = "",
        *,
        kind: Kind = "auto",
        ports: Mapping[str, Any] | None = None,
        **values: Any,
    ) -> Self:
        """Read the file, and make an instance of the subclass that declares its variables."""
        if not isinstance(path, str | os.PathLike) or not str(path):
            raise ModelError("an FMU needs the path of its file", "path")
        with inside("kind"):
            FMU.kind.accept(kind)
        with inside("path"):
            file = Path(path).absolute()
            changed = (file.stat().st_mtime_ns, file.stat().st_size) if os.path.isfile(file) else None
            contents = _contents_of(file, changed, kind)
        if structure := _structure_in(values, contents):
            contents = _contents_of(file, changed, kind, structure)
        with inside("ports"):
            return super().__new__(_class_for(contents, read_ports(ports, contents)))  # type: ignore[return-value]

    def __init__(
        self, path: str | os.PathLike[str] = "", *, start: Mapping[str, Any] | None = None, **values: Any
    ) -> None:
        values["path"] = os.fspath(path)
        self._given_ports: Mapping[str, Any] | None = values.pop("ports", None)
        super().__init__(start=start, **values)

    def _master(self) -> Callable[[Any], None]:
        from .master.cosimulation import cosimulate  # only a run needs its threads and processes

        return cosimulate


def ports_given_to(fmu: FMU) -> Mapping[str, Any] | None:
    """Return the argument `ports` that an FMU component was made with."""
    return fmu._given_ports


def archive_of(fmu: FMU) -> bytes:
    """Return the content of an FMU component's file."""
    return fmu._contents.path.read_bytes()


@functools.lru_cache(maxsize=_REMEMBERED_FILES)
def _contents_of(path: Path, changed: object, kind: str, structure: tuple[tuple[str, int], ...] = ()) -> Contents:
    """Read an FMU's description. `changed` is part of the cache's key, so that a replaced file is read again."""
    return Contents(path, kind, structure)


def _structure_in(values: Mapping[str, Any], contents: Contents) -> tuple[tuple[str, int], ...]:
    """Return those of the values that are sizes of arrays."""
    structure = []
    for channel in contents.having("structuralParameter"):
        if channel.name in contents.sizes and channel.name in values:
            with inside(channel.name):
                size = round(ChannelParameter(channel).accept(values[channel.name]))
            structure.append((channel.name, max(size, 0)))
    return tuple(structure)


def _is_reserved(name: str) -> bool:
    """Return whether the component, or a scenario's table for it, needs a name for itself."""
    return name in ("type", "ports") or hasattr(FMU, name) or hasattr(System, name)


@functools.lru_cache(maxsize=_REMEMBERED_FILES)
def _class_for(contents: Contents, ports: Ports) -> type[FMU]:
    """Make a subclass that declares the FMU's variables and ports."""
    members: dict[str, Declaration] = {joint.name: joint.kind() for joint in ports.joints}
    for joint in ports.joints:
        if joint.impulse:
            members[joint.impulse] = Variable(f"{joint.kind.flow_unit}*s", "time integral of what the FMU takes here")
    for name in [*members, *dict(ports.renamed).values()]:
        if _is_reserved(name):
            raise ModelError("this name is reserved, so choose another", name)

    channels = _named_channels(contents, ports)
    at_ports = {signal for joint in ports.joints for signal in joint.signals}
    for name, channel in channels.items():
        if (declaration := _declaration_of(channel, is_at_port=channel.name in at_ports)) is not None:
            members[name] = declaration
        if takes_start_value(channel):
            members.setdefault(f"start.{name}", ChannelParameter(channel))
    text = contents.description.description or contents.description.modelName
    names = {channel.name: name for name, channel in channels.items()}
    private = {"_contents": contents, "_channels": channels, "_names": names, "_joints": ports.joints}
    return type("FMU", (FMU,), {**members, **private, "__doc__": text, "__module__": __name__})


def _named_channels(contents: Contents, ports: Ports) -> dict[str, Channel]:
    """Give each of the FMU's variables a name in the component: its own, unless that is taken or is to be changed."""
    renamed = dict(ports.renamed)
    taken = port_variables(ports.joints) | set(renamed.values())
    channels: dict[str, Channel] = {}
    for channel in contents.channels:
        name = f"v{channel.name}" if channel.name.startswith("_") else channel.name  # those are the component's own
        while name in channels or name in taken or _is_reserved(name):
            name += "_"
        channels[renamed.get(channel.name, name)] = channel
    return channels


def _declaration_of(channel: Channel, *, is_at_port: bool) -> Declaration | None:
    """Return what a variable of the FMU is in the component, or None if it stays inside the FMU."""
    variable, unit = channel.variable, channel.conversion.unit
    description, is_text = variable.description or "", variable.type == "String"
    if variable.causality in ("parameter", "structuralParameter"):
        return Option(description, channel.start) if is_text else ChannelParameter(channel)
    if variable.causality == "input" and is_at_port:
        return Variable(unit, description)  # its port's equations feed it
    if variable.causality == "input" and not is_text:
        return Input(unit, description, default=channel.start)
    if variable.causality == "output" and not is_text:
        return Output(unit, description)
    return None
