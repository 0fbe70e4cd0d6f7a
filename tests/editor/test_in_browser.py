"""The editor's page, worked by mouse and keyboard."""

import tomllib

import fmpy
import numpy as np
import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app
from shaftline.editor.server import Server
from tests.support.drawn_flywheel import draw_flywheel, tune_flywheel
from tests.support.editing import User
from tests.support.paths import ROOT

ENGAGEMENT = sl.shipped_scenarios()["clutch_engagement"].read_text("utf-8")
TUTORIAL = (ROOT / "docs/tutorials/draw-a-driveline.md").read_text("utf-8")
MARKUP = "</script><img src=x onerror=alert(1)>"


def test_a_flywheel_under_a_pi_is_drawn_run_tuned_saved_and_exported(opened, open_page):
    session = opened(checking=True)
    folder = session.document.path.parent
    with Server(session) as server:
        user = User(open_page(server.address))
        draw_flywheel(user)
        user.page.get_by_text("The model is ready to run.").wait_for()
        tune_flywheel(user)
        user.start("run")
        user.select("flywheel")
        user.page.locator("#chart").get_by_text("flywheel.w").wait_for()
        user.click('#side [data-tab="export"]')
        user.choose("interface.outputs", "flywheel.w")
        user.start("export")
        user.press("Control+s")
        assert user.page.locator("#saved").inner_text() == "saved"
        user.page.close()

    # The brake gives 0.5*0.1 m*1 kN = 50 N m at full command, so the poles are those of J s² - 50 (Kp s + Ki).
    gains = tomllib.loads(session.document.path.read_text())["components"]["pi"]
    assert (gains["Kp"], gains["Ki"]) == pytest.approx((-2 * 6 * 0.5 / 50, -(6**2) * 0.5 / 50), rel=1e-6)
    drawn_tables = tomllib.loads(session.document.path.read_text())
    assert drawn_tables.pop("layout").keys() == drawn_tables["components"].keys()
    assert drawn_tables == tomllib.loads(TUTORIAL.partition('title="flywheel.toml"')[2].partition("```")[0])
    assert CliRunner().invoke(app, ["run", str(session.document.path), "--out", str(folder / "run")]).exit_code == 0
    saved, drawn = sl.load_result(folder / "run"), session.answer_to("run").result
    assert np.array_equal(saved["flywheel.w"], drawn["flywheel.w"])
    assert saved["flywheel.w"][-1] == pytest.approx(1000 * np.pi / 30, rel=1e-5)
    rows = fmpy.simulate_fmu(str(folder / "model.fmu"), stop_time=4, output_interval=0.004)
    assert rows["flywheel.w"] == pytest.approx(saved["flywheel.w"], rel=1e-5)


def test_parts_are_selected_moved_copied_and_deleted_and_the_work_survives_a_reload(opened, open_page):
    session = opened(ENGAGEMENT)

    def tables():
        return tomllib.loads(session.document.text)

    with Server(session) as server:
        user = User(open_page(server.address))
        (left, top), (right, _) = user.part("engine"), user.part("load")
        user.page.keyboard.down("Shift")
        user.drag((left - 5, top + 70), (right + 5, top - 5))
        user.page.keyboard.up("Shift")
        assert user.page.locator(".part.selected").count() == 3
        user.drag((left, top), (left, top + 30))
        assert user.part("load") == pytest.approx((right, top + 30), abs=8)
        user.press("Control+d")
        assert {"engine2", "clutch2", "load2"} < tables()["components"].keys()
        assert user.page.locator('[data-problem-of="clutch2"]').count() == 1
        user.press("Delete")
        assert "load2" not in tables()["components"]
        user.press("Control+z")

        user.page.reload()
        user.wait()
        user.select("load2")
        user.press("f", "ArrowRight")
        assert tables()["layout"]["load2"]["flip"] is True
        (x, y), (far, _) = user.port("engine.flange_b"), user.port("clutch.flange_a")
        user.page.mouse.click((x + far) / 2, y)
        user.wait()
        user.press("Delete")
        assert ["engine.flange_b", "clutch.flange_a"] not in tables()["connections"]
        assert session.document.path.read_text("utf-8") == ENGAGEMENT
        user.page.close()


def test_markup_in_names_and_values_stays_text(opened, open_page):
    parts = f"'{MARKUP}' = {{ type = 'blocks.Step' }}\nodd = {{ type = '{MARKUP}', '{MARKUP}' = '{MARKUP}' }}"
    with Server(opened(f"format = 1\ntitle = '{MARKUP}'\n[components]\n{parts}\n")) as server:
        user = User(open_page(server.address))
        assert user.page.locator("#canvas .name").all_text_contents() == [MARKUP, "odd"]
        user.select("odd")
        user.type_into("#part-name", f"{MARKUP}2")
        user.press("Enter")
        assert MARKUP in user.page.locator("#error").inner_text()
        assert MARKUP in user.page.locator("#problems").inner_text()
        assert user.page.locator("img").count() == 0
        user.page.close()


@pytest.mark.parametrize("pause_ms", [0, 150])
def test_typing_goes_on_across_a_rename_and_across_enter(opened, open_page, pause_ms):
    session = opened(ENGAGEMENT)
    with Server(session) as server:
        user = User(open_page(server.address))
        keyboard = user.page.keyboard
        user.select("clutch")
        user.type_into("#part-name", "disc")
        user.page.locator('[id="field:components.clutch.cgeo"]').click()
        for key in ("Control+a", "Backspace", "2", "Enter", "5", "Enter"):
            keyboard.press(key, delay=pause_ms)
        user.wait()
        user.type_into('[id="field:components.disc.mu"]', "[[0, 0.4],\n[9, 0.3]]\n")
        user.wait()
        user.page.locator('[id="port:disc.flange_b"]').focus()
        user.press("ArrowDown", "ArrowDown", "ArrowDown", "Enter")
        user.page.close()
    tables = tomllib.loads(session.document.text)
    assert (tables["components"]["disc"]["cgeo"], tables["components"]["disc"]["mu"]) == (25, [[0, 0.4], [9, 0.3]])
    assert "clutch" not in tables["components"]
    assert tables["connections"][5:] == [["disc.flange_b", "engine.flange_a"]]
