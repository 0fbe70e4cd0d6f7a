"""What the written text says, and what is refused."""

import re

import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app
from shaftline.components import blocks, brakes, gears, rotational
from shaftline.modelica.writing import spelling
from tests.support import passive_parts
from tests.support.exported_models import Chain


def written(system, folder, **settings):
    """The text of a model on one line, without the annotations of its diagram."""
    text = sl.export_modelica(system, folder / "Model.mo", **settings).read_text("utf-8")
    return " ".join(re.sub(r"\s+annotation\((Placement|Line)\(.*\);", ";", text).split())


def alone(**parts):
    system = sl.System()
    for name, part in parts.items():
        system.add(name, part)
    return system


def test_hierarchy_parameters_and_settings_are_kept(tmp_path):
    text = written(alone(one=Chain(J=0.3), two=Chain(J="2 g*m^2", c=5)), tmp_path, stop="2 min", max_step=0.1)
    assert text.count("model Chain") == 1
    assert "Chain one(J = 0.3); Chain two(J = 0.002, c = 5);" in text
    assert 'parameter Real c(unit = "N.m/rad") = 100*J "stiffness";' in text
    assert "Modelica.Mechanics.Rotational.Components.Inertia disc[3](J = {J, J/2, J/3}" in text
    assert "experiment(StopTime = 120, Interval = 0.12, Tolerance = 1e-06)" in text
    assert "does not carry the energy balance, the event log and the setting max_step" in text


def test_just_the_start_values_that_are_free_are_fixed(tmp_path):
    rig = alone(a=rotational.Inertia(J=1, start={"w": 4}), gear=rotational.IdealGear(ratio=2))
    rig.add("b", rotational.Inertia(J=1, start={"w": 2}))
    rig.connect("a.flange_b", "gear.flange_a")
    rig.connect("gear.flange_b", "b.flange_a")
    text = written(rig, tmp_path)
    assert (text.count("w(start = "), text.count("fixed = true")) == (2, 2)
    assert len(re.findall(r"w\(start = \d, fixed = true\)", text)) == 1


def test_a_value_from_further_out_is_bound_there(tmp_path):
    rig = alone(chain=Chain(J=1), reference=rotational.Inertia(J=2))

    class Outer(sl.System):
        ratio = sl.Parameter("1", "ratio", 3)

        def build(self):
            self.add("rig", rig).set("chain.gear.ratio", 2 * self.ratio)

    assert "rig(chain(gear(ratio = 2*ratio)))" in written(Outer(), tmp_path)


def test_users_text_stays_text(tmp_path):
    nasty = 'a "quote", a \\, */ // and\na new line"; end Model; é'

    class Modelica(sl.Component):
        time = sl.Parameter("s", nasty, 2)
        ω = sl.Variable("rad/s", "<html><b>bold</b></html>", start=1)

        def equations(self):
            yield self.time * sl.der(self.ω) == -sl.sin(self.ω)
            yield sl.require(self.time > sl.time, nasty)

    system = alone(end=Modelica(), end_=Modelica(), sin=Modelica(time=3))
    path = sl.export_modelica(system, tmp_path / "2 model.mo", description=nasty, stop=1)
    copy = sl.load_modelica(path)
    assert sorted(copy) == ["end_", "end_2", "sin_"]
    assert copy["sin_"].time_ == 3
    assert type(copy["sin_"]).time_.description == nasty
    assert "end is end_2" in " ".join(path.read_text("utf-8").replace("//", "").split())


def test_all_that_cannot_be_said_is_named_at_once_and_the_earlier_file_stays(tmp_path):
    rig = alone(
        wheel=rotational.Inertia(J=1),
        stop=rotational.HardStop(phi_min=-1, phi_max=1),
        dog=gears.DogClutch(),
        wall=rotational.Fixed(),
        on=blocks.Constant(k=0),
        drum=brakes.DrumBrake(fn_max=1000, mu=0.3, r=0.1, a=0.25, b=0.15, c=0.05, gamma="90 deg", width=0.04, peak=1.2),
    )
    rig.connect("wall.flange", "stop.flange_a", "dog.flange_a")
    rig.connect("wheel.flange_a", "stop.flange_b", "dog.flange_b", "drum.flange_a")
    rig.connect("on.y", "dog.engage", "drum.f_normalized")
    path = tmp_path / "Model.mo"
    path.write_text("earlier")
    with pytest.raises(sl.ModelError, match=r"(?s)stop and dog: .*impulses.*drum: .*friction at rest"):
        sl.export_modelica(rig, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("WormGear", "the load and the direction"), ("LeadScrew", "the load and the direction"), ("BeltDrive", "inertia")],
)
def test_friction_that_could_not_be_read_back_is_refused(kind, cause, tmp_path):
    part = next(each for each in passive_parts.RIG_PARTS if type(each).__name__ == kind)
    with pytest.raises(sl.ModelError, match=rf"part[\w.]*: its friction .*{cause}"):
        sl.export_modelica(passive_parts.on_the_rig(passive_parts.fresh(part)), tmp_path / "Model.mo")


def test_a_file_of_another_kind_is_refused(tmp_path):
    with pytest.raises(sl.ModelError, match=r"ends in \.mo"):
        sl.export_modelica(rotational.Inertia(J=1), tmp_path / "model.txt")


def test_the_command_says_what_the_file_does_not_carry(tmp_path):
    path = tmp_path / "Clutches.mo"
    outcome = CliRunner().invoke(app, ["export", "coupled_clutches", "--out", str(path), "--set", "J2.J=3"])
    assert outcome.exit_code == 0
    assert "This file does not carry the checks" in outcome.output
    assert sl.load_modelica(path)["J2"].J == 3


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("kg*m^2", "kg.m2"),
        ("J/kg/K", "J/(kg.K)"),
        ("W/(m^2*K)", "W/(m2.K)"),
        ("1/s", "1/s"),
        ("ohm", "Ohm"),
        ("m^0.5", ""),
    ],
)
def test_units_follow_the_grammar_of_modelica(ours, theirs):
    assert spelling.unit(ours) == theirs


FINALS = """model Finals
  import Modelica.Mechanics.Rotational.Components.Inertia;
  model Lag
    parameter Real T = 1, gain = 1, free = 1;
    final parameter Real rate = 1/T;
    Real x(start = 1, fixed = true);
  equation
    der(x) = gain*free - rate*x;
  end Lag;
  parameter Real p = 2;
  final parameter Real q = 3, r[2] = {p, 2*p};
  Lag a(final gain = q, x(final start = 2)), b(final gain = 1);
  final Lag c(T = p);
  Inertia wheel(final J = p, w(final start = 4, fixed = true)), loose(J = 1);
  final Inertia hub(J = 2);
  Real y(final start = 1, fixed = true);
equation
  der(y) = -r[2]*y;
end Finals;"""


def test_what_was_final_in_a_text_stays_final(tmp_path):
    (tmp_path / "Finals.mo").write_text(FINALS, "utf-8")
    first = sl.load_modelica(tmp_path / "Finals.mo")
    copy = sl.load_modelica(sl.export_modelica(first, tmp_path / "Copy.mo"))
    parameters = ["r_1", "a.rate", "c.T", "wheel.J", "hub.J"]
    for name in [*parameters, "y.start", "a.x.start", "c.x.start", "wheel.w.start", "hub.w.start"]:
        with pytest.raises(sl.ModelError, match="is final"):
            copy.set(name, 5)
    for name in ("q", "a.gain", "c.free"):  # their numbers stand in the equations
        with pytest.raises(sl.ModelError, match="no such parameter"):
            copy.set(name, 5)
    for name in ("p", "a.T", "b.free", "b.x.start", "loose.J", "wheel.phi.start"):
        first.set(name, 5)
        copy.set(name, 5)
    old, new = sl.simulate(first, 1), sl.simulate(copy, 1)
    for name in ("y", "a.x", "b.x", "c.x", "wheel.phi"):
        assert new[name] == pytest.approx(old[name], abs=1e-6), name
