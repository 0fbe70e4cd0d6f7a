"""Linear equations with named states, and the exact ways to remove states from them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shaftline.model.types import Array, Mask
from shaftline.runtime.patterns import around_loops, minus, null_space, product, reaching

from .delayed_state_space import DeadTime, Matrices

_AS_LARGE = 0.999
"""Entries this close to the largest tie with it, so that rounding does not decide which state is removed."""
_ROUNDING = 1e-11
"""Relative to the largest. A smaller entry of a mixture is zero."""


class Tick(NamedTuple):
    """The clock of a `when` clause: the part that it belongs to, and its period and start time in seconds."""

    origin: str
    period: float
    start: float


@dataclass
class Equations:
    """Linear equations with clocks and delays. Every matrix acts on: states | inputs | delayed values.

    Attributes:
        states: The names of the states. Variables that ticks set count as states, whose rate is zero.
        positions: Which states are angles or positions.
        discrete: Which states are set by ticks.
        changes: A stack of matrices. The first gives the states' rates, and each further one what a tick adds to them.
        outputs: The matrix of the outputs, whose last rows are the delays' arguments.
        ticks: The clock of each of those further matrices.
        delays: The dead times.
        doubts: Warnings about what had to be approximated.
    """

    states: list[str]
    positions: Mask
    discrete: Mask
    changes: Array
    outputs: Array
    ticks: list[Tick]
    delays: list[DeadTime] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.outputs.shape[1]) - len(self.states) - len(self.delays)

    def matrices(self) -> Matrices:
        """Return the continuous model, without the ticks."""
        (A, B), (C, D) = (np.split(matrix, [len(self.states)], axis=1) for matrix in (self.changes[0], self.outputs))
        return Matrices(A, B, C, D, 0.0, self.states, tuple(self.delays))

    def on_a_path(self) -> Mask:
        """Find the states that an output sees, and that an input or a continuous state moves."""
        count, seen = len(self.states), len(self.outputs) - len(self.delays)
        inputs = np.arange(count, count + self.inputs)
        rows = np.vstack([self.changes.any(axis=0), self.outputs[seen:] != 0])
        links, ends = (np.delete(matrix, inputs, axis=1) for matrix in (rows, self.outputs[:seen]))
        sources = rows[:, inputs].any(axis=1) | np.append(~self.discrete, np.zeros(len(self.delays), dtype=bool))
        return np.asarray(reaching(links, ends.any(axis=0)) & reaching(links.T, sources))[:count]

    def close_delays(self, closed: Any) -> None:
        """Take some delays as zero.

        Raises:
            numpy.linalg.LinAlgError: They then form an algebraic loop with a gain of 1.
        """
        if not np.any(closed):
            return
        height, width = self.outputs.shape
        rows, columns = (size - len(self.delays) + np.flatnonzero(closed) for size in (height, width))
        through = np.delete(np.eye(width), columns, axis=1)
        arguments = self.outputs[rows]
        through[columns] = product(around_loops(arguments[:, columns]), np.delete(arguments, columns, axis=1))
        self.changes = product(self.changes, through)
        self.outputs = product(np.delete(self.outputs, rows, axis=0), through)
        self.delays = [delay for delay, gone in zip(self.delays, closed, strict=True) if not gone]

    def approximate_delays(self) -> None:
        """Put the states of a Padé approximation in the place of each delay."""
        count, ticks = len(self.states), self.changes[1:].reshape(-1, self.outputs.shape[1])
        outputs = np.vstack([ticks, self.outputs])
        model = self.matrices()._replace(C=outputs[:, :count], D=outputs[:, count:]).approximated()
        more, outputs = len(model.A) - count, np.hstack([model.C, model.D])
        changes = np.pad(outputs[: len(ticks)].reshape(len(self.ticks), count, -1), ((0, 0), (0, more), (0, 0)))
        self.changes, self.outputs = np.vstack([np.hstack([model.A, model.B])[None], changes]), outputs[len(ticks) :]
        self.states, self.delays = model.states, []
        self.positions, self.discrete = (np.pad(mask, (0, more)) for mask in (self.positions, self.discrete))

    def drop_idle(self) -> None:
        """Drop the ticks that change nothing, and the delays that have no argument or no effect."""
        acting = np.asarray(self.changes[1:].any(axis=(1, 2)))
        self.changes, self.ticks = self.changes[np.append(True, acting)], list(itertools.compress(self.ticks, acting))
        while count := len(self.delays):
            is_read = self.changes[:, :, -count:].any(axis=(0, 1)) | self.outputs[:, -count:].any(axis=0)
            if not (idle := ~(is_read & self.outputs[-count:].any(axis=1))).any():
                break
            self.close_delays(idle)

    def keep(self, kept: Any) -> None:
        """Keep the states that a mask chooses, and drop the others."""
        columns = np.concatenate([kept, np.ones(self.outputs.shape[1] - len(kept), dtype=bool)])
        self.states = [name for name, keep in zip(self.states, kept, strict=True) if keep]
        self.positions, self.discrete = self.positions[kept], self.discrete[kept]
        self.changes, self.outputs = self.changes[:, kept][:, :, columns], self.outputs[:, columns]

    def constrain(self, constraints: Array) -> None:
        """Remove a state for each independent row of `constraints @ states = 0`."""
        if not constraints.any():
            return
        count = len(self.states)
        rows = np.pad(constraints, ((0, 0), (0, self.outputs.shape[1] - count)))
        kept = np.ones(count, dtype=bool)
        for i in range(len(rows)):
            if rows[i].any():
                pivot = _pivot(rows[i, :count] * ~self.discrete)
                row = rows[i] / rows[i, pivot]
                self.changes, self.outputs, rows = (
                    minus(matrix, matrix[..., pivot, None] * row) for matrix in (self.changes, self.outputs, rows)
                )
                kept[pivot] = False
        self.keep(kept)

    def simplify(self) -> None:
        """Remove what never changes, and what nothing depends on. Only poles at zero go."""
        while True:
            self.drop_idle()
            if not (count := len(self.states)):
                break
            acting = self.changes[:, :, :count].any(axis=(0, 1)) | self.outputs[:, :count].any(axis=0)
            # With no inputs the model is for free motion, in which a constant speed counts.
            free = (self.inputs == 0) & ~self.positions & ~self.discrete
            if not (kept := acting & (self.changes.any(axis=(0, 2)) | free)).all():
                self.keep(kept)
            elif not self._remove_positions():
                break

    def _remove_positions(self) -> bool:
        """Remove one mixture of positions that nothing depends on, or that never changes.

        The first is a rigid rotation, and the second the twist of a locked clutch. Return whether there was one.
        """
        count, positions = len(self.states), np.flatnonzero(self.positions)
        if not len(positions):
            return False
        readers = np.vstack([*self.changes, self.outputs])[:, :count]
        for matrix in (readers, np.hstack(list(self.changes[:, positions])).T):
            mixtures = null_space(matrix, positions if matrix is readers else np.arange(len(positions)))
            if not mixtures.size:
                continue
            mixture = np.zeros(count)
            mixture[positions] = _sparsest(mixtures)
            if matrix is not readers:
                self.constrain(mixture[None])
                return True
            pivot = _pivot(mixture)
            mixture /= mixture[pivot]
            self.changes = minus(self.changes, mixture[:, None] * self.changes[:, pivot, None])
            origin = f"({self.states[pivot]})" if " " in self.states[pivot] else self.states[pivot]
            for i in np.flatnonzero(mixture):
                factor = f"{abs(mixture[i]):.9g}*".removeprefix("1*")
                self.states[i] += f" {'-' if mixture[i] > 0 else '+'} {factor}{origin}"
            self.keep(np.arange(count) != pivot)
            return True
        return False


def _pivot(row: Array) -> int:
    """Return the place of the last of the largest entries."""
    return int(np.flatnonzero(np.abs(row) >= _AS_LARGE * np.abs(row).max())[-1])


def _sparsest(mixtures: Array) -> Array:
    """Find a vector in the span of n columns that has at least n - 1 zeros."""
    while mixtures.shape[1] > 1:
        pivot = _pivot(mixtures[:, -1])
        mixtures = mixtures[:, :-1] - np.outer(mixtures[:, -1], mixtures[pivot, :-1] / mixtures[pivot, -1])
    return np.where(np.abs(mixtures[:, 0]) > _ROUNDING * np.abs(mixtures).max(), mixtures[:, 0], 0.0)
