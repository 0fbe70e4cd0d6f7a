"""Modelica-style driveline simulation. What `__all__` lists here, and in the library packages, is the public API."""

import importlib
from types import ModuleType

from . import fmi
from .editor.launching import edit
from .embedded.exporting import export_c
from .measuring.comparison import Comparison, compare
from .model import (
    ArrayOf,
    Component,
    CrankAngle,
    Deflection,
    Discrete,
    Equations,
    Expr,
    Flange,
    HeatPort,
    HydraulicPort,
    Icon,
    Input,
    LinearFlange,
    MagneticPort,
    Map,
    ModelError,
    Option,
    Output,
    Parameter,
    Pin,
    Port,
    ShaftlineError,
    System,
    Table,
    Variable,
    acos,
    asin,
    atan,
    atan2,
    ceil,
    clip,
    contact,
    cos,
    cosh,
    delay,
    der,
    dissipates,
    every,
    exp,
    floor,
    free_play,
    heats,
    initially,
    limited,
    log,
    lossless,
    maximum,
    minimum,
    require,
    sign,
    sin,
    sinh,
    sqrt,
    stores,
    supplies,
    tan,
    tanh,
    ticks,
    time,
    when,
    where,
)
from .modelica.loading import load_modelica
from .modelica.writing.exporting import export_modelica
from .report.run import write_report
from .report.study import write_study
from .runtime.energy import EnergyBalance
from .runtime.failures import SimulationError, SimulationWarning
from .runtime.model import Model, build, simulate
from .runtime.result import Event, Result
from .scenario.catalog import component_types, shipped_scenarios
from .scenario.checks import CheckResult
from .scenario.output import load_result
from .scenario.saving import save_scenario
from .scenario.scenario import Outcome, Scenario, load_scenario, new_scenario
from .stepping.stepper import Stepper

__all__ = [
    "ArrayOf", "CheckResult", "Comparison", "Component", "CrankAngle", "Deflection", "Discrete", "EnergyBalance",
    "Equations", "Event", "Expr", "Flange", "HeatPort", "HydraulicPort", "Icon", "Input", "LinearFlange",
    "MagneticPort", "Map", "Model", "ModelError", "Option", "Outcome", "Output", "Parameter", "Pin", "Port", "Result",
    "Scenario", "ShaftlineError", "SimulationError", "SimulationWarning", "Stepper", "System", "Table", "Variable",
    "acos", "asin", "atan", "atan2", "build", "ceil", "clip", "compare", "component_types", "contact", "cos", "cosh",
    "delay", "der", "dissipates", "edit", "every", "exp", "export_c", "export_modelica", "floor", "fmi", "free_play",
    "heats", "initially", "limited", "load_modelica", "load_result", "load_scenario", "log", "lossless", "maximum",
    "minimum", "new_scenario", "require", "save_scenario", "shipped_scenarios", "sign", "simulate", "sin", "sinh",
    "sqrt", "stores", "supplies", "tan", "tanh", "ticks", "time", "when", "where", "write_report", "write_study",
]  # fmt: skip


def __getattr__(name: str) -> ModuleType:
    """Load a public package on first use, since some are slow to."""
    if name not in ("analysis", "bench", "components", "controllers", "design", "systems", "tuning"):
        raise AttributeError(f"module 'shaftline' has no attribute '{name}'")
    return importlib.import_module(f"shaftline.{name}")
