"""A linear model as an object of python-control. That library is slow to load, so this is imported on first use."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import control
import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import nearest

from .dead_time import DelayedTransfer
from .delayed_state_space import Matrices
from .linear_equations import Derived
from .operating_points import OperatingPoint


class LinearModel(control.StateSpace):  # type: ignore[misc]
    """A `control.StateSpace` in the deviations from an operating point, in SI. `linearize` and `open_loop` return one.

    python-control allows no dots in the labels of inputs and outputs, so those have underscores. Indexing takes the
    dotted names too, as in `model["load.w", "torque.tau"]`.

    Dead times are exact in the frequency response, and so in the margins and the Bode plots. In `A`, `B`, `C` and `D`,
    and in all that python-control computes from those, each is a Padé approximation of order 12.

    Attributes:
        input_names: The dotted names of the inputs.
        output_names: The dotted names of the outputs.
        state_names: The dotted names of the states.
        point: The operating point.
        stuck: The contacts that hold there, each of which is a constraint.
        limited: The parts that are at a limit there.
        limits_ignored: Whether those limits count as inactive.
        open_backlash: The parts that stand in their free play.
        delays: The dead times of a continuous model, in seconds, by part.
        measured: Whether the share of an FMU was fitted to an experiment.
        warnings: What is in doubt about the model, in words.
    """

    def __init__(
        self, matrices: Matrices, inputs: Sequence[str], outputs: Sequence[str], point: OperatingPoint, derived: Derived
    ) -> None:
        rational = matrices.approximated()
        A, B, C, D = rational[:4]
        labels = {"outputs": _labels(outputs), "states": _unique(rational.states)}
        if inputs or 1 not in (len(A), len(C)):
            super().__init__(A, B, C, D, matrices.period, inputs=_labels(inputs), **labels)
        else:  # python-control refuses a matrix with one row and no columns, but works with it afterwards
            super().__init__(A, np.zeros((len(A), 1)), C, np.zeros((len(C), 1)), matrices.period, **labels)
            self.B, self.D = B, D
            self.set_inputs(0)
        self._exact, self._derived = matrices, derived
        origins = _unique([delay.origin for delay in matrices.delays])
        self.delays: dict[str, float] = dict(zip(origins, (delay.time for delay in matrices.delays), strict=True))
        self.input_names: list[str] = list(inputs)
        self.output_names: list[str] = list(outputs)
        self.state_names: list[str] = rational.states
        self.point = point
        self.stuck: list[str] = derived.stuck
        self.limited: list[str] = derived.limited
        self.limits_ignored: bool = derived.limits_ignored
        self.open_backlash: list[str] = derived.open_play
        self.measured: bool = point._measured
        self.warnings: list[str] = point.warnings + derived.doubts

    def horner(self, x: Any, warn_infinite: bool = True) -> Any:
        """Evaluate the transfer function, with its dead times exact. Calling the model does this too.

        Args:
            x: One point or several: in the s-plane, or in the z-plane for a sampled model.
            warn_infinite: Whether to warn if a point is a pole.

        Returns:
            The complex values, indexed by output, input and point.
        """
        approximate = super().horner(x, warn_infinite=warn_infinite)
        if not self.delays:
            return approximate
        exact = DelayedTransfer(self._exact).at(np.atleast_1d(x).astype(complex)).transpose(1, 2, 0)
        return np.where(np.isfinite(exact) & (np.atleast_1d(x) != 0), exact, approximate)

    def __getitem__(self, key: Any) -> Any:
        def place(name: Any, names: list[str], labels: list[str]) -> Any:
            if isinstance(name, list):
                return [place(item, names, labels) for item in name]
            if isinstance(name, str) and name not in labels and name not in names:
                raise ModelError(f"the linear model has no such signal. {nearest(name, names)}", name)
            return names.index(name) if isinstance(name, str) and name in names else name

        if isinstance(key, tuple) and len(key) == 2:
            key = (
                place(key[0], self.output_names, self.output_labels),
                place(key[1], self.input_names, self.input_labels),
            )
        part = super().__getitem__(key)
        if not (self.delays or self.measured):
            return part
        outputs = [self.output_labels.index(label) for label in part.output_labels]
        inputs = [self.input_labels.index(label) for label in part.input_labels]
        names = [self.input_names[i] for i in inputs], [self.output_names[i] for i in outputs]
        return LinearModel(self._exact.between(outputs, inputs), *names, self.point, self._derived)


def _labels(names: Sequence[str]) -> list[str]:
    """Turn dotted names into labels that python-control accepts."""
    return _unique([re.sub(r"\W", "_", name) for name in names])


def _unique(names: Sequence[str]) -> list[str]:
    """Append underscores to names until no two are alike."""
    labels: dict[str, None] = {}
    for label in names:
        while label in labels:
            label += "_"
        labels[label] = None
    return list(labels)
