"""A program that was written for a release keeps working: its calls, commands, scenarios and documented examples."""

import shlex

import matplotlib
import matplotlib.pyplot as plt
import pytest
import typer.main
from typer.testing import CliRunner

import shaftline as sl
from docs.tooling import examples
from shaftline.cli.app import app
from tests.support import api_changes, interfaces
from tests.support.releases import RELEASED, of_every_release
from tests.test_public_api import LISTING

matplotlib.use("agg")
# Each has a section of its name in scenarios.
COMMANDS = ("study", "fit", "tune", "modes", "linearize")
# The documented commands with these words need the user's own files, build for every platform, or never end.
NOT_RUN = (".csv", "stand", "--platform", "line.fmu", "rig-fit", "MyModel.mo", "Drives", "out/before", "edit")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def succeeds(*words):
    ended = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert ended.exit_code == 0, ended.output


def commands_on(page):
    texts = (block.text.replace("\\\n", "") for block in examples.blocks(page) if block.language == "sh")
    lines = (line for text in texts for line in text.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("shaftline ")]


@pytest.mark.parametrize("released", of_every_release("public_api.txt"))
def test_the_public_api_has_only_gained(released):
    assert list(api_changes.breaks(released.read_text("utf-8"), LISTING.read_text("utf-8"))) == []


SAMPLE = """[shaftline]
run(a, b=1, *, c='x, y')
class Pair < tuple
    attributes: x, y
class Part(...) < Component
    parameters: J [kg], table [m]=[[0,1],[2,3]],
        mu [1]=0.5
    ports: flange (Flange), u (Input)=0
    variables: w
    plot(*names)
"""


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("b=1, *,", "b=1, d=2, *, e=3,", False),
        ("run(a,", "run(a=None,", False),
        ("J [kg],", "J [kg], k [1]=2,", False),
        ("(Flange),", "(Flange), y (Output), v (Input)=0,", False),
        ("*names", "*names, unit=None", False),
        ("run(", "go(", True),
        ("a, b=1", "a, d=2, b=1", True),
        ("b=1, *", "*, b=1", True),
        ("b=1", "b=2", True),
        ("b=1", "b", True),
        ("*, c", "*, d, c", True),
        ("'x, y'", "'x, z'", True),
        ("s: x, y", "s: x, y, z", True),
        ("J [kg]", "J [g]", True),
        ("J [kg],", "J [kg], k [1],", True),
        ("[2,3]", "[2,4]", True),
        ("=0.5", "=0.4", True),
        ("(Flange),", "(Flange), v (Input),", True),
        ("(Flange)", "(LinearFlange)", True),
        ("variables: w", "variables: v", True),
        ("*names", "unit=None, *names", True),
        ("plot(", "draw(", True),
        (" < Component", "", True),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, is_break):
    assert old in SAMPLE
    assert any(api_changes.breaks(SAMPLE, SAMPLE.replace(old, new))) == is_break


@pytest.mark.parametrize("released", of_every_release("interfaces.txt"))
def test_commands_flags_and_scenario_keys_have_only_gained(released):
    old, new = set(released.read_text("utf-8").splitlines()), set(interfaces.listing())
    assert sorted(line for line in old - new if not line.startswith("required: ")) == []
    for name in (line.removeprefix("required: ") for line in new - old if line.startswith("required: ")):
        command, section = name.rpartition(" ")[0], name.rpartition(".")[0]
        is_in_something_new = f"command: {command}" not in old if command else section and f"key: {section}" not in old
        assert is_in_something_new, f"{name} is now required"


@pytest.mark.parametrize("file", of_every_release("scenarios/*.toml"))
def test_scenarios_load(file):
    assert sl.load_scenario(file).title
    assert file.stem in sl.shipped_scenarios()


@pytest.mark.parametrize("file", of_every_release("scenarios/*.toml", quick=["coupled_clutches", "mr_brake_stop"]))
def test_scenarios_pass_their_checks_and_their_commands_succeed(file):
    succeeds("run", file)
    text = file.read_text("utf-8")
    for command in COMMANDS:
        if f"\n[{command}" in text:
            succeeds(command, file)


@pytest.mark.parametrize("page", of_every_release("examples/*.md", quick=["readme", "writing-components"]))
def test_documented_examples_print_what_they_did(page):
    examples.follow([block for block in examples.blocks(page) if block.language == "python" or block.title])
    for block in (block for block in examples.blocks(page) if block.language == "toml"):
        examples.try_scenario(block)


@pytest.mark.slow
@pytest.mark.parametrize("page", of_every_release("examples/tutorials/*.md", may_be_absent=True))
def test_tutorials_can_still_be_followed(page):
    examples.follow(examples.blocks(page))


def test_documented_commands_are_understood():
    commands = typer.main.get_command(app).commands
    lines = [words for page in RELEASED.glob("*/examples/**/*.md") for words in commands_on(page)]
    assert lines
    for name, *arguments in lines:
        commands[name].make_context(name, arguments)  # raises an error for an unknown option or a missing argument


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in of_every_release("examples/*.md") if commands_on(*page.values)])
def test_documented_commands_succeed(page):
    examples.follow([block for block in examples.blocks(page) if block.title])
    for words in commands_on(page):
        if not any(part in word for word in words for part in NOT_RUN):
            succeeds(*words)
