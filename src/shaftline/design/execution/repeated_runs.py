"""Chooses the saved runs that are done again to test a checkpoint, and compares their results."""

from __future__ import annotations

import math

from ..table import Point, Row

_SAME_AS_ZERO = 1e-12
"""In SI: a difference that is only rounding, for responses near zero."""


class Sample:
    """Takes in all saved runs by their places in the file, and keeps only what it needs to choose among them."""

    def __init__(self) -> None:
        self._places: list[int] = []
        self._extremes: dict[tuple[str, int], tuple[float, int]] = {}
        """For each name and sign, the greatest product of sign and value, and the place of its run."""
        self._lacking: dict[str, int] = {}
        """For each response, the place of a run that has no value for it."""

    def __len__(self) -> int:
        return len(self._places)

    def add(self, place: int, point: Point, row: Row) -> None:
        """Take in one run."""
        self._places.append(place)
        for name, value in (point | row.responses).items():
            if not isinstance(value, int | float):
                continue
            if math.isnan(value):
                self._lacking.setdefault(name, place)
                continue
            for sign in (1, -1):
                if (name, sign) not in self._extremes or sign * value > self._extremes[name, sign][0]:
                    self._extremes[name, sign] = sign * value, place

    def chosen(self, count: int) -> list[int]:
        """Choose up to `count` evenly spread runs, and those with an extreme or lacking value, which differ soonest."""
        spread = self._places[:: math.ceil(len(self) / count) or 1]
        return sorted({*spread, *(place for _, place in self._extremes.values()), *self._lacking.values()})

    def floors(self, accuracy: float) -> dict[str, float]:
        """Give the difference that is no more than the solver's error, by name, from the largest value of each."""
        names = {name for name, _ in self._extremes}
        return {name: accuracy * max(self._extremes[name, sign][0] for sign in (1, -1)) for name in names}


def is_repeated(now: Row, then: Row, tolerance: float, floors: dict[str, float]) -> bool:
    """Tell whether two rows have the same responses, within a relative tolerance or the absolute floor of each."""

    def is_same(name: str) -> bool:
        a, b, floor = now.responses[name], then.responses[name], max(floors.get(name, 0), _SAME_AS_ZERO)
        return (math.isnan(a) and math.isnan(b)) or math.isclose(a, b, rel_tol=tolerance, abs_tol=floor)

    return now.responses.keys() == then.responses.keys() and all(map(is_same, now.responses))
