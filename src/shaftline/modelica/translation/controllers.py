"""Lets the tuner work on MSL's PI, PID and LimPID, which are in standard form, while it finds gains in parallel form.

Each gets two parameters that follow from its own: Kp = k, and Ki = k/Ti. The equations go through those two, so the
tuner can give them values of their own. Setting one of them sets `k` and the integral time to match.
"""

from typing import Any, ClassVar, NamedTuple

from shaftline.model import Component, ModelError, Parameter, where
from shaftline.model.control_loops import Loop
from shaftline.model.expr import Expr, Node, Symbol
from shaftline.model.internal import values_of
from shaftline.model.rewriting import rewritten

from ..instances import Instance, Scalar
from .parameters import Parameters

_BLOCKS = "Modelica.Blocks.Continuous."
_INTEGRAL_TIMES = {f"{_BLOCKS}PI": "T", f"{_BLOCKS}PID": "Ti", f"{_BLOCKS}LimPID": "Ti"}
_FEEDBACK = "Modelica.Blocks.Math.Feedback"


class Controller(NamedTuple):
    """A block that can be tuned."""

    gain: Scalar
    integral_time: Scalar
    loop: Loop

    def members(self) -> dict[str, Any]:
        """Return what its class needs beside `ParallelGains`."""
        ratio = f"[y]/[{'u_m' if self.loop.measured == 'u_m' else 'u'}]"
        time = self.integral_time.name
        return {
            "Kp": Parameter(ratio, "proportional gain, which is k", lambda block: block.k),
            "Ki": Parameter(f"{ratio}/s", f"integral gain, which is k/{time}", lambda b: b.k / getattr(b, time)),
            "_loops": (self.loop,),
            "_integral_time": time,
        }

    def stand_in(self, scalar: Scalar, own: Symbol, Kp: Symbol, Ki: Symbol) -> Expr:
        """Return what the equations use for the gain or the integral time, whose symbol is `own`."""
        return Kp if scalar is self.gain else where(abs(Kp) > 0, Kp / Ki, own)


class ParallelGains(Component):
    """Takes a value of Kp or Ki for the `k` and the integral time that give it, and that keep the other one."""

    _integral_time: ClassVar[str]
    _is_made: bool

    def _set_value(self, name: str, value: Any) -> None:
        if name not in ("Kp", "Ki") or not self._is_made:
            super()._set_value(name, value)
            return
        declaration = self._declarations[name]
        assert isinstance(declaration, Parameter)
        try:
            gains = {each: _present(values_of(self)[each]) for each in ("Kp", "Ki")}
            gains[name] = declaration.convert(value, None)
            if not gains["Kp"] or (name == "Ki" and gains["Kp"] * gains["Ki"] < 0):
                raise ModelError("in this block, Kp cannot be zero, and Ki has the sign of Kp")
        except ModelError as error:
            raise ModelError(error.cause, name) from None
        super()._set_value(self._integral_time, abs(gains["Kp"] / gains["Ki"]) if gains["Ki"] else float("inf"))
        super()._set_value("k", gains["Kp"])


def controller_of(instance: Instance, parameters: Parameters) -> Controller | None:
    """Return a part as a controller, if it is one of the three blocks, has an integrator, and its gains can change."""
    time = next((_INTEGRAL_TIMES[n] for n in (instance.class_name, *instance.base_names) if n in _INTEGRAL_TIMES), None)
    gains = [instance.scalars.get(name or "") for name in ("k", time)]
    if not time or {"Kp", "Ki"} & instance.scalars.keys() or (instance.parts and "I" not in instance.parts):
        return None
    gain, integral_time = gains
    if not gain or not integral_time or gain.is_final or integral_time.is_final:
        return None
    if any(each in parameters.fixed or not parameters.is_parameter(each) for each in (gain, integral_time)):
        return None
    if "u_m" in instance.scalars:
        return Controller(gain, integral_time, Loop("u_s", "u_m", ("y",), ("",)))
    if feedback := _feedback_before(instance):
        return Controller(gain, integral_time, Loop(f"../{feedback}.u1", f"../{feedback}.u2", ("y",), ("",)))
    return None


def _feedback_before(instance: Instance) -> str:
    """Return the name of the Feedback block that forms a controller's error, or "" if there is none beside it."""
    for connection in instance.parent.connections if instance.parent else ():
        for own, other in ((connection.left, connection.right), (connection.right, connection.left)):
            is_input = own.owner is instance and own.name == "u"
            is_beside = other.owner.parent is instance.parent
            if is_input and is_beside and other.name == "y" and other.owner.class_name == _FEEDBACK:
                return other.owner.name
    return ""


def _present(value: Any) -> float:
    """Work out the number that a parameter's value stands for at present."""

    def number(node: Node, _: list[Any]) -> float | None:
        is_parameter = isinstance(node, Symbol) and node.name in values_of(node.owner)
        return _present(values_of(node.owner)[node.name]) if isinstance(node, Symbol) and is_parameter else None

    found = rewritten(value, number, {})
    if not isinstance(found, float):
        raise ModelError("the block's gains follow from values that are not known before a run. Set `k` instead")
    return found
