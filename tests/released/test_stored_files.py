"""What a release has stored opens whole: results, records, scenarios, models, drafts and checkpoints."""

import csv
import json
import shlex
import shutil
import sys
import tomllib
import warnings
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline import bench
from shaftline.cli.app import app
from shaftline.editor.document import Document
from tests.support.releases import RELEASED, copy_of_stored, of_every_release, resumed

FIRST = RELEASED / "0.1.0/stored"
CHANGED = "the model has changed since"


def columns_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def saved_runs(path):
    return [entry for entry in map(json.loads, path.read_text("utf-8").splitlines()) if "inputs" in entry]


def test_every_stored_file_has_a_format_number():
    readers = {".json": json.loads, ".toml": tomllib.loads, ".jsonl": lambda text: json.loads(text.splitlines()[0])}
    files = [file for file in RELEASED.glob("*/stored/**/*") if file.suffix in readers]
    assert {file.suffix for file in files} == readers.keys()
    assert all(readers[file.suffix](file.read_text("utf-8"))["format"] >= 1 for file in files)


@pytest.mark.parametrize("folder", of_every_release("stored/run"))
def test_a_result_opens_whole(folder):
    result, summary = sl.load_result(folder), json.loads((folder / "summary.json").read_bytes())
    for name, cells in columns_of(folder / "result.csv").items():
        np.testing.assert_array_equal(result[name], list(map(float, cells)))
    assert {name: result.unit(name) for name in result} == {n: each["unit"] for n, each in summary["signals"].items()}
    assert [event._asdict() for event in result.events] == summary["events"]
    assert {name: getattr(result.energy, name) for name in summary["energy"]} == summary["energy"]
    assert (result.statistics, result.warnings) == (summary["statistics"], summary["warnings"])


@pytest.mark.parametrize("file", of_every_release("stored/run/result.*"))
def test_a_result_reads_as_a_table_in_each_format(file):
    if file.suffix == ".mf4":
        pytest.importorskip("asammdf")
    result = sl.load_result(file.parent)
    with warnings.catch_warnings(action="ignore"):  # the CSV file leaves its units to the summary
        table = bench.read_table(file)
    for name in result:
        np.testing.assert_array_equal(table[name], result[name])


@pytest.mark.parametrize("file", of_every_release("stored/**/*.toml", quick=["fitted", "tuned", "edited"]))
def test_a_scenario_that_a_command_wrote_runs_with_its_values(file):
    scenario = sl.load_scenario(file)
    values = sl.build(scenario.system).parameters
    written = tomllib.loads(file.read_text("utf-8"))
    tables = written.get("components", {})
    numbers = {f"{part}.{key}": x for part, table in tables.items() for key, x in table.items() if isinstance(x, float)}
    numbers |= written.get("modelica", {}).get("parameters", {})
    assert numbers
    assert {name: np.ravel(values[name])[-1] for name in numbers} == numbers  # a table may be given as one number
    assert scenario.run().passed


@pytest.mark.parametrize("file", of_every_release("stored/Engagement.mo", quick=[], may_be_absent=True))
def test_a_model_that_was_written_as_modelica_runs_as_its_scenario_does(file):
    expected = sl.load_scenario(file.parents[1] / "scenarios/clutch_engagement.toml").run().result
    assert sl.simulate(sl.load_modelica(file))["load.w"] == pytest.approx(expected["load.w"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("file", of_every_release("stored/*.ssd", quick=[], may_be_absent=True))
def test_the_description_of_a_system_of_fmus_runs_as_a_new_one_does(file, tmp_path):
    """The FMUs are not kept, so they are exported anew from the scenario of the same name."""
    new, old = tmp_path / "new.ssp", tmp_path / "old.ssp"
    sl.load_scenario(file.parents[1] / f"scenarios/{file.stem}.toml").export(new)
    with zipfile.ZipFile(new) as source, zipfile.ZipFile(old, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, file.read_bytes() if name == "SystemStructure.ssd" else source.read(name))
    found, expected = (sl.load_scenario(each).run().result for each in (old, new))
    assert list(found)
    for name in found:
        assert found[name] == pytest.approx(expected[name], rel=1e-6), name


@pytest.mark.parametrize("draft", of_every_release("stored/.*.unsaved", may_be_absent=True))
def test_unsaved_work_of_the_editor_comes_back(draft, tmp_path):
    folder = copy_of_stored(draft.parts[-3], tmp_path)
    document = Document(folder / draft.stem.removeprefix("."))
    assert document.text == json.loads(draft.read_bytes())["text"]
    assert document.is_modified
    assert not document.has_changed_on_disk()


def keys_of(data, path=""):
    """List the dotted keys of a record. The entries of a list share theirs."""
    if isinstance(data, dict):
        return {key for name, value in data.items() for key in (f"{path}.{name}", *keys_of(value, f"{path}.{name}"))}
    return {key for entry in data for key in keys_of(entry, path)} if isinstance(data, list) else set()


@pytest.mark.parametrize("commands", of_every_release("stored/commands.txt", quick=[], may_be_absent=True))
def test_each_command_still_writes_the_files_keys_and_columns_that_it_did(commands, tmp_path, monkeypatch):
    shutil.copytree(commands.parents[1] / "scenarios", tmp_path / "scenarios")
    (tmp_path / "stored").mkdir()
    monkeypatch.chdir(tmp_path / "stored")
    for words in map(shlex.split, commands.read_text("utf-8").splitlines()):
        assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0, words
        for old in (commands.parent / words[-1]).iterdir():
            new = tmp_path / "stored" / words[-1] / old.name
            assert new.exists()
            if old.suffix == ".json":
                assert keys_of(json.loads(old.read_bytes())) <= keys_of(json.loads(new.read_bytes())), old
            elif old.suffix == ".csv":
                assert columns_of(old).keys() <= columns_of(new).keys(), old


def holds(new, old):
    """Tell whether some data has all that older data had, with the same numbers."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old)


def test_a_study_reads_back_and_is_still_written_with_the_same_keys(tmp_path):
    stored, table = columns_of(FIRST / "study/table.csv"), bench.read_table(FIRST / "study/table.csv", time=False)
    for name in stored.keys() - {"error", "warning"}:
        np.testing.assert_array_equal(table[name], list(map(float, stored[name])))
    sl.load_scenario(FIRST.parent / "scenarios/taguchi_mr_viscous.toml").study(tmp_path, workers=1)
    old, new = (json.loads((folder / "summary.json").read_bytes()) for folder in (FIRST / "study", tmp_path))
    assert [key for key in old if key != "shaftline" and not holds(new.get(key), old[key])] == []
    assert list(columns_of(tmp_path / "table.csv")) == list(stored)


@pytest.mark.parametrize("file", of_every_release("stored/checkpoint.jsonl"))
def test_a_checkpoint_resumes_whole(file, tmp_path):
    table, runs = resumed(copy_of_stored(file.parts[-3], tmp_path)).table, saved_runs(file)
    assert table.resumed == len(table) == len(runs)
    for name in runs[0]["responses"]:
        assert sorted(table[name]) == sorted(run["responses"][name] for run in runs)
    assert (tmp_path / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("file", of_every_release("stored/function_checkpoint.jsonl"))
def test_a_checkpoint_of_a_plain_function_resumes_whole(file, tmp_path):
    table = resumed(copy_of_stored(file.parts[-3], tmp_path), "function_study.py", file.name).table
    assert table.resumed == len(table) == len(saved_runs(file))


def with_value(name, value):
    return "study.py", "engagement = design", f"line.set({name!r}, {value!r})\nengagement = design"


@pytest.mark.parametrize(
    "edit",
    [
        with_value("clutch.mu", 0.41),
        with_value("engine.J", 0.301),
        with_value("engine.start.w", "1499 rpm"),
        ("study.py", "stop=2", "stop=0.5"),
        ("study.py", '{"lock":', '{"locked":'),
    ],
)
def test_the_first_releases_checkpoint_is_refused_for_a_changed_model(edit, tmp_path):
    with pytest.raises(sl.ModelError, match=CHANGED):
        resumed(copy_of_stored("0.1.0", tmp_path, edit))
    assert (tmp_path / "checkpoint.jsonl").read_bytes() == (FIRST / "checkpoint.jsonl").read_bytes()


def test_the_first_releases_checkpoint_says_what_it_cannot_tell_and_is_guarded_once_it_grows(tmp_path):
    swept = resumed(copy_of_stored("0.1.0", tmp_path, ("study.py", "[0.5, 1, 2]", "[0.5, 1, 2, 3]")))
    assert (swept.table.resumed, len(swept.table)) == (6, 8)
    assert "do not tell whether the model has changed" in swept.warnings[0]
    assert resumed(tmp_path).table.resumed == 8
    grown = (tmp_path / "checkpoint.jsonl").read_bytes()
    copy_of_stored("0.1.0", tmp_path, with_value("clutch.peak", 1.3))  # which none of the runs feels
    (tmp_path / "checkpoint.jsonl").write_bytes(grown)
    with pytest.raises(sl.ModelError, match=CHANGED):
        resumed(tmp_path)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="release 0.1.0 kept a digest of Python 3.11's bytecode")
def test_the_first_releases_checkpoint_of_a_plain_function_tells_any_change(tmp_path):
    names = "function_study.py", "function_checkpoint.jsonl"
    swept = resumed(copy_of_stored("0.1.0", tmp_path), *names)
    assert swept.table.resumed == 20
    assert "the model is unchanged" in swept.warnings[0]
    with pytest.raises(sl.ModelError, match=CHANGED):
        resumed(copy_of_stored("0.1.0", tmp_path, (names[0], "= 500", "= 600")), *names)  # which no run reaches


@pytest.mark.parametrize(
    "edit",
    [
        ("study.py", "peak=1.1", "peak=1.2"),
        ("study.py", 'Ti", 4', 'Ti", 5'),
        ("study.py", "float = 1000.0", "float = 900.0"),
        ("study.py", "2000)", "3000)"),
        ("study.py", "1e-7", "1e-8"),
        ("Lag.mo", "50", "60"),
    ],
)
def test_a_later_checkpoint_is_refused_for_a_change_that_no_run_feels(edit, tmp_path):
    from_another_installation = ("checkpoint.jsonl", '"written_by": "', '"written_by": "another ')
    with pytest.raises(sl.ModelError, match=CHANGED):
        resumed(copy_of_stored("0.2.0", tmp_path, from_another_installation, edit))
