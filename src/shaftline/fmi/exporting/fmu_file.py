"""Writes a component or a system as an FMU, or as a system of FMUs."""

import functools
import hashlib
import importlib.metadata
import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from shaftline.model import Component, ModelError, units
from shaftline.model.internal import experiment_of
from shaftline.runtime.files import replacing
from shaftline.runtime.settings import Run, check_settings, with_defaults

from ..binaries import build_binaries, choose_platforms
from ..importing.archive import pack
from .boundary import Boundary, open_up
from .model_description import Identity, build_description, model_description
from .sources import description_source, fixed_sources
from .variables import LARGEST, VariableTable, tabulate

_DEFAULT_DURATION = 1.0
"""Of the default experiment, in seconds."""
_LONGEST_IDENTIFIER = 100
"""The identifier becomes the name of a file, whose length every system limits."""


def export(
    system: Component,
    path: str | os.PathLike[str],
    *,
    fmi: Literal[2, 3] = 2,
    platforms: Iterable[str] | None = None,
    inputs: Iterable[str] | None = None,
    outputs: Iterable[str] | None = None,
    title: str = "",
    description: str = "",
    **settings: Any,
) -> Path:
    """Write a Functional Mock-up Unit (FMU) for Model Exchange and Co-Simulation, which needs only the C library.

    Args:
        system: A system, or a single component.
        path: The file to write. If it ends in .ssp, it is a System Structure and Parameterization (SSP) archive. That
            holds each FMU of the system as it is, and one new FMU for all the other parts.
        fmi: The version of the Functional Mock-up Interface (FMI), 2 or 3.
        platforms: Any of "linux", "linux-arm64", "windows" and "macos", or "all". The default is this machine's.
        inputs: Signal inputs, each cut from its source, which gives its start value. A loose port is opened by naming
            its flow or its speed, as in "shaft.flange_b.tau" or "shaft.flange_b.w". The system's own ports, and inputs
            that lack a source, are always included.
        outputs: Any variables. The default is the system's own outputs, or else its loose ones, or else its states.
        title: The model's name in the FMU. The default is the name of the file.
        description: A text that importing tools show with the model.
        **settings: Those of `simulate`. `stop`, `interval` and `tolerance` become the default experiment, which lasts
            1 s unless `stop` is given. With `step`, Co-Simulation takes fixed steps, and allocates memory while it runs
            only for the history of a delay.

    Returns:
        The path of the file.

    Raises:
        ModelError: A name or a setting is wrong, the model cannot be solved with these inputs, or a system that holds
            an FMU is to be written as one FMU.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import blocks
        >>> sl.fmi.export(blocks.FirstOrder(T=1), "lag.fmu").name
        'lag.fmu'
    """
    target = Path(path)
    if fmi not in (2, 3):
        raise ModelError(f"the version of FMI is 2 or 3, not {fmi!r}", "fmi")
    if target.suffix.lower() not in (".fmu", ".ssp"):
        raise ModelError(
            f"the name of an FMU ends in .fmu, and that of a system of FMUs in .ssp, unlike '{target.name}'"
        )
    chosen = choose_platforms(platforms)
    settings = with_defaults(experiment_of(system), settings)
    default_stop = units.to_si(settings.get("start_time") or 0, "s") + _DEFAULT_DURATION
    run = check_settings(**{"stop": default_stop} | settings)
    title = title or target.stem
    fmu_of = functools.partial(_fmu, fmi=fmi, platforms=chosen, run=run, title=title, description=description)
    if target.suffix.lower() == ".ssp":
        from ..ssp.exporting import ssp_archive
        from ..ssp.splitting import Split

        content = ssp_archive(Split(system, inputs, outputs, run), run, title, description, fmu_of)
    else:
        content = fmu_of(open_up(system, inputs, outputs, run), target.stem)
    with replacing(target) as (file,):
        file.buffer.write(content)
    return target


def _fmu(
    boundary: Boundary, name: str, *, fmi: int, platforms: list[str], run: Run, title: str, description: str
) -> bytes:
    """Build the archive of an FMU. Its binaries are called after `name`."""
    table = tabulate(boundary, fmi)
    sources = fixed_sources(fmi) | {"model.c": table.boundary.program.source}
    digest = hashlib.sha256(repr([sources, description_source(table, run, "")]).encode()).digest()
    identifier = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)[:_LONGEST_IDENTIFIER]
    tool = f"shaftline {importlib.metadata.version('shaftline')}"
    caveats = [f"Warning: {text}." for text in table.boundary.flat.caveats]
    description = "\n".join(filter(None, [description, *caveats]))
    identity = Identity(fmi, title, identifier, description, tool, f"{{{uuid.UUID(bytes=digest[:16])}}}")
    sources["description.c"] = description_source(table, run, identity.token)
    compiled = sorted(name for name in sources if name.endswith(".c"))

    files = {"modelDescription.xml": model_description(identity, table, run, compiled)}
    files |= build_binaries(sources, fmi, identifier, platforms, len(table.boundary.program.states))
    files |= {f"sources/{name}": text.encode() for name, text in sources.items()}
    if fmi == 3:
        files["sources/buildDescription.xml"] = build_description(identity, compiled)
    files["documentation/index.html"] = _page(identity, table, run, platforms).encode("utf-8", "replace")
    files["documentation/licenses/license.txt"] = _licence().encode()
    return pack(files)


def _page(identity: Identity, table: VariableTable, run: Run, platforms: list[str]) -> str:
    """Render the FMU's documentation page."""
    import jinja2

    def number(value: float | None) -> str:
        if value is None:
            return ""
        return {LARGEST: "∞", -LARGEST: "-∞"}.get(value, f"{value:.9g}")

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["number"] = number
    page = environment.from_string(Path(__file__).with_name("documentation.html").read_text("utf-8"))
    return page.render(identity=identity, table=table, run=run, platforms=platforms)


def _licence() -> str:
    """Return the text of the licence file in an FMU."""
    distribution = importlib.metadata.distribution("shaftline")
    text = distribution.read_text("licenses/LICENSE") or "MIT License"
    return f"This licence covers shaftline's solver and FMI code in this FMU, and not the model.\n\n{text}"
