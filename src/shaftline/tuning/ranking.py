"""Gives each set of values that a search tries its cost."""

from __future__ import annotations

import collections
import contextlib
import math
from collections.abc import Generator, Mapping, Sequence

from shaftline.model import ModelError
from shaftline.runtime.run_queue import Crew, RunQueue, Ticket

from .assessment import Assessment
from .closed_loop import ClosedLoop
from .estimates import Estimates
from .verdicts import Judge

# The cost ranks gains in classes. Any that meet the goals beat any that miss one in a run, and so on down this list.
MISSED = 1e3
_RUN_FAILED = 5e5
_SHORT_OF_MARGIN = 1e6
_UNSTABLE = 1e9
_NOT_ALLOWED = 2e9
"""The values break a bound or a requirement of their part."""
_COST_OF_FAILURE = 100
"""An operating point that cannot be reached counts as much as the worst miss of a goal."""
_TIE_BREAK = 1e-3
"""The weight of the error among gains that miss a goal. It only decides between misses that are nearly equal."""
_AGREEMENT = 1e-3
"""Two costs agree if they differ by less. Within a class, that is a thousandth of a goal's limit."""
_RUNS_AHEAD = 4
"""For each core, this many runs are set up before a result is waited for. More would only take memory."""


class Ranking:
    """Computes costs. A lower one is better.

    Args:
        closed_loop: The system on which values are tried.
        judge: Compares figures with the goals.
        first: The values that the search starts from, with their figures.
        crew: The threads that share the runs.

    Attributes:
        estimates: What the margins are taken from. With None, they are computed as for a verdict.
    """

    def __init__(self, closed_loop: ClosedLoop, judge: Judge, first: Assessment, crew: Crew) -> None:
        self._closed_loop, self._judge, self._crew = closed_loop, judge, crew
        # Each loop's error is divided by its value at the start, so that loops with different units count equally.
        self._weights = {loop: 1 / (iae or 1.0) / len(first._iae) for loop, iae in first._iae.items()}
        self._places = closed_loop.places
        """The place at which values last lost comes first, since the next ones are most likely to lose there too."""
        self.estimates: Estimates | None = None

    def costs(
        self, candidates: Sequence[Mapping[str, float]], rivals: Sequence[float]
    ) -> Generator[tuple[int, float], None, None]:
        """Yield the number and the cost of each set of values. Close the iterator, since runs may be under way.

        Each set has a rival's cost to beat, and may get infinity as soon as it is certain not to.
        """
        closed_loop = self._closed_loop
        estimated = self.estimates.assess(candidates) if self.estimates else [None] * len(candidates)
        begun: collections.deque[tuple[int, Assessment, dict[str, Ticket]]] = collections.deque()
        ahead = math.ceil(_RUNS_AHEAD * (self._crew.size + 1) / closed_loop.run_count)
        with closed_loop.queue(len(candidates), self._crew) as queue:
            for number, (values, found) in enumerate(zip(candidates, estimated, strict=True)):
                try:
                    found = found or self._with_margins(values, rivals[number])
                    if not (penalty := self._penalty_for_margins(found)):
                        begun.append((number, found, closed_loop.begin_runs(queue, values)))
                except ModelError:
                    penalty = _NOT_ALLOWED
                if penalty:
                    yield number, penalty
                while len(begun) > (ahead if number + 1 < len(candidates) else 0):
                    oldest, assessment, tickets = begun.popleft()
                    yield oldest, self._cost_of_runs(assessment, queue, tickets, rivals[oldest])

    def bears_out(self, estimates: Estimates, candidates: Sequence[Mapping[str, float]]) -> bool:
        """Tell whether the true margins of some sets of values bring the same penalty as their estimates."""
        with contextlib.suppress(ModelError):
            pairs = (
                (self._penalty_for_margins(found), self._penalty_for_margins(self._with_margins(values, math.inf)))
                for values, found in zip(candidates, estimates.assess(candidates), strict=True)
                if found
            )
            return all(agree(*pair) for pair in pairs)
        return False

    def _with_margins(self, values: Mapping[str, float], rival: float) -> Assessment:
        """Compute the margins place by place, until they cost more than a rival. No further place could lower that."""
        found = self._closed_loop.blank(values)
        for number, place in enumerate(self._places):
            self._closed_loop.linearise(found, *place)
            if self._penalty_for_margins(found) > rival:
                self._places.insert(0, self._places.pop(number))
                break
        return found

    def _penalty_for_margins(self, found: Assessment) -> float:
        """Return the cost that the margins so far bring, which is zero if they meet the goals."""
        missed = math.fsum(verdict.miss for verdict in self._judge.of_margins(found))  # the same in any order
        if not (found.failures or missed):
            return 0.0
        return (_SHORT_OF_MARGIN if found.stable else _UNSTABLE) + missed + _COST_OF_FAILURE * len(found.failures)

    def _cost_of_runs(self, found: Assessment, queue: RunQueue, tickets: Mapping[str, Ticket], rival: float) -> float:
        """Finish the assessment of values whose margins meet the goals."""
        try:
            self._closed_loop.add_runs(found, queue, tickets)
            error = sum(iae * self._weights.get(loop, 1.0) for loop, iae in found._iae.items())
            error = min(error, MISSED - 1)
            if error > rival:
                return math.inf
            self._closed_loop.add_step_tests(found)
            if found.failures:
                return _RUN_FAILED + len(found.failures)
            missed = sum(verdict.miss for verdict in self._judge.of_runs(found))
        except ModelError:
            return _NOT_ALLOWED
        return MISSED + missed + _TIE_BREAK * error if missed else error


def agree(cost: float, other: float) -> bool:
    """Tell whether two costs differ by no more than an estimate of the margins may be off."""
    return abs(cost - other) < _AGREEMENT
