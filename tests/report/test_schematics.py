"""Schematics: icons, the geometry of layouts, given positions, and nested systems in a browser."""

import itertools
import json
import os
import pickle
import random
import xml.etree.ElementTree as ET

import pytest

import shaftline as sl
from shaftline.compiler.connections import layout_of
from shaftline.components import blocks
from shaftline.components import rotational as rot
from shaftline.model.internal import all_parts, children_of
from shaftline.model.outline import borrow_icon
from shaftline.report import scripts
from shaftline.report.document import Document
from shaftline.report.schematic import Outline, Position, arrange, data_of, describe, icon_svg, outline_of, svg_of
from shaftline.report.schematic.icons import LOOKS, look_of
from shaftline.report.schematic.section import add_schematics
from shaftline.scenario.writing import scenario_text
from tests.support.helpers import inertia, system
from tests.support.random_drivelines import assemble, generate

NASTY = '"><script>alert(1)</script>&\x00'


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def runs_of(wire):
    pairs = (pair for path in wire.paths for pair in itertools.pairwise(path))
    return [(*map(min, a, b), *map(max, a, b)) for a, b in pairs]


def touches(run, point):
    return run[0] <= point[0] <= run[2] and run[1] <= point[1] <= run[3]


def check_geometry(drawing):
    """Nothing overlaps, no wire passes through a part or a name, and each wire joins its own ports and no others."""
    boxes = [(name, box) for name, part in drawing.parts.items() for box in part.boxes]
    assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if overlap(one, other)] == []
    runs = [runs_of(wire) for wire in drawing.wires]
    for wire, own in zip(drawing.wires, runs, strict=True):
        assert all(run[0] == run[2] or run[1] == run[3] for run in own)
        assert [name for name, box in boxes for run in own if overlap(run, box)] == [], wire.ends
        ports = {drawing.parts[name].point(port) for name, port in wire.ends}
        assert {path[0] for path in wire.paths} | {wire.paths[0][-1]} == ports
        for number, path in enumerate(wire.paths[1:], 1):
            assert any(touches(run, path[-1]) for run in runs_of(wire._replace(paths=wire.paths[:number])))
        corners = [point for path in wire.paths for point in path]
        foreign = [run for other in runs if other is not own for run in other]
        assert not any(touches(run, point) for run in foreign for point in corners), wire.ends


def test_every_type_of_the_library_has_an_icon_of_its_own():
    types = sl.component_types()
    assert set(LOOKS) == set(types)
    for name, kind in types.items():
        outline = outline_of(kind)
        assert look_of(outline) is LOOKS[name]
        assert len(ET.fromstring(icon_svg(outline))) > 0
        symbol = arrange(describe({"part": outline}, [], positions={"part": Position(0, 0)})).parts["part"].symbol
        assert symbol.look.is_framed == LOOKS[name].is_framed, f"the ports of {name} do not fit its picture"
        assert len({(pin.x, pin.y) for pin in symbol.pins.values()}) == len(outline.ports), name


def test_the_schematics_of_all_shipped_scenarios_are_clean():
    seen = []
    for name in sl.shipped_scenarios():
        for _, part in all_parts(sl.load_scenario(name).system):
            if children_of(part) and (layout := layout_of(part)) not in seen:
                seen.append(layout)
                check_geometry(arrange(layout))
    assert len(seen) > 40


@pytest.mark.parametrize("seed", range(6))
def test_random_drivelines_are_clean_and_given_parts_stay(seed):
    layout = layout_of(assemble(generate(seed, most=16)))
    check_geometry(arrange(layout))
    names = random.Random(seed).sample(sorted(layout.parts), 2)
    layout.positions = {name: Position(300 * i, -200 * i, bool(i)) for i, name in enumerate(names)}
    drawing = arrange(layout)
    check_geometry(drawing)
    parts = [drawing.parts[name] for name in names]
    assert [(part.x, part.y, part.symbol.flip) for part in parts] == list(layout.positions.values())


def test_a_shaft_is_one_straight_line_from_its_source_with_its_command_above():
    parts = arrange(layout_of(sl.load_scenario("clutch_engagement").system)).parts
    shaft = [parts[name] for name in ("torque", "engine", "clutch", "load")]
    assert [part.x for part in shaft] == sorted(part.x for part in shaft)
    assert {part.y for part in shaft} == {parts["clutch"].y}
    assert parts["pedal"].y < parts["clutch"].y


def test_an_unfinished_description_gives_data():
    parts = {"a": outline_of(rot.Inertia), "b": outline_of(rot.Clutch), "far": outline_of(rot.Fixed), "c": Outline("X")}
    joined = [["a.flange_b", "b.flange_a", "gone.flange"], ["far.flange", "a.flange_b"], ["c.u", "a.flange_a"], []]
    positions = {"a": Position(3, 18), "b": Position(0, 20), "far": Position(1e5, -1e5), "gone": Position(0, 0)}
    data = json.loads(json.dumps(data_of(arrange(describe(parts, joined, positions=positions)))))
    assert [(part["x"], part["y"]) for part in data["parts"][:3]] == [(0, 20), (0, 20), (100_000, -100_000)]
    assert [sorted(wire["ends"]) for wire in data["wires"]] == [["a.flange_b", "b.flange_a", "far.flange"]]
    assert {port["name"] for port in data["parts"][1]["ports"]} == {"flange_a", "flange_b", "f_normalized", "heat_port"}
    assert data_of(arrange(describe({}, [])))["parts"] == []


def test_arrays_of_ports_are_joined_element_by_element():
    plant = blocks.StateSpace(A=[[0]], B=[[1]], C=[[1], [2]], D=[[0], [0]])
    layout = describe({"a": outline_of(plant), "b": outline_of(blocks.Sum(nin=2))}, [["b.u", "a.y"]])
    assert [net.ends for net in layout.nets] == [(("a", f"y[{i}]"), ("b", f"u[{i}]")) for i in (1, 2)]


def test_icons_are_inherited_borrowed_or_drawn_and_take_no_name():
    class Heavy(rot.Inertia):
        icon = sl.Parameter("1", "a name that stays free", 1)

    class Drag(sl.Component, icon=rot.Damper):
        flange = sl.Flange()

    class Drawn(Heavy, icon=sl.Icon(lines=[[(0, 0), (10, 10)]], text="<b>&")):
        pass

    assert look_of(outline_of(Heavy)) is LOOKS["rotational.Inertia"]
    assert look_of(outline_of(Drag)) is LOOKS["rotational.Damper"]
    borrow_icon(drag := Drag(), rot.Spring)
    assert look_of(outline_of(drag)) is LOOKS["rotational.Spring"]
    picture = ET.fromstring(icon_svg(pickle.loads(pickle.dumps(outline_of(Drawn(J=1, icon=2))))))
    assert picture.find(".//text").text == "<b>&"
    assert "M0 0 9 -9" in [path.get("d") for path in picture.iter("path")]


@pytest.mark.parametrize(
    "values",
    [
        {"lines": '<path onload="x"/>'},
        {"lines": [[("0", "0"), (1, 1)]]},
        {"lines": [[(0, 0), (float("nan"), 1)]]},
        {"lines": [[(0, 0), (21, 0)]]},
        {"circles": [(0, 0)]},
        {"circles": [(10, 0, 15)]},
        {"text": "far too long"},
    ],
)
def test_a_bad_icon_is_refused(values):
    with pytest.raises(sl.ModelError, match=next(iter(values))):
        sl.Icon(**values)


def test_markup_is_no_icon():
    with pytest.raises(sl.ModelError, match=r"Part\.icon: an icon is an sl\.Icon"):
        type("Part", (sl.Component,), {}, icon="<svg/>")


def test_names_stay_text():
    port = outline_of(rot.Fixed).ports[0]._replace(name=NASTY, domain=NASTY)
    parts = {NASTY: Outline(NASTY, (port,)), "b": Outline("B", (port,))}
    picture = ET.fromstring(svg_of(arrange(describe(parts, [[f"{name}.{NASTY}" for name in parts]])), NASTY))
    assert {element.tag for element in picture.iter()} == {"svg", "g", "title", "path", "text", "circle"}
    assert NASTY.replace("\x00", "\ufffd") in [text.text for text in picture.iter("text")]


def test_positions_are_inherited_and_reach_the_report(tmp_path):
    (tmp_path / "a.toml").write_text(
        'format = 1\nbase = "clutch_engagement"\n[layout]\nengine = {x = 10, y = 20}\nload = {x = 1, y = 1}'
    )
    (tmp_path / "b.toml").write_text('format = 1\nbase = "a.toml"\n[layout]\nload = {x = 400.0, y = -90, flip = true}')
    scenario = sl.load_scenario(tmp_path / "b.toml")
    assert layout_of(scenario.system).positions == {"engine": (10, 20, False), "load": (400, -90, True)}
    saved = sl.load_scenario(sl.save_scenario(scenario.system, tmp_path / "saved.toml"))
    (tmp_path / "tuned.toml").write_text(scenario_text(scenario, {"load.J": 2}, tmp_path))
    for copy in (saved, sl.load_scenario(tmp_path / "tuned.toml")):
        assert layout_of(copy.system).positions == layout_of(scenario.system).positions
    scenario.run(tmp_path / "out")
    assert 'translate(400 -90)"><title>load' in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lod = {x = 0, y = 0}", "layout.lod: there is no such component. Did you mean 'load'"),
        ("load = {x = 0}", "layout.load.y: this key is missing"),
        ("load = {x = 0, y = 0, flop = true}", "layout.load.flop: unknown key. Did you mean 'flip'"),
        ("load = {x = nan, y = 0}", "layout.load.x: expected a finite number"),
        ("load = {x = 'left', y = 0}", "layout.load.x: expected a number"),
        ("load = {x = 1e9, y = 0}", "layout.load.x: expected a position from -100000 to 100000"),
    ],
)
def test_a_bad_position_is_refused(tmp_path, line, message):
    (tmp_path / "a.toml").write_text(f'format = 1\nbase = "clutch_engagement"\n[layout]\n{line}')
    with pytest.raises(sl.ModelError, match=message):
        sl.load_scenario(tmp_path / "a.toml")


def test_a_large_system_is_left_out_with_a_note():
    wheels = {f"wheel{i}": outline_of(rot.Inertia) for i in range(10_000)}
    page = Document("Large")
    add_schematics(page, {"": describe({"line": outline_of(sl.System)}, []), "line": describe(wheels, [])})
    assert "too large or too many: 1." in page.html()
    assert len(page.html()) < 20_000


@pytest.fixture
def nested(tmp_path):
    box = system("a > clutch", a=inertia(), clutch=rot.Clutch(fn_max=1))
    whole = system(car=system(box=box, wheel=inertia()), other=inertia())
    page = Document("Nested")
    add_schematics(page, {name: layout_of(part) for name, part in all_parts(whole) if children_of(part)})
    probe = tmp_path / "probe.js"
    module = os.path.relpath(scripts.FOLDER / "schematic.js", tmp_path).replace("\\", "/")
    probe.write_text(f'import {{ showModes }} from "./{module}";\nwindow.showModes = showModes;\n')
    page.scripts.run(probe)
    (tmp_path / "page.html").write_text(page.html(), "utf-8")
    return tmp_path / "page.html"


def test_nested_systems_open_by_mouse_and_keyboard_and_show_modes(open_page, nested):
    page = open_page(nested)

    def shown():
        return [each.get_attribute("data-system") for each in page.locator(".diagram:visible").all()]

    assert shown() == [""]
    page.click('[data-part="car"]')
    assert shown() == ["car"]
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert shown() == ["car.box"]
    page.evaluate('() => showModes(document, {"car.box.clutch": "slipping"})')
    assert page.locator(".mode").all_text_contents() == ["slipping"] * 3  # also on the systems around it
    page.evaluate('() => showModes(document, {"car.box.clutch": "locked"})')
    assert page.locator(".mode").all_text_contents() == ["locked"]
    page.keyboard.press("Escape")
    assert (shown(), page.evaluate("() => document.activeElement.dataset.part")) == (["car"], "car.box")
    page.click("text=Whole system")
    assert shown() == [""]


def test_nested_systems_unfold_with_scripts_off(open_page, nested):
    page = open_page(nested, java_script_enabled=False)
    page.get_by_text("Inside car", exact=True).click()
    assert page.locator('[data-part="car.wheel"]').is_visible()


def crossings(drawing):
    pairs = itertools.combinations(map(runs_of, drawing.wires), 2)
    return sum(overlap(a, b) for one, other in pairs for a in one for b in other)


@pytest.mark.parametrize("name", ["mr_brake_dual_pi", "dc_drive", "pmsm_drive"])
def test_a_simple_control_loop_reads_from_left_to_right_with_no_crossing(name):
    drawing = arrange(layout_of(sl.load_scenario(name).system))
    assert crossings(drawing) == 0
    main = [drawing.parts[part] for part in drawing.parts.keys() & {"controller", "drive", "flywheel", "motor"}]
    assert {part.symbol.flip for part in main} == {False}


def test_a_modelica_model_has_icons_and_its_shaft_does_not_run_into_the_housing(tmp_path):
    (tmp_path / "Rig.mo").write_text("""model Rig
      import Modelica.Mechanics.Rotational.Components.*;
      Modelica.Blocks.Sources.Step step;
      Modelica.Blocks.Continuous.PI pi(T = 1);
      Modelica.Mechanics.Rotational.Sources.Torque torque(useSupport = true);
      Inertia motor(J = 1), load(J = 1);
      Spring spring(c = 1);
      Damper damper(d = 1);
      Fixed fixed;
    equation
      connect(step.y, pi.u); connect(pi.y, torque.tau); connect(torque.flange, motor.flange_a);
      connect(motor.flange_b, damper.flange_a); connect(motor.flange_b, spring.flange_a);
      connect(spring.flange_b, load.flange_a);
      connect(damper.flange_b, fixed.flange); connect(torque.support, fixed.flange);
    end Rig;""")
    drawing = arrange(layout_of(sl.load_modelica(tmp_path / "Rig.mo")))
    check_geometry(drawing)
    assert all(part.symbol.look in LOOKS.values() for part in drawing.parts.values())
    assert len({drawing.parts[name].y for name in ("torque", "motor", "spring", "load")}) == 1
