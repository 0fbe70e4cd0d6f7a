"""The file is the scenario, and nothing of it or of the user's work is lost."""

import difflib
import json
import shutil

import pytest

import shaftline as sl
from shaftline.editor.document import ChangedOnDiskError
from tests.support.editing import ask

SHIPPED = sl.shipped_scenarios()
WHEEL = 'format = 1\n\n[components]\nwheel = { type = "rotational.Inertia", J = 1 }\n\n[simulate]\nstop = 1\n'


def changed_lines(before, after):
    return [line for line in difflib.ndiff(before.splitlines(), after.splitlines()) if line[0] in "+-"]


@pytest.mark.parametrize("name", SHIPPED)
def test_saving_changes_no_byte_and_one_value_changes_one_line(opened, name):
    original = SHIPPED[name].read_bytes()
    session = opened(original)
    for data in SHIPPED[name].parent.glob(f"{name}.csv"):
        shutil.copy(data, session.document.path.parent)
    view = ask(session, "look")
    assert view["status"]["problems"] == []
    assert {part["name"] for part in view["drawing"]["parts"]} == set(session.meaning.reading.description.components)
    session.document.save()
    assert session.document.path.read_bytes() == original

    own = session.meaning.reading.tables.get("components", {})
    keys = [
        f"components.{part}.{key}" for part in own for key, value in own[part].items() if isinstance(value, str | float)
    ]
    key = next((key for key in keys if not key.endswith(".type")), "title")
    ask(session, "set", key=key, text="0.123 furlong")
    ask(session, "save")
    removed, added = changed_lines(original.decode(), session.document.path.read_text("utf-8"))
    assert (removed[0], added[0], '"0.123 furlong"' in added) == ("-", "+", True)


def test_a_new_file_is_made_only_by_saving_and_an_unfinished_model_opens_again(opened):
    session = opened()
    ask(session, "add", type_name="rotational.Brake", x=0, y=0)
    assert not session.document.path.exists()
    problems = ask(session, "save")["status"]["problems"]
    again = ask(opened(), "look")
    assert [part["name"] for part in again["drawing"]["parts"]] == ["brake"]
    assert again["status"]["problems"] == problems != []
    assert [file.name for file in session.document.path.parent.iterdir()] == ["model.toml"]


def test_sections_that_are_not_known_stay_and_the_drawing_still_shows(opened):
    text = f"{WHEEL}\n[notes]  # mine\nwheel = 'wheel.w'\n"
    session = opened(text)
    view = ask(session, "rename", old="wheel", new="disc")
    assert view["text"] == text.replace("wheel = {", "disc = {")
    assert [problem["key"] for problem in view["status"]["problems"]] == ["notes"]
    assert view["drawing"]["parts"][0]["name"] == "disc"


def test_unsaved_work_survives_a_stopped_server(opened):
    ask(opened(WHEEL), "set", key="components.wheel.J", text="2")
    session = opened()
    view = ask(session, "look")
    assert "J = 2" in view["text"]
    assert view["status"]["is_modified"]
    assert session.document.path.read_text() == WHEEL
    assert json.loads(session.document.draft_path.read_text())["format"] == 1
    assert ask(session, "undo")["text"] == WHEEL
    assert not session.document.draft_path.exists()


@pytest.mark.parametrize("is_restarted", [False, True])
def test_the_user_chooses_if_the_file_changed_on_disk(opened, is_restarted):
    session, theirs = opened(WHEEL), WHEEL.replace("stop = 1", "stop = 9")
    mine = ask(session, "set", key="components.wheel.J", text="2")["text"]
    session.document.path.write_text(theirs)
    session = opened() if is_restarted else session
    assert ask(session, "status")["has_changed_on_disk"]
    with pytest.raises(ChangedOnDiskError):
        ask(session, "save")
    assert session.document.path.read_text() == theirs

    assert ask(session, "reload")["text"] == theirs
    assert ask(session, "undo")["text"] == mine
    session.document.path.write_text(f"{theirs}# again\n")
    ask(session, "save", on_conflict="overwrite")
    assert session.document.path.read_text() == mine


def test_a_syntax_error_is_shown_with_its_line_and_the_file_is_not_overwritten(opened):
    broken = WHEEL.replace("J = 1", "J = 1 kg")
    session = opened(broken)
    status = ask(session, "look")["status"]
    (problem,) = status["problems"]
    assert problem["line"] == 4
    assert "A number with a unit needs quotes" in problem["message"]
    for action, arguments in [("save", {}), ("add", {"type_name": "blocks.Step", "x": 0, "y": 0})]:
        with pytest.raises(sl.ModelError, match="not valid TOML"):
            ask(session, action, **arguments)
    assert session.document.path.read_text() == broken
    assert ask(session, "write", text=WHEEL, revision=status["revision"])["status"]["problems"] == []


def test_a_save_that_fails_leaves_the_file_and_the_work(opened, monkeypatch):
    session = opened(WHEEL)
    session.document.path.chmod(0o640)
    ask(session, "set", key="components.wheel.J", text="2")

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as disk:
        disk.setattr("os.fsync", full)
        with pytest.raises(OSError, match="No space"):
            ask(session, "save")
    assert session.document.path.read_text() == WHEEL
    assert "J = 2" in ask(opened(), "look")["text"]
    ask(session, "save")
    assert session.document.path.stat().st_mode & 0o777 == 0o640


def test_text_from_a_window_that_is_behind_is_refused(opened):
    session = opened(WHEEL)
    ask(session, "set", key="components.wheel.J", text="2")
    with pytest.raises(sl.ModelError, match="another window"):
        ask(session, "write", text=WHEEL + "# late\n", revision=0)


def test_a_file_that_is_gone_is_said_to_be_and_is_saved_again(opened):
    session = opened(WHEEL)
    session.document.path.unlink()
    status = ask(session, "status")
    assert (status["is_modified"], status["has_changed_on_disk"], "is gone" in status["notice"]) == (True, False, True)
    ask(session, "save")
    assert session.document.path.read_text() == WHEEL


def test_a_letter_that_the_code_page_lacks_makes_the_whole_file_utf8(opened):
    session = opened(f"# größe\n{WHEEL}".encode("cp1252"))
    ask(session, "write", text=f"# ω\n{session.document.text}", revision=0)
    ask(session, "save")
    assert session.document.path.read_text("utf-8") == f"# ω\n# größe\n{WHEEL}"
