"""Finds the syntax of a function, which unlike its bytecode is the same in every version of Python."""

from __future__ import annotations

import ast
import linecache
import types
import warnings
from collections.abc import Iterator
from typing import Any, TypeAlias

_Function: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_WITHOUT_EFFECT = ("annotation", "ctx", "kind", "returns", "type_comment", "type_params")
"""The fields of syntax nodes that do not change what a function computes."""


class SourceFile:
    """A file of Python, or the cell of a notebook. One that cannot be read has no functions."""

    def __init__(self, name: str) -> None:
        linecache.checkcache(name)
        try:
            with warnings.catch_warnings(action="ignore"):  # they were given when the file was imported
                tree = ast.parse("".join(linecache.getlines(name)))
                self._codes = list(_codes_in(compile(tree, name, "exec", dont_inherit=True)))
        except (SyntaxError, ValueError):
            tree, self._codes = ast.parse(""), []
        self._functions = [node for node in ast.walk(tree) if isinstance(node, _Function)]

    def syntax_of(self, code: types.CodeType) -> tuple[list[_Function], int] | None:
        """Find the functions that begin on a function's line, and which of them it is.

        Returns None unless the file compiles to that very code, as it may have been edited since it was imported.
        """
        line = code.co_firstlineno
        neighbours = [each for each in self._codes if (each.co_firstlineno, each.co_name) == (line, code.co_name)]
        nodes = [node for node in self._functions if _first_line(node) == line]
        return (nodes, neighbours.index(code)) if nodes and code in neighbours else None


def fields_of(node: ast.AST) -> Iterator[Any]:
    """Yield what a syntax node says. Empty fields are left out, since new versions of Python add such ones."""
    yield type(node).__name__
    for name, value in sorted(ast.iter_fields(node)):
        if name == "body" and isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            value = value[1:]
        if isinstance(node, ast.Constant) and name == "value":
            yield repr(value)
        elif name not in _WITHOUT_EFFECT and value is not None and value != []:
            yield name, value


def _codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    for inner in (constant for constant in code.co_consts if isinstance(constant, types.CodeType)):
        yield inner
        yield from _codes_in(inner)


def _first_line(node: _Function) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
