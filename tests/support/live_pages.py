"""Drives a page that runs its model, and compares what it shows with what Python computes."""

import io
import math
import shlex
import warnings

import numpy as np
import pytest

import shaftline as sl
from shaftline.scenario.assemble import parse_override

IDLE = "#live[data-state=done]:not([data-awaits-saved])"

_ASK = """(fragment) => new Promise((resolve, reject) => {
  setTimeout(() => reject(new Error("the page does not answer")), 60000);
  const section = document.getElementById("live");
  section.addEventListener("shown", function heard({ detail: { answer, isNewest } }) {
    if (!isNewest) return;
    section.removeEventListener("shown", heard);
    const judgements = answer.judgements.map(({ bode, ...rest }) => rest);
    const { events, warnings, error, rows, milliseconds } = answer.run;
    resolve({ events, warnings, error, rows, milliseconds, judgements });
  });
  history.replaceState(null, "", `#${fragment}`);
  dispatchEvent(new HashChangeEvent("hashchange"));
})"""


def opened(open_page, folder, fragment="", name="report.html", **options):
    page = open_page(folder / name, fragment, **options)
    page.wait_for_selector(IDLE)
    return page


def ask(page, values):
    """Put values into the address, and return the page's answer without its rows."""
    return page.evaluate(_ASK, "&".join(f"{name}={value!r}" for name, value in values.items()))


def slider(page, name):
    return page.locator(f'.live-slider[data-name="{name}"] input[type=range]')


def type_in(page, name, text):
    field = page.locator(f'.live-slider[data-name="{name}"] input[type=text]')
    field.fill(text)
    field.press("Enter")


def chosen_values(page):
    """The values of the page's --set arguments, once it has run with them."""
    page.wait_for_selector(IDLE)
    return dict(map(parse_override, shlex.split(page.input_value("#live-arguments"))[1::2]))


def downloaded_csv(page):
    with page.expect_download() as download:
        page.click("#live-csv")
    return download.value.path().read_text("utf-8")


def simulated(scenario, values, **settings):
    """The result of `simulate` with some values changed, and the message of its error if there is one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.SimulationWarning)
        try:
            return sl.simulate(scenario.system, **scenario.settings | settings, parameters=values, progress=False), ""
        except (sl.SimulationError, sl.ModelError) as error:
            return getattr(error, "result", None), str(error)


def table_of(result, names):
    return np.column_stack([result[name] for name in names])


def difference(table, expected):
    """The largest difference between two tables, as a share of each signal's size."""
    assert table.shape == expected.shape
    return (np.abs(table - expected) / np.abs(expected).max(axis=0).clip(1e-9)).max()


def row_error(page, result):
    header, _, body = downloaded_csv(page).partition("\n")
    return difference(np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2), table_of(result, header.split(",")))


def assert_same_run(page, scenario, values, within=1e-9):
    """Run the page with some values. Its rows, events, warnings and error must be those of `simulate`."""
    answer, (result, error) = ask(page, values), simulated(scenario, values)
    assert answer["error"] == error
    if result is not None:
        assert answer["warnings"] == result.warnings
        assert [(e["component"], e["what"]) for e in answer["events"]] == [e[1:] for e in result.events]
        assert [e["time"] for e in answer["events"]] == pytest.approx([e.time for e in result.events], rel=within)
        assert answer["rows"] == len(result.time)
        assert not answer["rows"] or row_error(page, result) <= within
    return answer


def assert_same_margins(judgement, expected):
    """The phase margin is asked to agree to 0.1°. It and all others are held to far less."""
    assert judgement["isStable"] == expected.stable
    assert ("margins" in judgement) == expected.stable
    if expected.stable:
        found = judgement["margins"]
        assert found["phase"]["value"] == pytest.approx(expected.phase_margin_deg, abs=1e-3)
        assert (found["phase"]["at"] or 0) == pytest.approx(expected.phase_margin_at or 0, rel=1e-4)
        assert found["gain"]["value"] == pytest.approx(expected.gain_margin, rel=1e-4)
        assert found["downwardGain"]["value"] == pytest.approx(expected.downward_gain_margin, rel=1e-4)
        assert found["delay"] == pytest.approx(expected.delay_margin, rel=1e-4)
        assert math.isclose(found["sensitivityPeak"], expected.sensitivity_peak, rel_tol=1e-2)
