"""A user's text stays text in every output, even where it looks like code."""

import base64
import csv
import html.parser
import io
import json
import re
import sys
import tomllib
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.console import Console
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app
from shaftline.cli.terminal import PlainStream
from shaftline.runtime.escaping import spreadsheet_text
from tests.support.processes import python
from tests.support.scenario_files import write

HOSTILE = "=1+\"a\" 'b' */ <script>x</script> ]]> &c; ../.. $\\nope{$ {{7*7}} %s \x1b[2J\x01\nŞğ 軸"
TEXT = json.dumps(HOSTILE, ensure_ascii=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_only_text(path):
    text = path.read_text("utf-8")
    if path.suffix == ".html":
        tags, parser = [], html.parser.HTMLParser()
        parser.handle_starttag = lambda tag, attributes: tags.append((tag, attributes))
        parser.feed(text)
        assert ("script", []) not in tags  # ours all have a type
        assert "<script>x" not in text
        for image in re.findall(r"data:image/svg\+xml;base64,([\w+/=]+)", text):
            assert not list(ElementTree.fromstring(base64.b64decode(image)).iterfind(".//{*}script"))
    elif path.suffix == ".csv":
        assert not any(cell.startswith("=") for row in csv.reader(io.StringIO(text)) for cell in row)
    else:
        {".json": json.loads, ".toml": tomllib.loads, ".xml": ElementTree.fromstring}[path.suffix](text)


LABELLED = f"""[[plot]]\ntitle = {TEXT}\nlabels = [{TEXT}]\nsignals = ["load.w"]
[[check]]\nname = {TEXT}\nsignal = "load.w"\nmax = 1e9
[components."Şğ軸"]\ntype = "rotational.Inertia"\nJ = 1"""
TUNED = f"""connections = [["goal.y", "pi.u_s"], ["pi.y", "lag.u"], ["lag.y", "plant.u"], ["plant.y", "pi.u_m"]]
simulate.stop = 2
[components]
goal = {{ type = "blocks.Constant", k = 1 }}
pi = {{ type = "controllers.PI", Kp = 1, Ki = 1 }}
lag = {{ type = "blocks.FirstOrder", T = 0.05 }}
plant = {{ type = "blocks.FirstOrder", T = 1 }}
[tune]
rules = [{{ method = "magnitude_optimum" }}]
cases.{TEXT} = {{ "goal.k" = 2 }}
points.{TEXT} = {{ at = "steady" }}"""
STUDIED = f'''[study]\nmethod = "latin_hypercube"\nsamples = 4\nfactors."load.J" = [1, 2]\nmetrics.{TEXT} = "load.w"'''
FITTED = """[fit]\ndata = "data.csv"\nmeasured."wheel.w" = 2\nparameters = ["wheel.J"]"""


@pytest.mark.parametrize(
    ("command", "base", "more"),
    [
        ("run", "clutch_engagement", LABELLED),
        ("export", "clutch_engagement", LABELLED),
        ("study", "clutch_engagement", STUDIED),
        ("linearize", "clutch_engagement", ""),
        ("tune", "", TUNED),
        ("modes", "engine_run_up", "[modes]"),
        ("fit", "flywheel_fit", FITTED),
    ],
    ids=lambda value: value if value.isalpha() else "",
)
def test_text_stays_text_in_every_output(command, base, more):
    name = "=a '<b>\udcff.toml" if sys.platform == "linux" else "a.toml"
    write(name, f'base = "{base}"\n' * bool(base) + f"title = {TEXT}\ndescription = {TEXT}\n{more}")
    Path("data.csv").write_text(
        "time [s],=<script>$\\nope{$ [rad/s]\n" + "".join(f"{t},{26 + t}\n" for t in range(9)), "utf-8"
    )
    done = CliRunner().invoke(app, [command, name, "--out", "o.fmu" if command == "export" else "o"])
    assert done.exit_code == 0, done.output
    if command == "export":
        with zipfile.ZipFile("o.fmu") as archive:
            archive.extractall("o", ["modelDescription.xml", "documentation/index.html"])
    files = list(Path("o").rglob("*.*"))
    assert len(files) >= 2
    for path in files:
        assert_only_text(path)


def test_a_pasted_code_fence_is_named():
    Path("a.toml").write_text("```toml\nformat = 1\n```\n")
    with pytest.raises(sl.ModelError, match="Remove the lines of backticks"):
        sl.load_scenario("a.toml")


def test_a_formula_behind_white_space_is_text_too():
    assert [spreadsheet_text(text) for text in ("\t=1", "a=1")] == ["'\t=1", "a=1"]


def test_control_characters_do_not_reach_the_terminal_but_for_the_progress_bar():
    write("a.toml", f'base = "clutch_engagement"\ncomponents.{TEXT}.type = "rotational.Fixed"\ntitle = {TEXT}')
    done = python("from shaftline.cli import main; main()", "run", "a.toml", "--set", "\x1b[2J.J=1")
    assert (done.returncode, "\x1b" in done.stderr, "\\x1b[2J" in done.stderr) == (2, False, True)
    terminal = io.StringIO()
    assert Console(file=PlainStream(terminal)).file is terminal
