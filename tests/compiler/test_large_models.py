"""Large models: tables, loops and remembered work, long chains and shafts, and many clutches."""

import gc
import re

import numpy as np
import pytest
from scipy.linalg import expm

import shaftline as sl
from shaftline.compiler import bulk_lowering, loops, sharing, writer
from shaftline.compiler.flatten import flatten
from shaftline.components import blocks, rotational, shafts
from shaftline.model.component import symbolic_parameters
from shaftline.runtime import programs
from shaftline.runtime.model import compiled_model
from shaftline.runtime.native import Binary
from tests.support.helpers import inertia, log_of, system, torque


@pytest.fixture
def build_anew(monkeypatch):
    """Builds with some of the compiler's constants changed, of which the cache knows nothing."""

    def compiled(flat):
        program = programs.translated(flat)
        return program, Binary(program.source)

    def build(line, module, **constants):
        with monkeypatch.context() as patch:
            patch.setattr("shaftline.runtime.compiled_model.compiled", compiled)
            for name, value in constants.items():
                patch.setattr(module, name, value)
            return sl.build(line)

    return build


def assert_same_bits(first, second):
    assert first.events == second.events
    assert first.energy == second.energy
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def car():
    return sl.load_scenario("drive_cycle").system


def test_tables_give_the_same_bits_as_statements(build_anew):
    tables, statements = (build_anew(car(), writer, _LONGEST_RARE=n, _LONGEST_COLD=n) for n in (0, 10**9))
    assert "interpret(" in compiled_model(tables).program.source
    assert "interpret(" not in compiled_model(statements).program.source
    result = tables.simulate(30, method="implicit")
    assert result.events
    assert_same_bits(result, statements.simulate(30, method="implicit"))


def test_remembered_work_gives_the_same_bits_as_repeated_work(build_anew):
    eager, never = (build_anew(car(), sharing, _WORTH_REMEMBERING=n) for n in (1, 10**9))
    assert compiled_model(eager).program.source.count("void remember") > 10
    assert "void remember" not in compiled_model(never).program.source
    for parameters in ({}, {"car.chassis.brake_fl.mu": [[0, 0.5], [5, 0.4], [20, 0.3], [40, 0.35]]}):
        assert_same_bits(*(model.simulate(35, parameters=parameters) for model in (eager, never)))


def test_loops_of_any_length_give_the_same_bits_as_statements(build_anew):
    looped, plain = (build_anew(car(), loops, _SHORTEST_RUN=n, _SHORTEST_LIST=n) for n in (3, 10**9))
    assert "index0[i]" in compiled_model(looped).program.source
    assert "SL_INDEPENDENT" not in compiled_model(plain).program.source
    assert_same_bits(looped.simulate(30), plain.simulate(30))


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_row_of_mixed_parts_gives_the_same_bits_in_loops(build_anew, shuffled):
    def row():
        random = np.random.default_rng(5)
        names = random.permutation(40) if shuffled else range(40)
        parts, wires = {"drive": rotational.Torque()}, []
        for i, name in enumerate(names):
            parts[f"J{name}"] = inertia(J=random.uniform(0.5, 2), w=random.uniform(-5, 5))
            if i < 22:
                parts[f"shaft{name}"] = rotational.SpringDamper(c=random.uniform(50, 500), d=random.uniform(0, 1))
            else:
                parts[f"clutch{name}"] = rotational.Clutch(fn_max=random.uniform(5, 50), mu=[[0, 0.5], [3, 0.4]])
                wires.append(f"pedal.y clutch{name}.f_normalized")
        parts["last"] = inertia()
        sources = {"pedal": blocks.Ramp(duration=0.3), "sine": blocks.Sine(amplitude=30, f=2)}
        return system(" > ".join(parts), "sine.y drive.tau", *wires, **sources, **parts)

    looped = build_anew(row(), loops, _SHORTEST_LIST=12)
    plain = build_anew(row(), loops, _SHORTEST_RUN=10**9)
    assert compiled_model(looped).program.source.count("SL_INDEPENDENT") > 5
    result = looped.simulate(2)
    assert result.events
    assert_same_bits(result, plain.simulate(2))


def test_the_code_for_each_step_of_a_chain_does_not_grow_with_it():
    def lines_of_rates(count):
        parts = {"J0": inertia(w=10)}
        for i in range(1, count):
            parts |= {f"shaft{i}": rotational.SpringDamper(c=1e4, d=1), f"J{i}": inertia()}
        source = programs.translated(flatten(system(" > ".join(parts), **parts))).source
        return source.partition("void rates(")[2].partition("\n}")[0].count("\n")

    assert 5 < lines_of_rates(30) == lines_of_rates(130)


def test_a_long_chain_follows_the_matrix_exponential():
    count = 120
    parts = {"J0": inertia(w=10)}
    for i in range(1, count):
        parts |= {f"shaft{i}": rotational.SpringDamper(c=1e4, d=1), f"J{i}": inertia()}
    twist = np.diff(np.eye(count), axis=0)
    matrix = np.block([[np.zeros((count - 1, count - 1)), twist], [-1e4 * twist.T, -twist.T @ twist]])
    exact = 10 * expm(matrix)[count - 1 :, count - 1]
    result = sl.simulate(system(" > ".join(parts), **parts), 1, tolerance=1e-9)
    assert [result[f"J{i}.w"][-1] for i in range(count)] == pytest.approx(exact, abs=1e-6)
    assert gc.isenabled()


def long_shaft(count, *wires, **ends):
    """A shaft with J = 1 and c = 100 in all, between the given parts."""
    polar = np.pi / 32
    shaft = shafts.Shaft(diameter=1, length=1, rho=1 / polar, G=100 / polar, d=0.5, elements=count)
    return system(*wires, shaft=shaft, **ends)


@pytest.mark.parametrize("count", [10, 30, 600])
def test_a_shaft_of_many_elements_follows_the_matrix_exponential(count):
    twist = np.diff(np.eye(count + 1), axis=0)
    mass = (np.abs(twist.T @ twist) + np.diag(np.abs(twist).sum(axis=0))) / 6 / count
    loads = np.linalg.solve(
        mass, np.hstack([-100 * count * twist.T, -0.5 * count * twist.T @ twist, np.eye(count + 1, 1)])
    )
    matrix = np.vstack([np.pad(twist, ((0, 0), (count, 1))), loads, np.zeros(2 * count + 2)])
    exact = 7 * expm(0.25 * matrix)[count + 1 : -1, -1]
    result = sl.simulate(long_shaft(count, "drive > shaft", drive=torque(7)), 0.25, tolerance=1e-9, interval=0.05)
    assert result.statistics["implicit_steps"] or count < 600
    assert [result[f"shaft.element{k + 1}.w_b"][-1] for k in range(count)] == pytest.approx(exact, abs=1e-7)


def test_the_jacobian_of_a_shaft_grows_in_step_with_its_elements():
    def entries(count):
        source = programs.translated(flatten(long_shaft(count, "drive > shaft", drive=torque(7)))).source
        return re.search(r"jacobian_row[^{]*{([^}]*)}", source)[1].count(",")

    assert 1.9 < entries(80) / entries(40) < 2.1


def test_friction_at_both_ends_of_a_long_shaft_is_the_same_for_either_integrator():
    parts = {"engine": inertia(w=10), "clutch": rotational.Clutch(fn_max=40), "brake": rotational.Brake(fn_max=8)}
    wires = "engine > clutch > shaft > brake", "on.y clutch.f_normalized brake.f_normalized"
    model = sl.build(long_shaft(25, *wires, on=blocks.Constant(k=1), **parts))
    explicit, implicit = (model.simulate(4, method=name, tolerance=1e-9) for name in ("explicit", "implicit"))
    assert log_of(implicit) == log_of(explicit)
    assert {("clutch", "locked"), ("brake", "locked")} <= set(log_of(implicit))
    assert implicit["engine.w"] == pytest.approx(explicit["engine.w"], abs=1e-6)
    assert implicit.statistics["jacobians"] == implicit.statistics["events"] + 1  # it is exact between events
    assert implicit.energy.error < 1e-7


def test_fifty_clutches_lock_at_the_mean_speed():
    speeds = [7 * i % 11 + i / 100 for i in range(51)]
    parts = {"J0": inertia(w=speeds[0])}
    for i in range(1, 51):
        parts |= {f"clutch{i}": rotational.Clutch(fn_max=4000 + 10 * i), f"J{i}": inertia(w=speeds[i])}
    wires = (f"pedal.y clutch{i}.f_normalized" for i in range(1, 51))
    result = sl.simulate(system(" > ".join(parts), *wires, pedal=blocks.Ramp(duration=0.1), **parts), 1)
    assert [result[f"J{i}.w"][-1] for i in range(51)] == pytest.approx([np.mean(speeds)] * 51, abs=1e-8)
    assert result.statistics["events"] < 200


def springs_in_series(stiffnesses):
    springs = {f"s{i}": rotational.Spring(c=c) for i, c in enumerate(stiffnesses)}
    return system(" > ".join(["a", *springs, "b"]), a=inertia(1, w=10), b=inertia(3), **springs)


def test_many_springs_in_series_act_as_one_and_take_code_in_proportion():
    stiffnesses = 10 ** np.random.default_rng(0).uniform(2, 8, 80)
    model = sl.build(springs_in_series(stiffnesses))
    result = model.simulate(1, tolerance=1e-10)
    stiffness = 1 / np.sum(1 / stiffnesses)
    frequency = np.sqrt(stiffness * (1 + 1 / 3))
    assert result["b.w"] == pytest.approx(2.5 * (1 - np.cos(frequency * result.time)), abs=1e-6)
    torque = -stiffness * 10 / frequency * np.sin(frequency * result.time)
    for i in (0, 41, 79):
        assert result[f"s{i}.phi_rel"] * stiffnesses[i] == pytest.approx(torque, abs=1e-4)
    half = programs.translated(flatten(springs_in_series(stiffnesses[:40])))
    assert len(compiled_model(model).program.source) < 2.3 * len(half.source)
    with pytest.raises(sl.ModelError, match="Look for a parameter that is zero"):
        model.simulate(1, parameters={"s20.c": 0, "s60.c": 0})


class Bent(sl.Component):
    """A decay with terms that are plain, that switch, that are zero, and that have a derived parameter."""

    k = sl.Parameter("1", "rate", 1.0)
    half = sl.Parameter("1", "half the rate", 0.5)
    x = sl.Variable("1", "state", start=1.0)
    opposite = sl.Variable("1", "minus the state")
    nothing = sl.Variable("1", "always zero")
    plain = sl.Variable("1", "arithmetic")
    cornered = sl.Variable("1", "a power with a corner")
    switched = sl.Variable("1", "1 while the state is above a half")
    deep = sl.Variable("1", "a long sum")

    def equations(self):
        yield self.opposite == -self.x
        yield self.nothing == 0
        yield sl.der(self.opposite) + 2 * sl.der(self.nothing) == 2 * self.half * self.x + self.nothing
        yield self.plain == sl.sqrt(self.x**2) / (1 + self.k) - sl.log(-self.opposite) + sl.sin(self.nothing)
        yield self.cornered == 2**self.x + abs(self.x - 0.7)
        yield self.switched == 1 * sl.where(self.x > 0.5, 1, 0)
        yield self.deep == sum(n * self.x for n in range(60))


def test_equations_that_are_lowered_in_bulk_keep_their_meaning(build_anew):
    rates = np.linspace(0.5, 2, 7)
    parts = {f"b{i}": Bent(k=k) for i, k in enumerate(rates)}
    for part in parts.values():
        with symbolic_parameters():
            half = part.k / 2
        part.set("half", half)
    model = build_anew(system(**parts), bulk_lowering, _FEWEST_TREES=0, _TREES_AT_ONCE=16)
    result = model.simulate(1, tolerance=1e-10)
    for i, k in enumerate(rates):
        x = np.exp(-k * result.time)
        assert result[f"b{i}.x"] == pytest.approx(x, abs=1e-8)
        assert result[f"b{i}.plain"] == pytest.approx(x / (1 + k) + k * result.time, abs=1e-7)
        assert result[f"b{i}.cornered"] == pytest.approx(2**x + np.abs(x - 0.7), abs=1e-7)
        assert result[f"b{i}.deep"] == pytest.approx(1770 * x, rel=1e-7)
        assert result[f"b{i}.switched"][-1] == (k < np.log(2))
    assert result.statistics["events"] == np.count_nonzero(rates > np.log(2))


def test_lowering_in_bulk_gives_the_same_bits_as_one_by_one(build_anew):
    together, singly = (build_anew(car(), bulk_lowering, _FEWEST_TREES=n) for n in (0, 10**9))
    assert_same_bits(together.simulate(30), singly.simulate(30))


def test_lowering_in_bulk_names_the_part_that_reads_a_stranger(build_anew):
    stranger = Bent()

    class Reader(sl.Component):
        y = sl.Variable("1", "twice the stranger's state")

        def equations(self):
            yield self.y == 2 * stranger.x

    with pytest.raises(sl.ModelError, match=r"reader: it uses <Bent\.x>, whose component is not part"):
        build_anew(system(reader=Reader()), bulk_lowering, _FEWEST_TREES=0)


def test_the_key_of_the_cache_tells_apart_models_that_differ_in_one_late_equation():
    def key(last):
        class Decay(sl.Component):
            x = sl.Variable("1", "state")
            y = sl.Variable("1", "another")

            def equations(self):
                yield sl.der(self.x) == -self.x
                yield sl.der(self.y) == last(self.x, self.y)

        return flatten(system(z=Decay(), **{f"J{i}": inertia() for i in range(100)})).fingerprint()

    forms = [lambda x, y: x - y, lambda x, y: y - x, lambda x, y: x + y, lambda x, _: x - 1, lambda x, _: x - 2]
    forms += [lambda x, y: -x * y, lambda x, y: -(x * y), lambda x, y: x * -y]
    assert len(set(map(key, forms))) == len(forms)
    assert key(forms[0]) == key(forms[0])
