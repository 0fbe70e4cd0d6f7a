"""Runs algorithms on symbolic values. Where a condition stays open, both branches are run and their results merged."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from shaftline.modelica.places import Place
from shaftline.modelica.syntax import tree

from . import terms, values
from .limits import MAX_ITERATIONS, MAX_OPEN_ROUNDS, Fault, Located, unsupported
from .operators import Operators, arguments_of
from .references import Alternatives, Overrun, PartlySet
from .scopes import Body, Context, Variable
from .terms import FALSE, TRUE, Term
from .values import Datum, Record

_JUMPS = ("break", "return")
"""Under these keys, `Flow.assigned` holds the conditions under which the statements at hand have been left."""
_BRANCH_WORK = 20
"""Running a branch and merging its results costs about as much as this many operations."""
_COPIES_PER_STEP = 20
"""Copying this many values of variables costs about as much as one operation."""


class Statements(Operators, ABC):
    """Runs statements, which change `flow.assigned`."""

    @abstractmethod
    def when_statement(self, clause: tree.When, context: Context) -> None:
        """Run a `when` of an algorithm."""

    def execute(self, clauses: list[tree.Clause], context: Context) -> None:
        """Run a list of statements."""
        try:
            self.descend()
            for position, clause in enumerate(clauses):
                if self._has_left().data is not False:
                    self._unless_left(partial(self.execute, clauses[position:], context))
                    return
                with Located(clause.place):
                    self._statement(clause, context)
        finally:
            self.depth -= 1

    def _has_left(self) -> Term:
        return terms.either(*(self.flow.assigned.get(word, FALSE) for word in _JUMPS))

    def _unless_left(self, action: Callable[[], None]) -> None:
        def go_on() -> None:
            self.flow.assigned.update({word: FALSE for word in _JUMPS if word in self.flow.assigned})
            action()

        self.fork(terms.negation(self._has_left()), go_on, lambda: None)

    def fork(self, test: Term, first: Callable[[], None], second: Callable[[], None]) -> None:
        """Run the first action where a condition holds, and the second where it does not."""

        def outcome(guard: Term, action: Callable[[], None]) -> dict[Any, Any]:
            self.budget.spend(_BRANCH_WORK + len(self.flow.assigned) // _COPIES_PER_STEP)
            with self.guarded(guard):
                self.flow.assigned = dict(self.flow.assigned)
                action()
                return self.flow.assigned

        def merge() -> None:
            a, b = outcome(test, first), outcome(terms.negation(test), second)
            if a.keys() != b.keys():
                raise unsupported("an array whose size depends on the branch that is taken")
            self.flow.assigned.update({key: _merged(test, a[key], b[key]) for key in a if a[key] is not b[key]})

        self.branch(test, lambda holds: first() if holds else second(), merge)

    def _statement(self, clause: tree.Clause, context: Context) -> None:
        match clause:
            case tree.Equals():
                for target, value in self.assignments(clause, context):
                    self._assign_to(target, value, context)
            case tree.If():
                self._if(clause, 0, context)
            case tree.For():
                with self._loop():
                    self._for(clause, context)
            case tree.While():
                with self._loop(), self.flowing(replace(self.flow, decides_parameters=True)):
                    self._while(clause, context, 0)
            case tree.Jump():
                if clause.word not in self.flow.assigned:
                    raise Fault(
                        f"'{clause.word}' can only stand in a {'loop' if clause.word == 'break' else 'function'}"
                    )
                self.flow.assigned[clause.word] = TRUE
            case tree.When():
                self.when_statement(clause, context)
            case tree.Invocation():
                self.invoke(clause.call, context)

    def assignments(self, clause: tree.Equals, context: Context) -> list[tuple[tree.Expression, Datum]]:
        """Each left side with its value. There are several in `(a, b) := f(x)`."""
        if not isinstance(clause.left, tree.Outputs):
            return [(clause.left, self.evaluate(clause.right, context))]
        if not isinstance(clause.right, tree.Call):
            raise Fault("a list in parentheses can only take the outputs of a function")
        outputs = self.call(clause.right, context)
        if len(outputs) < len(clause.left.items):
            raise Fault(f"{clause.right.function} has only {len(outputs)} output(s)")
        if not all(isinstance(item, tree.Name | None) for item in clause.left.items):
            raise Fault("only variables can take the outputs of a function")
        return [(item, output) for item, output in zip(clause.left.items, outputs, strict=False) if item]

    def _if(self, clause: tree.If, position: int, context: Context) -> None:
        if position == len(clause.branches):
            self.execute(clause.otherwise, context)
            return
        condition, body = clause.branches[position]
        test = self.test(condition, context)
        self.fork(test, lambda: self.execute(body, context), lambda: self._if(clause, position + 1, context))

    @contextmanager
    def _loop(self) -> Iterator[None]:
        """A `with` block that `break` can leave."""
        assigned = self.flow.assigned
        was_in_loop = "break" in assigned
        assigned["break"] = FALSE
        yield
        assigned["break"] = FALSE
        if not was_in_loop:
            del assigned["break"]

    def _for(self, clause: tree.For, context: Context) -> None:
        for inner in self.rounds(clause.iterators, clause.body, context):
            self._unless_left(partial(self.execute, clause.body, inner))
            if self._has_left().data is True:
                return

    def _while(self, clause: tree.While, context: Context, open_rounds: int) -> None:
        """Run the rounds that are certain. Then go on as `if condition then body; while … end if`."""
        for _ in range(MAX_ITERATIONS):
            if self._has_left().data is not False:
                self._unless_left(partial(self._open_round, clause, context, open_rounds, []))
                return
            test = self.test(clause.condition, context)
            if test.variability > terms.PARAMETER:
                self.fork(test, partial(self._open_round, clause, context, open_rounds, clause.body), lambda: None)
                return
            if not self.known(test):
                return
            self.execute(clause.body, context)
        raise Fault(f"the loop has not ended after {MAX_ITERATIONS:,} rounds")

    def _open_round(self, clause: tree.While, context: Context, open_rounds: int, body: list[tree.Clause]) -> None:
        """Run a round that depends on variables. Should the simulation reach one that cannot be run, it fails."""
        if open_rounds >= MAX_OPEN_ROUNDS:
            self.require(FALSE, f"the loop has not ended after {MAX_OPEN_ROUNDS} rounds", "error", clause.place)
            return
        try:
            with self.flowing(replace(self.flow, may_overrun=True)):
                self.execute(body, context)
                self._while(clause, context, open_rounds + 1)
        except Overrun as overrun:
            self.require(FALSE, str(overrun), "error", clause.place)

    def _assign_to(self, target: tree.Expression, value: Datum, context: Context) -> None:
        if not isinstance(target, tree.Name):
            raise Fault("only a variable can be assigned a value")
        with Located(target.place, str(target)):
            self._resize(target, values.shape_of(value), context)
            self._assign(self.targets(target, context), value, target.place)

    def _resize(self, target: tree.Name, shape: values.Shape, context: Context) -> None:
        """Give an array of a function that is declared with ':' the size of its new value."""
        member = self.named_member(target, context) if shape else None
        if not member or not member.scope.body.site.is_temporary or len(shape) != self.rank(member):
            return
        dimensions = [each for stage in self.declaration(member).stages for each in stage.dimensions]
        sizes = zip(dimensions, shape, self.shape(member), strict=True)
        if shape == self.shape(member) or not all(
            isinstance(each, tree.Word) or new == old for each, new, old in sizes
        ):
            return
        if not self.flow.guard.is_known and self.flow.guard is not self.flow.assigned.get("entry"):
            raise unsupported("an array whose size depends on the branch that is taken")
        if "input" not in self.declaration(member).prefixes:
            member.sizes, member.elements = {axis: (size, terms.INTEGER) for axis, size in enumerate(shape)}, None
            self.flow.assigned.update(dict.fromkeys(self.variables_in(self.elements(member))))

    def variables_in(self, found: Any) -> Iterator[Variable]:
        """The variables of a component or of an array of them, at any depth."""
        for item in values.items_of(found):
            if isinstance(item, Variable):
                yield item
            elif isinstance(item, Body):
                for member in item.components:
                    if self.is_present(member):
                        yield from self.variables_in(self.elements(self.actual(member)))

    def _assign(self, found: Any, value: Any, place: Place) -> None:
        if isinstance(found, Alternatives):
            self.require_one_of(found, place)
            for test, option in found.options:
                self.fork(test, partial(self._assign, option, value, place), lambda: None)
        elif values.shape_of(found) != values.shape_of(value):
            wanted, given = values.worded(values.shape_of(found)), values.worded(values.shape_of(value))
            raise Fault(f"it is {wanted}, but the value is {given}")
        elif isinstance(found, np.ndarray):
            for item, item_value in zip(found.flat, value.flat, strict=True):
                self._assign(item, item_value, place)
        elif isinstance(found, Body):
            if not isinstance(value, Record) or value.fields.keys() != {member.name for member in found.components}:
                raise Fault(f"the value must be a record with the fields of {found.resolved.names[0]}")
            for member in found.components:
                if "constant" not in member.prefixes:
                    self._assign(self.elements(member), value.fields[member.name], place)
        elif found in self.flow.assigned:
            self.flow.assigned[found] = terms.converted(values.scalar(value), found.type)
        else:
            raise Fault("it cannot be assigned a value here, since it is an input, a parameter or a constant")

    def invoke(self, call: tree.Call, context: Context) -> None:
        """Carry out a call that stands alone."""
        name, place = str(call.function), call.function.place
        if name == "assert":
            condition, message, level = arguments_of(call, "condition", "message", "level", required=2)
            test = self.test(condition, context)
            number = self.known(self.evaluate(level, context), terms.ASSERTION_LEVEL) if level else 0
            if test.data is not True:
                self.require(test, self._message(message, context), "warning" if number == 1 else "error", place)
        elif name == "terminate":
            self.require(FALSE, self._message(arguments_of(call, "message")[0], context), "terminate", place)
        elif name == "reinit":
            raise Fault("reinit can only stand in a when-equation")
        else:
            with self.flowing(replace(self.flow, is_in_message=call.function.parts[-1] == "error")):  # Streams.error
                self.call(call, context)

    def _message(self, expression: tree.Expression, context: Context) -> str:
        with self.flowing(replace(self.flow, is_in_message=True)):
            return str(self.known(self.evaluate(expression, context), terms.STRING))


def _merged(test: Term, a: Term | PartlySet | None, b: Term | PartlySet | None) -> Term | PartlySet:
    """A variable's value after two branches, either of which may have left it without one."""
    set_a, set_b = (each.is_set if isinstance(each, PartlySet) else TRUE if each else FALSE for each in (a, b))
    found = [each.value if isinstance(each, PartlySet) else each for each in (a, b) if each is not None]
    value, is_set = terms.chosen(test, found[0], found[-1]), terms.chosen(test, set_a, set_b)
    return value if is_set.data is True else PartlySet(value, is_set)
