"""Icons of signal blocks and controllers: a frame with a small graph or a formula."""

import dataclasses

from ..drawing import text_width
from ..shapes import BOTTOM, LEFT, RIGHT, TOP, Look, Shapes, Side, arrow, block, box, circle, line, path, polygon, text

_AXES = path("M-14 -13V12H15", "dashed")
_CROSS = path("M-15 0H15M0 -14V14", "dashed")
_SATURATION = "M-14 9H-7L7 -9H14"
_STAIRS = "M-14 10H-8V3H-2V-6H4V-10H10V-4H15"
_GRID = box(0, 0, 26, 24, "paper") + path("M-13 -4H13M-13 4H13", "thin")
_PI_PORTS = {"u_m": BOTTOM, "u_ff": TOP, "manual": TOP, "u_manual": TOP}


def formula(words: str, size: float = 12) -> Look:
    """A frame that is as wide as its text needs."""
    return block(text(words, size=size), max(40, round(text_width(words, size))))


def graph(curve: str, axes: Shapes = _AXES) -> Look:
    """A frame with a curve."""
    return block(axes + path(curve))


def _fraction(above: str, below: str) -> Look:
    width = max(text_width(words, 10) for words in (above, below))
    shapes = text(above, 0, -8, 10) + line(-width / 2 - 1, 0, width / 2 + 1, 0, style="thin") + text(below, 0, 8, 10)
    return block(shapes, max(40, round(width) + 6))


def _low_pass(name: str) -> Look:
    return block(path("M-14 -10H0Q6 -10 14 6") + text(name, -3, 9, 9))


def _matrices(variable: str) -> Look:
    return block(text("A B", -2, -7, 10) + text("C D", -2, 7, 10) + text(variable, 14, 13, 8))


def _controller(name: str, note: str = "", *, names_ports: bool = False, sides: dict[str, Side] | None = None) -> Look:
    shapes = text(name, 0, -5, 14) + text(note, 0, 10, 8) if note else text(name, size=15)
    width = max(40, text_width(name, 14), text_width(note, 8) + 4)
    return dataclasses.replace(block(shapes, round(width), names_ports=names_ports), sides=sides or {})


_FORMULAS = {
    "Abs": "|u|", "Acos": "acos", "Asin": "asin", "Atan": "atan", "Atan2": "atan2", "Cos": "cos", "Cosh": "cosh",
    "Sin": "sin", "Sinh": "sinh", "Tan": "tan", "Tanh": "tanh", "Exp": "exp", "Log": "ln", "Log10": "log₁₀",
    "Sqrt": "√u", "Exponentiation": "uⁿ", "Power": "bᵘ", "Add": "+", "Sum": "Σ", "Product": "×", "Division": "÷",
    "Max": "max", "Min": "min", "And": "and", "Or": "or", "Xor": "xor", "Not": "not", "Nand": "nand", "Nor": "nor",
    "Greater": ">", "GreaterEqual": "≥", "Less": "<", "LessEqual": "≤", "GreaterThreshold": "> k",
    "GreaterEqualThreshold": "≥ k", "LessThreshold": "< k", "LessEqualThreshold": "≤ k", "RealExpression": "y = …",
}  # fmt: skip
_GRAPHS = {
    "Constant": "M-14 -4H14",
    "Step": "M-14 9H-3V-9H14",
    "Ramp": "M-14 9H-7L7 -9H14",
    "Sine": "M-14 0Q-7 -22 0 0T14 0",
    "Pulse": "M-14 9H-10V-9H-3V9H4V-9H11V9H14",
    "SawTooth": "M-14 9L-1 -9V9L12 -9V9",
    "TimeTable": "M-14 9L-8 -5H-2L3 4L9 -10H14",
    "UniformNoise": "M-14 2H-10V-8H-6V8H-2V-3H2V5H6V-9H10V0H14",
    "NormalNoise": "M-14 0L-11 -4L-8 3L-5 -11L-2 2L1 -3L4 8L7 -2L10 2L14 -1",
    "FirstOrder": "M-14 12Q-10 -9 14 -9",
    "SecondOrder": "M-14 12C-9 12 -9 -12 -3 -12S2 -1 6 -2S10 -7 14 -5",
    "LeadLag": "M-14 12H-9V-11Q-5 1 14 1",
    "Notch": "M-14 -8H-7Q-1 -8 0 10Q1 -8 7 -8H14",
    "FixedDelay": "M-14 9H3V-9H14M-9 9V4M-9 0V-3M-9 -7V-9H-6",
    "OnDelay": "M-14 9H3V-9H11V9H14M-9 -2H0",
    "Timer": "M-14 9H-8L7 -10V9H14",
    "ZeroOrderHold": _STAIRS,
    "SlewRateLimiter": "M-14 9H-11L-3 -9H4L12 9H14",
}
_CHARACTERISTICS = {
    "Limiter": _SATURATION,
    "DeadZone": "M-14 11L-5 0H5L14 -11",
    "Sign": "M-14 9H0V-9H14",
    "Hysteresis": "M-14 9H6V-9M14 -9H-6V9",
    "Quantizer": "M-14 11H-9V6H-3V0H3V-6H9V-11H14",
}
_BLOCKS = {
    **{name: formula(words, 16 if len(words) == 1 else 12) for name, words in _FORMULAS.items()},
    **{name: graph(curve) for name, curve in _GRAPHS.items()},
    **{name: graph(curve, _CROSS) for name, curve in _CHARACTERISTICS.items()},
    "Gain": Look(polygon(-19, -16, 19, 0, -19, 16, style="paper") + text("k", -6), 40, inputs=LEFT, outputs=RIGHT),
    "Feedback": Look(
        circle(0, 0, 10) + text("+", -15, -9, 10) + text("−", 9, 14, 10),
        40,
        sides={"u2": BOTTOM},
        inputs=LEFT,
        outputs=RIGHT,
    ),
    "Clock": block(circle(0, 0, 13) + line(0, -9, 0, 0, 6, 4)),
    "Integrator": _fraction("k", "s"),
    "Derivative": _fraction("k s", "Ts+1"),
    "TransferFunction": _fraction("b(s)", "a(s)"),
    "DiscreteTransferFunction": _fraction("b(z)", "a(z)"),
    "UnitDelay": _fraction("1", "z"),
    "StateSpace": _matrices("s"),
    "DiscreteStateSpace": _matrices("z"),
    "CriticalDamping": _low_pass("crit"),
    "LowpassBessel": _low_pass("Bes"),
    "LowpassButterworth": _low_pass("But"),
    "VariableLimiter": block(_CROSS + path(_SATURATION), limit1=TOP, limit2=BOTTOM),
    "Table1D": block(_GRID + line(0, -12, 0, 12, style="thin")),
    "Table2D": block(_GRID + path("M-4.3 -12V12M4.3 -12V12", "thin")),
    "Switch": block(path("M-20 -20H-10L10 0H20M-20 20H-10") + path("M-20 0H-2V-10", "dashed") + circle(10, 0, 2)),
    "RSFlipFlop": block(path("M-7 6H-3V-6H4V6H7"), 20, names_ports=True),
    "StateMachine": block(
        circle(-9, -7, 6, "body") + circle(9, 7, 6, "body") + arrow(-1, -9, 9, -1) + arrow(1, 9, -9, 1),
        names_ports=True,
    ),
}
_CONTROLLERS = {
    "PI": _controller("PI", sides=_PI_PORTS),
    "PID": _controller("PID", sides=_PI_PORTS),
    "SampledPI": _controller("PI", "sampled", sides=_PI_PORTS),
    "SampledPID": _controller("PID", "sampled", sides=_PI_PORTS),
    "CascadePI": _controller("PI·PI", "cascade", names_ports=True),
    "CoupledDualPI": _controller("2 PI", "coupled", names_ports=True),
    "ParallelDualPI": _controller("2 PI", "parallel", names_ports=True),
    "ScheduledDualPI": _controller("2 PI", "scheduled", names_ports=True),
    "FieldOrientedPI": _controller("PI", "d, q", names_ports=True),
    "PitchPI": _controller("PI", "pitch", names_ports=True),
    "TurbineTorqueLaw": block(_AXES + path("M-14 12H-9L-6 7Q2 4 5 -8H14"), names_ports=True),
}
LIBRARIES = {"blocks": _BLOCKS, "controllers": _CONTROLLERS}
