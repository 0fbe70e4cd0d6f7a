"""A scenario as it was read, which is what each command starts from."""

import contextlib
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from shaftline.compiler.flatten import flatten
from shaftline.compiler.program import ENERGY_NAMES
from shaftline.compiler.values import Values
from shaftline.fmi import ssp
from shaftline.model import Component, System
from shaftline.model.errors import join
from shaftline.model.internal import all_parts, connections_of, starts_of, values_of, with_elements
from shaftline.modelica.origin import class_name_of
from shaftline.runtime.settings import end_of_table, names_a_table

from .assemble import Description
from .text import ScenarioError


class LoadedScenario:
    """The system and the settings of a scenario, with the file that they came from. `Scenario` adds the commands.

    The members with an underscore are hidden from users, and are there for the commands of this package.
    """

    def __init__(self, description: Description, system: System) -> None:
        self._description = description
        path = description.path
        self.name: str = path.absolute().parent.name if path.name == ssp.MAIN_FILE else path.stem
        if description.modelica and description.modelica.path == path:
            self.name = re.sub(r"\W+", "_", class_name_of(system).rpartition(".")[2]).strip("_") or self.name
        self.title: str = description.file.title or self.name
        self.description: str = description.file.description.strip()
        self.system = system
        self.settings: dict[str, Any] = dict(description.settings)
        if names_a_table(self.settings.get("stop")):
            with description.locating():
                self.settings["stop"] = end_of_table(self.settings["stop"], Values(flatten(system)), {})
        self._loaded = dict(contents(system))
        """The system as it was read, to find what the user has changed since."""
        self._plugins: dict[str, ModuleType] = {}
        """The plugins' modules by the names of their files. A study may name their functions."""

    def _as_given(self) -> Any:
        """Give all that decides its results, in a form that is the same in every release, for a study's checkpoint."""
        description = self._description
        sections: list[tuple[str, Any]] = [("check", check) for check in description.file.check]
        sections += [("interface", description.interface)]
        sections += [(name, section) for name, section in sorted(description.sections.items()) if name != "live"]
        keys = [(name, sorted(section.model_dump(exclude_defaults=True).items())) for name, section in sections]
        return self.system, sorted(self.settings.items()), keys

    def _interface(self) -> tuple[list[str], list[str]]:
        """Return the inputs and the outputs. Without outputs in [interface], they are those of [simulate]."""
        inputs, recorded = self._description.interface.inputs, self.settings.get("outputs") or []
        inputs, recorded = with_elements(self.system, inputs), with_elements(self.system, recorded)
        outputs = with_elements(self.system, self._description.interface.outputs)
        return inputs, outputs or [name for name in recorded if name not in (*inputs, *ENERGY_NAMES)]

    def _solver_settings(self) -> dict[str, Any]:
        """Return the settings without the choice of signals."""
        return {name: value for name, value in self.settings.items() if name != "outputs"}

    def _required_section(self, name: str, example: str) -> Any:
        """Return a section that a command cannot do without. `example` is a shipped scenario that has one."""
        section = self._description.sections.get(name)
        if section is None:
            cause = f"this scenario has no [{name}] section. {example} shows one"
            raise ScenarioError(self._description.path, cause, name)
        return section


def locating(scenario: LoadedScenario) -> contextlib.AbstractContextManager[None]:
    """Return a block in which an error in the model names the scenario's file and key."""
    return scenario._description.locating()


def contents(system: Component) -> Iterator[tuple[str, Any]]:
    """Yield all that tells one system from another: its parts, their values, and their connections."""
    for path, part in all_parts(system):
        yield join(path, "type"), part
        yield from ((join(path, name), value) for name, value in values_of(part).items())
        yield from ((join(path, "start", name), value) for name, value in starts_of(part).items())
        if isinstance(part, System):
            yield from ((join(path, f"connections[{i}]"), ends) for i, ends in enumerate(connections_of(part)))
