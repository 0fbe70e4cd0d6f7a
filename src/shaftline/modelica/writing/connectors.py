"""The classes of connectors, and of the parts that hold a port at its ground."""

from shaftline.model import Flange, HeatPort, Input, LinearFlange, Output, Pin, Port

from .scopes import Document
from .spelling import Names, description, number, string, unit

_CONNECTORS = {
    Flange.domain: ("Mechanics.Rotational.Interfaces.Flange_a", "Mechanics.Rotational.Interfaces.Flange_b"),
    LinearFlange.domain: ("Mechanics.Translational.Interfaces.Flange_a", "Mechanics.Translational.Interfaces.Flange_b"),
    Pin.domain: ("Electrical.Analog.Interfaces.PositivePin", "Electrical.Analog.Interfaces.NegativePin"),
    HeatPort.domain: ("Thermal.HeatTransfer.Interfaces.HeatPort_a", "Thermal.HeatTransfer.Interfaces.HeatPort_b"),
}
"""The two connectors of each domain in the Modelica Standard Library (MSL). They differ only in their icons."""
_GROUNDS = {
    Flange.domain: ("Modelica.Mechanics.Rotational.Components.Fixed", "", "flange"),
    LinearFlange.domain: ("Modelica.Mechanics.Translational.Components.Fixed", "", "flange"),
    Pin.domain: ("Modelica.Electrical.Analog.Basic.Ground", "", "p"),
    HeatPort.domain: ("Modelica.Thermal.HeatTransfer.Sources.FixedTemperature", f"(T = {HeatPort.ground})", "port"),
}


def is_second(name: str) -> bool:
    """Tell whether a port is the second of a pair, such as `flange_b`."""
    return name == "n" or name.endswith("_b")


def _is_standard(port: Port) -> bool:
    """Tell whether MSL has the port's domain, and the port is not a user's own one with that domain's name."""
    return port.domain in _CONNECTORS and isinstance(port, Flange | LinearFlange | Pin | HeatPort)


def variable_names(port: Port) -> dict[str, str]:
    """Return the identifiers of a port's potential and flow."""
    return Names().keep([port.potential_name, port.flow_name])


def connector_class(port: Port | Input | Output, name: str, document: Document) -> str:
    """Return the class of a connector. One for a domain that MSL lacks is added to the file."""
    if not isinstance(port, Port):
        return f"Modelica.Blocks.Interfaces.Real{'Input' if isinstance(port, Input) else 'Output'}"
    if _is_standard(port):
        return f"Modelica.{_CONNECTORS[port.domain][is_second(name)]}"
    names = variable_names(port)
    lines = [
        f"  {prefix}Real {names[variable]}" + (f"(unit = {string(unit(ours))});" if unit(ours) else ";")
        for prefix, variable, ours in (
            ("", port.potential_name, port.potential_unit),
            ("flow ", port.flow_name, port.flow_unit),
        )
    ]
    icon = "  annotation(Icon(graphics = {Ellipse(extent = {{-100, -100}, {100, 100}})}));"
    return document.add_class(
        "connector", f"{port.domain.title()}Port", [description(f"A {port.domain} port"), *lines, icon]
    )


def ground_part(port: Port, document: Document) -> tuple[str, str, str]:
    """Return the class of a part that holds a port at its ground, the part's modifiers, and its connector."""
    if _is_standard(port) and port.ground == (HeatPort.ground if isinstance(port, HeatPort) else 0):
        return _GROUNDS[port.domain]
    potential = variable_names(port)[port.potential_name]
    lines = [
        f"  {connector_class(port, '', document)} port;",
        "equation",
        f"  port.{potential} = {number(port.ground)};",
    ]
    meaning = description(f"Holds a {port.domain} port at its ground")
    return document.add_class("model", f"{port.domain.title()}Ground", [meaning, *lines]), "", "port"
