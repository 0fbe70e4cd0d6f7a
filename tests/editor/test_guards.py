"""The server answers only its own user, and keeps to the scenario's folder. Each test asks a server of its own."""

import http.client
import json

import pytest

import shaftline as sl
from shaftline.editor.jobs import Job
from shaftline.editor.server import TOKEN_HEADER, Server
from tests.support.editing import ask

WHEEL = 'format = 1\n[components]\nwheel = { type = "rotational.Inertia", J = 1 }\n[simulate]\nstop = 1\n'
CHANGE = json.dumps({"action": "set", "arguments": {"key": "components.wheel.J", "text": "2"}})
OUTSIDE = "leads out of it"


@pytest.fixture
def server(opened):
    with Server(opened(WHEEL)) as started:
        yield started


def request(server, method, path, headers, body=None):
    connection = http.client.HTTPConnection(server.host)
    try:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def test_the_user_is_served_on_the_loopback_address_alone(server):
    assert server.address.startswith("http://127.0.0.1:")
    assert [each.getsockname()[0] for each in server._sockets] == ["127.0.0.1"]
    assert request(server, "GET", f"/?token={server.token}", {})[0] == 200
    own = {TOKEN_HEADER: server.token, "Origin": f"http://{server.host}"}
    assert "J = 2" in json.loads(request(server, "POST", "/request", own, CHANGE)[1])["text"]


@pytest.mark.parametrize(
    "headers",
    [
        {TOKEN_HEADER: ""},
        {TOKEN_HEADER: "wrong é"},
        {"Host": "example.invalid"},
        {"Host": "localhost"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_request_without_the_token_or_from_elsewhere_is_refused(server, headers):
    sent = {TOKEN_HEADER: server.token} | headers
    for method, path in [("GET", "/"), ("GET", "/report/run"), ("POST", "/request")]:
        status, text = request(server, method, path, sent, CHANGE if method == "POST" else None)
        assert (status, "wheel" in text) == (403, False)
    assert server.session.document.text == WHEEL


def test_a_change_needs_the_token_in_a_header_which_no_form_can_send(server):
    assert request(server, "POST", f"/request?token={server.token}", {}, CHANGE)[0] == 403


@pytest.mark.parametrize("path", ["/model.toml", "/../secret.csv", "/report/..%2Fsecret", "/report/run"])
def test_no_file_is_served_by_its_name(server, path):
    assert request(server, "GET", path, {TOKEN_HEADER: server.token})[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"action": "eval"}',
        '{"action": "look", "plugins": ["mine.py"]}',
        '{"action": "start", "arguments": {"command": "run", "plugins": ["mine.py"]}}',
        '{"action": "add", "arguments": {"type_name": "os.system", "x": 0, "y": 0}}',
        '{"action": "move", "arguments": {"names": ["wheel"], "x": 1e300, "y": 0}}',
    ],
)
def test_a_malformed_request_gets_a_message_and_changes_nothing(server, body):
    answer = json.loads(request(server, "POST", "/request", {TOKEN_HEADER: server.token}, body)[1])
    assert "fault in shaftline" not in answer["error"]
    assert (server.session.document.text, server.session.tasks) == (WHEEL, {})


@pytest.mark.parametrize(
    "line",
    [
        'base = "../secret.toml"',
        'base = "../missing.toml"',
        'components.t = { type = "blocks.TimeTable", table = "../secret.csv" }',
        'components.t = { type = "blocks.TimeTable", table = { file = "{folder}/secret.csv" } }',
        'components.t = { type = "blocks.TimeTable", table = "link.csv" }',
        'components.t = { type = "fmi.FMU", path = "../secret.fmu" }',
    ],
)
def test_no_file_outside_the_folder_is_read(opened, tmp_path, line):
    (tmp_path / "secret.csv").write_text("t,y\n0,4711\n1,4712\n")
    (tmp_path / "secret.toml").write_text(WHEEL.replace("J = 1", "J = 4711"))
    session = opened(f"format = 1\nsimulate.stop = 1\n{line.replace('{folder}', tmp_path.as_posix())}\n")
    (session.document.path.parent / "link.csv").symlink_to(tmp_path / "secret.csv")
    view = ask(session, "look", part="t")
    assert OUTSIDE in view["status"]["problems"][0]["message"]
    assert "4711" not in json.dumps(view)
    assert OUTSIDE in Job("run", session.document.text, session.document.path)(print).problem.message


def test_nothing_is_written_outside_the_folder_or_over_a_file_of_another_kind(opened, tmp_path):
    path = opened(WHEEL).document.path
    (tmp_path / "elsewhere").mkdir()
    (path.parent / "out").symlink_to(tmp_path / "elsewhere")
    for name in ("../x.fmu", "..\\x.fmu", str(tmp_path / "x.fmu"), "out/x.fmu"):
        assert OUTSIDE in Job("export", WHEEL, path, file_name=name)(print).problem.message
    assert "ends in .fmu" in Job("export", WHEEL, path, file_name="mine.py")(print).problem.message
    assert OUTSIDE in Job("report", WHEEL, path)(print).problem.message
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] == ["model.toml"]


def test_the_command_line_still_reads_outside_the_folder(opened, tmp_path):
    (tmp_path / "base.toml").write_text(WHEEL)
    session = opened('format = 1\nbase = "../base.toml"\n')
    assert ask(session, "status")["problems"]
    assert list(sl.load_scenario(session.document.path).system) == ["wheel"]
