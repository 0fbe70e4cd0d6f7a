"""Doubts are raised as warnings at the line that called shaftline."""

import pytest

import shaftline as sl
from shaftline.runtime.failures import warn


def test_each_doubt_is_a_warning_at_the_callers_line():
    namespace = {"warn": warn}
    functions = "def public(): warn(['a', 'b'])\ndef inner(): warn(['c'], depth=2)\ndef outer(): inner()"
    exec(compile(functions, "library.py", "exec"), namespace)
    with pytest.warns(sl.SimulationWarning) as caught:
        namespace["public"](), namespace["outer"]()
    assert [(str(each.message), each.filename) for each in caught] == [(doubt, __file__) for doubt in "abc"]
