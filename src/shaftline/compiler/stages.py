"""Lays an ODE out as the functions and tables of `runtime/c/model.h`. Each function is called a *stage* here."""

from collections import defaultdict
from dataclasses import replace
from itertools import compress
from typing import Any

import casadi

from shaftline.model import Input, ModelError, Parameter
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join
from shaftline.model.expr import Symbol

from .balancing import Balancing, balancing, with_shifts
from .contacts import LIMITS, SELECTORS
from .corners import Corners, find_corners
from .dependencies import trace
from .flat import FlatModel
from .graph import (
    INFINITY,
    SX,
    ZERO,
    choose,
    column,
    depends,
    entries,
    identities,
    less,
    nonzeros_of,
    pick,
    rows_with,
    sample,
    sample_all_branches,
    stacked,
)
from .initial_problem import worth_telling
from .jacobians import jacobian_of
from .observed import observe
from .ode import Ode, to_ode
from .program import ENERGY_NAMES, Dependencies, Program
from .source import Contents, source_of
from .start_stages import Laid, lay_out_memories, lay_out_start
from .unknowns import Key

_FLOWS = ("supplied", "dissipated")
_NO_SLOPE = 1e-11
"""An entry of the Jacobian below this, at an arbitrary point where values are about 1, is only rounding."""


def translate(flat: FlatModel, *, exported: bool = False) -> Program:
    """Compile a flat model to C. An exported one has directional derivatives too."""
    program, contents = _Layout(to_ode(flat)).program(exported)
    return replace(program, source=source_of(contents))


class _Layout:
    """Gathers the stages of one model, and the members of its C structure. The arrays are named as in `sl_point`."""

    def __init__(self, ode: Ode) -> None:
        self.ode = ode
        self.unknowns = ode.unknowns
        self.totals = casadi.SX.sym("energy", 2)
        self.x = column([ode.unknowns.vector(ode.states), self.totals])
        self.forces = column([contact.force for contact in ode.contacts])
        self.observed = observe(ode)
        knowns = len(ode.states) + len(ode.unknowns.flat.inputs) + self.observed.knowns.numel()
        self.seeds = casadi.SX.sym("v", (SELECTORS + 1) * len(ode.contacts) + knowns + 1)
        outside = [ode.unknowns.inputs, ode.unknowns.slopes, ode.unknowns.softness, ode.unknowns.clock]
        self.u = column([*outside, *(d.value for d in ode.lower.delays), *(d.slope for d in ode.lower.delays)])
        self.held = [latch.symbol for latch in ode.lower.latches]
        self.held += [*ode.lower.discrete_symbols, *(contact.mode for contact in ode.contacts)]
        self.loops = ode.loops
        self.moving = column([ode.unknowns.time, self.x, self.u, self.forces, *(loop.guesses for loop in self.loops)])
        self.inputs = {
            "t": self.unknowns.time,
            "x": self.x,
            "p": self.unknowns.parameter_vector,
            "u": self.u,
            "d": column(self.held),
            "f": self.forces,
            "z": column([loop.guesses for loop in self.loops]),
            "v": self.seeds,
        }
        self.stored = {name: value for (kind, name), value in ode.energy.items() if kind == "stored"}
        self.powers = {key: value for kind in _FLOWS for key, value in ode.energy.items() if key[0] == kind}
        self.energies = self._explicit(list(self.stored.values()))
        self.total_energy = _sum([self.energies])
        self.stages: dict[str, SX] = {}
        self.fields: dict[str, Any] = {}
        """The scalar and array members of the C structure."""

    def program(self, exported: bool) -> tuple[Program, Contents]:
        """Lay out every stage. Returns the names of what the indices stand for, and what the C is to be written of."""
        ode, unknowns = self.ode, self.unknowns
        self._drop_still_guards()
        self._dynamics()
        self._events()
        self._add(lay_out_start(ode, self.x, self.forces, self.held))
        self._delays()
        self._check_equalities()
        self._add(lay_out_memories(ode, self.x, self.forces))
        equations = self._contact_equations()
        balanced = None
        if ode.points:
            balanced = balancing(ode, column(equations), self.flows, self.seeds, self.observed.knowns)
            self._add(balanced)
        cyclic = self._cyclic(self._jacobian(equations, balanced))
        signals, outputs = self._outputs()
        corners = self._corners()
        flat = unknowns.flat
        derived = [symbol for symbol in flat.derived if isinstance(symbol.declaration, Parameter)]
        derived = derived if exported or flat.inputs or flat.externals else []
        self.stages["derived"] = column([ode.value(symbol) for symbol in derived])
        if exported or flat.probes:
            self._tangent(equations)
        shifted = balanced.shifted if balanced else []
        running = starting = None
        if exported or flat.externals or flat.cuts:
            running = self._dependencies(shifted, starting=False)
            starting = self._dependencies(shifted, starting=True)
        nominal = [self._nominal(key) for key in ode.states]
        self.fields |= {"states": len(ode.states), "nominal": nominal, "inputs": len(flat.inputs)}
        moving, held = (rows_with(self.stages["output"], by) for by in (self.moving, column(self.held)))
        program = Program(
            source="",
            signals=signals,
            outputs=outputs,
            states=[unknowns.name(key) for key in ode.states],
            reselected=[i for i, key in enumerate(ode.states) if key in unknowns.stands_for],
            nominal=nominal,
            cyclic=cyclic,
            powers=[name for _, name in self.powers],
            supplies=self.fields["supplies"],
            stores=list(self.stored),
            latches=[latch.origin for latch in ode.lower.latches],
            guards=[guard.origin for guard in ode.lower.guards],
            contacts=[(contact.name, contact.contact.log) for contact in ode.contacts],
            clauses=[(clause.origin, clause.log) for clause in ode.clauses],
            fixed_demands=[demand[1:] for demand in ode.fixed_demands],
            demands=[demand[1:] for demand in ode.demands],
            watched=[self._input_name(key) for key in ode.watched],
            checks=ode.start.checks(flat),
            unmet=ode.start.search.failures() if ode.start.search else [],
            loops=[([unknowns.name(key) for key in loop.keys], loop.origins) for loop in self.loops],
            overloads=[flat.overload_among(loop.origins) for loop in self.loops],
            inputs=[flat.names[symbol] for symbol in flat.inputs],
            derived=[flat.names[symbol] for symbol in derived],
            delays=[delay.origin for delay in ode.lower.delays],
            moving=moving,
            output_corners=corners.masks,
            straight=corners.is_straight,
            stepwise=[steps and not moves for moves, steps in zip(moving, held, strict=True)],
            running=running,
            starting=starting,
            extras=self.observed.extras,
            point_speeds=[ode.states.index(key) for key in ode.point_speeds],
            shows_point_speed=rows_with(self.stages["output"], unknowns.vector(ode.point_speeds)),
            jumping=self._jumping(shifted),
            memories=[memory.origin for memory in ode.lower.memories],
            assumptions=worth_telling(ode.start.assumed, compress(ode.states, cyclic), unknowns),
            zeros=[name for symbol, name in flat.names.items() if symbol in unknowns.zeros],
        )
        may_be_linear = not (ode.contacts or self.loops or ode.lower.delays or ode.lower.guards)
        return program, Contents(self.inputs, self.stages, self.fields, may_be_linear)

    def _add(self, laid: Laid | Balancing) -> None:
        """Take over stages and members that were laid out elsewhere."""
        self.stages |= laid.stages
        self.fields |= laid.fields

    def _dependencies(self, shifted: list[int], *, starting: bool) -> Dependencies:
        """Find what each result follows from, at the start or during a run."""
        loops = [(loop.guesses, loop.residual) for loop in self.loops]
        return trace(self.ode, self.stages, column(self.held), loops, shifted, starting)

    def _jumping(self, shifted: list[int]) -> list[bool]:
        """Tell which states an event may change. Besides clauses and impacts, the removal of drift does so too."""
        ode = self.ode
        targets = identities(column([target for clause in ode.clauses for target in clause.targets]))
        pushed = rows_with(ode.rates, self.forces)
        changed = set(shifted)
        if targets:
            changed.update(i for i, key in enumerate(ode.states) if self.unknowns[key].element_hash() in targets)
        return [is_pushed or i in changed for i, is_pushed in enumerate(pushed)]

    def _explicit(self, items: list[SX]) -> SX:
        """Write some expressions in terms of the states, as one vector."""
        return self.ode.solution(column(items))

    def _drop_still_guards(self) -> None:
        """Drop the guards on signals that only step, such as a gear. Their comparisons can change only at events."""
        lower = self.ode.lower
        if lower.guards:
            values = self._explicit([guard.gap for guard in lower.guards])
            moves = rows_with(values, self.moving)
            lower.guards[:] = [guard for guard, kept in zip(lower.guards, moves, strict=True) if kept]

    def _dynamics(self) -> None:
        """Lay out what every step needs: the rates, the guards, and the terms of friction."""
        ode, friction = self.ode, self.ode.friction
        powers, guards = self._explicit(list(self.powers.values())), ode.lower.guards
        self.stages["rates"] = column([ode.rates, ZERO, ZERO, powers, self._explicit([guard.gap for guard in guards])])
        self.stages["shapes"] = column([getattr(g, part) for part in ("sign", "offset", "at_zero") for g in guards])
        supplies = sum(kind == "supplied" for kind, _ in self.powers)
        totals = [_sum([part]) for part in casadi.vertsplit(powers, [0, supplies, len(self.powers)])]
        self.flows = column([ode.rates, *totals, powers])
        count = len(ode.contacts)
        self.stages["impulse"] = casadi.jtimes(self.flows, self.forces, self.seeds[:count]) if count else column([])
        self.stages |= {"terms": friction.terms, "limits": friction.limits}
        by_rows = friction.coupling.T  # CasADi stores a matrix by columns
        self.stages["coupling"] = column(by_rows.nonzeros())
        cols, rows = by_rows.sparsity().get_triplet()
        self.fields |= {
            "powers": len(self.powers),
            "supplies": supplies,
            "guards": len(ode.lower.guards),
            "contacts": count,
            "couplings": len(rows),
            "coupling_start": by_rows.colind(),
            "coupling_row": rows,
            "coupling_column": cols,
            "coupling_varies": depends(friction.coupling, self.moving),
            "slip_drifts": friction.drifts,
            "load_dependent": friction.load_dependent,
            "driven": friction.driven,
            "slip_state": friction.slip_states,
        }

    def _events(self) -> None:
        """Lay out what an event needs: the stage `events`, the stored energies, and a stage for each clause."""
        ode, lower = self.ode, self.ode.lower
        next_time = casadi.mmin(column([INFINITY, *lower.times]))
        if self.unknowns.flat.probes:  # the sources' events never come once their time has fallen behind the clocks'
            next_time = choose(less(self.unknowns.time, self.unknowns.clock), INFINITY, next_time)
            next_time = casadi.mmin(column([next_time, *lower.clock_times]))
        others = self._explicit(
            [
                *(latch.update for latch in lower.latches),
                *(contact.engaged for contact in ode.contacts),
                *(clause.trigger for clause in ode.clauses),
                *(demand.truth for demand in ode.demands),
                *(guard.band for guard in lower.guards),
                *(self.unknowns[key] for key in ode.watched),
            ]
        )
        self.stages["events"] = column([self._explicit([next_time]), self.total_energy, others])
        self.stages["stored"] = self.energies
        # A target is a state's index, or counts down from -1 through the held values.
        places = {symbol.element_hash(): i for i, symbol in enumerate(entries(self.x) if ode.clauses else ())}
        places |= {symbol.element_hash(): -1 - i for i, symbol in enumerate(self.held)}
        targets: list[int] = []
        clauses = []
        for number, clause in enumerate(ode.clauses):
            self.stages[f"clause{number}"] = clause.values
            flags = ", ".join(
                str(int(bool(f))) for f in (clause.log, clause.relabels, clause.is_deferred, clause.ends_run)
            )
            clauses.append(f"{{{len(targets)}, {len(clause.targets)}, {flags}, clause{number}}}")
            targets += [places[target.element_hash()] for target in clause.targets]
        self.fields |= {
            "latches": len(lower.latches),
            "discretes": len(lower.discrete_symbols),
            "clauses": len(clauses),
            "clause": ("sl_clause", clauses),
            "target": targets,
            "demands": len(ode.demands),
            "watched": len(ode.watched),
            "stores": len(self.stored),
        }

    def _corners(self) -> Corners:
        """Lay out the gaps of the corners, if the model has any. Returns the corners."""
        corners = find_corners(self.ode, self.stages["output"], self.moving)
        always, in_outputs, is_delayed = corners.always, corners.in_outputs, corners.is_delayed
        if always:
            self.stages["corner_gaps"] = column([corner.gap for corner in always])
            self.fields["is_delayed"] = is_delayed
        if in_outputs:
            self.stages["output_gaps"] = column([corner.gap for corner in in_outputs])
        if always or in_outputs:
            self.fields |= {"corners": len(always), "output_corners": len(in_outputs)}
            self.fields["is_onset"] = [corner.is_onset for corner in always + in_outputs]
        return corners

    def _check_equalities(self) -> None:
        """Refuse `==` on a value that moves, which passes another without ever being equal to it."""
        ode = self.ode
        if not ode.lower.equalities or self.unknowns.flat.probes:
            return
        gaps, origins = zip(*ode.lower.equalities, strict=True)
        moves = rows_with(self._explicit(list(gaps)), column([self.unknowns.time, self.x, self.forces]))
        for origin in compress(origins, moves):
            raise ModelError(
                "`==` and `!=` compare values that change only at events, such as modes and counts. This one changes "
                "all the time, so compare it with < or >",
                origin,
            )

    def _delays(self) -> None:
        """Lay out the arguments and the settings of the delays, if the model has any."""
        if delays := self.ode.lower.delays:
            self.stages["delayed"] = self._explicit([delay.argument for delay in delays])
            self.stages["delay_settings"] = column([*(d.time for d in delays), *(d.before for d in delays)])
            self.fields["delays"] = len(delays)

    def _contact_equations(self) -> list[SX]:
        """Return each contact's equation, which the seeds select by its mode."""
        ode = self.ode
        rows = []
        for i, (contact, acceleration) in enumerate(zip(ode.contacts, entries(ode.friction.acceleration), strict=True)):
            stuck, low, high = (self.seeds[SELECTORS * i + j] for j in range(SELECTORS))
            limit = choose(
                low, ode.friction.limits[LIMITS * i], choose(high, ode.friction.limits[LIMITS * i + 1], ZERO)
            )
            rows.append(choose(stuck, acceleration, contact.force - limit))
        return rows

    def _tangent(self, equations: list[SX]) -> None:
        """Lay out the directional derivative of the contacts' equations, the rates and the outputs."""
        ode, observed = self.ode, self.observed
        *along, unlimited = entries(self.seeds)[SELECTORS * len(ode.contacts) :]
        # With the limits ignored, a contact between signals constrains nothing.
        equations = [
            equation if declared.contact.creep is None else choose(unlimited, declared.force, equation)
            for declared, equation in zip(ode.contacts, equations, strict=True)
        ]
        values = column([ode.rates, self.stages["output"], observed.results])
        results = column([*equations, values])
        knowns = column([self.unknowns.vector(ode.states), self.unknowns.inputs, observed.knowns, self.forces])
        self.stages["tangent"] = casadi.jtimes(results, knowns, column(along)) if knowns.numel() else 0 * results
        self.fields["extras"] = observed.knowns.numel()
        if observed.extras:
            self.stages["observed"] = values

    def _jacobian(self, rows: list[SX], balanced: Balancing | None) -> SX:
        """Lay out the implicit method's sparse Jacobian, and return it as it is without the points' shifts.

        `rows` are the contacts' equations. The pivots are ordered by approximate minimum degree.
        """
        ode = self.ode
        rates, others, residuals = ode.solution.sparse_form([(base, order + 1) for base, order in ode.states])
        jacobian = jacobian_of(column([rates, ZERO, ZERO, *rows, residuals]), column([self.x, self.forces, others]))
        jacobian = casadi.sparsify(ode.solution(jacobian) if others.numel() else jacobian)
        whole = with_shifts(jacobian, balanced) if balanced else jacobian
        sparsity = whole.sparsity() + casadi.Sparsity.diag(whole.size1())
        self.stages["jacobian"] = nonzeros_of(casadi.project(whole, sparsity))
        self.fields |= {
            "algebraic": whole.size1() - self.x.numel(),
            "jacobian_start": sparsity.colind(),
            "jacobian_row": sparsity.row(),
            "pivot_order": (sparsity + sparsity.T).amd(),
        }
        return jacobian

    def _cyclic(self, jacobian: SX) -> list[bool]:
        """Tell for each state whether no rate depends on it."""
        ode = self.ode
        # An entry may be zero everywhere, as for an angle that enters only through a twist; or only in one branch.
        cols, values = jacobian.sparsity().get_col(), nonzeros_of(jacobian)
        slopes = sample(jacobian, stacked(list(self.inputs.values())))
        used = {col for col, slope in zip(cols, slopes, strict=True) if abs(slope) > _NO_SLOPE}
        doubtful = [i for i, col in enumerate(cols) if col not in used and col < len(ode.states)]
        draws = zip(doubtful, sample_all_branches(pick(values, doubtful)), strict=True)
        used |= {cols[i] for i, value in draws if not abs(value) < _NO_SLOPE}
        return [col not in used or key in ode.point_speeds for col, key in enumerate(ode.states)]

    def _outputs(self) -> tuple[dict[str, tuple[int, int]], list[str]]:
        """Lay out each distinct variable once, in the order of solution, so that the first to fail is the cause.

        Returns:
            Each signal's column and sign by name, and a name for each column.
        """
        ode, unknowns, flat = self.ode, self.unknowns, self.unknowns.flat
        keys = ode.states + [key for key in ode.solution.order if unknowns.named.get(key) and key not in ode.hidden]
        others = {flat.names[symbol]: value for symbol, value in ode.lower.discretes.items()}
        for contact, path in flat.contacts:
            others[join(path, contact.name, "mode")] = ode.lower(contact.mode, path)
        values = [ode.solution.of(keys), self._explicit(list(others.values()))]
        others |= zip(ENERGY_NAMES, [self.total_energy, *entries(self.totals)], strict=True)
        self.stages["output"] = stacked([*values, self.total_energy, self.totals, ZERO])
        zero = len(keys) + len(others)
        self.fields["outputs"] = zero + 1
        signals = self._signals(keys, {name: (len(keys) + i, 1) for i, name in enumerate(others)}, zero)
        return signals, [*map(unknowns.name, keys), *others, "0"]

    def _signals(self, keys: list[Key], added: dict[str, tuple[int, int]], zero: int) -> dict[str, tuple[int, int]]:
        """Return the column and the sign of each variable and each `added` signal, in the order of their names."""
        ode, flat, aliases = self.ode, self.unknowns.flat, self.unknowns.aliases
        if ode.points:
            unshown = {point.net_force for point in ode.points}
            aliases = {s: alias for s, alias in aliases.items() if s not in unshown and alias[:2] not in ode.hidden}
        columns: dict[int, dict[int, int]] = defaultdict(dict)
        for col, (base, order) in enumerate(keys):
            columns[base][order] = col
        names = list(map(flat.names.__getitem__, aliases))
        places = [(columns[base][order], sign) if sign else (zero, 1) for base, order, sign in aliases.values()]
        modes = {id(contact.mode) for contact, _ in flat.contacts}
        sides = (each.left for each, _ in flat.equations if id(each.right) in modes) if modes else ()
        equal_to_modes = {flat.names[side] for side in sides if isinstance(side, Symbol)}
        for name in (added.keys() & names) - equal_to_modes:
            raise ModelError(
                "this name is taken by a signal that shaftline adds. Rename the variable or its part", name
            )
        names += added
        places += added.values()
        return {names[i]: places[i] for i in sorted(range(len(names)), key=names.__getitem__)}

    def _nominal(self, key: Key) -> float:
        """Return a state's nominal value, which is the smallest that any variable equal to it declares."""
        declarations = (
            symbol.declaration for symbol in self.unknowns.named.get(self.unknowns.stands_for.get(key, key), ())
        )
        return min((d.nominal for d in declarations if isinstance(d, Quantity)), default=Quantity().nominal)

    def _input_name(self, key: Key) -> str:
        """Name an unknown after an input that is equal to it, if there is one."""
        inputs = (symbol for symbol in self.unknowns.named.get(key, ()) if isinstance(symbol.declaration, Input))
        return next((self.unknowns.flat.names[symbol] for symbol in inputs), self.unknowns.name(key))


def _sum(terms: list[SX]) -> SX:
    """Add up some terms, of which there may be none."""
    return casadi.sum1(column([ZERO, *terms]))
