"""What the page shows, as data that JSON can hold. js/messages.d.ts declares the same shapes."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

from shaftline.model import ModelError
from shaftline.report import schematic

from .activity import Task
from .command_forms import command_form
from .drawing import inside_of
from .forms import part_form
from .reading import Reading
from .session import Session
from .wiring import all_ports, fitting_ports, nets_of


def status_of(session: Session) -> dict[str, Any]:
    """Return all that can change while the user does nothing."""
    document, meaning = session.document, session.meaning
    return {
        "revision": document.revision,
        "reading": session.readings,
        "is_modified": document.is_modified,
        "is_new": not document.path.exists(),
        "has_changed_on_disk": document.has_changed_on_disk(),
        "can_undo": document.can_undo,
        "can_redo": document.can_redo,
        "notice": f"{document.path.name} is gone. Saving writes it again." if document.is_gone else document.notice,
        "is_readable": meaning.reading.tables is not None,
        "is_checking": session.checking.is_busy and not meaning.reading.problems,
        "problems": [dataclasses.asdict(problem) for problem in (*meaning.reading.problems, *meaning.false_joints)],
        "tasks": {command: _task_data(task, meaning.model) for command, task in session.tasks.items()},
    }


def view_of(session: Session, inside: str, part: str, command: str) -> dict[str, Any]:
    """Return the drawing of the system `inside`, and the form of a command or else of a part.

    An edit may have removed that system or that part. The view then shows the top level, and no form.
    """
    meaning = session.meaning
    reading = meaning.reading
    try:
        drawing = inside_of(reading, inside) if inside else meaning.drawing
    except ModelError:
        inside, drawing = "", meaning.drawing
    form, ports = None, []
    with contextlib.suppress(ModelError):
        if command:
            form = command_form(reading, command)
        elif part:
            form, ports = part_form(reading, part), _ports_data(reading, part)
    return {
        "status": status_of(session),
        "text": session.document.text,
        "inside": inside,
        "drawing": schematic.data_of(drawing),
        "form": form and dataclasses.asdict(form),
        "ports": ports,
    }


def _ports_data(reading: Reading, part: str) -> list[dict[str, Any]]:
    net_of = {port: net for net in nets_of(reading.connections) for port in net}
    return [
        {
            "name": name,
            "meaning": port.description,
            "joined": [other for other in net_of.get(name, ()) if other != name],
            "fitting": fitting_ports(reading, name),
        }
        for name, port in all_ports(reading).items()
        if name.partition(".")[0] == part
    ]


def _task_data(task: Task, model: str) -> dict[str, Any]:
    answer = task.answer
    data = {"number": task.number, "fraction": task.fraction, "is_outdated": task.model != model, "answer": None}
    if answer is None:
        return data
    return data | {
        "answer": {
            "problem": answer.problem and dataclasses.asdict(answer.problem),
            "was_stopped": answer.was_stopped,
            "passed": answer.passed,
            "lines": answer.lines,
            "warnings": answer.warnings,
            "has_gains": bool(answer.gains),
            "has_signals": answer.result is not None,
            "has_report": answer.written is not None and answer.written.suffix == ".html",
        }
    }
