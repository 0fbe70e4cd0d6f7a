"""Every built-in class instantiates and balances, and those that cannot honour a parameter say so."""

import re

import pytest

import shaftline as sl
from shaftline.compiler.flatten import flatten
from shaftline.modelica.instantiation import instantiate
from shaftline.modelica.places import BUILTIN_FOLDER
from tests.support.modelica_text import load_text

FILES = sorted(BUILTIN_FOLDER.rglob("*.mo"))
TABLE = "table = [0, 1; 1, 2]"
NEEDED = {
    r"Combi|TimeTable|IntegerTable": TABLE,
    r"MinMax": "nu = 2",
    r"ConstantTorque": "tau_constant = 1",
    r"ConstantForce": "f_constant = 1",
    r"Rotational.*ConstantSpeed": "w_fixed = 1",
    r"Translational.*ConstantSpeed": "v_fixed = 1",
    r"(Dependent|Current)Torque": "tau_nominal = 1, w_nominal = 1",
    r"(Dependent|Current)Force": "f_nominal = 1, v_nominal = 1",
    r"SignTorque": "tau_nominal = 1",
    r"SignForce": "f_nominal = 1",
    r"Vehicle": "m = 1, J = 1, R = 1",
    r"HeatCapacitor": "C = 1",
    r"ThermalConductor": "G = 1",
    r"ThermalResistor": "R = 1",
    r"BodyRadiation": "Gr = 1",
    r"FixedTemperature": "T = 20",
    r"FixedHeatFlow": "Q_flow = 1",
    r"Rotational.*InternalSupport": "tau = 1",
    r"Translational.*InternalSupport": "f = 1",
    r"Grid": "cells = [0, 1; 1, 2], goesOn = true",
}
"""The parameters that have no default, for the classes whose names match."""


def classes_in(file):
    """The full names of the models and blocks in a file that are not partial. They are nested as they are indented."""
    text = file.read_text("utf-8")
    within = re.findall(r"\w+", re.match(r"within(.*);", text)[1])
    path = []
    for indent, kind, name in re.findall(r"^( *)(package|model|block) (\w+)", text, re.MULTILINE):
        path[len(indent) // 2 :] = [name]
        if kind != "package" and "Icons" not in path:
            yield ".".join(within + path)


def declaration(name, number):
    values = next((values for pattern, values in NEEDED.items() if re.search(pattern, name)), "")
    return f"{name} part{number}({values});"


def model_of(names, equations=()):
    return "model All\n{}\nequation\n{}\nend All;".format(
        "\n".join(declaration(name, number) for number, name in enumerate(names)), "\n".join(equations)
    )


@pytest.mark.parametrize(
    "file", [file for file in FILES if any(classes_in(file))], ids=lambda file: f"{file.parent.name}.{file.stem}"
)
def test_every_class_has_as_many_equations_as_unknowns_once_its_inputs_are_given(file, tmp_path):
    names = list(classes_in(file))
    path = tmp_path / "All.mo"
    path.write_text(model_of(names))
    inputs = [
        f"{name}.{scalar.name} = {'true' if scalar.type == 'Boolean' else 1};"
        for name, part in instantiate(path).parts.items()
        for scalar in part.scalars.values()
        if scalar.causality == "input" and scalar.name in part.connectors and not scalar.is_protected
    ]
    assert flatten(load_text(model_of(names, inputs))).variables
    with pytest.raises(sl.ModelError, match="equation"):
        flatten(load_text(model_of(names[:1], ["time = 1;"] * 9)))


def test_every_icon_is_that_of_a_part_in_the_library():
    icons = {name for file in FILES for name in re.findall(r'shaftline_icon\("(\w+)\.(\w+)"', file.read_text("utf-8"))}
    assert len(icons) > 50
    types = sl.component_types()
    assert [icon for icon in icons if ".".join(icon) not in types] == []


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("Blocks.Sources.Sine part(f = 1, freqHz = 2)", "former name of f"),
        ("Blocks.Sources.CombiTimeTable part", "no rows"),
        ("Blocks.Sources.TimeTable part", "no rows"),
        (
            "Mechanics.Rotational.Components.BearingFriction part(smoothness = Smoothness.ConstantSegments)",
            "must be LinearSegments",
        ),
        (
            "Blocks.Tables.CombiTable2Ds part(table = [0, 1; 1, 2], u1 = 0, u2 = 0, "
            "smoothness = Smoothness.ContinuousDerivative)",
            "smoothness of a map",
        ),
        ("Mechanics.Rotational.Components.LossyGear part(quadrant1(start = 1))", "quadrant1"),
    ],
)
def test_what_cannot_be_honoured_is_refused(part, words):
    body = "Modelica.Mechanics.Rotational.Components.Inertia body(J = 1);"
    joint = "equation connect(body.flange_b, part.flange_a);" if "Rotational" in part else ""
    text = f"model M import Modelica.Blocks.Types.Smoothness; Modelica.{part}; {body} {joint} end M;"
    with pytest.raises(sl.ModelError, match=words):
        sl.simulate(load_text(text), 1)


def test_a_folder_of_version_3_replaces_the_built_in_units_and_adds_to_the_rest(tmp_path):
    (tmp_path / "Modelica.mo").write_text(
        """package Modelica
          package SIunits type Angle = Real(unit = "rad", start = 2); end SIunits;
          package Blocks package Math model Twice extends Gain(k = 2); end Twice; end Math; end Blocks;
        end Modelica;"""
    )
    (tmp_path / "M.mo").write_text(
        "model M parameter Modelica.SIunits.Angle a; Modelica.Blocks.Math.Twice twice(u = a); end M;"
    )
    flat = flatten(sl.load_modelica(tmp_path / "M.mo", libraries=tmp_path / "Modelica.mo"))
    assert {flat.names[symbol]: value for symbol, value in flat.values.items()} == {"a": 2, "twice.k": 2}
