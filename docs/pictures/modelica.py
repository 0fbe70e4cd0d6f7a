"""The picture of the page on Modelica models."""

from pathlib import Path

from matplotlib.figure import Figure
from tooling import DOCS, examples

import shaftline as sl


def modelica_launch() -> Figure:
    """Run the page's own model."""
    model = next(block for block in examples.blocks(DOCS / "modelica.md") if block.title == "Launch.mo")
    Path(model.title).write_text(model.text, "utf-8")
    return sl.simulate(sl.load_modelica(model.title)).plot("motor.w", "load.w")
