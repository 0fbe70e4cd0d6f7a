"""The statements of a translated part: its equations, clauses, assertions and start values.

A `when` becomes one equation for each variable that it sets, as in appendix B of the Modelica Language Specification:

    v = if edge(condition) then value else pre(v)
"""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from shaftline.model import require
from shaftline.model.event_iteration import PLAIN, Iterates, Stepwise, ever, held, initial, pre
from shaftline.model.expr import Assignment, Condition, Expr, Node, Statement, Symbol, Value, condition, nodes_under
from shaftline.model.functions import where
from shaftline.model.rewriting import rewritten
from shaftline.model.statements import WARNING, When, when_settled

from ..instances import Assertion, Branch, Equality, Instance, Reference, Scalar
from ..places import Place, refusal
from . import initialization
from .scope import Scope
from .trees import expressions_of, instances_under, name_of, scalars_in

_OF_ITERATION = ("pre", "initial", "sample", "homotopy", "gt", "ge")
"""The operations that need the event iteration. Comparisons do, as they may lie within an algebraic loop."""
_FLEETING = ("initial", "sample")
"""What is true for one pass only, and so has gone by the end of an event, when assertions are checked."""
_TRUE = 0.5
"""A Boolean is 0 or 1, and true above this."""


class Events:
    """What changes only at events in one model, and how the model starts."""

    def __init__(self, root: Instance) -> None:
        branches = (branch for part in instances_under(root) for clause in part.clauses for branch in clause)
        self._assigned = {_target(each) for branch in branches for each in branch.equations}
        self._done: dict[str, dict[int, tuple[Node, Any]]] = {"stated": {}, "plain": {}, "watched": {}}
        self._unset: set[Scalar] = set()
        self._kept: list[Any] = []
        """The trees that were made here. A scope knows nodes by their ids, which are unique only among live objects."""

    def is_held(self, scalar: Scalar) -> bool:
        """Tell whether a scalar is a `Discrete`, which needs no equation. A parameter that is solved for is one."""
        return initialization.is_solved(scalar)

    def leave_out(self, terms: Iterable[Node]) -> None:
        """Take some terms of the equations as zero."""
        self._done["stated"] |= {id(term): (term, 0.0) for term in terms}

    def set_starts(self, instance: Instance, scope: Scope) -> None:
        """Give a part's variables their start values. This runs once, when all components have been made."""
        self._unset.update(initialization.set_starts(instance, scope))

    def statements(self, instance: Instance, scope: Scope) -> Iterator[Statement]:
        """Yield all of a part's statements but those of its connections. This runs each time that a model is built."""
        if instance.clauses or any(node.op in _OF_ITERATION for node in nodes_under(*expressions_of(instance))):
            yield Iterates()
        for scalar in filter(self._is_stepwise, instance.scalars.values()):
            if isinstance(symbol := scope.symbol(scalar), Symbol):
                yield Stepwise(symbol, str(scalar.place))
        yield from initialization.statements(instance, scope, self._plain, self._unset)
        self._check_pre(instance)
        self._check_der(instance)
        for equality in instance.equations:
            sides = (equality.left, equality.right)
            is_discrete = any(isinstance(side, Reference) and side.scalar.type != "Real" for side in sides)
            left, right = map(self._watched if is_discrete else self._stated, sides)
            if self._keeps_old_value(equality):
                right = self._keep(held(right, right))
            yield scope.equation(Equality(left, right, equality.place))
        for assertion in instance.assertions:
            holds = scope.condition(self._watched(assertion.condition))
            if any(node.op in _FLEETING for node in nodes_under(holds)):
                holds &= ~ever(~holds)
            yield _asserted(assertion, holds)
        for clause in instance.clauses:
            yield from self._clause(clause, scope)

    def _is_stepwise(self, scalar: Scalar) -> bool:
        """Tell whether a scalar is a variable that changes only at events."""
        if scalar.variability == "parameter":
            return False
        return scalar.type != "Real" or scalar.variability == "discrete" or scalar in self._assigned

    def _keeps_old_value(self, equality: Equality) -> bool:
        """Tell whether it is `v = if ... then value else pre(v)` for a Real, as several `when` statements come to."""
        if not isinstance(left := equality.left, Reference) or left.scalar.type != "Real":
            return False
        if not self._is_stepwise(left.scalar):
            return False
        old = (node.args[0] for node in nodes_under(equality.right) if node.op == "pre")
        return left.scalar in scalars_in(*old)

    def _check_pre(self, instance: Instance) -> None:
        """Refuse `pre` of a continuous variable outside the body of a `when`, where it has no meaning."""
        outside: list[tuple[Any, Place]] = [(s, e.place) for e in instance.equations for s in (e.left, e.right)]
        outside += [(each.condition, each.place) for each in instance.assertions]
        outside += [(c, branch.place) for clause in instance.clauses for branch in clause for c in branch.conditions]
        if not any(map(self._is_old_continuous, nodes_under(*(tree for tree, _ in outside)))):
            return
        for tree, place in outside:
            for node in filter(self._is_old_continuous, nodes_under(tree)):
                cause = "it changes all the time, so `pre` of it can stand only in the body of a `when`"
                raise refusal(place, cause, name_of(scalars_in(node)[0]))

    def _check_der(self, instance: Instance) -> None:
        """Refuse `der` of a variable that jumps. It would be zero, and so would hide the jumps."""
        rates = (node.args[0] for node in nodes_under(*expressions_of(instance)) if node.op == "der")
        for scalar in filter(self._is_stepwise, (each.scalar for each in rates if isinstance(each, Reference))):
            raise refusal(scalar.place, "it changes only at events, so it has no derivative", name_of(scalar))

    def _is_old_continuous(self, node: Node) -> bool:
        if node.op != "pre" or not isinstance(variable := node.args[0], Reference):
            return False
        return variable.scalar.variability != "parameter" and not self._is_stepwise(variable.scalar)

    def _clause(self, branches: list[Branch], scope: Scope) -> Iterator[Statement]:
        """Yield the statements of a `when` with its `elsewhen`s."""
        at_start = [condition(branch.acts_at_start) for branch in branches]
        acting = [self._acts(branch, first) for branch, first in zip(branches, at_start, strict=True)]
        values = [{_target(each): self._plain(each.right) for each in branch.equations} for branch in branches]
        places = {_target(each): each.place for branch in reversed(branches) for each in branch.equations}
        for scalar, place in places.items():
            variable = Reference(scalar)
            running, first = (_chosen(tests, values, scalar, pre(variable)) for tests in (acting, at_start))
            yield scope.equation(Equality(variable, self._keep(held(running, first)), place))
        for number, branch in enumerate(branches):
            acts = self._keep(acting[number] & ~_any_of(acting[:number]))
            for reinit in branch.reinits:
                value = scope.value(self._keep(held(where(acts, self._plain(reinit.right), 0), 0.0)))
                state = scope.symbol(_target(reinit))
                if not isinstance(state, Symbol) or self._is_stepwise(_target(reinit)):
                    raise refusal(reinit.place, "`reinit` can set only a state", name_of(_target(reinit)))
                trigger = where(scope.condition(acts), 1, 0)
                yield When(trigger, (Assignment(state, value),), "", is_deferred=True, place=str(reinit.place))
            for assertion in branch.assertions:
                fails = scope.condition(self._keep(acts & ~self._plain(assertion.condition)))
                yield _asserted(assertion, ~ever(fails))

    def _acts(self, branch: Branch, at_start: Condition) -> Condition:
        """Return whether one of a branch's conditions has just become true."""
        conditions = [self._watched(each) for each in branch.conditions]
        rises = _any_of(each & (pre(where(each, 1, 0)) < _TRUE) for each in conditions)
        is_starting = initial() > _TRUE
        return (is_starting & at_start) | (~is_starting & rises)

    def _stated(self, tree: Any) -> Any:
        """Rewrite a tree so that it makes events, except within `noEvent`."""
        return rewritten(
            tree, lambda n, _: self._plain(n.args[0]) if n.op == "no_event" else None, self._done["stated"]
        )

    def _plain(self, tree: Any) -> Any:
        """Rewrite a tree so that it makes no events."""

        def plain(node: Node, operands: list[Any]) -> Any:
            if node.op in PLAIN and any(isinstance(operand, Node) for operand in operands):
                return type(node)(PLAIN[node.op], *operands)
            return operands[0] if node.op == "no_event" else None

        return rewritten(tree, plain, self._done["plain"])

    def _watched(self, tree: Any) -> Any:
        """Rewrite a tree so that all of it makes events. A truth that changed between events would be missed."""
        return rewritten(tree, lambda n, operands: operands[0] if n.op == "no_event" else None, self._done["watched"])

    def _keep(self, tree: Any) -> Any:
        self._kept.append(tree)
        return tree


def _target(equality: Equality) -> Scalar:
    """Return the variable that an equation within a `when` sets."""
    if not isinstance(equality.left, Reference) or equality.left.scalar.variability == "parameter":
        raise refusal(equality.place, "within a `when`, the left side must be a variable")
    return equality.left.scalar


def _any_of(conditions: Iterable[Condition]) -> Condition:
    listed = [each for each in conditions if each.op != "gt" or any(isinstance(a, Node) or a for a in each.args)]
    return functools.reduce(Condition.__or__, listed) if listed else condition(False)


def _chosen(tests: list[Condition], values: list[dict[Scalar, Value]], scalar: Scalar, old: Expr) -> Value:
    """Return the value that the first branch whose test holds gives to a variable, and otherwise the old one."""
    chosen: Value = old
    for test, assigned in reversed(list(zip(tests, values, strict=True))):
        chosen = where(test, assigned.get(scalar, old), chosen)
    return chosen


def _asserted(assertion: Assertion, holds: Condition) -> Statement:
    """Make the statement that fails, warns or ends the run once a condition is false."""
    words = f"{assertion.message} ({assertion.place})"
    if assertion.level == "error":
        return require(holds, words)
    if assertion.level == "warning":
        return when_settled(~holds, log=WARNING + words)
    return replace(when_settled(~holds, log=f"ended the run: {words}"), ends_run=True)
