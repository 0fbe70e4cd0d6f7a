"""Models from Modelica text that stands in a test."""

import tempfile
from pathlib import Path

import shaftline as sl


def load_text(text):
    """Read the one model in a text. Its first line that is not empty is line 1."""
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "Model.mo"
        path.write_text(text.lstrip("\n"), "utf-8")
        return sl.load_modelica(path)
