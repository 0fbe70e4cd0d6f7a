"""Differential evolution that judges a few trials at a time.

It is the scheme that SciPy calls best1bin. SciPy judges either one trial at a time, which leaves little to share among
cores, or a whole generation. Then no trial can build on an earlier one of its generation, and the same number of trials
ends clearly further from the best gains.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shaftline.model.types import Array

_GROUP = 8
"""The most trials that are judged together. It must not depend on the cores, or the gains would."""
_MUTATION = (0.4, 1.0)
"""A trial's distance from the best member, as a share of that between two others. Each generation draws its own.
SciPy's range begins at 0.5. The shorter distances make up for what the trials of a group cannot learn from each other.
"""
_RECOMBINATION = 0.9
"""The share of the parameters that a trial changes. It is high, since gains have to move together."""


class Best(NamedTuple):
    """The best point that a search has found in the unit cube, and its cost."""

    point: Array
    cost: float


def evolve(costs: Callable[[Array, Array], Array], start: Array, population: int, generations: int, seed: int) -> Best:
    """Minimise a cost over the unit cube.

    Args:
        costs: Takes some points as rows, and for each the cost that it has to beat, and returns their costs. For a
            point that does not beat its rival, any higher cost than the rival's will do.
        start: A point that is one of the first members.
        population: The number of members.
        generations: How many trials each member meets.
        seed: That of the random numbers.
    """
    random = np.random.default_rng(seed)
    strata = random.permuted(np.tile(np.arange(population), (len(start), 1)), axis=1).T
    members = (strata + random.random(strata.shape)) / population  # a Latin hypercube
    members[0] = start
    ranks = costs(members, np.full(population, math.inf))
    groups = np.array_split(np.arange(population), math.ceil(population / _GROUP))
    for _ in range(generations):
        if ranks.min() == ranks.max():
            break
        mutation = random.uniform(*_MUTATION)
        for group in groups:
            trials = np.array([_trial(members, number, int(ranks.argmin()), mutation, random) for number in group])
            found = costs(trials, ranks[group])
            wins = found <= ranks[group]
            members[group[wins]], ranks[group[wins]] = trials[wins], found[wins]
    return Best(members[ranks.argmin()], float(ranks.min()))


def _trial(members: Array, number: int, best: int, mutation: float, random: np.random.Generator) -> Array:
    """Make the trial that one member has to meet."""
    population, size = members.shape
    first, second = (number + 1 + random.permutation(population - 1)[:2]) % population
    is_changed = (random.random(size) < _RECOMBINATION) | (np.arange(size) == random.integers(size))
    trial = np.where(is_changed, members[best] + mutation * (members[first] - members[second]), members[number])
    return np.where((trial < 0) | (trial > 1), random.random(size), trial)
