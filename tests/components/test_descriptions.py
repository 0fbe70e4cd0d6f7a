"""The library describes itself, and the component reference and `shaftline list` show those descriptions."""

import inspect
import runpy
from pathlib import Path

import pytest

import shaftline as sl
from shaftline.cli.listing import describe
from shaftline.scenario.descriptions import docstring_sections

ROOT = Path(__file__).parents[2]
LIBRARY = ("shaftline.components.", "shaftline.controllers.", "shaftline.systems.")
TYPES = {name: kind for name, kind in sl.component_types().items() if kind.__module__.startswith(LIBRARY)}
HEADINGS = ["Sign convention", "Typical values", "Source", "Raises", "Example"]


class Lamp(sl.Component):
    """A lamp.

    It takes one of:
    two voltages.

    Sign convention:
        The power v*i is positive, and so is `R*i`.

    Example:
        >>> 2 * 3
        6

        >>> 2 * 4
        8

    A closing remark.
    """

    R: sl.Parameter = sl.Parameter("ohm", "resistance", 1)


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "docs/make_reference.py"))


def test_every_type_has_a_summary_and_the_usual_sections_in_order():
    assert len(TYPES) > 150
    for name, kind in TYPES.items():
        sections = docstring_sections(kind)
        headings = [heading for heading, _ in sections[1:]]
        assert sections[0][0] == "", name
        assert headings == [heading for heading in HEADINGS if heading in headings], name


def test_every_type_with_a_torque_or_force_of_its_own_gives_its_sign_convention():
    signed = [name for name, kind in TYPES.items() if {"tau", "tau_loss", "F_m"} & set(dir(kind))]
    signed += [name for name, kind in TYPES.items() if isinstance(getattr(kind, "f", None), sl.Variable)]
    assert len(signed) > 50
    assert [name for name in signed if "Sign convention" not in dict(docstring_sections(TYPES[name]))] == []


def test_every_public_method_has_a_docstring_or_overrides_one_that_has():
    """The linter cannot see that `equations` and `build` are described by their base, so this stands in for it."""
    methods = {
        f"{name}.{method}": inspect.getdoc(function)
        for name, kind in TYPES.items()
        for method, function in inspect.getmembers(kind, inspect.isfunction)
        if not method.startswith("_")
    }
    assert "rotational.Clutch.equations" in methods
    assert [name for name, text in methods.items() if not text] == []


def test_a_docstring_is_split_at_its_headings_alone():
    assert docstring_sections(Lamp) == [
        ("", "A lamp.\n\nIt takes one of:\ntwo voltages."),
        ("Sign convention", "The power v*i is positive, and so is `R*i`."),
        ("Example", ">>> 2 * 3\n6\n\n>>> 2 * 4\n8"),
        ("", "A closing remark."),
    ]


def test_the_reference_escapes_formulas_but_not_code(reference):
    text = "\n".join(reference["entry"]("mine.Lamp", Lamp))
    assert "**Sign convention.** The power v\\*i is positive, and so is `R*i`." in text
    assert text.endswith("```pycon\n>>> 2 * 3\n6\n\n>>> 2 * 4\n8\n```\n")


def test_list_shows_the_sections_before_the_tables_and_the_example_after():
    headings = ["Sign convention", "Typical values", "Source", "Parameters", "Ports", "Variables", "Example"]
    assert [line for line in describe("rotational.Clutch", []).splitlines() if line in headings] == headings
