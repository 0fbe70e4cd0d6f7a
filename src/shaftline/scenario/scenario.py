"""The public face of a scenario. Each method hands its work to a module of this package."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from shaftline.fmi import ssp
from shaftline.modelica.origin import is_modelica
from shaftline.runtime.files import replacing
from shaftline.runtime.result import Result

from .assemble import Description
from .catalog import PathLike, component_types, find_scenario, plugin_module
from .checks import CheckResult
from .exporting import export
from .loaded import LoadedScenario
from .running import run_scenario
from .text import ScenarioError, read_text
from .writing import text_on_base

if TYPE_CHECKING:
    from shaftline.analysis import LinearModel, Modes
    from shaftline.bench import Fit
    from shaftline.design import Study
    from shaftline.design.execution.runner import Running
    from shaftline.tuning import Tuning


@dataclass(frozen=True)
class Outcome:
    """A finished run of a scenario.

    Attributes:
        result: The signals, the events and the energy balance.
        checks: The verdict of each [[check]].
    """

    result: Result
    checks: list[CheckResult]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)


class Scenario(LoadedScenario):
    """A system with its settings, checks and plots. `load_scenario` makes it.

    Attributes:
        name: The file's name without its ending.
        title: The file's title, or else that name.
        description: The file's description.
        system: An ordinary `System`, which may be changed before a run.
        settings: The keyword arguments of `simulate`, which may be changed too. A stop time that the file gives as the
            name of a table is a number here.
    """

    def run(
        self,
        out: PathLike | None = None,
        *,
        progress: bool | Callable[[float], object] = True,
        formats: Iterable[str] = (),
        live: bool = False,
    ) -> Outcome:
        """Simulate, and judge the checks.

        Args:
            out: The folder for result.csv, summary.json and report.html. Without one, nothing is written.
            progress: Whether a long run shows its progress, or a function that takes the fraction done.
            formats: Further files to write: "mat" for result.mat in Dymola's layout, and "mdf" for result.mf4.
            live: Whether report.html holds the model, with sliders that run it again. It needs `out`.

        Returns:
            The result and the verdicts. A check that fails raises no error.

        Raises:
            ModelError: The scenario is wrong, or the folder cannot be written to.
            SimulationError: The run could not go on. What there is goes to files named partial-*, and earlier output
                stays as it was.

        Example:
            >>> import shaftline as sl
            >>> sl.load_scenario("clutch_engagement").run().passed
            True
        """
        report = run_scenario(self, out, progress, formats, live)
        return Outcome(report.result, list(report.checks))

    def export(
        self,
        path: PathLike,
        *,
        fmi: Literal[2, 3] = 2,
        platforms: Iterable[str] | None = None,
        part: str | None = None,
        precision: Literal["float", "double"] = "double",
    ) -> Path:
        """Write the system, or one part of it, for use outside shaftline.

        Args:
            path: The file to write. One that ends in .fmu or .ssp is as from `shaftline.fmi.export`. Its signals are
                those of [interface]; without outputs there, an FMU has those of [simulate]. One that ends in .c is a
                sampled controller, as from `shaftline.export_c`. One that ends in .mo is a Modelica model, as from
                `shaftline.export_modelica`.
            fmi: The version of FMI, 2 or 3.
            platforms: Those for which an FMU has binaries; by default this machine's.
            part: The dotted name of a part, which is then written alone, with its own ports. C code needs one.
            precision: The type of the numbers in C code.

        Returns:
            The path.
        """
        return export(self, Path(path), part, precision, {"fmi": fmi, "platforms": platforms})

    def linearize(
        self, out: PathLike | None = None, *, at: float | str | None = None, ignore_limits: bool | None = None
    ) -> LinearModel:
        """Make the linear model between the signals of [interface].

        Args:
            out: The folder for linear.json and report.html. Without one, nothing is written.
            at: The time of a snapshot in seconds, or "steady". By default [operating_point] decides, and without that
                section it is the start.
            ignore_limits: Whether limiters count as inactive. By default [linearize] decides.

        Returns:
            The linear model, in SI.

        Raises:
            ModelError: The scenario is wrong.
            SimulationError: The operating point cannot be reached.
        """
        from .linearizing import linearize

        return linearize(self, out, at, ignore_limits).model

    def modes(self, out: PathLike | None = None, *, at: float | str | None = None) -> Modes:
        """Find the natural vibrations.

        Args:
            out: The folder for modes.csv, modes.json and report.html, with all that [modes] asks for. Without one,
                nothing is written.
            at: The time of a snapshot in seconds, or "steady". By default [operating_point] decides, and without that
                section it is the start.

        Returns:
            The modes, from the lowest frequency up.

        Raises:
            ModelError: The scenario is wrong.
            SimulationError: The operating point cannot be reached.
        """
        from .vibration import modes

        return modes(self, out, at).modes

    def tune(
        self, out: PathLike | None = None, *, progress: bool | Callable[[float], object] = True, live: bool = False
    ) -> Tuning:
        """Find the gains that [tune] asks for, and prove them on the nonlinear model.

        Args:
            out: The folder for tuned.toml, tuning.json and report.html. Without one, nothing is written.
            progress: Whether a long run shows its progress, or a function that takes the fraction done.
            live: Whether report.html is a tuner, with sliders for the gains. It needs `out`.

        Returns:
            The gains, with their margins and verdicts. The system itself keeps its earlier gains.

        Raises:
            ModelError: The scenario is wrong, or has no [tune] section.
            TuningError: The gains are unstable or miss a goal. The files are then named partial-*.
        """
        from .tuning import tune

        return tune(self, out, progress, live).tuning

    def fit(self, out: PathLike | None = None) -> Fit:
        """Fit the parameters that [fit] names to its measurements.

        Args:
            out: The folder for fitted.toml, fit.json and report.html. Without one, nothing is written.

        Returns:
            The values in SI, with their standard errors. The system itself keeps its earlier values.

        Raises:
            ModelError: The scenario or its data file is wrong, or it has no [fit] section.
        """
        from .fitting import fit_scenario

        return fit_scenario(self, out).fit

    def study(self, out: PathLike | None = None, *, restart: bool = False, **running: Unpack[Running]) -> Study:
        """Do the study that [study] describes.

        Args:
            out: The folder for table.csv, summary.json and report.html. Until the study finishes, its runs are kept
                there, and the same call goes on from them. Without a folder, nothing is written.
            restart: Whether to discard the runs of an unfinished study.
            **running: `workers`, `scheduler` and `progress`, as for the functions of `shaftline.design`.

        Returns:
            The findings, with the table of all runs.

        Raises:
            ModelError: The scenario is wrong, or has no [study] section.
            StudyError: The study could give no answer, as when all its runs failed.
        """
        from .studying import study

        return study(self, out, restart, running).study


def load_scenario(
    source: PathLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[PathLike] = (),
    model: str | None = None,
    libraries: PathLike | Iterable[PathLike] = (),
) -> Scenario:
    """Read a scenario. Reading runs no code, except that of the plugins.

    Args:
        source: A TOML file, the name of a shipped scenario, a system of FMUs in an .ssp or .ssd file, or a Modelica
            file or package folder.
        overrides: Changes to it by dotted name, as in {"engine.J": 0.3, "simulate.stop": 5}.
        plugins: Python files whose component classes the scenario may use.
        model: With Modelica text, the full name of the model. It may be left out if there is only one.
        libraries: With Modelica text, one or more folders with further packages that the model uses.

    Returns:
        The scenario.

    Raises:
        ModelError: The file is missing or wrong. The message names the file and the key.

    Example:
        >>> import shaftline as sl
        >>> scenario = sl.load_scenario("clutch_engagement", overrides={"engine.J": 0.3})
        >>> scenario.system["engine"].J
        0.3
    """
    folders = [os.fspath(each) for each in ([libraries] if isinstance(libraries, str | os.PathLike) else libraries)]
    chosen = {f"modelica.{key}": value for key, value in (("model", model), ("libraries", folders)) if value}
    description = Description(find_scenario(source), {**chosen, **(overrides or {})})
    plugins = [plugins] if isinstance(plugins, str | os.PathLike) else list(plugins)
    scenario = Scenario(description, description.system(component_types(plugins)))
    scenario._plugins = {Path(plugin).stem: plugin_module(plugin) for plugin in plugins}
    return scenario


def new_scenario(path: PathLike, template: PathLike = "clutch_engagement") -> Path:
    """Write a copy of a scenario to start from. It never replaces a file.

    Args:
        path: The file to write. ".toml" is added if its name does not end so.
        template: The scenario to copy, as for `load_scenario`.

    Returns:
        The path of the new file.

    Raises:
        ModelError: The file exists already, or the template does not.

    Example:
        >>> import shaftline as sl
        >>> sl.new_scenario("my_driveline").name
        'my_driveline.toml'
    """
    target, source = Path(path), find_scenario(template)
    if not target.name:
        raise ScenarioError(path, "give the new scenario a file name")
    if target.suffix.lower() != ".toml":
        target = target.with_name(f"{target.name}.toml")
    is_imported = source.suffix.lower() in ssp.SUFFIXES or is_modelica(source)
    text = text_on_base(source, target.parent) if is_imported else read_text(source)
    if os.path.lexists(target):
        raise ScenarioError(target, "this file exists already. Choose another name")
    files = {target: text.encode()}
    data = source.with_suffix(".csv")  # a template's own data, which it names
    if data.is_file() and f'"{data.name}"' in text and not (copy := target.with_name(data.name)).exists():
        files[copy] = data.read_bytes()
    with replacing(*files) as opened:
        for file, content in zip(opened, files.values(), strict=True):
            file.buffer.write(content)
    return target
