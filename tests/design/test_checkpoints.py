"""A checkpoint outlasts an upgrade if the user's model is unchanged, and only then."""

import functools
import importlib.util
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import shaftline as sl
from shaftline import design, systems
from shaftline.components import blocks, clutches, rotational, translational
from shaftline.design import mr_brake
from shaftline.design.execution import checkpoints
from shaftline.design.execution.model_digests import model_digest
from shaftline.design.execution.user_choices import user_choices
from shaftline.model.snapshots import snapshot
from shaftline.scenario.catalog import component_types
from tests.support.helpers import inertia, system, torque
from tests.support.releases import copy_of_stored, edited


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def upgrade(monkeypatch):
    return lambda name="a later one": monkeypatch.setattr(checkpoints, "installation", lambda: name)


def changed(whole, **values):
    for name, value in values.items():
        whole.set(name.replace("__", "."), value)
    return whole


def replaced(whole, name, part):
    whole.replace(name, part)
    return whole


def drum(**more):
    sizes = {"radius": 0.04, "height": 0.0305, "rotor_width": 0.025, "coil_width": 0.0071}
    return mr_brake.DrumBrake(**sizes, coil_height_inner=0.006, coil_height_outer=0.0195, **more)


def modelica(text, name="Test.mo", **parameters):
    Path(name).write_text(f"model M parameter Real T = 1; parameter Integer n = 1; Real x; equation {text} end M;")
    return sl.load_modelica(name, parameters=parameters)


def test_every_choice_of_the_user_changes_the_digest():
    def line(*connections):
        return system(*connections, a=inertia(), b=inertia(), c=inertia())

    car, damper = systems.ManualVehicle, functools.partial(clutches.ClutchDamper, stages=1, S1=1, H1=1, phi1=0.1)
    models = [
        *(line(), line("a > b"), line("a > c"), line("a > b > c"), changed(line(), a__J=1 + 1e-9)),
        *(changed(line(), b__J=1 + 1e-9), changed(line(), a__start__w=0), changed(line(), a__start__w=1)),
        *(rotational.Spring(c=1), translational.Spring(c=1), damper(), damper(S1=3)),
        *(car(efficiency=1), car(efficiency=0.9), car(efficiency=0.9, lossy=False)),
        *(car(), car(m=1301), changed(car(), engine__J=0.77), changed(car(), chassis__body__start__v=1)),
        replaced(car(), "chassis", systems.Chassis()),
        *(blocks.TransferFunction(b=[1], a=[1, 2]), changed(blocks.TransferFunction(b=[1], a=[1, 2]), **{"a[2]": 3})),
        *(blocks.TimeTable(table=[[0, 1], [1, y]]) for y in (1, 2)),
        *(sl.load_scenario("clutch_engagement", overrides=each) for each in ({}, {"simulate.stop": 3})),
        *(drum(), drum(gap=4e-4), drum(steel=mr_brake.Steel([[300, 1], [1e4, 1.8]]))),
        *(
            modelica("der(x) = T;"),
            modelica("der(x) = -T;"),
            modelica("der(x) = T;", T=2),
            modelica("der(x) = T;", n=2),
        ),
        *([first := [1], second := [2], first], [first, second, second], np.arange(3), np.arange(4)),
    ]
    digests = list(map(model_digest, models))
    assert [model for model, digest in zip(models, digests, strict=True) if digests.count(digest) > 1] == []


def test_what_does_not_change_a_model_does_not_change_its_digest():
    pairs = [
        (rotational.Clutch(fn_max=1000), rotational.Clutch(fn_max="1 kN", peak=1)),
        (inertia(w=50 * math.pi), inertia(w="1500 rpm")),
        (system("a > b", a=inertia(), b=inertia()), system("b.flange_a a.flange_b", b=inertia(), a=inertia())),
        (modelica("der(x) = T;"), modelica("der(x)  = T; // a remark\n", "Other.mo")),
        (drum(), drum(gap="0.5 mm")),
    ]
    assert [pair for pair in pairs if model_digest(pair[0]) != model_digest(pair[1])] == []


def test_the_inside_of_a_librarys_system_counts_only_where_the_user_changed_it(monkeypatch):
    def digests():
        return [model_digest(each) for each in (systems.ManualVehicle(), changed(systems.ManualVehicle(), engine__J=1))]

    def build_with_a_sensor(self):
        build(self)
        self.connect(self.add("sensor", rotational.SpeedSensor()).flange, "engine.flange")
        self.set("engine.J", 0.123)

    before, build = digests(), systems.ManualVehicle.build
    monkeypatch.setattr(systems.ManualVehicle, "build", build_with_a_sensor)
    assert digests() == before


def test_a_part_with_all_its_defaults_counts_only_by_its_type():

    for name, kind in component_types().items():
        try:
            part = kind()
        except sl.ModelError:
            continue
        assert [sort for _, sort, _ in user_choices(snapshot(part))] == ["type"], name
    assert len(user_choices(snapshot(systems.ManualVehicle(efficiency=0.9)))) == 3  # its type, efficiency and `lossy`


def test_a_model_counts_as_it_was_when_it_was_built():
    line = system("drive > wheel", drive=torque(1), wheel=inertia())
    subject = design.Simulated(line, stop=1, metrics={"w": "wheel.w"})
    before = model_digest(subject)
    later = design.Simulated(changed(line, wheel__J=2), stop=1, metrics={"w": "wheel.w"})
    assert model_digest(subject) == before != model_digest(later)


@pytest.mark.slow
def test_an_fmu_counts_by_its_bytes_or_by_the_part_that_it_stands_for():
    first, second = (sl.fmi.export(blocks.FirstOrder(T=T), f"{T}.fmu") for T in (1, 2))
    moved = shutil.copy(first, "moved.fmu")
    assert model_digest(sl.fmi.FMU(first)) == model_digest(sl.fmi.FMU(moved)) != model_digest(sl.fmi.FMU(second))
    assert model_digest(sl.fmi.FMU(first)) != model_digest(sl.fmi.FMU(first, T=3))
    one, again, other = (sl.fmi.as_fmu(blocks.FirstOrder(T=T)) for T in (1, 1, 2))
    Path(again.path).write_bytes(b"as another release exports it")
    assert model_digest(one) == model_digest(again) != model_digest(other)


def function_from(text, name):
    Path(f"{name}.py").write_text(text)
    specification = importlib.util.spec_from_file_location(name, Path(f"{name}.py").absolute())
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module.f


def test_a_function_counts_by_its_syntax_unless_its_file_was_edited_since():
    plain = function_from("def f(x):\n    return 2 * x\n", "plain")
    remarked = function_from('\ndef f(x: float):\n    """Double."""\n    return (2 * x)  # twice\n', "remarked")
    tripled = function_from("def f(x):\n    return 3 * x\n", "tripled")
    assert model_digest(plain) == model_digest(remarked) != model_digest(tripled)
    Path("tripled.py").write_text("def f(x):\n    return 2 * x \n")
    assert model_digest(tripled) != model_digest(plain)
    first, second = function_from("f = lambda x: x, lambda x: -x", "pair")
    assert model_digest(first) != model_digest(second)


@pytest.mark.parametrize(
    "text",
    [
        "class f:\n    @functools.cached_property\n    def k(self): return 1",
        "class f:\n    def __call__(self): return 1",
        "@dataclasses.dataclass(slots=True)\nclass A: k: int\nf = A(1)",
        "@dataclasses.dataclass(slots=True)\nclass f: k: int = 1",
        "class f(enum.Enum): k = 1",
        "class f(typing.NamedTuple): k: int = 1",
        "@functools.cache\ndef f(): return 1",
        "f = functools.partial(max, 1)",
    ],
)
def test_each_kind_of_the_users_code_counts(text):
    def digest(number):
        source = "import dataclasses, enum, functools, typing\n" + text.replace("1", number)
        return model_digest(function_from(source, f"own{len(number)}"))

    assert digest("1") == digest("1") != digest("22")


def gains(count=40):
    """Study a function that reads a file, which no digest covers."""

    def scaled(x):
        return x * float(Path("gain.txt").read_text())

    return design.sweep(scaled, {"x": range(1, count + 1)}, checkpoint="runs.jsonl", workers=1)


def test_runs_of_another_installation_are_kept_if_a_sample_of_them_repeats(upgrade):
    Path("gain.txt").write_text("2")
    gains()
    upgrade()
    with pytest.warns(sl.SimulationWarning, match=r"the model is unchanged, and \d of them were repeated"):
        assert [gains(count).table.resumed for count in (50, 40)] == [40, 40]


def test_runs_whose_results_have_been_corrected_are_done_again_and_never_come_back(upgrade):
    Path("gain.txt").write_text("2")
    gains()
    upgrade()
    Path("gain.txt").write_text("3")
    with pytest.warns(sl.SimulationWarning, match="40 results in runs.jsonl were not used"):
        assert gains(1).table.resumed == 0
    table = gains().table
    assert (table.resumed, table["value"].tolist()) == (1, [3 * x for x in range(1, 41)])


def test_a_failed_run_is_done_again_if_the_model_may_have_changed():
    subject = design.Simulated(system("drive > wheel", drive=torque(1), wheel=inertia()), 1, {"w": "wheel.w"})
    lines = [{"format": 1, "checkpoint_of": ""}]
    lines += [{"inputs": {"wheel.J": 1.0}, "responses": {"w": 1}, "error": "", "warning": ""}]
    lines += [{"inputs": {"wheel.J": 2.0}, "responses": {}, "error": "it failed", "warning": ""}]
    Path("runs.jsonl").write_text("\n".join(map(json.dumps, lines)))
    with pytest.warns(sl.SimulationWarning, match="do not tell whether the model has changed"):
        table = design.sweep(subject, {"wheel.J": [1, 2]}, checkpoint="runs.jsonl", workers=1).table
    assert (table.resumed, table["w"].tolist()) == (1, pytest.approx([1, 0.5]))


def test_a_newer_format_is_refused_and_kept():
    text = '{"format": 3, "checkpoint_of": ""}\n{"format": 4, "checkpoint_of": ""}\n'
    Path("runs.jsonl").write_text(text)
    with pytest.raises(sl.ModelError, match="format 4 needs a newer shaftline"):
        gains()
    assert Path("runs.jsonl").read_text() == text


def later_release(folder):
    """Install a copy with another version, other generated code, a new parameter, and a new part inside a system."""
    package = shutil.copytree(sl.__path__[0], folder / "shaftline", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "shaftline-99.0.dist-info").mkdir()
    (folder / "shaftline-99.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: shaftline\nVersion: 99.0\n")
    spare = 'self.add("spare", Component()) and self.add("pedals"'
    for library, old, new in (
        ("compiler", """'#include "model.h"'""", """'#include "model.h" /* later */'"""),
        ("components/rotational", "    J: Parameter = I", '    new = Parameter("1", "", 2)\n    J: Parameter = I'),
        ("components/vehicles", 'self.add("pedals"', spare),
    ):
        file = next(file for file in (package / library).rglob("*.py") if old in file.read_text("utf-8"))
        edited(file.parent, file.name, old, new)
    return folder


@pytest.mark.slow
def test_a_study_goes_on_after_a_real_upgrade(tmp_path):
    def study(environment):
        command = [sys.executable, "study.py", "runs.jsonl"]
        ended = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
        return ended.stdout + ended.stderr

    later = {"PYTHONPATH": str(later_release(tmp_path / "later"))}
    copy_of_stored("0.2.0", tmp_path)
    assert study({}).startswith("0 runs resumed")
    edited(tmp_path, "study.py", "2, 4]", "2, 4, 8]")
    assert study(later).startswith("12 runs resumed")
    old, new = (entry for entry in map(json.loads, Path("runs.jsonl").read_text().splitlines()) if "as_built" in entry)
    assert new["written_by"].startswith("shaftline 99.0")
    assert old["as_built"] != new["as_built"]
    assert study({}).startswith("15 runs resumed")
    edited(tmp_path, "study.py", "peak=1.1", "peak=1.2")
    assert "the model has changed" in study({})
