"""Turns the equation and algorithm sections of a class into scalar equations, `when` clauses and assertions."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from shaftline.model.expr import Condition, Expr, Value, nodes_under
from shaftline.modelica.instances import Branch, Equality, Instance, LibraryPart, Reference, Scalar, Setting
from shaftline.modelica.places import Place, is_builtin
from shaftline.modelica.syntax import tree

from . import terms, values
from .calls import Calls
from .components import Flow
from .limits import Fault, Located, unsupported
from .operators import arguments_of, previous
from .scopes import Context, Scope, Variable
from .terms import Term
from .values import Datum

_INITIAL_WITHIN = (
    "this `when` does not act at the start, as initial() is only a part of its condition. "
    "To make it act, write `when {initial(), ...}`"
)


@dataclass(eq=False)
class _Found:
    """What a list of equations comes to."""

    equations: list[Equality] = field(default_factory=list)
    reinits: list[Equality] = field(default_factory=list)


@dataclass(eq=False)
class _Algorithm:
    """The algorithm section of a model that is being run."""

    instance: Instance
    section: tree.Section
    set_by_when: set[Variable] = field(default_factory=set)
    """The variables for which a `when` clause has been written, and which so need no equation."""


class Equations(Calls):
    """The complete evaluator: it also handles the sections of models."""

    _algorithm: _Algorithm | None = None

    def add_section(self, section: tree.Section, scope: Scope, instance: Instance) -> None:
        """Give a part what one section of its text says, but for the connections."""
        context = Context(scope)
        with Located(section.place), self.flowing(Flow(instance.assertions, is_initial=section.is_initial)):
            if section.is_algorithm:
                found = self._algorithm_equations(section, context, instance)
            else:
                found = self._equations(section.clauses, context, instance).equations
        (instance.initial_equations if section.is_initial else instance.equations).extend(found)

    def taken_branch(self, clause: tree.If, context: Context) -> list[tree.Clause] | None:
        """The branch of an if-equation that the parameters choose, or None if they do not settle it."""
        for condition, body in clause.branches:
            decision = self.decision(self.test(condition, context))
            if decision is not False:
                return body if decision else None
        return clause.otherwise

    def _equations(self, clauses: list[tree.Clause], context: Context, instance: Instance) -> _Found:
        found = _Found()
        for clause in clauses:
            with Located(clause.place):
                for part in self._equation(clause, context, instance):
                    found.equations += part.equations
                    found.reinits += part.reinits
        return found

    def _equation(self, clause: tree.Clause, context: Context, instance: Instance) -> list[_Found]:
        flow = self.flow
        self.budget.spend(1)
        match clause:
            case tree.Equals():
                return [_Found(self._equalities(clause, context))]
            case tree.If():
                return [self._if_equation(clause, 0, context, instance)]
            case tree.For():
                rounds = self.rounds(clause.iterators, clause.body, context)
                return [self._equations(clause.body, inner, instance) for inner in rounds]
            case tree.When():
                self._check_when_may_stand()
                branches = [self._when_branch(*branch, clause.place, context, instance) for branch in clause.branches]
                if len({frozenset(each.left for each in branch.equations) for branch in branches}) > 1:
                    raise Fault("all branches of a when-equation must set the same variables")
                instance.clauses.append(branches)
            case tree.Connect() if flow.is_in_when or flow.is_initial or not flow.guard.is_known:
                raise Fault("connect cannot stand in a when, in an initial equation, or under a condition that changes")
            case tree.Invocation():
                name = str(clause.call.function)
                if name == "reinit" and flow.is_in_when:
                    return [_Found(reinits=self._reinits(clause, context))]
                if name in ("shaftline_part", "shaftline_icon") and is_builtin(clause.place):
                    self._describe(clause, context, instance)
                else:
                    self.invoke(clause.call, context)
        return []

    def _equalities(self, clause: tree.Equals, context: Context) -> list[Equality]:
        found = []
        for side, value in self.assignments(clause, context):
            for left, right in values.paired(self.evaluate(side, context), value):
                type = terms.common_type(left.type, right.type)
                if type is terms.STRING:
                    raise unsupported("equations between strings")
                if self.flow.is_in_when:
                    if not isinstance(left.data, Reference) or left.variability <= terms.PARAMETER:
                        raise Fault("the left side of an equation in a when must be a variable")
                    right = terms.converted(right, left.type)
                elif left.is_known and right.is_known and isinstance(value, values.Record) and left.data == right.data:
                    continue  # A constant of a record is the same on both sides.
                elif type is not terms.REAL and isinstance(right.data, Reference) and not _is_unknown(left):
                    left, right = right, left
                found.append(Equality(left.number, right.number, clause.place))
        return found

    def _if_equation(self, clause: tree.If, position: int, context: Context, instance: Instance) -> _Found:
        while position < len(clause.branches):
            condition, body = clause.branches[position]
            test = self.test(condition, context)
            decision = self.decision(test)
            position += 1
            if decision:
                return self._equations(body, context, instance)
            if decision is None:
                with self.guarded(test):
                    first = self._equations(body, context, instance)
                with self.guarded(terms.negation(test)):
                    second = self._if_equation(clause, position, context, instance)
                reinits = _merged_reinits(test, first.reinits, second.reinits)
                return _Found(_merged(test, first.equations, second.equations, self.flow.is_in_when), reinits)
        return self._equations(clause.otherwise, context, instance)

    def _check_when_may_stand(self) -> None:
        if self.flow.is_in_when or self.flow.is_initial or self.callers:
            raise Fault("a when cannot stand in another when, in an initial section or in a function")
        if not self.flow.guard.is_known:
            raise Fault("a when cannot stand under a condition that changes during the simulation")

    def _new_branch(self, condition: tree.Expression, place: Place, context: Context) -> Branch:
        value = self.evaluate(condition, context)
        if len(values.shape_of(value)) > 1:
            raise Fault("the condition of a when must be a Boolean or a vector of them")
        tests = [terms.converted(values.scalar(item), terms.BOOLEAN) for item in values.items_of(value)]
        conditions = [test.condition for test in tests]
        is_listed = isinstance(condition, tree.Braces) and not condition.iterators
        acts_at_start = any(map(_is_initial, cast(tree.Braces, condition).items if is_listed else [condition]))
        if not acts_at_start and any(map(_may_hold_by_initial, conditions)):
            self.caveats.append(f"{place}: {_INITIAL_WITHIN}")
        return Branch(conditions, [], [], [], place, acts_at_start)

    def _when_branch(
        self, condition: tree.Expression, body: list[tree.Clause], place: Place, context: Context, instance: Instance
    ) -> Branch:
        branch = self._new_branch(condition, place, context)
        with self.flowing(Flow(branch.assertions, is_in_when=True)):
            found = self._equations(body, context, instance)
        branch.equations, branch.reinits = found.equations, found.reinits
        for equations in (found.equations, found.reinits):
            if len({each.left for each in equations}) < len(equations):
                raise Fault("this when sets a variable twice")
        return branch

    def _reinits(self, clause: tree.Invocation, context: Context) -> list[Equality]:
        state, value = (self.evaluate(each, context) for each in arguments_of(clause.call, "x", "expr"))
        found = []
        for left, right in values.paired(state, value):
            if not isinstance(left.data, Reference) or left.variability != terms.CONTINUOUS:
                raise Fault("the first argument of reinit must be a continuous Real variable")
            found.append(Equality(left.data, terms.converted(right, terms.REAL).number, clause.place))
        return found

    def _describe(self, clause: tree.Invocation, context: Context, instance: Instance) -> None:
        """Note the library part that a built-in class stands for, or whose icon it has."""
        call = clause.call
        type_name = self.known(self.evaluate(call.arguments[0], context), terms.STRING)
        if str(call.function) == "shaftline_icon":
            instance.icon = type_name
            return
        if instance.library_part:
            raise unsupported("a class that extends two parts of the standard library at once")
        settings = {name: self._setting(self.evaluate(value, context)) for name, value in call.named.items()}
        instance.library_part = LibraryPart(type_name, settings, clause.place)

    def _setting(self, value: Datum) -> Setting:
        if isinstance(value, np.ndarray):
            return [self._setting(item) for item in value]
        term = values.scalar(value)
        setting: Setting = term.number if term.type is terms.REAL else self.known(term)
        return setting

    def _assigned_in(self, clauses: object, context: Context) -> list[Variable]:
        """The variables that some statements may set. If they set an element of an array, all of it counts."""
        found: dict[Variable, None] = {}
        for piece in self.pieces_of(clauses):
            if isinstance(piece, tree.Equals):
                for name in piece.left.items if isinstance(piece.left, tree.Outputs) else [piece.left]:
                    if isinstance(name, tree.Name):
                        whole = tree.Name(name.parts, ((),) * len(name.parts), name.place)
                        with Located(name.place, str(name)):
                            variables = list(self.variables_in(self.targets(whole, context)))
                            self.budget.spend(len(variables))
                        found.update(dict.fromkeys(reversed(variables)))
        return [variable for variable in reversed(found) if self._may_be_set(variable)]

    def _may_be_set(self, variable: Variable) -> bool:
        if variable.scalar is None or variable.type is terms.STRING:
            return False
        return variable.scalar.variability != "parameter" or (self.flow.is_initial and not self.is_fixed(variable))

    def _algorithm_equations(self, section: tree.Section, context: Context, instance: Instance) -> list[Equality]:
        """A discrete variable starts from its value before the event, and any other from its start value."""
        whens = [piece for piece in self.pieces_of(section.clauses) if isinstance(piece, tree.When)]
        discrete = set(self._assigned_in(whens, context))
        variables = self._assigned_in(section.clauses, context)
        for variable in variables:
            reference = _reference(variable)
            if not section.is_initial and (variable in discrete or reference.variability == terms.DISCRETE):
                self.flow.assigned[variable] = previous(reference)
            else:
                default = terms.typed(variable.type, 1 if variable.type.literals else 0)
                self.flow.assigned[variable] = self.attribute(variable, "start", variable.type) or default
        self._algorithm = algorithm = _Algorithm(instance, section)
        self.execute(section.clauses, context)
        return [
            Equality(_reference(variable).number, self.flow.assigned[variable].number, section.place)
            for variable in variables
            if variable not in algorithm.set_by_when
        ]

    def when_statement(self, clause: tree.When, context: Context) -> None:
        """Write a `when` clause for the variables that only this statement sets."""
        self._check_when_may_stand()
        algorithm = self._algorithm
        assert algorithm is not None
        assigned = self.flow.assigned
        others = [piece for piece in self.pieces_of(algorithm.section.clauses) if isinstance(piece, tree.Equals)]
        own = set(map(id, self.pieces_of(clause)))
        shared = set(self._assigned_in([piece for piece in others if id(piece) not in own], context))
        variables = self._assigned_in(clause, context)
        branches = [self._new_branch(condition, clause.place, context) for condition, _ in clause.branches]
        outcomes = []
        for branch, (_, body) in zip(branches, clause.branches, strict=True):
            outcomes.append({key: value for key, value in assigned.items() if isinstance(key, Variable)})
            with self.flowing(Flow(branch.assertions, assigned=outcomes[-1], is_in_when=True)):
                self.execute(body, context)
        changed = [each for each in variables if any(outcome[each] is not assigned[each] for outcome in outcomes)]
        algorithm.instance.clauses.append(branches)
        if shared.intersection(changed) or algorithm.set_by_when.intersection(changed):
            for variable in changed:
                _reference(variable).data.scalar.variability = "discrete"
            self._merge_when(branches, outcomes, changed, algorithm)
            return
        for variable in changed:
            for branch, outcome in zip(branches, outcomes, strict=True):
                branch.equations.append(Equality(_reference(variable).number, outcome[variable].number, clause.place))
            assigned[variable] = _reference(variable)
        algorithm.set_by_when.update(changed)

    def _merge_when(
        self, branches: list[Branch], outcomes: list[dict[Any, Any]], changed: list[Variable], algorithm: _Algorithm
    ) -> None:
        """Treat a `when` as an `if`, since other statements set its variables too. Counters tell when it acts."""
        if algorithm.set_by_when.intersection(changed):
            raise unsupported("a when in a loop that sets the same variable in several rounds")
        instance, assigned = algorithm.instance, self.flow.assigned
        for variable in changed:
            cast(Reference, _reference(variable).data).scalar.variability = "discrete"
        counters = []
        for branch in branches:
            name = f"'when {len(instance.scalars)}'"
            scalar = Scalar(
                name, instance, branch.place, "Integer", "discrete", is_protected=True, start=0.0, is_fixed=True
            )
            scalar.description = "How often a branch of a when-statement has acted"
            instance.scalars[name] = scalar
            counters.append(Term(terms.INTEGER, Reference(scalar), terms.DISCRETE))
        for branch, own in zip(branches, counters, strict=True):
            for counter in counters:
                count = terms.add(previous(counter), terms.ONE if counter is own else terms.ZERO)
                branch.equations.append(Equality(counter.number, count.number, branch.place))
        for counter, outcome in zip(counters, outcomes, strict=True):
            acts = terms.compared("<>", counter, previous(counter))
            assigned.update({each: terms.chosen(acts, outcome[each], assigned[each]) for each in changed})


def _is_initial(expression: tree.Expression) -> bool:
    return isinstance(expression, tree.Call) and str(expression.function) == "initial"


def _may_hold_by_initial(condition: Condition) -> bool:
    """Whether a condition looks as if it were meant to act at the start, as `initial() or x > 0` does."""
    nodes = nodes_under(condition)
    negated = nodes_under(*(node for node in nodes if node.op == "not"))
    return any(node.op == "initial" for node in nodes) and not any(node.op == "initial" for node in negated)


def _reference(variable: Variable) -> Term:
    assert variable.reference is not None
    return variable.reference


def _is_unknown(term: Term) -> bool:
    return isinstance(term.data, Reference) and term.variability > terms.PARAMETER


def _where(test: Term, a: Value, b: Value) -> Value:
    return a if a is b else Expr("where", test.condition, a, b)


def _subject(equation: Equality) -> object:
    """What identifies the left side of an equation, if that is a variable or its derivative."""
    left = equation.left
    if isinstance(left, Expr) and left.op == "der" and isinstance(left.args[0], Reference):
        return "der", id(left.args[0])
    return id(left) if isinstance(left, Reference) else None


def _merged(test: Term, first: list[Equality], second: list[Equality], is_in_when: bool) -> list[Equality]:
    """The equations of two branches as one list. Those for one variable are paired, and the rest in order."""
    if len(first) != len(second):
        cause = "where its condition changes during the simulation, each branch needs as many equations as the others"
        raise Fault(f"the branches of this if have {len(first)} and {len(second)} equations, but {cause}")
    by_subject = {_subject(equation): equation for equation in reversed(second) if _subject(equation) is not None}
    partners = [by_subject.pop(_subject(equation), None) for equation in first]
    taken = set(partners)
    rest = iter([equation for equation in second if equation not in taken])
    merged = []
    for a, partner in zip(first, partners, strict=True):
        if partner is not None:
            merged.append(Equality(a.left, _where(test, a.right, partner.right), a.place))
        elif is_in_when:
            raise Fault("within a when, all branches of an if must set the same variables")
        else:
            b = next(rest)
            merged.append(Equality(_where(test, a.left - a.right, b.left - b.right), 0.0, a.place))
    return merged


def _merged_reinits(test: Term, first: list[Equality], second: list[Equality]) -> list[Equality]:
    """A state that only one branch sets keeps its value in the other."""
    new = [{id(each.left): each.right for each in side} for side in (first, second)]
    states = {id(each.left): each for each in first + second}
    return [
        Equality(each.left, _where(test, new[0].get(key, each.left), new[1].get(key, each.left)), each.place)
        for key, each in states.items()
    ]
