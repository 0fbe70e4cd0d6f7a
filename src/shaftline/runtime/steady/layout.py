"""What a page needs to search for a steady start: where the conditions stand in the model's vectors, and the limits."""

from __future__ import annotations

import itertools
from typing import Any

from shaftline.compiler.probes import SMOOTH
from shaftline.model.statements import STUCK

from .. import held_solver
from . import checks, conditions, newton, search, start
from .conditions import Conditions, Leniency

_LIMITS = {
    "tolerance": conditions._TOLERANCE,
    "modeChanges": conditions._MOST_MODE_CHANGES,
    "asZero": conditions._AS_ZERO,
    "noDrift": conditions.NO_DRIFT,
    "projectionRounding": conditions._ROUNDING,
    "slipRounding": held_solver._ROUNDING,
    "newtonSteps": newton._MOST_STEPS,
    "halvings": newton._MOST_HALVINGS,
    "leastGain": newton._LEAST_GAIN,
    "rank": newton._RANK_TOLERANCE,
    "leastRow": newton._LEAST_ROW,
    "relaxations": search._RELAXATIONS,
    "patience": search._PATIENCE,
    "switches": search._MOST_SWITCHES,
    "runSteps": checks._MOST_STEPS,
    "periods": checks._PERIODS,
    "unchanged": checks._UNCHANGED,
    "barelyChanged": checks._BARELY_CHANGED,
    "travels": checks._TRAVELS,
    "runTolerance": start._TOLERANCE,
}
"""The page's search has no constants of its own, so that it cannot drift apart from Python's."""


def steady_layout(found: start.SteadyStart) -> dict[str, Any]:
    """Return the `SteadyLayout` of report/js/live/types.d.ts, from the search with the saved values."""
    solved = found.conditions
    probed, count = solved.placed.probed, solved.dynamic
    is_lenient = bool(solved.placed.doubts) or solved.leniency._replace(pinned=False) != Leniency()
    return {
        "pointSize": len(probed.knowns),
        "resultSize": probed.dead_times.stop,
        "placesOfRun": found.places_of_run,
        "inputs": [float(name == SMOOTH) for name in probed.program.inputs],
        "smooth": probed.inputs[SMOOTH],
        "states": solved.states,
        "unknowns": _unknowns(solved),
        "conditions": len(solved.goals),
        "terms": _terms(solved),
        "held": [(i, probed.row(name)[0]) for i, name in enumerate(solved.request.hold, count)],
        "clocks": list(probed.clocks[::2]),
        "modes": [probed.mode_row(contact) for contact in probed.extras.contacts],
        "stuckMode": STUCK,
        "forces": probed.forces,
        "roundedSlips": list(probed.slips) if probed.program.point_speeds else [],
        "limiters": [
            {"excess": row, "isPlay": bool(is_play)}
            for row, is_play in zip(probed.excesses, probed.is_play, strict=True)
        ],
        "isLenient": is_lenient,
        "excused": [i for i in range(count) if is_lenient and not solved.required[i]],
        "hasTimers": bool(solved.stamps),
        "rounded": held_solver.LEAVES_OUT_ROUNDING,
        "limits": _LIMITS,
    }


def _unknowns(solved: Conditions) -> list[dict[str, Any]]:
    typical, is_shaft, may_turn = solved.scales(0 * solved.nominal), solved.is_shaft(), solved.may_turn()
    return [
        {
            "name": solved.names[i],
            "place": place,
            "nominal": float(solved.nominal[i]),
            "typical": float(typical[i]),
            "isCyclic": bool(solved.cyclic[i]),
            "isPosition": bool(solved.is_position[i]),
            "isShaft": bool(is_shaft[i]),
            "mayTurn": bool(may_turn[i]),
        }
        for i, place in enumerate(solved.columns)
    ]


def _terms(solved: Conditions) -> list[dict[str, Any]]:
    """Say for each of `Conditions.rows` which condition it adds to, and by which clock's period it is divided."""
    probed = solved.placed.probed
    ticks = zip(probed.clocks[::2], probed.extras.clauses, strict=True)
    assigned: list[tuple[int, int | None]] = [(place, clock) for clock, (_, places) in ticks for place in places]
    assigned += [(place, None) for place in probed.delayed]
    uses = itertools.chain(
        ((i, None, False) for i in range(solved.states)),
        ((solved.columns.index(place), clock, True) for place, clock in assigned),
        ((i, None, False) for i in range(solved.dynamic, len(solved.goals))),
    )
    return [
        {"row": row, "condition": condition, "clock": clock, "isAssigned": is_assigned}
        for row, (condition, clock, is_assigned) in zip(solved.rows, uses, strict=True)
    ]
