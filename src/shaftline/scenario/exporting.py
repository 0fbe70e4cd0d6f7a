"""Writes a scenario, or a part of it, as an FMU, a system of FMUs, C code or a Modelica model."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from shaftline import fmi
from shaftline.embedded.exporting import export_c
from shaftline.fmi.exporting.replacement import detached
from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.model.internal import control_loops_of
from shaftline.model.system import inside
from shaftline.modelica.writing.exporting import SUFFIX, write_model

from .loaded import LoadedScenario


def export(
    scenario: LoadedScenario,
    path: Path,
    part: str | None,
    precision: Literal["float", "double"],
    options: dict[str, Any],
) -> Path:
    """Do the work of `Scenario.export`. `options` go to `fmi.export`."""
    description, system = scenario._description, scenario.system
    settings = scenario._solver_settings()
    is_c = path.suffix.lower() == ".c"
    is_modelica = path.suffix.lower() == SUFFIX
    if part is not None:
        with description.locating("--part"):
            component = system[part]
        with description.locating("components"), inside(part):
            if is_c:
                return export_c(component, path, precision=precision)
            # A part alone has no steady state of its own to start from.
            settings.pop("initial", None)
            with detached(component):
                if is_modelica:
                    return write_model(component, path, "", settings)
                return fmi.export(component, path, **options, **settings)
    if is_c:
        controllers = [name for name in system if control_loops_of(system[name])]
        advice = f"Its controllers: {listing(controllers)}" if controllers else f"Its parts: {listing(system)}"
        with description.locating("--part"):
            raise ModelError(f"C code is written for one controller, so say which. {advice}")
    if is_modelica:
        with description.locating():
            return write_model(system, path, scenario.title, settings, _beyond_modelica(scenario))
    inputs, outputs = scenario._interface()
    if path.suffix.lower() == ".ssp":
        outputs = description.interface.outputs
    words: dict[str, Any] = {"title": scenario.title, "description": scenario.description}
    with description.locating(sections=dict.fromkeys(("inputs", "outputs"), "interface")):
        return fmi.export(system, path, inputs=inputs, outputs=outputs, **options, **words, **settings)


def _beyond_modelica(scenario: LoadedScenario) -> list[str]:
    """Name what a scenario has beside its system and its settings."""
    description = scenario._description
    contents = {
        "the checks": description.file.check,
        "the plots": description.plots,
        "the choice of outputs": scenario.settings.get("outputs"),
        "the section [interface]": description.interface.inputs or description.interface.outputs,
        **{f"the section [{name}]": section is not None for name, section in description.sections.items()},
    }
    return [words for words, content in contents.items() if content]
