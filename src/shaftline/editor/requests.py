"""What the page can ask for. A request names an action with its arguments, and says what the page is looking at."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError, validate_call

from shaftline.model import ModelError
from shaftline.scenario.text import parse_toml
from shaftline.tables.decoding import decode

from . import value_edits
from .drawing import positions_in
from .jobs import Command, Job
from .part_edits import PartEdits
from .plotting import chart_of
from .reading import Reading
from .session import Session
from .views import status_of, view_of
from .wiring import fitting_ports

_FARTHEST = 40_000
Distance = Annotated[float, Field(ge=-_FARTHEST, le=_FARTHEST)]
Names = Annotated[list[str], Field(min_length=1)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")

    action: str
    arguments: dict[str, Any] = {}
    inside: str = ""
    part: str = ""
    command: str = ""


class _Effect(NamedTuple):
    """What an action means for the parts that the page is looking at."""

    selected: list[str] | None = None
    """The parts that are to be selected, or None to keep the selection."""
    renamed: Mapping[str, str] = {}
    """The new name for each old one."""


def answer(session: Session, body: bytes) -> dict[str, Any]:
    """Do what a request asks. A question gets its answer, and any other action the new view."""
    try:
        request = _Request.model_validate_json(body)
        if request.action in _QUESTIONS:
            return _QUESTIONS[request.action](session, **request.arguments)
        if request.action not in _ACTIONS:
            raise ModelError(f"the editor has no action '{request.action}'")
        selected, renamed = _ACTIONS[request.action](session, **request.arguments) or _Effect()
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise ModelError(f"the request is malformed: {error['msg']}", ".".join(map(str, error["loc"]))) from None
    part = selected[0] if selected and len(selected) == 1 else renamed.get(request.part, request.part)
    session.check()
    return view_of(session, request.inside, part, "" if selected else request.command) | {"selected": selected}


_QUESTIONS: dict[str, Callable[..., dict[str, Any]]] = {}
_ACTIONS: dict[str, Callable[..., _Effect | None]] = {}


def _listed_in(table: dict[str, Any]) -> Callable[[Callable[..., Any]], None]:
    """Make a function the handler of the action of its name. Its annotations check the arguments."""

    def register(function: Callable[..., Any]) -> None:
        checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
        table[function.__name__.removeprefix("_")] = checked

    return register


_question, _action = _listed_in(_QUESTIONS), _listed_in(_ACTIONS)


def _reading(session: Session) -> Reading:
    reading = session.meaning.reading
    if reading.tables is None:
        raise ModelError("the text is not valid TOML, so mend that first")
    return reading


def _change(session: Session, text: str) -> None:
    """Take an edited text, unless the file has a form that the edit could not handle."""
    try:
        parse_toml(text)
    except ValueError as error:
        raise ModelError(
            f"this change does not fit the way the file is written ({error}). Make it in the text"
        ) from None
    session.document.change(text)


def _change_parts(session: Session, edit: Callable[[PartEdits], str]) -> _Effect:
    reading = _reading(session)
    if malformed := reading.malformed & {"components", "connections", "layout", "base"}:
        raise ModelError(f"`{min(malformed)}` cannot be read, so mend that in the text first")
    edits = PartEdits(reading, positions_in(session.meaning.drawing))
    _change(session, edit(edits))
    return _Effect(selected=edits.new_names or None)


@_question
def _status(session: Session) -> dict[str, Any]:
    session.check()
    return status_of(session)


@_question
def _fitting(session: Session, port: str) -> dict[str, Any]:
    return {"ports": fitting_ports(session.meaning.reading, port)}


@_question
def _plot(session: Session, parts: list[str]) -> dict[str, Any]:
    result = session.answer_to("run").result
    if result is None:
        raise ModelError("run the model first")
    return chart_of(result, parts, session.meaning.reading.description.plots)


@_action
def _look(session: Session) -> None:
    """Only the view changes."""


@_action
def _add(session: Session, type_name: str, x: Distance, y: Distance) -> _Effect:
    return _change_parts(session, lambda edits: edits.add(type_name, x, y))


@_action
def _duplicate(session: Session, names: Names) -> _Effect:
    return _change_parts(session, lambda edits: edits.duplicate(names))


@_action
def _delete(session: Session, names: list[str], ports: list[str]) -> None:
    _change_parts(session, lambda edits: edits.delete(names, ports))


@_action
def _rename(session: Session, old: str, new: str) -> _Effect:
    _change_parts(session, lambda edits: edits.rename(old, new.strip()))
    return _Effect(renamed={old: new.strip()})


@_action
def _connect(session: Session, first: str, second: str) -> None:
    _change_parts(session, lambda edits: edits.connect(first, second))


@_action
def _move(session: Session, names: Names, x: Distance, y: Distance) -> None:
    _change_parts(session, lambda edits: edits.move(names, x, y))


@_action
def _flip(session: Session, names: Names) -> None:
    _change_parts(session, lambda edits: edits.flip(names))


@_action
def _arrange(session: Session) -> None:
    _change_parts(session, PartEdits.arrange)


@_action
def _set(session: Session, key: str, text: str) -> None:
    _change(session, value_edits.set_value(_reading(session), key, text))


@_action
def _choose(session: Session, key: str, names: list[str]) -> None:
    _change(session, value_edits.set_names(_reading(session), key, names))


@_action
def _apply_gains(session: Session) -> None:
    gains = session.answer_to("tune").gains
    if not gains:
        raise ModelError("there are no tuned gains")
    task = session.tasks["tune"]
    was_current = task.model == session.meaning.model
    _change(session, value_edits.set_gains(_reading(session), gains))
    if was_current:
        task.model = session.meaning.model


@_action
def _write(session: Session, text: str, revision: int) -> None:
    if revision != session.document.revision:
        raise ModelError("the scenario has changed in another window. Copy what you typed, and reload the page")
    session.document.change(decode(f"\ufeff{text}".encode(), session.document.path))


@_action
def _undo(session: Session) -> None:
    session.document.undo()


@_action
def _redo(session: Session) -> None:
    session.document.redo()


@_action
def _save(session: Session, on_conflict: Literal["ask", "overwrite"] = "ask") -> None:
    if session.meaning.reading.tables is None:
        raise ModelError("the text is not valid TOML, so the file is left as it is. Your work is kept meanwhile")
    session.document.save(on_conflict)


@_action
def _reload(session: Session) -> None:
    session.document.reload()


@_action
def _start(session: Session, command: Command, file_name: str = "", fmi: Literal[2, 3] = 2) -> None:
    session.start(Job(command, session.document.text, session.document.path, session.plugins, file_name, fmi))


@_action
def _stop(session: Session) -> None:
    session.work.stop()
