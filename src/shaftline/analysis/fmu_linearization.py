"""The linear model of an FMU in a steady state: from its derivatives if they tell the truth, and else by experiment.

In an experiment the FMU runs alone, with one input stepped a little and the others held.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping

import numpy as np
import scipy  # it loads each of its packages on first use

from shaftline.fmi.master.cosimulation import Master
from shaftline.fmi.master.derivatives import exchanged
from shaftline.model.errors import join
from shaftline.model.external import Slopes
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError

from .identification import HIGHEST_LAG, StepResponses, identify

_NUDGE = 1e-3
"""The first size of a step, relative to its input."""
_NEAR_ZERO = 0.01
"""An input counts as at least this share of the largest value that it has had, so that one at zero is stepped too."""
_RESIZINGS, _RESIZING = 4, 20.0
"""The number of sizes of a step that are tried, and the factor between them."""
_NONLINEAR = 0.01
"""If the answers to a step and to twice that step are out of proportion by more than this, the step is too large."""
_TOO_FAINT = 1e-7
"""An answer below this share of its output may be the FMU's own error, so the step is too small."""
_CLEAR = 10 * _TOO_FAINT
"""An answer above this share of its output is taken as real."""
_FEWEST_STEPS, _MOST_STEPS = 1024, 32_768
"""The shortest and the longest record of an answer."""
_DIED_AWAY = 1e-4
"""Relative to an answer's size: how far the second half of its record may be from a parabola."""
_RUNS_AWAY = 30.0
"""An answer that grows by more than this factor, from half of its record to the whole, is unstable."""
_TOO_SUDDEN = 0.2
"""If this share of an answer comes within one step, and more follows, it is measured with shorter steps."""
_TOO_ROUGH = 0.01
"""So it is if its slope keeps bending by this share from step to step, as a mode does at 0.2 rad in each."""
_ONSET = 16
"""The number of steps within which a sudden answer is looked for."""
_REFINEMENTS, _REFINEMENT = 3, 4
"""How often the time step may be shortened, and by what factor each time."""
_EARLY = _FEWEST_STEPS // 32
"""The size of an unstable answer after this many steps is the measure of how far it has grown later."""
_FIRST_LOOK = 128
"""The steps over which an answer is first looked at."""
_LONG_STEP = 128
"""In communication steps: the step of a long look for late answers. That look lasts as long as a wait to settle."""
_LEVEL = 0.01
"""An answer has levelled off if the second half of its record varies by no more than this share of its size."""
_PHASES = 8
"""An input that the FMU samples is stepped at this many instants of its period."""
_DIFFERENT = 0.05
"""Relative. Answers that differ by more than this are not the same, and a fit that is further off is no model."""

Rerun = Callable[[], contextlib.AbstractContextManager[Master]]
"""Brings a new co-simulation to the same steady state, for an FMU that cannot go back to a saved one."""


def slopes_of(master: Master, path: str, rerun: Rerun, sizes: Mapping[str, float]) -> Slopes:
    """Find the linear model of one FMU in a co-simulation that has settled.

    Args:
        master: The co-simulation. The FMU is not left at its steady state.
        path: The FMU's dotted name.
        rerun: Settles a new co-simulation, for an FMU that cannot save its state.
        sizes: The largest magnitude that each signal has had.

    Returns:
        The FMU's own derivatives if a test step confirms them, and else a model that is fitted to steps.
    """
    rig = _Rig(master, path, rerun, sizes)
    contents = master.instances[path].contents
    if contents.exchange or contents.interface.providesDirectionalDerivative:
        declared = master.slopes(path)
        if rig.confirms(declared):
            return declared
    return rig.measure()


def responds(master: Master, path: str, rerun: Rerun, sizes: Mapping[str, float]) -> bool:
    """Tell whether an FMU answers a small step of any input, or has no inputs. The arguments are as for `slopes_of`."""
    return _Rig(master, path, rerun, sizes).responds()


class _Rig:
    """One FMU on a test bench. An *answer* is the change of its outputs, per unit of a small step of input `i`."""

    def __init__(self, master: Master, path: str, rerun: Rerun, sizes: Mapping[str, float]) -> None:
        self._master, self._path, self._rerun = master, path, rerun
        self._instance = instance = master.instances[path]
        self._ports = ports = exchanged(path, master.fmus[path], master.wired)
        self._given = master.call(instance.get, list(ports.inputs.values()))
        self._step = self._own_step = master.step_of(path)
        self._nudges = np.array([
            _NUDGE * (max(abs(value), _NEAR_ZERO * sizes[name], channel.nominal) or 1.0)
            for value, (name, channel) in zip(self._given, ports.inputs.items(), strict=True)
        ])  # fmt: skip
        self._baselines: dict[float, Array] = {}
        self._long_answers: dict[tuple[int, float], tuple[Array, Array]] = {}
        self._waits: dict[int, list[int]] = {}
        """For each input that the FMU samples: the numbers of steps after which it is stepped, to cover one period."""
        if instance.can_roll_back:
            master.call(instance.save)

    def responds(self) -> bool:
        """Tell whether any output answers any input, and leave the FMU as it was."""
        if not self._ports.inputs or not self._ports.outputs:
            return True
        steps = [(i, side * nudge) for i, nudge in enumerate(self._nudges) for side in self._sides(i)]
        found = any(
            self._answer(i, nudge, _FIRST_LOOK).any() or self._long_answer(i, nudge)[0].any() for i, nudge in steps
        )
        if self._instance.can_roll_back:
            self._master.call(self._instance.restore)
        return found

    def confirms(self, declared: Slopes) -> bool:
        """Tell whether small steps give what a model says. Derivatives know nothing of a delay or a clock."""
        count = len(declared.states)
        if not self._ports.outputs or not self._ports.inputs:
            return True
        (A, B), (C, D) = (np.split(half, [count], axis=1) for half in np.split(declared.matrix, [count]))
        with np.errstate(all="ignore"):
            sampled = scipy.signal.cont2discrete((A, B, C, D), self._step) if count else None
            shape = (_FEWEST_STEPS + 1, len(D))
            direct = [np.broadcast_to(d, shape) for d in D.T]
            predictions = scipy.signal.dstep(sampled, n=shape[0])[1] if sampled else direct
        for i, predicted in enumerate(predictions):
            # An unstable answer is compared only while it is small.
            is_small = np.abs(predicted).max(axis=1) <= _RUNS_AWAY**2 * np.abs(predicted[:_EARLY]).max()
            length = max(int(is_small.argmin()) - 1, 1) if not is_small.all() else _FEWEST_STEPS
            nudge = self._nudges[i] / _RESIZING
            floor = _CLEAR * np.abs(self._baseline(length)).max(axis=0) / nudge
            allowed = _DIFFERENT * np.abs(predicted[: length + 1]).max(axis=0) + floor
            for side in self._sides(i):
                answer = self._answer(i, side * nudge, length)
                is_close = (np.abs(answer - predicted[: length + 1])[1:] <= allowed).all()
                if is_close and not self._answers_later(i, side * nudge, answer):
                    break
            else:
                return False
        return True

    def measure(self) -> Slopes:
        """Fit a model to the answers."""
        inputs, outputs, doubts = list(self._ports.inputs), list(self._ports.outputs), list(self._ports.doubts)
        if not inputs or not outputs:
            return Slopes([], inputs, outputs, np.zeros((len(outputs), len(inputs))), doubts)
        self._find_clocks(doubts)
        if not self._waits:
            self._resolve(doubts)
        length = self._length()
        found = [self._linear_answer(i, length, doubts) for i in range(len(inputs))]
        values, errors = (np.stack(group, axis=2) for group in zip(*found, strict=True))
        model = identify(StepResponses(self._step, values, errors))
        if model.misfit > _DIFFERENT:
            raise SimulationError(
                f"no linear model fits how the FMU {self._path} answers a small step: the best is off by "
                f"{model.misfit:.0%}. It may be noisy, stick or round its signals here. Choose another operating point",
                self._master.time,
            )
        states = [join(self._path, f"measured state {i + 1}") for i in range(len(model.matrix) - len(outputs))]
        # A change comes anywhere between two steps, and so waits for the next tick half a step longer than was seen.
        unseen = [self._step / 2 if i in self._waits else 0.0 for i in range(len(inputs))]
        dead_times = dict(zip(inputs, (model.dead_times + unseen).tolist(), strict=True))
        return Slopes(states, inputs, outputs, model.matrix, doubts, HIGHEST_LAG / self._step, dead_times)

    def _resolve(self, doubts: list[str]) -> None:
        """Shorten the step until it resolves the answers."""
        can_vary = not self._instance.contents.is_fixed
        for refinement in range(_REFINEMENTS + 1):
            answers = np.hstack([self._answer(i, nudge, _FIRST_LOOK) for i, nudge in enumerate(self._nudges)])
            rises = np.diff(answers, axis=0)
            steepest = np.abs(rises).max(axis=0)
            is_sudden = (steepest > _TOO_SUDDEN * np.abs(answers[:_ONSET]).max(axis=0)) & (
                np.abs(rises[_ONSET - 1]) < steepest
            )
            is_sudden &= np.sort(np.abs(rises), axis=0)[-2] > _NUDGE * steepest
            rings = (np.median(np.abs(np.diff(rises, 2, axis=0)), axis=0) > _TOO_ROUGH * steepest).any()
            if not can_vary or refinement == _REFINEMENTS or not (rings or is_sudden.any()):
                break
            self._step /= _REFINEMENT
        if rings:
            doubts.append(
                f"the FMU {self._path} rings or is noisy within a few steps of {self._step:.3g} s, so its measured "
                "model may be wrong there. Give a shorter communication_step"
            )

    def _find_clocks(self, doubts: list[str]) -> None:
        """Find the inputs that the FMU samples, by whether the answer's delay depends on when the step comes.

        Their answers are then averaged over a period, which gives the hold its mean delay.
        """
        for i, name in enumerate(self._ports.inputs):
            first, wait = self._silence(i, 0), 1
            while first < _FIRST_LOOK and wait <= _FIRST_LOOK and (later := self._silence(i, wait)) == first - wait:
                wait += max(wait // 2, 1)
            if first < _FIRST_LOOK and wait <= _FIRST_LOOK and (period := later - (first - wait)) > wait:
                self._waits[i] = np.unique(np.arange(_PHASES) * period // _PHASES).tolist()
                doubts.append(
                    f"the FMU seems to sample {name} about every {period * self._step:.3g} s. Its measured model has "
                    "the mean delay of that, which holds only well below the sampling rate"
                )

    def _silence(self, i: int, wait: int) -> int:
        """Count the steps for which no output answers a step that comes after a wait."""
        answer = np.abs(self._after(wait, i, self._sides(i)[0] * self._nudges[i], 2 * _FIRST_LOOK))
        has_begun = (answer > _TOO_FAINT * answer.max(axis=0)).any(axis=1)
        return int(has_begun.argmax()) if has_begun.any() else 2 * _FIRST_LOOK

    def _length(self) -> int:
        """Find the number of steps after which every answer shows how it goes on."""
        length = _FIRST_LOOK
        while True:
            each = [self._answer(i, nudge, length) for i, nudge in enumerate(self._nudges)]
            answers = np.hstack(each)
            sizes, halfway = np.abs(answers).max(axis=0), np.abs(answers[: length // 2]).max(axis=0)
            if ((sizes > _RUNS_AWAY * halfway) & (np.abs(answers[: length // 4]).max(axis=0) > _NUDGE * halfway)).any():
                return length
            shares, tail = np.linspace(-1, 1, length // 2), answers[-(length // 2) :]
            bends = np.abs(tail - np.vander(shares, 3) @ np.polyfit(shares, tail, 2)).max(axis=0)
            has_died_away = length >= _FEWEST_STEPS and (bends <= _DIED_AWAY * sizes).all()
            if has_died_away or length >= _MOST_STEPS:
                names = enumerate(self._ports.inputs)
                late = [name for i, name in names if self._answers_later(i, self._nudges[i], each[i])]
                if not late and (sizes.any() or length >= _MOST_STEPS):
                    return min(2 * length, _MOST_STEPS)
                if length >= _MOST_STEPS:
                    raise SimulationError(
                        f"the FMU answers a step of {late[0]} only after more than {length * self._step:.4g} s, which "
                        "is too late to be measured. Give a longer communication_step",
                        self._master.time,
                    )
            length *= 2

    def _answers_later(self, i: int, nudge: float, answer: Array) -> bool:
        """Tell whether an output whose answer has levelled off moves again later, as it does after a dead time."""
        sizes = np.abs(answer).max(axis=0)
        is_level = np.ptp(answer[len(answer) // 2 :], axis=0) <= _LEVEL * sizes
        if not is_level.any():
            return False
        long_answer, floor = self._long_answer(i, nudge)
        times = np.arange(len(long_answer)) * _LONG_STEP * self._own_step
        later = long_answer[times > len(answer) * self._step]
        return bool((is_level & (np.abs(later - answer[-1]) > _DIFFERENT * sizes + floor)).any())

    def _long_answer(self, i: int, nudge: float) -> tuple[Array, Array]:
        """Return the answer over a long time in long steps, and the size below which it may be the FMU's own error."""
        if (i, nudge) not in self._long_answers:
            step, is_fixed = self._step, self._instance.contents.is_fixed
            stride = _LONG_STEP if is_fixed else 1  # an FMU with a fixed step has to take them all
            self._step = self._own_step * _LONG_STEP / stride
            answer = self._after(0, i, nudge, _FEWEST_STEPS * stride)[::stride]
            level = np.abs(self._baseline(_FEWEST_STEPS * stride)).max(axis=0)
            self._step = step
            self._long_answers[i, nudge] = answer, _CLEAR * level / abs(nudge)
        return self._long_answers[i, nudge]

    def _linear_answer(self, i: int, length: int, doubts: list[str]) -> tuple[Array, Array]:
        """Find the limit of the answer to ever smaller steps, and its error. Upward steps are preferred."""
        name, sides = list(self._ports.inputs)[i], self._sides(i)
        nudge, answer, error = self._one_sided(i, sides[0] * self._nudges[i], length)
        if len(sides) == 1:
            return answer, error
        opposite = self._answer(i, -nudge, length)
        if _share(opposite - answer, np.abs(opposite) + np.abs(answer)) <= _DIFFERENT:
            return answer, error
        way = "up" if answer.any() else "down"
        doubts.append(
            f"the FMU answers a step of {name} up and down differently, so this is a corner. "
            f"Its model is for steps {way}"
        )
        return (answer, error) if answer.any() else self._one_sided(i, -self._nudges[i], length)[1:]

    def _one_sided(self, i: int, nudge: float, length: int) -> tuple[float, Array, Array]:
        """Find the step that is answered most linearly. Return it, its extrapolated answer, and the error of that."""
        tried: list[tuple[float, float, Array, Array]] = []
        level = np.abs(self._baseline(length)).max(axis=0)
        for _ in range(_RESIZINGS):
            single, double = (self._answer(i, factor * nudge, length) for factor in (1, 2))
            is_clear = np.abs(double * nudge).max(axis=0) > _TOO_FAINT * level
            single, double = single * is_clear, double * is_clear
            share = _share(double - single, single) if is_clear.any() else np.inf
            tried.append((share, nudge, 2 * single - double, (double - single) * min(share, 1.0)))
            if share <= _NONLINEAR or (not is_clear.any() and len(tried) > 1):
                break
            # A smaller step helps against a curve, and a larger one against noise.
            is_noisy = not is_clear.any() or (len(tried) > 1 and share > tried[0][0])
            steps = [attempt[1] for attempt in tried]
            nudge = max(steps, key=abs) * _RESIZING if is_noisy else min(steps, key=abs) / _RESIZING
        return min(tried, key=lambda attempt: attempt[0])[1:]

    def _sides(self, i: int) -> list[int]:
        """Return the directions in which an input may be stepped, within the limits that the FMU declares."""
        (low, high), reach = list(self._ports.inputs.values())[i].limits, 2 * self._nudges[i]
        return [side for side in (1, -1) if low <= self._given[i] + side * reach <= high] or [1]

    def _answer(self, i: int, nudge: float, length: int) -> Array:
        """Measure an answer, with a row for each instant and a column for each output."""
        return np.asarray(np.mean([self._after(wait, i, nudge, length) for wait in self._waits.get(i, [0])], axis=0))

    def _after(self, wait: int, i: int, nudge: float, length: int) -> Array:
        """Measure the answer to a step that comes after a wait of some time steps."""
        inputs = self._given + nudge * np.eye(len(self._given))[i]
        return (self._record(inputs, length, wait) - self._baseline(wait + length)[wait:]) / nudge

    def _baseline(self, length: int) -> Array:
        """Record the outputs with no step at all."""
        if len(self._baselines.get(self._step, ())) <= length:
            self._baselines[self._step] = self._record(self._given, length)
        return self._baselines[self._step][: length + 1]

    def _record(self, values: Array, length: int, wait: int = 0) -> Array:
        """Record the outputs from the steady state on, with the inputs set to some values after a wait."""
        inputs, outputs = list(self._ports.inputs.values()), list(self._ports.outputs.values())

        def experiment(master: Master) -> Array:
            instance = master.instances[self._path]
            if instance.can_roll_back:
                instance.restore()
            for _ in range(wait):
                instance.step(self._step, inputs, self._given)
            instance.set(inputs, values)
            rows = [instance.get_finite(outputs)]
            for _ in range(length):
                instance.step(self._step, inputs, values)
                rows.append(instance.get_finite(outputs))
            return np.array(rows)

        with contextlib.nullcontext(self._master) if self._instance.can_roll_back else self._rerun() as master:
            return master.call(experiment, master)


def _share(difference: Array, answer: Array) -> float:
    """Return the largest difference, relative to its output's largest answer."""
    sizes = np.abs(answer).max(axis=0)
    return float((np.abs(difference).max(axis=0)[sizes > 0] / sizes[sizes > 0]).max(initial=0))
