"""Modelica text means what the specification says, and what is wrong or unsupported is refused by line and name."""

import functools
import gc

import pytest

import shaftline as sl
from shaftline.modelica.instances import Reference
from shaftline.modelica.instantiation import instantiate, limits
from shaftline.modelica.instantiation.scopes import Member
from shaftline.modelica.instantiation.terms import computed
from tests.modelica import sample_texts


@pytest.fixture
def read(tmp_path):
    def instance_of(text, **modifiers):
        (tmp_path / "M.mo").write_text(text if "model M" in text else f"model M\n{text}\nend M;")
        return instantiate(tmp_path / "M.mo", "M", modifiers=modifiers)

    return instance_of


def parts_of(instance, prefix=""):
    yield prefix, instance
    for name, part in instance.parts.items():
        yield from parts_of(part, f"{prefix}{name}.")


def scalars_of(instance):
    return {prefix + name: scalar for prefix, part in parts_of(instance) for name, scalar in part.scalars.items()}


def evaluator(instance, time=0.0):
    """Gives the value of a tree, in a model whose equations each have a variable on their left."""
    equations = [equation for _, part in parts_of(instance) for equation in part.equations]
    definitions = {equation.left.scalar: equation.right for equation in equations}

    @functools.cache
    def value(node):
        if isinstance(node, float):
            return node
        if isinstance(node, Reference):
            return value(definitions.get(node.scalar, node.scalar.value))
        if node.op == "where":
            return value(node.args[1 if value(node.args[0]) else 2])
        return time if node.op == "time" else computed(node.op, *map(value, node.args))

    return value


def values_of(instance, names, time=0.0):
    scalars, value = scalars_of(instance), evaluator(instance, time)
    return {name: value(Reference(scalars[name])) for name in names}


@pytest.mark.parametrize("name", ["MODIFIERS", "LOOKUP", "ARRAYS", "FUNCTIONS", "REDECLARATIONS", "CONNECTIONS"])
def test_values_follow_from_the_text(read, name):
    text = getattr(sample_texts, name)
    assert values_of(read(text), sample_texts.VALUES[text]) == sample_texts.VALUES[text]


def test_attributes_messages_and_the_experiment_are_kept(read):
    instance = read(sample_texts.MODIFIERS)
    length = instance.parts["short"].scalars["p"]
    assert (length.unit, length.minimum, instance.experiment) == ("m", 0, {"StopTime": 6})
    assert instance.parts["short"].base_names == ("M.Derived", "M.Base")
    assert [assertion.message for assertion in instance.assertions] == ["p is <p>"]
    assert not any(scalar.is_structural for scalar in scalars_of(instance).values())


def test_a_function_takes_each_branch_at_its_time_and_guards_its_subscripts(read):
    instance = read(sample_texts.FUNCTIONS)
    expected = {"pair.low": -0.5, "pair.high": 0, "swapped": 0, "above": 1, "inside": 1}
    assert values_of(instance, expected, time=-3.5) == expected
    for time, holds in ((2.9, True), (3.1, False)):
        assert all(evaluator(instance, time)(each.condition) for each in instance.assertions) == holds


def test_the_first_half_of_a_condition_guards_the_second(read):
    instance = read("""
        function count input Real x, v[:]; input Integer n; output Integer i = 0;
        algorithm while i < n and x > v[i + 1] loop i := i + 1; end while; end count;
        parameter Integer n = 2;
        Integer below = count(time, {1, 2}, n);""")
    assert [values_of(instance, ["below"], time)["below"] for time in (0.5, 1.5, 2.5)] == [0, 1, 2]
    assert not instance.assertions


def test_connected_buses_share_their_signals_and_absent_connectors_drop_out(read):
    instance = read(sample_texts.CONNECTIONS)
    assert [list(each.left.scalars) for each in instance.connections] == [["speeds[1]", "speeds[2]"]] * 2 + [["v", "i"]]
    assert set(instance.parts["receivers[2]"].connectors["bus"].scalars) == {"speeds[1]", "speeds[2]"}
    assert len(read(sample_texts.CONNECTIONS, **{"sender.hasPin": True}).connections) == 5


def test_only_parameters_that_shape_the_model_are_structural(read):
    text = """
        parameter Real length = 2, gain = 3, threshold = 1, lag = 0, a = 1;
        parameter Integer n = integer(length);
        parameter Boolean isOn = a > 0;
        Real x[n] = fill(gain, n), y = if threshold > 0 then time else 0, z, w = 1 if isOn;
        equation if lag > 0 then der(z) = -z / lag; else z = 0; end if;"""
    structural = {name for name, scalar in read(text).scalars.items() if scalar.is_structural}
    assert structural == {"length", "n", "lag", "isOn", "a"}
    assert "x[3]" in read(text, length=3).scalars


def test_parameters_are_set_from_outside(read):
    text = """
        type Mode = enumeration(off, on);
        parameter Mode mode = Mode.off;
        parameter Real v[:] = {1, 2}, w[2] = {1, 2};
        final parameter Real twice = 2 * v[1];
        Real y = sum(v) + sum(w) + Integer(mode);"""
    assert values_of(read(text, v=[1, 2, 4], mode="Mode.on", **{"w[2]": 10}), ["y"]) == {"y": 20}
    for modifiers, cause in [({"twice": 1}, "final"), ({"y": 1}, "no parameter"), ({"mode": 3}, "are off, on")]:
        with pytest.raises(sl.ModelError, match=cause):
            read(text, **modifiers)


def test_assumptions_are_said(read):
    instance = read("parameter Real k(start = 3); model A Real x = 1; end A; model B outer A a; end B; B b;")
    assert instance.scalars["k"].value == 3
    assert list(instance.parts) == ["b", "a"]
    assert [caveat.split(": ")[1] for caveat in instance.caveats] == [
        "a has no inner declaration, so a default M.A is used",
        "k has no value, so its start value 3 is used",
    ]


def test_several_whens_of_an_algorithm_set_one_variable(tmp_path):
    (tmp_path / "M.mo").write_text(sample_texts.EVENTS)
    result = sl.simulate(sl.load_modelica(tmp_path / "M.mo"), stop=1)
    assert [result.at(name, 1) for name in ("laps", "ticks", "held", "total")] == [2, 10, 4, 2]


REFUSALS = [
    ("Real x = true;", "x: a value of type Real is needed"),
    ("Integer n = 1.5;", "n: a value of type Integer"),
    ("Real x[2] = {1, 2, 3};", r"must be an array of size \[2\]"),
    ("Real x[2]; equation x[3] = 1;", "x: the subscript 3 is out of range"),
    ("Real speed, y = sped;", "sped is not declared. Did you mean 'speed'"),
    ("Real x(strat = 1);", "no attribute strat"),
    ("model A Real x; end A; A a(y = 1);", "a.y: M.A has no element y"),
    ("model A final parameter Real p = 1; end A; A a(p = 2);", "a.p: it is final"),
    ("model A parameter Real p = 1; end A; A a[2](p = 2);", "needs 'each'"),
    ("model A Real x; end A; A a(x = 1, x = 2);", "modified twice"),
    ("model A end A; model B end B; model C A a; end C; C c(redeclare B a);", "not replaceable"),
    ("model A Real x; end A; model B end B; model C replaceable A a; end C; C c(redeclare B a);", "lacks x"),
    ("Real x; Real x;", "declared twice"),
    ("parameter Real a = b, b = a;", "depends on itself"),
    ("constant Real a = a;", "depends on itself"),
    ("Real x[size(x, 1)];", "depends on itself"),
    ("model A extends A; end A; A a;", "extends itself"),
    ("type A = A; A a;", "defined by itself"),
    ("M m;", "contain itself"),
    ("partial model A end A; A a;", "is partial"),
    ("parameter Real p; Real x = p;", "p: this parameter has no value"),
    ("parameter Real p = time;", "changes more often"),
    ("Real x = 1 / 0;", "divides by zero"),
    ("Real x = 1 if false; Real y = x;", "switched off"),
    ("Real x; equation if time > 1 then x = 1; end if;", "1 and 0 equations"),
    ("connector A Real v; end A; connector B Real w; end B; A a; B b; equation connect(a, b);", "cannot be connected"),
    ("function f input Real u; output Real y; algorithm u := 1; end f; Real x = f(1);", "cannot be assigned"),
    ("function f input Real u; output Real y; end f; Real x = f(1);", "has no value"),
    ("function f input Real u; output Real y = f(u); end f; Real x = f(1);", "nested more than 64"),
    ("function f output Real y; algorithm while true loop end while; end f; Real x = f();", "has not ended"),
    ("Real x[1000, 1000];", "too large"),
    ('function f output Real y; external "C" y = system(); end f; Real x = f();', "not support external functions"),
    ("Modelica.Mechanics.MultiBody.World world;", "not support the MultiBody"),
    ("Modelica.Fluid.System system;", "not support the Fluid"),
    ("extends Modelica.Mechanics.Rotational.Interfaces.PartialFriction;", "not support classes that extend"),
    ("connector C stream Real h; end C; C c;", "not support stream"),
    ("Complex z;", "not support Complex"),
    ("Real x; equation when Clock(0.1) then x = 1; end when;", "not support clocks"),
    ("Boolean b = terminal();", "not support terminal"),
    ("equation initialState(a);", "not support state machines"),
    ("equation Connections.root(a);", "not support overconstrained"),
    ('equation shaftline_part("rotational.Inertia");', "not declared"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSALS, ids=[cause for _, cause in REFUSALS])
def test_a_fault_is_refused_with_its_line(read, text, cause):
    with pytest.raises(sl.ModelError, match=f"M.mo, line 2: .*{cause}"):
        read(text)


def test_the_total_work_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORK", 10_000)
    with pytest.raises(sl.ModelError, match=r"line 2: .*the model is too large"):
        read("Real x = sum(i * j * k for i in 1:1000, j in 1:1000, k in 1:1000);")


def test_long_sums_and_long_chains_of_parameters_need_no_deep_stack(read):
    text = f"""
        parameter Integer p[1500] = cat(1, {{1}}, p[1:end - 1]);
        Real x[p[end]] = {{{" + ".join(["time"] * 3000)}}};"""
    assert "x[1]" in read(text).scalars


def test_reading_arrays_leaves_nothing_behind_even_if_the_text_is_refused(read):
    def members_alive():
        gc.collect()
        return sum(type(each) is Member for each in gc.get_objects())

    before = members_alive()
    text = "function f input Real u[:]; output Real y[2]; algorithm y := u; end f; Real x[2]; equation der(x) = "
    read(text + "f(x);")
    with pytest.raises(sl.ModelError, match="unknown"):
        read(text + "f(x) + unknown;")
    assert members_alive() <= before


def test_a_hint_for_the_choice_of_states_is_only_checked_for_its_type(read):
    assert "x" in read("Real x(stateSelect = StateSelect.always); equation der(x) = 1;").scalars
    with pytest.raises(sl.ModelError, match="StateSelect"):
        read("Real x(stateSelect = true); equation der(x) = 1;")
