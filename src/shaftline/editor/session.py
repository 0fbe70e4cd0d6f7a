"""One scenario that is open in the editor: its text, what that means, and the work that goes on for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path

from shaftline.model import ModelError
from shaftline.scenario.catalog import PathLike, component_types
from shaftline.tables.confinement import confined_to, require_within_reach

from .activity import Activity, Task
from .document import Document, scenario_path
from .jobs import Answer, Job
from .meaning import Meaning


class Session:
    """The state of the editor, which lives here and not in the page.

    Attributes:
        document: The text and its file.
        types: The component types, with those of the plugins.
        tasks: The last task of each command.
        work: Does the commands that the user asks for.
        checking: Builds and starts the model after each change, to find what else is wrong.
        readings: How often the text has been read, so that a page can tell whether it shows the last reading.
    """

    def __init__(self, file: PathLike, plugins: Iterable[PathLike] = ()) -> None:
        self.document = Document(scenario_path(file))
        given = list(plugins)
        self.types = component_types(given)
        self.plugins = tuple(Path(plugin).absolute() for plugin in given)
        self.tasks: dict[str, Task] = {}
        self.work, self.checking = Activity(), Activity()
        self.readings = 0
        self._numbers = itertools.count(1)
        self._meaning: Meaning | None = None

    @property
    def meaning(self) -> Meaning:
        """What the present text means."""
        text, path = self.document.text, self.document.path
        if self._meaning is None or not self._meaning.holds_for(text):
            self._meaning = Meaning(text, path, self.types, self.plugins)
            self.readings += 1
        return self._meaning

    def check(self) -> None:
        """Begin to check the model if it has changed. Once the check has ended, add what it found to the problems."""
        meaning, check = self.meaning, self.checking.latest
        if meaning.reading.problems or not meaning.reading.parts:
            return
        if check is None or check.model != meaning.model:
            job = Job("check", self.document.text, self.document.path, self.plugins)
            self.checking.start(Task(job, next(self._numbers), meaning.model))
        elif check.answer is not None and check.answer.problem is not None:
            meaning.reading.problems.append(check.answer.problem)

    def start(self, job: Job) -> None:
        """Begin a command."""
        if self.work.is_busy:
            raise ModelError("another command is still running. Wait for it, or stop it")
        self.tasks[job.command] = Task(job, next(self._numbers), self.meaning.model)
        self.work.start(self.tasks[job.command])

    def answer_to(self, command: str) -> Answer:
        """Return what came of the last such command. It is empty if there has been none."""
        task = self.tasks.get(command)
        return Answer() if task is None or task.answer is None else task.answer

    def report(self, command: str) -> bytes:
        """Read the page that a command has written."""
        page = self.answer_to(command).written
        if page is None or page.suffix != ".html":
            raise ModelError("there is no such report")
        with confined_to(self.document.path.parent):
            require_within_reach(page)
        return page.read_bytes()

    def close(self) -> None:
        """End all work. Unsaved edits stay in their draft."""
        self.work.close()
        self.checking.close()
