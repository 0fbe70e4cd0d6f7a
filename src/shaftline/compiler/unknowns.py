"""The symbols of a model after alias removal, and the user's names for them."""

import itertools
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple, TypeAlias

import casadi

from shaftline.model import Deflection, Input, ModelError, Parameter
from shaftline.model.errors import listing
from shaftline.model.expr import Expr, Symbol

from .aliases import Alias
from .flat import FlatModel
from .graph import ONE, SX, column, entries, identities, pick, rows_with, stacked

_PROOF_DEPTH = 12
"""The levels of an expression that are searched for a proof that it is not zero, which bounds the time taken."""
_SPARE_SYMBOLS = 0.1
"""The symbols grow by at least this share, since each growth copies their vector."""
_FIRST_HELD = -2
"""The bases of held values count down from here, since -1 is that of a variable which is zero."""

Key: TypeAlias = tuple[int, int]
"""An unknown: the index of its base variable, and the order of the derivative."""


class StandIn(NamedTuple):
    """A symbol that takes the place of a value until the index is reduced, and what its derivative is to be."""

    symbol: SX
    value: SX
    rate: SX


class Unknowns:
    """One CasADi symbol for each base variable and each of its derivatives in use, beside the known quantities."""

    def __init__(self, flat: FlatModel, aliases: dict[Symbol, Alias], zeros: Container[Symbol] = ()) -> None:
        self.flat = flat
        self.aliases = aliases
        self.zeros = zeros
        """The parameters that the equations are built with as zero."""
        self.holds_knowns = False
        """Whether `differentiate` takes inputs, delayed values and forces as constant, to find the structure alone."""
        self.time = casadi.SX.sym("t")
        self.parameter_vector = casadi.SX.sym("p", len(flat.values))
        self.parameters = dict(zip(flat.values, entries(self.parameter_vector), strict=True))
        self.inputs = casadi.SX.sym("u", len(flat.inputs))
        self.slopes = casadi.SX.sym("du", len(flat.inputs))
        self.softness = casadi.SX.sym("soft")
        """The rate at which a stuck contact is pulled back to zero slip, where the inputs' slopes are not known."""
        self._inputs = {u.element_hash(): flat.names[s] for u, s in zip(entries(self.inputs), flat.inputs, strict=True)}
        self.clock = casadi.SX.sym("clock")
        """The time that sampled parts go by in a model for analysis. It runs on while `time` is frozen."""
        self.delayed: dict[int, str] = {}
        """The origin of each delayed value's symbol, by hash."""
        self.forces: dict[int, str] = {}
        """The name of the contact behind each force symbol, by hash."""
        self.stand_ins: dict[int, StandIn] = {}
        """The values whose rates the model states itself, by the hashes of their symbols."""
        self.named: dict[Key, list[Symbol]] = defaultdict(list)
        self.guesses: dict[Key, SX] = {}
        """What the start values say about unknowns that have none of their own, for Newton's method to start from."""
        self.stands_for: dict[Key, Key] = {}
        """For a state that is chosen again during a run: the unknown that it is by default, and whose name it has."""
        self._chains: dict[int, list[int]] = {}
        """For each base, the place of each order in `_vector` and `_symbols`. Those have some symbols to spare."""
        self._vector = column([])
        self._symbols: list[SX] = []
        self._best_names: dict[Key, str] = {}
        self._keys: dict[int, Key] = {}
        self._held: dict[Key, tuple[SX, str]] = {}
        self._declarations = {sx.element_hash(): symbol.declaration for symbol, sx in self.parameters.items()}
        for symbol, (base, order, sign) in aliases.items():
            if sign:
                self.named[base, order].append(symbol)
        self.use_all(self.named)
        twists = (alias for symbol, alias in aliases.items() if isinstance(symbol.declaration, Deflection))
        self.deflections = {(base, order) for base, order, sign in twists if sign}
        """The twists and stretches of elastic parts."""

    def use_all(self, keys: Iterable[Key]) -> None:
        """Bring some unknowns into use, with all their lower derivatives."""
        first, new = len(self._keys), []
        for base, order in keys:
            chain = self._chains.setdefault(base, [])
            while len(chain) <= order:
                new.append((base, len(chain)))
                chain.append(first + len(new) - 1)
        if (lacking := first + len(new) - len(self._symbols)) > 0:
            symbols = casadi.SX.sym("v", max(lacking, int(_SPARE_SYMBOLS * first)))
            self._symbols += entries(symbols)
            self._vector = stacked([self._vector, symbols])
        self._keys.update(zip(map(casadi.SX.element_hash, self._symbols[first : first + len(new)]), new, strict=True))

    def use(self, key: Key) -> SX:
        """Return an unknown's symbol. If it is new, it is brought into use."""
        base, order = key
        if order >= len(self._chains.get(base, ())):
            if key in self._held:
                return self._held[key][0]
            self.use_all([key])
        return self._symbols[self._chains[base][order]]

    __getitem__ = use

    def add_base(self, defaults: list[Key]) -> int:
        """Add a variable and its derivatives, which are these unknowns by default. Return its index."""
        base = max(len(self.flat.variables), *(base + 1 for base in self._chains))
        self.stands_for |= {(base, order): key for order, key in enumerate(defaults)}
        self.use((base, len(defaults) - 1))
        return base

    def add_held(self, symbol: SX, name: str) -> Key:
        """Make a key for a value that is known during a run, but is an unknown of the start."""
        key = (_FIRST_HELD - len(self._held), 0)
        self._held[key] = symbol, name
        return key

    def reset(self) -> set[Key]:
        """Return the unknowns that a `when` sets."""
        targets = (self.aliases.get(a.target) for clause, _ in self.flat.clauses for a in clause.assignments)
        return {(alias.base, alias.order) for alias in targets if alias}

    def is_deflection(self, key: Key) -> bool:
        """Tell whether an unknown is the twist or the stretch of an elastic part."""
        return key in self.deflections

    def is_speed(self, key: Key) -> bool:
        """Tell whether an unknown is a derivative of an angle or a position."""
        base, order = self.stands_for.get(key, key)
        return order > 0 and any(symbol.declaration.unit in ("rad", "m") for symbol in self.named.get((base, 0), ()))

    def highest(self) -> list[Key]:
        """Return the highest derivative of each base variable."""
        return [(base, len(chain) - 1) for base, chain in self._chains.items()]

    def lower(self) -> list[Key]:
        """Return the unknowns whose derivative is an unknown too."""
        return [(base, order) for base, chain in self._chains.items() for order in range(len(chain) - 1)]

    def vector(self, keys: Iterable[Key]) -> SX:
        """Return the symbols of some unknowns."""
        keys, chains = list(keys), self._chains
        try:
            return pick(self._vector, [chains[base][order] for base, order in keys])
        except LookupError:  # some are held values, or are not in use yet
            self.use_all(itertools.filterfalse(self._held.__contains__, keys))
        return column([self[key] for key in keys]) if self._held else self.vector(keys)

    def differentiate(self, expression: SX) -> SX:
        """Return the time derivative by the chain rule. It brings higher derivatives into use."""
        found = [symbol.element_hash() for symbol in casadi.symvar(expression)]
        if not self.holds_knowns:
            self._require_derivatives(found)
        keys = [self._keys[identity] for identity in found if identity in self._keys]
        rates = [(base, order + 1) for base, order in keys]
        stand_ins = [self.stand_ins[identity] for identity in found if identity in self.stand_ins]
        moving = [self.time, self.vector(keys), *(each.symbol for each in stand_ins)]
        changes = [ONE, self.vector(rates), *(each.rate for each in stand_ins)]
        return casadi.jtimes(expression, column(moving), column(changes))

    def with_rates(self, value: SX, *rates: SX) -> SX:
        """Return a stand-in for a value whose first derivatives are given, and so are not to be worked out."""
        if not rates:
            return value
        symbol = casadi.SX.sym("given")
        self.stand_ins[symbol.element_hash()] = StandIn(symbol, value, self.with_rates(*rates))
        return symbol

    def without_stand_ins(self, expression: SX) -> SX:
        """Put the values back in the place of their stand-ins."""
        if not self.stand_ins:
            return expression
        symbols, values, _ = zip(*self.stand_ins.values(), strict=True)
        return casadi.substitute(expression, column(symbols), column(values))

    def behind_stand_ins(self) -> set[Key]:
        """Return the unknowns that the values with given rates follow from."""
        found = (symbol for each in self.stand_ins.values() for symbol in casadi.symvar(each.value))
        return {self._keys[symbol.element_hash()] for symbol in found if symbol.element_hash() in self._keys}

    def _require_derivatives(self, found: list[int]) -> None:
        """Refuse to differentiate contact forces, inputs and delayed values, which have no derivatives."""
        if contacts := [self.forces[identity] for identity in found if identity in self.forces]:
            raise massless_contact(contacts)
        if inputs := [self._inputs[identity] for identity in found if identity in self._inputs]:
            raise ModelError(
                "the model needs the derivative of this signal, but it comes from outside, with none. Let a motion act "
                "on a spring and a force on an inertia: two inertias can be cut apart only at a spring, a damper or "
                "friction. A source of motion can filter its input, with exact = false",
                inputs[0],
            )
        if delays := [self.delayed[identity] for identity in found if identity in self.delayed]:
            raise ModelError(
                "the model needs the derivative of a delayed signal, which has none. Delay the derivative instead, or "
                "put a lag after the delay. A source of motion can filter its input, with exact = false",
                delays[0],
            )

    def is_unknown(self, symbol: SX) -> bool:
        """Tell whether a symbol is that of a variable, or of one of its derivatives."""
        return symbol.element_hash() in self._keys

    def is_fixed(self, expression: SX) -> bool:
        """Tell whether the expression depends on nothing but parameters."""
        return identities(expression) <= self._declarations.keys()

    def which_fixed(self, values: list[SX], held: Container[int] = ()) -> list[bool]:
        """Apply `is_fixed` to each value, in one sweep. Symbols whose hashes are in `held` count as parameters."""
        vector = column(values)
        symbols = {symbol.element_hash(): symbol for symbol in casadi.symvar(vector)}
        moving = [symbol for key, symbol in symbols.items() if key not in self._declarations and key not in held]
        return [not moves for moves in rows_with(vector, column(moving))]

    def is_nonzero(self, value: SX, positive: bool = False, depth: int = _PROOF_DEPTH) -> bool:
        """Tell whether the parameters' bounds prove that a value is never zero, or with `positive` always above it."""
        if value.is_constant():
            return float(value) > 0 if positive else float(value) != 0
        if value.is_symbolic():
            declaration = self._declarations.get(value.element_hash())
            return isinstance(declaration, Parameter) and (declaration.positive if positive else declaration.nonzero)
        op = value.op()
        if op in (casadi.OP_SQ, casadi.OP_FABS) or (op == casadi.OP_NEG and not positive):
            positive = False
        elif op == casadi.OP_ADD:
            positive = True
        elif op not in (casadi.OP_MUL, casadi.OP_DIV, casadi.OP_INV, casadi.OP_TWICE):
            return False
        return depth > 0 and all(self.is_nonzero(value.dep(i), positive, depth - 1) for i in range(value.n_dep()))

    def name(self, key: Key) -> str:
        """Return the name by which the user best knows an unknown. That of a port is the last resort."""
        if key in self._held:
            return self._held[key][1]
        key = self.stands_for.get(key, key)
        if name := self._best_names.get(key):
            return name
        if not (symbols := self.named.get(key)):
            return f"der({self.name((key[0], key[1] - 1))})"
        if len(symbols) > 1:
            symbols = list(itertools.filterfalse(self.flat.ports.__contains__, symbols)) or symbols
        best = min(symbols, key=self._obscurity) if len(symbols) > 1 else symbols[0]
        name = self._best_names[key] = self.flat.names[best]
        return name

    def _obscurity(self, symbol: Symbol) -> tuple[bool, ...]:
        """Rank a name. A flywheel's speed is a better one than the equal speed of the brake on it."""
        stored = self.flat.energy.get(("stored", self.flat.names[symbol].rpartition(".")[0]))
        return not isinstance(stored, Expr), isinstance(symbol.declaration, Input)

    def hints(self, keys: Iterable[Key]) -> str:
        """Return what the domains of these unknowns advise when their potentials are left open."""
        ports = self.flat.ports
        symbols = (symbol for base, _ in keys for symbol in self.named[base, 0] if symbol in ports)
        return "".join(dict.fromkeys(f" {ports[s].hint}" for s in symbols if ports[s].potential is s))


class MasslessError(ModelError):
    """Friction acts on something with no inertia. If that is a connection, the runtime can work out its motion."""


def massless_contact(names: list[str]) -> MasslessError:
    """Return the error for friction whose slip follows from its own force."""
    return MasslessError(
        f"the slip of {listing(names)} follows from its own friction force, so nothing settles whether it sticks. "
        "Give what slips an inertia or a mass, or bring it out as a flange",
        names[0],
    )
