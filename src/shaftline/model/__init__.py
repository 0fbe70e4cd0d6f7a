"""The modelling language: all that a component needs to import."""

from . import numpy_functions  # noqa: F401 - importing it lets equations use NumPy's functions
from .arrays import ArrayOf
from .component import Component
from .declarations import CrankAngle, Deflection, Discrete, Input, Output, Variable
from .errors import ModelError, ShaftlineError
from .expr import Expr
from .functions import (
    acos,
    asin,
    atan,
    atan2,
    ceil,
    clip,
    cos,
    cosh,
    delay,
    der,
    exp,
    floor,
    free_play,
    limited,
    log,
    maximum,
    minimum,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
    ticks,
    time,
    where,
)
from .icon import Icon
from .maps import Map
from .parameters import Option, Parameter, Table
from .ports import Flange, HeatPort, HydraulicPort, LinearFlange, MagneticPort, Pin, Port
from .statements import (
    Equations,
    contact,
    dissipates,
    every,
    heats,
    initially,
    lossless,
    require,
    stores,
    supplies,
    when,
)
from .system import System

__all__ = [
    "ArrayOf", "Component", "CrankAngle", "Deflection", "Discrete", "Equations", "Expr", "Flange", "HeatPort",
    "HydraulicPort", "Icon", "Input", "LinearFlange", "MagneticPort", "Map", "ModelError", "Option", "Output",
    "Parameter", "Pin", "Port", "ShaftlineError", "System", "Table", "Variable", "acos", "asin", "atan", "atan2",
    "ceil", "clip", "contact", "cos", "cosh", "delay", "der", "dissipates", "every", "exp", "floor", "free_play",
    "heats", "initially", "limited", "log", "lossless", "maximum", "minimum", "require", "sign", "sin", "sinh", "sqrt",
    "stores", "supplies", "tan", "tanh", "ticks", "time", "when", "where",
]  # fmt: skip
