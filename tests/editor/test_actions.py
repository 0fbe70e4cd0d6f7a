"""What each action of the page does to the scenario."""

import re
import tomllib

import numpy as np
import pytest

import shaftline as sl
from tests.support.editing import ask, fields_of, settled

SHIPPED = {name: path.read_text("utf-8") for name, path in sl.shipped_scenarios().items()}
ENGAGEMENT = SHIPPED["clutch_engagement"]


def tables(view):
    return tomllib.loads(view["text"])


def places(view):
    return {part["name"]: (part["x"], part["y"], part["flip"]) for part in view["drawing"]["parts"]}


def messages(status):
    return [problem["message"] for problem in status["problems"]]


def test_only_ports_that_fit_are_offered(opened):
    session = opened(ENGAGEMENT)
    ask(session, "add", type_name="blocks.Gain", x=0, y=300)
    driven = {"drive.y", "pedal.y", "gain.y", "torque.tau", "clutch.f_normalized"}
    assert set(ask(session, "fitting", port="gain.u")["ports"]) == driven
    assert ask(session, "fitting", port="drive.y")["ports"] == ["gain.u"]
    shafts = set(ask(session, "fitting", port="engine.flange_b")["ports"])
    assert shafts >= {"load.flange_b", "torque.support"}
    assert not shafts & {"clutch.flange_a", "clutch.heat_port", "gain.u"}
    with pytest.raises(sl.ModelError, match="cannot be connected"):
        ask(session, "connect", first="gain.y", second="torque.tau")
    assert tables(ask(session, "connect", first="gain.u", second="pedal.y"))["connections"][-1] == ["pedal.y", "gain.u"]


def test_other_parts_stay_where_they_are_and_reports_use_the_places(opened):
    session = opened(ENGAGEMENT)
    before = places(ask(session, "look"))
    x, y, _ = before["load"]
    ask(session, "move", names=["load"], x=40, y=-20)
    after = places(ask(session, "flip", names=["load"]))
    assert after == before | {"load": (x + 40, y - 20, True)}
    ask(session, "save")
    sl.load_scenario(session.document.path).run(session.document.path.parent / "out")
    report = (session.document.path.parent / "out/report.html").read_text("utf-8")
    assert re.search(rf'data-part="load"[^>]* transform="translate\({x + 40} {y - 20}\)"', report)
    assert places(ask(session, "arrange")) == before


@pytest.mark.parametrize("name", ["clutch_engagement", "mr_brake_goal_tuning", "mr_brake_dual_pi"])
def test_renaming_every_part_leaves_no_old_name_and_renaming_back_restores_the_text(opened, name):
    session = opened(SHIPPED[name])
    parts = list(places(ask(session, "look")))
    for part in parts:
        view = ask(session, "rename", old=part, new=f"new_{part}")
    code = "\n".join(line.partition("#")[0] for line in view["text"].split("\n"))
    assert not [part for part in parts if f'"{part}.' in code or f'"{part}"' in code or f'"{part} locked' in code]
    assert view["status"]["problems"] == []
    for part in parts:
        view = ask(session, "rename", old=f"new_{part}", new=part)
    assert view["text"] == SHIPPED[name]


@pytest.mark.parametrize(("shown", "then"), [("engine", "motor"), ("load", "load")])
def test_the_form_follows_a_renamed_part_and_the_selection_stays(opened, shown, then):
    session = opened(ENGAGEMENT)
    view = ask(session, "rename", part=shown, old="engine", new=" motor ")
    assert (view["form"], view["selected"]) == (ask(session, "look", part=then)["form"], None)
    assert view["form"]


def test_only_a_request_starts_a_check(opened):
    session, started = opened(ENGAGEMENT), []
    session.checking.start = started.append
    assert session.meaning.reading.parts
    assert not started
    ask(session, "status")
    assert [task.job.command for task in started] == ["check"]


def test_a_file_name_is_not_renamed_with_its_part(opened):
    session = opened('format = 1\n[components]\ncam = { type = "blocks.Table1D", table = "cam.csv" }\n')
    assert tables(ask(session, "rename", old="cam", new="lift"))["components"]["lift"]["table"] == "cam.csv"


@pytest.mark.parametrize("name", ["load", "", "a.b", "<b>x</b>", "2nd"])
def test_a_bad_name_is_refused(opened, name):
    with pytest.raises(sl.ModelError, match=r"already in use|cannot name"):
        ask(opened(ENGAGEMENT), "rename", old="engine", new=name)


def test_deleting_a_part_takes_its_wires_and_plots_and_can_be_undone(opened):
    session = opened(ENGAGEMENT)
    left = tables(ask(session, "delete", names=["clutch", "pedal"], ports=[]))
    assert left["connections"] == [["drive.y", "torque.tau"], ["torque.flange", "engine.flange_a"]]
    assert left["simulate"]["outputs"] == ["engine.w", "load.w"]
    assert [plot["title"] for plot in left["plot"]] == ["Speeds"]
    assert set(left["layout"]) == set(left["components"]) == {"drive", "torque", "engine", "load"}
    assert ask(session, "undo")["text"] == ENGAGEMENT
    assert tables(ask(session, "redo")) == left


def test_what_was_joined_through_a_deleted_port_stays_joined(opened):
    session = opened(ENGAGEMENT)
    ask(session, "add", type_name="rotational.SpeedSensor", x=0, y=300)
    ask(session, "connect", first="clutch.flange_a", second="speed_sensor.flange")
    view = ask(session, "delete", names=["clutch"], ports=[])
    assert ["engine.flange_b", "speed_sensor.flange"] in map(sorted, tables(view)["connections"])


def test_duplicates_keep_their_values_and_the_wires_among_them(opened):
    view = ask(opened(ENGAGEMENT), "duplicate", names=["engine", "clutch"])
    assert view["selected"] == ["engine2", "clutch2"]
    assert 'engine2 = { type = "rotational.Inertia", J = "0.2 kg*m^2", start = { w = "1500 rpm" } }' in view["text"]
    assert tables(view)["connections"][5:] == [["engine2.flange_b", "clutch2.flange_a"]]


def test_a_form_shows_the_declarations_and_the_curve_of_a_table(opened):
    session = opened(ENGAGEMENT)
    view = ask(session, "set", key="components.clutch.mu", text='[[0, 0.4], ["60 rpm", 0.3]]', part="clutch")
    fields = fields_of(view)
    shown = {key: fields["fn_max"][key] for key in ("text", "unit", "default", "bounds")}
    assert shown == {"text": "4 kN", "unit": "N", "default": "required", "bounds": "at least 0"}
    assert fields["mu"]["text"] == '[[0, 0.4], ["60 rpm", 0.3]]'
    assert fields["mu"]["curves"] == [{"label": "", "x": [0, pytest.approx(2 * np.pi)], "y": [0.4, 0.3]}]
    assert "cgeo" not in tables(ask(session, "set", key="components.clutch.cgeo", text=" "))["components"]["clutch"]


def test_every_type_can_be_placed_and_has_a_form(opened):
    session = opened()
    for type_name in session.types:
        session.document.text = f'format = 1\n[components]\npart.type = "{type_name}"\n'
        view = ask(session, "look", part="part")
        assert view["form"]["title"].endswith(session.types[type_name].__name__), type_name
        assert all(problem["parts"] == ["part"] for problem in view["status"]["problems"]), type_name


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ('"4 kN"', '"4 kg"', ["clutch"]),
        ("J = 1.1", "j = 1.1", ["load"]),
        ("blocks.Ramp", "blocks.Rump", ["pedal"]),
        ('  ["pedal.y", "clutch.f_normalized"],\n', "", ["clutch"]),
        ('"load.flange_a"]', '"load.flange_c"]', ["clutch", "load"]),
    ],
)
def test_a_problem_stands_at_its_part_in_the_words_of_the_command_line(opened, old, new, parts):
    session = opened(ENGAGEMENT.replace(old, new))
    first = ask(session, "status")["problems"][0]
    with pytest.raises(sl.ModelError) as raised:
        sl.load_scenario(session.document.path).run()
    assert f"{session.document.path}: {first['message']}" == str(raised.value)
    assert first["parts"] == parts


def test_a_nested_system_opens_and_its_values_can_be_changed(opened):
    session = opened('format = 1\n[components]\nrig = { type = "systems.MRBrakeRig" }\n')
    inner = next(name for name in places(ask(session, "look", inside="rig")) if "wheel" in name)
    view = ask(session, "set", key=f"components.rig.{inner}.start.w", text="100 rpm", inside="rig", part=f"rig.{inner}")
    assert tables(view)["components"]["rig"][inner] == {"start": {"w": "100 rpm"}}
    assert fields_of(view)["w"]["text"] == "100 rpm"


def test_a_scenario_with_a_base_changes_only_itself(opened):
    session = opened('format = 1\nbase = "mr_brake_dual_pi"\n')
    assert fields_of(ask(session, "look", part="flywheel"))["J"]["default"] == "0.064 kg*m^2, from the base"
    assert tables(ask(session, "set", key="components.flywheel.J", text="1"))["components"] == {"flywheel": {"J": 1}}
    with pytest.raises(sl.ModelError, match="comes from the base"):
        ask(session, "delete", names=["flywheel"], ports=[])
    # A section of its own replaces the base's, so the rest of that has to come along.
    tune = tables(ask(session, "set", key="tune.rules.1.zeta", text="1"))["tune"]
    inherited = tomllib.loads(SHIPPED["mr_brake_dual_pi"])["tune"]
    assert tune == inherited | {"rules": [inherited["rules"][0] | {"zeta": 1}]}


def test_the_model_is_checked_run_stopped_and_run_again_with_a_part_of_the_users(opened, tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "import shaftline as sl\nprint('loading')\n"
        "class Drag(sl.Component):\n"
        "    flange = sl.Flange()\n"
        "    d = sl.Parameter('N*m*s/rad', 'drag')\n"
        "    def equations(self):\n"
        "        yield sl.require(self.d > 0, 'it needs some drag')\n"
        "        yield self.flange.tau == self.d * sl.der(self.flange.phi)\n"
    )
    session = opened(
        'format = 1\nconnections = [["wheel.flange_b", "drag.flange"]]\n[components]\n'
        'wheel = { type = "rotational.Inertia", J = 2, start = { w = 10 } }\ndrag = { type = "mine.Drag", d = 0 }\n'
        "[simulate]\nstop = 1e6\nmax_step = 1e-4\n",
        plugins=[plugin],
        checking=True,
    )
    (problem,) = settled(session)["problems"]
    assert (problem["parts"], "it needs some drag" in problem["message"]) == (["drag"], True)
    ask(session, "set", key="components.drag.d", text="1")
    ask(session, "start", job="run")
    settled(session, until=lambda status: status["tasks"]["run"]["fraction"])
    ask(session, "stop")
    assert settled(session)["tasks"]["run"]["answer"]["was_stopped"]

    ask(session, "set", key="simulate.stop", text="2 s")
    assert ask(session, "start", job="run")["status"]["tasks"]["run"]["answer"] is None
    assert messages(settled(session)) == []
    assert session.answer_to("run").result.at("wheel.w", 2) == pytest.approx(10 / np.e, rel=1e-6)
    assert ask(session, "move", names=["wheel"], x=10, y=0)["status"]["tasks"]["run"]["is_outdated"] is False
    assert ask(session, "set", key="components.wheel.J", text="3")["status"]["tasks"]["run"]["is_outdated"] is True


def test_the_page_follows_the_files_that_the_scenario_names(opened):
    session = opened(ENGAGEMENT.replace("mu = 0.3", 'mu = "mu.csv"'))
    assert "No such file" in messages(ask(session, "status"))[0]
    models = set()
    for last in (0.25, 0.125):
        session.document.path.with_name("mu.csv").write_text(f"w [rad/s],mu\n0,0.5\n9,{last}\n")
        view = ask(session, "look", part="clutch")
        assert (messages(view["status"]), fields_of(view)["mu"]["curves"][0]["y"]) == ([], [0.5, last])
        models.add(session.meaning.model)
    assert len(models) == 2


def test_an_entry_of_a_list_has_a_field_only_while_it_overrides_the_list(opened):
    session = opened('format = 1\n[components.m]\ntype = "blocks.StateMachine"\ninputs = ["w"]\n')
    ask(session, "set", key="components.m.states", text="{ rest = {},\n go = {} }")
    view = ask(session, "set", key="components.m.transitions", text='[{from="rest", to="go", when="w > 9"}]', part="m")
    assert "transitions[1].threshold[1]" not in fields_of(view)
    view = ask(session, "set", key="components.m.transitions[1].threshold[1]", text="5", part="m")
    assert fields_of(view)["transitions[1].threshold[1]"]["text"] == "5"


def test_a_modelica_model_is_placed_and_given_its_file(opened):
    session = opened()
    session.document.path.with_name("Lag.mo").write_text(
        "model Lag parameter Real T = 2; Real x(start = 1, fixed = true); equation T*der(x) = -x; end Lag;"
    )
    assert fields_of(ask(session, "add", type_name="modelica.Model", x=0, y=0))["path"]["problem"]
    view = ask(session, "set", key="components.model.path", text="Lag.mo", part="model")
    assert (messages(view["status"]), fields_of(view)["T"]["default"]) == ([], "2")


def test_ports_that_only_touch_are_a_problem(opened):
    session = opened()
    (first,) = ask(session, "add", type_name="rotational.Inertia", x=0, y=0)["drawing"]["parts"]
    ask(session, "add", type_name="rotational.Inertia", x=first["width"], y=0)
    assert "inertia.flange_b and inertia2.flange_a lie on each other" in messages(ask(session, "status"))[-1]


@pytest.mark.parametrize("command", ["run", "linearize", "tune", "export"])
def test_a_command_has_its_form_even_if_its_section_is_malformed(opened, command):
    text = "format = 1\nsimulate = 3\nlinearize = [1]\n[interface]\noutputs = 3\n[tune]\nrules = [1]\ngoals = 2\n"
    view = ask(opened(text), "look", command=command)
    assert view["form"]["groups"]
    assert view["status"]["problems"]


def test_a_value_for_a_part_that_is_gone_is_refused(opened):
    with pytest.raises(sl.ModelError, match="no component 'wheel'"):
        ask(opened(ENGAGEMENT), "set", key="components.wheel.J", text="3")
