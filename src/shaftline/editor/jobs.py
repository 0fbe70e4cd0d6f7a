"""The commands that the page can ask for. Each is the command line's own, on the text as it is edited."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from shaftline.model import ModelError, ShaftlineError
from shaftline.model.errors import explanation
from shaftline.report.protocol import PAGE_FILE, Report
from shaftline.runtime.failures import SimulationError, SimulationInterrupt, SimulationWarning
from shaftline.runtime.files import PARTIAL
from shaftline.runtime.result import Result, forget_origin
from shaftline.scenario.assemble import Description
from shaftline.scenario.catalog import component_types, plugin_error
from shaftline.scenario.running import run_scenario, try_start
from shaftline.scenario.scenario import Scenario
from shaftline.scenario.text import tables_in
from shaftline.tables.confinement import confined_to, require_within_reach

from .problems import Problem, problem_of
from .worker import Progress

Command: TypeAlias = Literal["check", "run", "report", "linearize", "modes", "tune", "export"]


@dataclass
class Answer:
    """What came of a job.

    Attributes:
        problem: Why it failed, if it did.
        was_stopped: Whether the user ended it.
        passed: Whether its checks or goals passed, or None if it judged nothing.
        lines: The summary that the command prints.
        warnings: The doubts about the result.
        result: The signals of a run, or those up to where it stopped.
        gains: The values that tuning found, by dotted name, each with its SI unit.
        written: The report or the FMU.
    """

    problem: Problem | None = None
    was_stopped: bool = False
    passed: bool | None = None
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    result: Result | None = None
    gains: dict[str, tuple[float, str]] = field(default_factory=dict)
    written: Path | None = None


@dataclass(frozen=True)
class Job:
    """A command on a text that stands for the file `path`. `file_name` and `fmi` belong to an export."""

    command: Command
    text: str
    path: Path
    plugins: tuple[Path, ...] = ()
    file_name: str = ""
    fmi: Literal[2, 3] = 2

    def __call__(self, progress: Progress) -> Answer:
        """Do the work. Whatever goes wrong is in the answer."""
        answer, parts = Answer(), list[str]()
        try:
            with confined_to(self.path.parent), warnings.catch_warnings():
                warnings.simplefilter("ignore", SimulationWarning)  # the reports hold them
                description = Description(self.path, {}, tables_in(self.text, self.path))
                parts += description.components
                scenario = Scenario(description, description.system(component_types(self.plugins)))
                _COMMANDS[self.command](self, scenario, progress, answer)
        except (Exception, SimulationInterrupt) as raised:
            answer.problem = problem_of(self._explained(raised), self.path, parts)
            if isinstance(raised, SimulationError | SimulationInterrupt) and self.command == "run":
                answer.result = raised.result
        if answer.result is not None:
            forget_origin(answer.result)
        return answer

    def folder(self, suffix: str = "") -> Path:
        """Return the folder that the command would write to, if it were given in the scenario's folder."""
        folder = self.path.parent / "out" / ((self.path.stem.strip(".") or "scenario") + suffix)
        require_within_reach(folder, may_be_shipped=False)
        return folder

    def _explained(self, raised: BaseException) -> Exception:
        error = plugin_error(raised, self.plugins) or raised
        return error if isinstance(error, ShaftlineError) else ShaftlineError(explanation(error))


def _summarize(report: Report, answer: Answer, folder: Path | None = None) -> None:
    answer.lines, answer.warnings = list(report.lines()), list(dict.fromkeys(report.warnings()))
    verdict = report.verdict()
    answer.passed = None if verdict is None else verdict[0]
    answer.written = None if folder is None else folder / PAGE_FILE


def _check(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    if list(scenario.system):
        try_start(scenario)


def _run(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    scenario.settings.pop("outputs", None)  # any part may be clicked
    report = run_scenario(scenario, None, progress, ())
    _summarize(report, answer)
    answer.result = report.result


def _report(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    _summarize(run_scenario(scenario, job.folder(), progress, ()), answer, job.folder())


def _linearize(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    from shaftline.scenario.linearizing import linearize

    _summarize(linearize(scenario, job.folder("-linear"), None, None), answer, job.folder("-linear"))


def _modes(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    from shaftline.scenario.vibration import modes

    _summarize(modes(scenario, job.folder("-modes"), None), answer, job.folder("-modes"))


def _tune(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    from shaftline.scenario.tuning import tune
    from shaftline.tuning import TuningError

    folder = job.folder("-tuned")
    try:
        report = tune(scenario, folder, progress)
    except TuningError:
        answer.passed, answer.written = False, folder / (PARTIAL + PAGE_FILE)
        raise
    _summarize(report, answer, folder)
    answer.gains = {name: (value, report.tuning.units[name]) for name, value in report.tuning.parameters.items()}


def _export(job: Job, scenario: Scenario, progress: Progress, answer: Answer) -> None:
    target = job.path.parent / (job.file_name.strip().replace("\\", "/") or f"{job.path.stem}.fmu")
    require_within_reach(target, may_be_shipped=False)
    if target.suffix.lower() != ".fmu":
        raise ModelError("the name of an FMU ends in .fmu")
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", SimulationWarning)
        answer.written = scenario.export(target, fmi=job.fmi)
    answer.warnings = [str(doubt.message) for doubt in doubts if issubclass(doubt.category, SimulationWarning)]
    answer.lines = [f"Wrote {target.name}: FMI {job.fmi}.0, Model Exchange and Co-Simulation"]


_COMMANDS: dict[Command, Callable[[Job, Scenario, Progress, Answer], None]] = {
    "check": _check,
    "run": _run,
    "report": _report,
    "linearize": _linearize,
    "modes": _modes,
    "tune": _tune,
    "export": _export,
}
