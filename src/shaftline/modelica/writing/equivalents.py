"""The classes of the Modelica Standard Library (MSL) that mean the same as our parts, and their modifiers.

A part has an equivalent only if its class is just the one listed, and only while its values and its use fit. Any other
is written as equations.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shaftline.components import blocks, electrical, rotational, thermal, translational
from shaftline.model import Component, Table
from shaftline.model.errors import join
from shaftline.model.internal import declarations_of, declared, is_default, values_of
from shaftline.model.parameters import derived_rows

from .expressions import is_fixed, symbols_under
from .facts import StartValue
from .members import modifiers_of, read_source, start_value
from .scopes import Binding, Document, Matrix, Part, is_table

_SWITCHES = {"support": "useSupport", "supportR": "useSupportR", "supportT": "useSupportT", "heat_port": "useHeatPort"}
"""The parameter that switches each optional port on."""
_USUAL_NAMES = {"heat_port": "heatPort", "start_time": "startTime", "mu": "mu_pos"}
_SAME_DEFAULTS = {"phi0", "s0", "phi_rel0", "s_rel0", "deltaPhi", "peak", "cgeo", "offset", "startTime", "phase"}
"""MSL's parameters whose defaults are ours, so that those need no modifier."""
_PER_CENT = 100.0
_NO_INIT = "Modelica.Blocks.Types.Init.NoInit"


class _Use:
    """One component, with the modifiers and start values that are to be written for it."""

    def __init__(self, component: Component, document: Document) -> None:
        self.component, self.document = component, document
        self.settings: dict[str, Any] = dict(modifiers_of(component, document))
        """By our names."""
        starts = document.starts[id(component)]
        self.starts = {start.variable.name: start for start in starts if not start.order}
        self.rates = [start for start in starts if start.order]
        """The start values of derivatives."""
        self.differs: list[str] = []
        """The variables that have another meaning in MSL's class, with these options."""

    def option(self, name: str) -> Any:
        return values_of(self.component)[name]

    def value(self, name: str) -> Any:
        """Return a parameter's number or rows. For one that is computed from others, return that expression."""
        return self.document.resolved(getattr(self.component, name))

    def start_as_rate(self, speed: str, position: str) -> None:
        """Give the start value of a speed that MSL's class lacks to the derivative of the position."""
        if speed in self.starts and (start := self.starts.pop(speed)).is_fixed:
            value = start_value(start, self.document)
            self.rates.append(StartValue(getattr(self.component, position), value, order=1))

    def starts_from(self, variable: str, signal: str) -> bool:
        """Tell whether a variable starts from one of the part's inputs. If so, that is no longer left to write."""
        if variable not in self.starts or self.starts[variable].value is not getattr(self.component, signal):
            return False
        del self.starts[variable]
        return True


@dataclass(frozen=True)
class _Equivalent:
    """One of MSL's classes."""

    name: str
    """Its name below `Modelica`."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    lacks: Collection[str] = ()
    """Our members that it does not have."""
    modifiers: Mapping[str, Any] = field(default_factory=dict)
    fixes: Collection[str] = ()
    """Our variables whose start values it fixes by default."""
    differs: Collection[str] = ()
    """Our variables that it has with another meaning."""
    rate: tuple[str, str] | None = None
    """A speed among those that it lacks, and the position whose derivative that is."""
    adapt: Callable[[_Use], bool] | None = None
    """It changes the settings and the start values to suit the class, and tells whether that is possible."""


def equivalent_part(component: Component, connected: Collection[str], document: Document) -> Part | None:
    """Declare a component by one of MSL's classes, if one means the same. `connected` names its ports in use."""
    equivalent = _equivalents().get(type(component))
    # A table whose cells follow from parameters cannot be given the rows that hold its ends.
    if equivalent is None or any(derived_rows(getattr(component, name)) for name in declared(component, Table)):
        return None
    use = _Use(component, document)
    if equivalent.rate:
        use.start_as_rate(*equivalent.rate)
    if equivalent.adapt and not equivalent.adapt(use):
        return None
    differing = [*equivalent.differs, *use.differs]
    absent = {*equivalent.lacks, *differing, *(name for name in _SWITCHES if name not in connected)}
    names = {**_USUAL_NAMES, **equivalent.renamed}
    members = {name: names.get(name, name) for name in declarations_of(type(component)) if name not in absent}
    read = {name.partition(".")[0] for name in document.read_from_outside[id(component)]}
    read |= {name.partition(".")[0] for name in use.starts} | set(connected)
    odd = [name for name, start in use.starts.items() if not is_fixed(start.value)]
    initial = [start for start in map(use.starts.pop, odd) if start.is_fixed] + use.rates
    symbols = symbols_under(*(side for start in initial for side in (start.variable, start.value)))
    read |= {symbol.name.partition(".")[0] for symbol in symbols if symbol.owner is component}
    if read & absent:
        return None

    bindings = [Binding(name, value) for name, value in equivalent.modifiers.items()]
    for name, value in use.settings.items():
        theirs = names.get(name, name)
        if name not in equivalent.lacks and not (theirs in _SAME_DEFAULTS and is_default(component, name)):
            bindings.append(Binding(theirs, value))
    bindings += [Binding(switch, True) for port, switch in _SWITCHES.items() if port in connected]
    for name, start in use.starts.items():
        first, dot, rest = name.partition(".")
        variable = f"{members[first]}{dot}{rest}"
        bindings.append(Binding(f"{variable}.start", start_value(start, document)))
        if start.is_fixed or name in equivalent.fixes:
            bindings.append(Binding(f"{variable}.fixed", start.is_fixed))
    bindings += [Binding(f"{members[name]}.fixed", False) for name in equivalent.fixes if name not in use.starts]
    if differing:
        note = "In MSL's classes, these variables have another sign or meaning"
        document.notes[note] += [join(document.paths[id(component)], name) for name in differing]
    return Part(f"Modelica.{equivalent.name}", members, bindings, initial=initial)


def _holding_ends(use: _Use, name: str) -> bool:
    """Give a table rows that make it hold its end values from 0 on, as MSL goes on with the slopes there."""
    matrix = use.settings[name]
    if is_table(matrix):
        rows = use.document.resolved(matrix)
        return not isinstance(rows, tuple) or len(rows) == 1
    rows = list(matrix.rows)
    if len(rows) > 1:
        if rows[-1][1] != rows[-2][1] or rows[-1][0] == rows[-2][0]:
            rows.append((rows[-1][0] + max(abs(rows[-1][0]), 1.0), rows[-1][1]))
        if rows[0][0] > 0:
            rows.insert(0, (0.0, rows[0][1]))
    use.settings[name] = Matrix(rows)
    return True


def _pressed(use: _Use) -> bool:
    """MSL's friction does not fade with the temperature."""
    fade = use.value("fade") if "fade" in use.settings else ((0.0, 1.0),)
    return isinstance(fade, tuple) and all(factor == 1 for _, factor in fade) and _holding_ends(use, "mu")


def _loss_table(use: _Use) -> bool:
    """Join the four tables of a gear's losses, over all speeds that any of them has."""
    names = ("eta_mf1", "eta_mf2", "tau_bf1", "tau_bf2")
    tables = [use.value(name) for name in names]
    speeds = sorted({0.0, *(x for rows in tables if isinstance(rows, tuple) for x, _ in rows if x > 0)})
    if len(speeds) > 1:
        speeds.append(2 * speeds[-1])

    def cell(name: str, speed: float) -> Any:
        source = use.settings[name]
        if is_table(source) and source.owner is use.component:
            return cell(source.name, speed)
        if is_table(source):
            return source(speed)
        xs, ys = zip(*source.rows, strict=True)
        return ys[0] if len(ys) == 1 else float(np.interp(speed, xs, ys))

    # With both efficiencies at 1, MSL takes the first bearing friction, and we take the larger one.
    may_be_ideal = all(not isinstance(rows, tuple) or any(y == 1 for _, y in rows) for rows in tables[:2])
    is_same_bearing = tables[2] is tables[3] or (
        all(isinstance(each, tuple) for each in tables[2:]) and tables[2] == tables[3]
    )
    if may_be_ideal and not is_same_bearing:
        return False
    use.settings["lossTable"] = Matrix([(speed, *(cell(name, speed) for name in names)) for speed in speeds])
    return True


def _following(variable: str, signal: str, *zeroed: str) -> Callable[[_Use], bool]:
    """With a filter, MSL's source of motion always starts from its input. Without one, it has `zeroed` as zero."""

    def adapt(use: _Use) -> bool:
        use.settings["exact"] = use.option("exact")
        if use.option("exact"):
            del use.settings["f_crit"]
            use.differs += zeroed
        return bool(use.option("exact")) or use.starts_from(variable, signal)

    return adapt


def _unstretched(use: _Use) -> bool:
    """MSL's springs have only their length, and not their stretch."""
    if "stretch" in use.starts:
        start = use.starts.pop("stretch")
        length = start_value(start, use.document) + use.settings["s_rel0"]
        if start.is_fixed or "s_rel" not in use.starts:
            use.starts["s_rel"] = start._replace(variable=use.component.s_rel, value=length)  # type: ignore[attr-defined]
    return True


def _pulse(use: _Use) -> bool:
    duty = use.value("duty")
    use.settings["width"] = _PER_CENT * use.settings["duty"]
    return isinstance(duty, float) and duty > 0


def _time_table(use: _Use) -> bool:
    """MSL's table has to begin at 0."""
    return not is_table(use.settings["table"]) and _holding_ends(use, "table") and use.settings["table"].rows[0][0] == 0


def _derivative(use: _Use) -> bool:
    if use.starts_from("x", "u"):
        use.settings["initType"] = "Modelica.Blocks.Types.Init.SteadyState"
    return True


def _expression(use: _Use) -> bool:
    use.settings["y"] = read_source(use.component, use.document)
    return True


def _sum(use: _Use) -> bool:
    use.settings["nin"] = float(use.option("nin"))
    return bool(use.option("nin"))


def _same(package: Any, prefix: str, names: str) -> dict[type, _Equivalent]:
    """List classes that differ from ours only in the usual names."""
    return {getattr(package, name): _Equivalent(f"{prefix}.{name}") for name in names.split()}


def _rotational() -> dict[type, _Equivalent]:
    ours, parts, sources = rotational, "Mechanics.Rotational.Components", "Mechanics.Rotational.Sources"
    plain = "Fixed Inertia Damper SpringDamper IdealGear IdealPlanetary IdealRollingWheel IdealGearR2T ElastoBacklash"
    sensors = "AngleSensor SpeedSensor AccSensor RelAngleSensor RelSpeedSensor RelAccSensor TorqueSensor PowerSensor"
    reversing = {"TorqueDirection": False}
    return {
        **_same(ours, parts, plain),
        **_same(ours, sources, "Torque2 ConstantTorque"),
        **_same(ours, "Mechanics.Rotational.Sensors", f"{sensors} MultiSensor"),
        ours.Disc: _Equivalent(f"{parts}.Disc", {"delta_phi": "deltaPhi"}),
        ours.Spring: _Equivalent(f"{parts}.Spring", lacks=["w_rel"], rate=("w_rel", "phi_rel")),
        ours.Clutch: _Equivalent(f"{parts}.Clutch", lacks=["fade"], differs=["fn"], adapt=_pressed),
        ours.Brake: _Equivalent(f"{parts}.Brake", lacks=["fade"], differs=["fn"], adapt=_pressed),
        ours.OneWayClutch: _Equivalent(f"{parts}.OneWayClutch", adapt=_pressed),
        ours.BearingFriction: _Equivalent(f"{parts}.BearingFriction", adapt=lambda use: _holding_ends(use, "tau_pos")),
        ours.LossyGear: _Equivalent(
            f"{parts}.LossyGear",
            {"tau_loss": "tauLoss"},
            lacks=["eta_mf1", "eta_mf2", "tau_bf1", "tau_bf2"],
            adapt=_loss_table,
        ),
        ours.Torque: _Equivalent(f"{sources}.Torque", lacks=["phi"]),
        ours.TorqueStep: _Equivalent(
            f"{sources}.TorqueStep", {"height": "stepTorque", "offset": "offsetTorque"}, ["w"]
        ),
        ours.LinearSpeedDependentTorque: _Equivalent(f"{sources}.LinearSpeedDependentTorque", modifiers=reversing),
        ours.QuadraticSpeedDependentTorque: _Equivalent(
            f"{sources}.QuadraticSpeedDependentTorque", modifiers=reversing
        ),
        ours.ConstantSpeed: _Equivalent(f"{sources}.ConstantSpeed", lacks=["tau"]),
        ours.Speed: _Equivalent(f"{sources}.Speed", lacks=["tau"], fixes=["phi"], adapt=_following("w", "w_ref")),
        ours.Position: _Equivalent(f"{sources}.Position", lacks=["tau"], adapt=_following("phi", "phi_ref", "w")),
        ours.Accelerate: _Equivalent(f"{sources}.Accelerate", lacks=["tau"], fixes=["phi", "w"]),
    }


def _translational() -> dict[type, _Equivalent]:
    ours, parts, sources = translational, "Mechanics.Translational.Components", "Mechanics.Translational.Sources"
    sensors = "PositionSensor SpeedSensor AccSensor RelPositionSensor RelSpeedSensor RelAccSensor ForceSensor"
    reversing = {"ForceDirection": False}
    return {
        **_same(ours, parts, "Fixed Mass Rod Damper"),
        **_same(ours, sources, "Force Force2"),
        **_same(ours, "Mechanics.Translational.Sensors", f"{sensors} PowerSensor MultiSensor"),
        ours.Spring: _Equivalent(
            f"{parts}.Spring", lacks=["stretch", "v_rel"], rate=("v_rel", "s_rel"), adapt=_unstretched
        ),
        ours.SpringDamper: _Equivalent(f"{parts}.SpringDamper", lacks=["stretch"], adapt=_unstretched),
        ours.ElastoGap: _Equivalent(f"{parts}.ElastoGap", lacks=["stretch"], adapt=_unstretched),
        ours.Brake: _Equivalent(f"{parts}.Brake", differs=["fn"], adapt=_pressed),
        ours.SupportFriction: _Equivalent(f"{parts}.SupportFriction", adapt=lambda use: _holding_ends(use, "f_pos")),
        ours.ConstantForce: _Equivalent(f"{sources}.ConstantForce", lacks=["v"], differs=["f"]),
        ours.ForceStep: _Equivalent(
            f"{sources}.ForceStep", {"height": "stepForce", "offset": "offsetForce"}, ["v"], differs=["f"]
        ),
        ours.LinearSpeedDependentForce: _Equivalent(
            f"{sources}.LinearSpeedDependentForce", modifiers=reversing, differs=["f"]
        ),
        ours.QuadraticSpeedDependentForce: _Equivalent(
            f"{sources}.QuadraticSpeedDependentForce", modifiers=reversing, differs=["f"]
        ),
        ours.ConstantSpeed: _Equivalent(f"{sources}.ConstantSpeed", differs=["f"]),
        ours.Speed: _Equivalent(f"{sources}.Speed", lacks=["f"], fixes=["s"], adapt=_following("v", "v_ref")),
        ours.Position: _Equivalent(f"{sources}.Position", lacks=["f"], adapt=_following("s", "s_ref", "v")),
        ours.Accelerate: _Equivalent(f"{sources}.Accelerate", lacks=["f"], fixes=["s", "v"]),
    }


def _blocks() -> dict[type, _Equivalent]:
    limits = {"u_max": "uMax", "u_min": "uMin"}
    return {
        **_same(blocks, "Blocks.Math", "Gain Add Product Division Feedback Abs Max Min"),
        **_same(blocks, "Blocks.Sources", "Constant Step Ramp Sine SawTooth"),
        **_same(blocks, "Blocks.Continuous", "FirstOrder SecondOrder"),
        blocks.Sum: _Equivalent("Blocks.Math.Sum", adapt=_sum),
        blocks.Pulse: _Equivalent("Blocks.Sources.Pulse", lacks=["duty"], adapt=_pulse),
        blocks.TimeTable: _Equivalent("Blocks.Sources.TimeTable", adapt=_time_table),
        blocks.RealExpression: _Equivalent("Blocks.Sources.RealExpression", adapt=_expression),
        blocks.Integrator: _Equivalent("Blocks.Continuous.Integrator", modifiers={"initType": _NO_INIT}),
        blocks.Derivative: _Equivalent("Blocks.Continuous.Derivative", adapt=_derivative),
        blocks.Limiter: _Equivalent("Blocks.Nonlinear.Limiter", limits, ["limited"]),
        blocks.DeadZone: _Equivalent("Blocks.Nonlinear.DeadZone", limits),
    }


@functools.cache
def _equivalents() -> dict[type, _Equivalent]:
    heat, circuit = "Thermal.HeatTransfer", "Electrical.Analog"
    return {
        **_rotational(),
        **_translational(),
        **_blocks(),
        **_same(thermal, f"{heat}.Components", "HeatCapacitor ThermalConductor Convection"),
        **_same(thermal, f"{heat}.Sources", "FixedTemperature PrescribedTemperature FixedHeatFlow PrescribedHeatFlow"),
        **_same(thermal, f"{heat}.Sensors", "TemperatureSensor"),
        **_same(electrical, f"{circuit}.Basic", "Ground Resistor Inductor Capacitor"),
        **_same(electrical, f"{circuit}.Sources", "ConstantVoltage ConstantCurrent SignalVoltage SignalCurrent"),
        electrical.VoltageSensor: _Equivalent(f"{circuit}.Sensors.VoltageSensor", lacks=["i"]),
        electrical.CurrentSensor: _Equivalent(f"{circuit}.Sensors.CurrentSensor", lacks=["v"]),
    }
