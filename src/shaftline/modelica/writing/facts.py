"""What the compiler finds out about a model and the written text has to say: how it starts, and what reads what."""

from collections.abc import Iterable
from typing import NamedTuple

from shaftline.compiler.contacts import LIMITS
from shaftline.compiler.flat import FlatModel
from shaftline.compiler.graph import column, identities
from shaftline.compiler.initial_problem import guessed_variable
from shaftline.compiler.ode import to_ode
from shaftline.compiler.unknowns import Key
from shaftline.model import Input, der
from shaftline.model.expr import Expr, Symbol, Value
from shaftline.model.statements import Contact
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.steady.start import steady_start


class StartValue(NamedTuple):
    """A variable, or one of its derivatives, with the value that it starts from."""

    variable: Symbol
    value: Value
    is_fixed: bool = True
    """Otherwise the equations determine it, and the value is a first guess."""
    order: int = 0

    @property
    def left_side(self) -> Expr:
        """The variable or its derivative."""
        found: Expr = self.variable
        for _ in range(self.order):
            found = der(found)
        return found


class Facts:
    """The start values of a model, and the discrete variables that each of its variables follows from."""

    def __init__(self, flat: FlatModel) -> None:
        self._flat, self._ode = flat, to_ode(flat)
        ode = self._ode
        self._sources = {latch.symbol.element_hash(): ode.solution(latch.update) for latch in ode.lower.latches}
        for i, contact in enumerate(ode.contacts):
            self._sources[contact.force.element_hash()] = ode.friction.limits[LIMITS * i : LIMITS * (i + 1)]

    def discretes_behind(self, variables: Iterable[Symbol]) -> set[Symbol]:
        """Return the discrete variables whose change reaches some variables at once, and not through a state."""
        ode = self._ode
        read = identities(ode.solution(column([ode.value(variable) for variable in variables])))
        stack = list(read)
        while stack:
            if (source := self._sources.get(stack.pop())) is not None:
                new = identities(source) - read
                read |= new
                stack += new
        return {symbol for symbol, value in ode.lower.discretes.items() if value.element_hash() in read}

    def yields(self, contact: Contact) -> bool:
        """Tell whether a contact between signals creeps, as its slip cannot be held at exactly zero."""
        return all(each.contact.force is not contact.force for each in self._ode.contacts)

    def follows_load(self, contact: Contact) -> bool:
        """Tell whether a contact's limits follow from friction forces, as those of a gear with an efficiency do."""
        flags = zip(self._ode.contacts, self._ode.friction.load_dependent, strict=True)
        return any(flag for each, flag in flags if each.contact.force is contact.force)

    def lacks_inertia(self, contact: Contact) -> bool:
        """Tell whether a contact's slip follows from the speed of a point that has no inertia."""
        ode = self._ode
        slips = [each.slip for each in ode.contacts if each.contact.force is contact.force]
        return bool(identities(ode.solution(column(slips))) & identities(ode.unknowns.vector(ode.point_speeds)))

    def start_values(self) -> list[StartValue]:
        """List the start values. Just those are fixed which the compiler imposes."""
        flat, ode = self._flat, self._ode
        given = {symbol: flat.derived.get(holder, holder) for symbol, holder in flat.starts.items()}
        stated = {**flat.default_starts, **given}
        found = {
            symbol: StartValue(symbol, value, is_fixed=False) for symbol, value in {**flat.guesses, **given}.items()
        }
        for symbol in flat.discretes:
            if symbol not in flat.solved:
                found[symbol] = StartValue(symbol, stated.get(symbol, _declared_start(symbol)))
            elif symbol in given:
                found[symbol] = StartValue(symbol, given[symbol])
        rates = []
        for key in ode.start.chosen:
            # The speed of a point with no inertia follows from the balance of its forces.
            if key in ode.point_speeds or key in ode.start.held:
                continue
            symbols = ode.unknowns.named.get(key, [])
            with_values = [symbol for source in (given, stated) for symbol in symbols if symbol in source]
            if with_values:
                start = StartValue(with_values[0], stated[with_values[0]])
            elif (guessed := guessed_variable(key, ode.unknowns)) is not None:
                start = StartValue(guessed, flat.guesses[guessed])
            elif declared := [symbol for symbol in symbols if _declared_start(symbol)]:
                start = StartValue(declared[0], _declared_start(declared[0]))
            else:
                start = self._start_of(key, 0.0)
            if start.order:
                rates.append(start)
            else:
                found[start.variable] = start
        return [*found.values(), *rates]

    def steady_start_values(self, time: float) -> tuple[list[StartValue], list[str]]:
        """List the values of the states and discrete variables in the steady state, and any warnings about it."""
        model = CompiledModel(self._flat)
        point, doubts = steady_start(model, {}, time)
        extras, count = model.for_analysis.program.extras, len(self._ode.states)
        assert extras is not None
        held = dict(zip(extras.discretes, map(float, point[count:]), strict=False))
        keys = [self._key_of(key, held) for key in self._ode.states]
        states = zip(keys, map(float, point), strict=False)
        starts = [self._start_of(key, value) for key, value in states if key not in self._ode.point_speeds]
        return starts + [StartValue(symbol, held[self._flat.names[symbol]]) for symbol in self._flat.discretes], doubts

    def _key_of(self, state: Key, held: dict[str, float]) -> Key:
        """Return the unknown that a state stands for. In a linkage, that is chosen at run time."""
        for each in self._ode.reselections:
            if state in each.states:
                index = each.indices[each.states.index(state) % len(each.indices)]
                name = next(name for name, (symbol, _) in self._ode.lower.indices.items() if symbol is index)
                return each.linkage.level(state[1])[round(held[name])]
        return state

    def _start_of(self, key: Key, value: float) -> StartValue:
        """Give an unknown a value, under the best known of its names, or as the derivative of another."""
        unknowns, (base, order) = self._ode.unknowns, key
        named = next(level for level in range(order, -1, -1) if unknowns.named.get((base, level)))
        name = unknowns.name((base, named))
        symbols = unknowns.named[base, named]
        # An input cannot hold a start value of its own in every class of the Modelica Standard Library.
        symbol = min(symbols, key=lambda each: (isinstance(each.declaration, Input), self._flat.names[each] != name))
        return StartValue(symbol, unknowns.aliases[symbol].sign * value + 0.0, order=order - named)


def _declared_start(symbol: Symbol) -> float:
    return float(getattr(symbol.declaration, "start", 0.0))
