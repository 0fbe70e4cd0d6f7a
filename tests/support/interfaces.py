"""Lists what a release promises beside its Python API: the command line, and the keys and types of scenarios.

`python -m tests.support.interfaces` prints the list, to be kept under tests/released when a version is released.
"""

import typing

import typer.main
from pydantic import BaseModel

from shaftline.cli.app import app
from shaftline.modelica.origin import PART_TYPE
from shaftline.scenario import catalog, modelica
from shaftline.scenario.schema import ScenarioFile


def command_line(command=None, name="shaftline"):
    """Yield each command, each flag with what it takes, and each argument with its position."""
    command = command or typer.main.get_command(app)
    yield f"command: {name}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for position, argument in enumerate(arguments, 1):
        yield f"argument: {name} {position}"
        if argument.required:
            yield f"required: {name} {position}"
    for option in (each for each in command.params if each.param_type_name == "option"):
        takes = "" if option.is_flag else " VALUE..." if option.multiple else " VALUE"
        default = f" (by default {option.default})" if option.default else ""
        yield from (f"flag: {name} {flag}{takes}{default}" for flag in (*option.opts, *option.secondary_opts))
        if option.required:
            yield f"required: {name} {option.opts[0]}"
    for inner, subcommand in getattr(command, "commands", {}).items():
        yield from command_line(subcommand, f"{name} {inner}")


def scenario_keys(annotation=ScenarioFile, prefix=""):
    """Yield the dotted keys of a section, and of the sections within it."""
    for inner in typing.get_args(annotation):
        yield from scenario_keys(inner, prefix)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = prefix + (field.alias or name)
            yield f"key: {key}"
            if field.is_required():
                yield f"required: {key}"
            yield from scenario_keys(field.annotation, f"{key}.")


def listing():
    lines = [*command_line(), *scenario_keys(), *(f"type: {name}" for name in catalog.component_types())]
    lines += ["type: fmi.FMU", f"type: {PART_TYPE}", *(f"key: {PART_TYPE} {key}" for key in modelica.KEYS)]
    for name, library in catalog.study_libraries().items():
        lines += [f"key: study.{name}", *scenario_keys(library.StudyKeys, f"study.{name}.")]
    return sorted(set(lines))


if __name__ == "__main__":
    print("\n".join(listing()))
