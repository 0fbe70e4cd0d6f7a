"""Puts the C runtime's failures into the user's own names."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from shaftline.compiler.program import Program
from shaftline.model import ModelError, ShaftlineError
from shaftline.model.errors import join, listing

from .native import GUARDS_PER_CONTACT, Report, Status

if TYPE_CHECKING:
    from .result import Result

_NO_SOLUTION = (
    "no solution was found for {name}. If that has a law which goes flat, as a blocking diode's does, give it a "
    "slight slope, such as a leak of 1e-6 S, or use electrical.IdealDiode. If it has a load of set power, the "
    "supply may not have that power"
)
_NO_START = (
    "no start was found for {name}. The start values may be out of reach, or too far from the first guesses. "
    "Check them, and give the other variables start values near the position that you mean"
)
_CHATTERS = (
    "{name} chatters: it switches back and forth without time advancing. Give the switch some hysteresis or a lag, "
    "or model it with `contact`, which can stick"
)
TINY_STATE = 1e-6
"""In SI. A state that stalls a run while it is below this is not diverging."""
CAUSES = {
    Status.NOT_FINITE: "{name} is infinite or not a number, as after a division by zero or a negative root",
    Status.BAD_RATE: "the rate of {name} is infinite or not a number, as after a division by zero or a negative root",
    Status.DIVERGED: "{name} diverged, reaching {a}. The system is unstable",
    Status.STALLED: "{name} diverges, or changes too fast to follow: it is {a}",
    Status.CHATTER: _CHATTERS,
    Status.UNSETTLED: _CHATTERS,
    Status.ZENO: "{name} chatters: its events come ever faster. Use `contact` for a state of rest",
    Status.NO_SOLUTION: "{name}",
    Status.FIXED_DEMAND: "{name}",
    Status.DEMAND: "{name}",
    Status.START_CONFLICT: "{name} cannot start at {b}: that conflicts with other start values, by which it is {a}",
    Status.START_IMPACT: (
        "{name}: it cannot slip in this direction, yet the start values give it a slip speed of {a}. "
        "Give its two sides start speeds that agree with it"
    ),
    Status.JAMMED: "{name} blocks a motion that is prescribed, which would take an infinite force",
    Status.FRICTION: (
        "no friction force suits both the limits of {name} and its load. A self-locking gear jams so if its driving "
        "side has too little inertia for what it lowers. Give that side its inertia, or put a spring behind the gear"
    ),
    Status.WRONG_SIGN: "the friction in {name} would drive its slip. Check the signs of its slip, force and limits",
    Status.JUMP: (
        "{name} jumps from {a} to {b}, but the model needs its derivative, which is then infinite. "
        "Use a ramp or a filter in place of the step"
    ),
    Status.DELAY_LOOP: (
        "the delay in {name} feeds its own input directly, and no value was found that it passes on unchanged. "
        "Give it a time above zero, and a value for the time before the start"
    ),
    Status.UNBALANCED: (
        "nothing balances the load on {name}, which has no inertia, so it would run away at once. "
        "Give it its inertia or its mass"
    ),
    Status.NO_START: "{name}",
    Status.START_UNMET: (
        "{name}. At best, its left side is {a} and its right side {b}. Friction or a limit may not allow it. If it "
        "should, give start values near the solution"
    ),
    Status.ENDED: "{name}",
    Status.NO_MEMORY: "there is not enough memory",
}
"""The words for each failure. An exported FMU carries them too."""


class SimulationError(ShaftlineError):
    """A run could not go on.

    Attributes:
        time: When it stopped, in seconds.
        result: All that was recorded before, or None if nothing was.
    """

    def __init__(self, message: str, time: float = 0.0, result: Result | None = None) -> None:
        super().__init__(message)
        self.time = time
        self.result = result


class SimulationInterrupt(KeyboardInterrupt):
    """Ctrl-C ended a run. The message says where the run stood, and `result` holds all that was recorded before."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class SimulationWarning(UserWarning):
    """A run ended, but its result may be inaccurate."""


def warn(doubts: Iterable[str], *, depth: int = 1) -> None:
    """Issue a SimulationWarning for each doubt, at the user's line, which is `depth` calls above the caller."""
    for doubt in doubts:
        warnings.warn(doubt, SimulationWarning, stacklevel=depth + 2)


def _unsolved_loops(program: Program, words: str) -> list[str]:
    """Say for each algebraic loop why it may have no solution: in its supply's words if it has some."""
    texts = []
    for (names, origins), overload in zip(program.loops, program.overloads, strict=True):
        name = f"{listing(names)} in the algebraic loop through {listing(origins)}"
        texts.append(f"{overload}. No solution was found for {name}" if overload else words.format(name=name))
    return texts


def subjects(program: Program) -> dict[Status, list[str]]:
    """For each failure, the {name} that goes with each index."""
    contacts, clauses = [name for name, _ in program.contacts], [origin for origin, _ in program.clauses]
    return {
        **dict.fromkeys((Status.NOT_FINITE, Status.BAD_RATE), program.outputs),
        **dict.fromkeys((Status.DIVERGED, Status.STALLED), program.states or ["the energy"]),
        **dict.fromkeys((Status.START_IMPACT, Status.JAMMED, Status.FRICTION, Status.WRONG_SIGN), contacts),
        Status.UNBALANCED: contacts,
        Status.CHATTER: program.guards + [name for name in contacts for _ in range(GUARDS_PER_CONTACT)],
        Status.UNSETTLED: program.latches + contacts + clauses + program.memories,
        Status.ZENO: clauses,
        Status.NO_SOLUTION: _unsolved_loops(program, _NO_SOLUTION),
        Status.NO_START: _unsolved_loops(program, _NO_START),
        Status.FIXED_DEMAND: [": ".join(demand) for demand in program.fixed_demands],
        Status.DEMAND: [": ".join(demand) for demand in program.demands],
        Status.START_CONFLICT: [check.name for check in program.checks],
        Status.START_UNMET: program.unmet,
        Status.JUMP: program.watched,
        Status.DELAY_LOOP: program.delays,
        Status.ENDED: [" ".join(clause) for clause in program.clauses],
        Status.NO_MEMORY: [""],
    }


def cause(
    program: Program,
    units: Mapping[str, str],
    report: Report,
    fixed_step: bool = False,
    names: Mapping[Status, list[str]] | None = None,
) -> str:
    """What stopped a run. A caller that words many failures passes the program's `subjects` as `names`."""
    name = (names or subjects(program))[report.status][report.index]
    a, b = (_amount(value, units.get(name, "")) for value in (report.a, report.b))
    advice = ""
    if fixed_step and report.status <= Status.STALLED:
        advice = ". The fixed step may be too long"
    elif report.status == Status.STALLED and 0 < abs(report.a) < TINY_STATE:
        advice = ". A time constant may be too short. If a diode blocks here, give it a larger leak, such as 1e-6 S"
    return CAUSES[report.status].format(name=name, a=a, b=b) + advice


def start_error(program: Program, units: Mapping[str, str], report: Report) -> ModelError | None:
    """The error for a failure at the start, if the input is at fault."""
    is_overload = report.status in (Status.NO_SOLUTION, Status.NO_START) and program.overloads[report.index]
    if is_overload or report.status in (Status.FIXED_DEMAND, Status.DEMAND, Status.START_IMPACT):
        origin, _, message = cause(program, units, report).partition(": ")
        return ModelError(message, origin)
    if report.status == Status.DELAY_LOOP:
        return ModelError(cause(program, units, report), program.delays[report.index])
    if report.status == Status.START_UNMET:
        return ModelError(cause(program, units, report))
    if report.status != Status.START_CONFLICT:
        return None
    name, rivals, place, is_equation = program.checks[report.index]
    if is_equation:
        return ModelError(
            f"{place}: the start is over-determined, and this condition contradicts the others. By those, its left "
            f"side is {report.a:.9g} and its right side {report.b:.9g}. Remove an initial equation or a fixed=true"
        )
    rival = f"the start value of {listing(rivals)}" if rivals else "the model's equations"
    message = cause(program, units, report).replace("other start values", rival)
    owner, _, variable = name.rpartition(".")
    message += f" ({place})" if place else ""
    return ModelError(f"{message}. Change or remove a start value", join(owner, "start", variable))


def _amount(value: float, unit: str) -> str:
    return f"{value + 0.0:.9g} {'' if unit == '1' else unit}".strip()
