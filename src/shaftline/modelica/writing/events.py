"""Writes a component's `when` clauses.

Ours act at the start too, and one after another, and several may set one variable. In Modelica, a variable has one
clause, whose equations hold together. So all that a component's clauses do becomes one clause.
"""

from collections.abc import Mapping
from typing import Any

from shaftline.model import Discrete
from shaftline.model.expr import Condition, Expr, Node, Symbol, Value, nodes_under
from shaftline.model.parameters import Setting
from shaftline.model.statements import WARNING, When

from .expressions import Text, UnsayableError, rebuilt, simplified, substituted, symbols_under, with_shared_terms
from .scopes import Scope
from .spelling import indented, string

_FALSE_AT_FIRST = "(start = false, fixed = true)"
_ZERO_AT_FIRST = "(start = 0, fixed = true)"


def write_clauses(clauses: list[When], scope: Scope, definitions: Mapping[int, Value]) -> None:
    """Add a component's clauses to its class.

    `definitions` has the right side of each equation whose left side is one variable, by the id of that.
    """
    for clause in clauses:
        if clause.log.startswith(WARNING) and not _is_clocked(clause):
            holds = scope.text(Condition("not", _condition_of(clause)))
            message = string(clause.log.removeprefix(WARNING))
            scope.equations.append(f"assert({holds}, {message}, AssertionLevel.warning);")
    acting = [clause for clause in clauses if clause.assignments]
    writer = _Clauses(acting, scope, definitions)
    if acting:
        lines = writer.on_clocks() if all(map(_is_clocked, acting)) else writer.in_turn()
        scope.equations += lines
    for symbol in scope.document.flat.discretes:
        if symbol.owner is scope.component and not _is_set(symbol, scope) and symbol not in scope.document.flat.solved:
            name = scope.text(symbol)
            scope.equations += ["when initial() then", f"  {name} = pre({name});", "end when;"]


def _is_set(symbol: Symbol, scope: Scope) -> bool:
    return any(each.target is symbol for clause, _ in scope.document.flat.clauses for each in clause.assignments)


def _is_clocked(clause: When) -> bool:
    return clause.trigger.op == "ticks"


def _condition_of(clause: When) -> Any:
    """Return the condition on which a clause acts."""
    trigger = clause.trigger
    if trigger.op != "where" or any(isinstance(arg, Node) for arg in trigger.args[1:]):
        raise UnsayableError("one of its `when` clauses acts neither on a condition nor on a clock")
    return trigger.args[0]


class _Clauses:
    """The clauses of one component that set something."""

    def __init__(self, clauses: list[When], scope: Scope, definitions: Mapping[int, Value]) -> None:
        self.clauses, self.scope, self.definitions = clauses, scope, definitions
        self._starting = ""
        """The name of a variable that is true during the initialisation, once one is needed."""
        self.targets = list(dict.fromkeys(each.target for clause in clauses for each in clause.assignments))
        self.discretes = [target for target in self.targets if isinstance(target.declaration, Discrete)]
        if not all(map(scope.contains, self.targets)):
            raise UnsayableError("one of its `when` clauses sets a variable of another part")
        others = (clause for clause, origin in scope.document.flat.clauses if origin != self._origin)
        if any(each.target in set(self.discretes) for clause in others for each in clause.assignments):
            raise UnsayableError("one of its variables is also set by a `when` clause of another part")

    @property
    def _origin(self) -> str:
        return self.scope.path or type(self.scope.component).__name__

    def on_clocks(self) -> list[str]:
        """Write clauses that all act on clocks. Each reads what those before it have set, under names of their own."""
        scope = self.scope
        ticks = [self._tick(clause) for clause in self.clauses]
        clocks = {tick: tick for tick in ticks}
        if len(clocks) > 1:
            for tick in clocks:
                clocks[tick] = scope.declare("Boolean", "tick", "Whether a clock ticks", _FALSE_AT_FIRST)
                scope.equations.append(f"{clocks[tick]} = {tick};")
        last = {each.target: clause for clause in self.clauses for each in clause.assignments}
        present: dict[int, Any] = {id(target): self._before(target) for target in self.discretes}
        body: list[str] = []

        def named(value: Node | float, name: str = "term") -> Any:
            is_truth = isinstance(value, Condition)
            kind, start = ("Boolean", _FALSE_AT_FIRST) if is_truth else ("discrete Real", _ZERO_AT_FIRST)
            identifier = Text(scope.declare(kind, name, modifiers=start))
            body.append(scope.equation(identifier, value))
            return identifier

        for clause, tick in zip(self.clauses, ticks, strict=True):
            values = substituted(self._values(clause), present)
            if len(clocks) > 1:
                held = [present.get(id(each.target), each.target) for each in clause.assignments]
                values = [Expr("where", Text(clocks[tick]), *pair) for pair in zip(values, held, strict=True)]
            assigned = zip(clause.assignments, with_shared_terms(values, named), strict=True)
            for target, value in {each.target: value for each, value in assigned}.items():
                if last[target] is not clause:
                    present[id(target)] = named(value, f"{target.name}_so_far")
                elif isinstance(target.declaration, Discrete):
                    body.append(scope.equation(target, value))
                    present[id(target)] = target
                else:
                    body.append(f"reinit({scope.text(target)}, {scope.text(value)});")
                    present[id(target)] = value
        trigger = ", ".join(clocks.values())
        return [f"when {f'{{{trigger}}}' if len(clocks) > 1 else trigger} then", *indented(body), "end when;"]

    def in_turn(self) -> list[str]:
        """Write clauses of which one acts in each round of an event, the first one that is due."""
        scope, lines = self.scope, []
        self._require_no_sampler_behind()
        before = {id(target): self._before(target) for target in self.discretes}
        for number, (clause, turn) in enumerate(zip(self.clauses, self._turns(), strict=True)):
            values = substituted(self._values(clause), before)
            new = {each.target: value for each, value in zip(clause.assignments, values, strict=True)}
            body = [scope.equation(target, new.pop(target, before[id(target)])) for target in self.discretes]
            body += [f"reinit({scope.text(state)}, {scope.text(value)});" for state, value in new.items()]
            lines += [f"{'elsewhen' if number else 'when'} {turn} then", *indented(body)]
        return [*lines, "end when;"]

    def _turns(self) -> list[str]:
        """Write when it is each clause's turn.

        A clause acts one round after its condition has become true. So it acts at the start too, and what it sets may
        be a part of that condition.
        """
        scope = self.scope
        turns: list[str] = []
        for number, clause in enumerate(self.clauses, 1):
            holds = scope.declare("Boolean", f"holds{number}", clause.log.removeprefix(WARNING), _FALSE_AT_FIRST)
            if len(self.clauses) == 1:
                scope.equations.append(f"{holds} = {scope.text(_condition_of(clause))};")
                return [f"pre({holds})"]
            acts = scope.declare("Boolean", f"acts{number}", modifiers=_FALSE_AT_FIRST)
            waits = "".join(f" and not {earlier}" for earlier in turns)
            if _is_clocked(clause):
                scope.equations.append(f"{holds} = {self._tick(clause)} or pre({holds}) and not {acts};")
                scope.equations.append(f"{acts} = pre({holds}){waits};")
            else:
                done = scope.declare("Boolean", f"done{number}", modifiers=_FALSE_AT_FIRST)
                scope.equations.append(f"{holds} = {scope.text(_condition_of(clause))};")
                scope.equations.append(f"{acts} = pre({holds}) and not pre({done}){waits};")
                scope.equations.append(f"{done} = pre({holds}) and (pre({done}) or {acts});")
            turns.append(acts)
        return turns

    def _require_no_sampler_behind(self) -> None:
        """Refuse if another part samples what a clock sets here, as it would get the value from before the tick."""
        document = self.scope.document
        sampled = {each.target for clause in filter(_is_clocked, self.clauses) for each in clause.assignments}
        for clause, origin in document.flat.clauses if sampled else ():
            if origin == self._origin or not _is_clocked(clause):
                continue
            if document.facts.discretes_behind(symbols_under(*(each.value for each in clause.assignments))) & sampled:
                raise UnsayableError(
                    f"it has `when` clauses both on clocks and on conditions, and {origin} samples their results"
                )

    def _tick(self, clause: When) -> str:
        """Write the condition that a clause's clock ticks. One that began before the run also acts at its start."""
        scope = self.scope
        period, start = map(scope.text, clause.trigger.args)
        first = scope.document.resolved(clause.trigger.args[1])
        if isinstance(first, float) and first >= scope.start_time:
            return f"sample({start}, {period})"
        if not self._starting:
            self._starting = scope.declare("Boolean", "starting", modifiers=_FALSE_AT_FIRST)
            scope.equations.append(f"{self._starting} = initial();")
        return f"sample({start}, {period}) or pre({self._starting}) and time > ({start})"

    def _before(self, variable: Symbol) -> Text:
        return Text(f"pre({self.scope.text(variable)})")

    def _values(self, clause: When) -> list[Any]:
        """Return what a clause assigns, in terms that do not themselves follow from what the component's clauses set.

        Such a variable is replaced by its equation. Where it has none of its own, its value before the event counts.
        """
        scope, facts, own = self.scope, self.scope.document.facts, set(self.discretes)
        open_definitions: set[int] = set()

        def change(old: Node, node: Node) -> Node | float:
            if old.op in ("der", "delay"):  # these need an equation that always holds
                name = Text(scope.declare("Real", "rate" if old.op == "der" else "delayed"))
                scope.equations.append(scope.equation(name, old))
                follows = old.op == "der" and facts.discretes_behind(symbols_under(old)) & own
                return Text(f"pre({name.text})") if follows else name
            if not isinstance(old, Symbol) or isinstance(old.declaration, Setting | Discrete):
                return node
            definition = self.definitions.get(id(old))
            is_reset = definition is not None and any(id(each) in resets for each in nodes_under(definition))
            if not (is_reset or facts.discretes_behind([old]) & own):
                return old
            if definition is None or id(old) in open_definitions:
                return self._before(old)
            open_definitions.add(id(old))
            (inlined,) = rebuilt(simplified(definition), change)
            open_definitions.remove(id(old))
            return inlined  # type: ignore[no-any-return]

        # In turn, the equations are solved anew after each reset. On clocks, they are not.
        on_clocks = all(map(_is_clocked, self.clauses))
        resets = {id(target) for target in self.targets if on_clocks and target not in own}
        return rebuilt(simplified(*(each.value for each in clause.assignments)), change)
