"""Several results side by side, with the differences between their signals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shaftline.model import ModelError, presentation
from shaftline.model.errors import listing, nearest
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.units import pretty_unit
from shaftline.runtime.failures import warn
from shaftline.runtime.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_TIME = 1e-9
"""Of the time that the results share. Rows that are closer together than this are at the same instant."""
_LINES_SHOWN = 12


class Difference(NamedTuple):
    """How far one signal of one result is from the same signal of the reference.

    Attributes:
        result: The name of the result.
        signal: The signal's dotted name.
        largest: The largest difference, in SI. It is the result's value less the reference's.
        time: When that occurs, in seconds.
        rms: The root mean square of the difference over time, in SI.
        share: The size of `largest` as a share of the reference signal's largest magnitude. It is infinite where
            the reference is zero throughout and the result is not.
        unit: The signal's SI unit.
    """

    result: str
    signal: str
    largest: float
    time: float
    rms: float
    share: float
    unit: str

    def __str__(self) -> str:
        size = f"{self.largest:+.4g} {pretty_unit(self.unit)}".strip()
        return f"{self.result}, {self.signal}: {size} at {self.time:.6g} s ({100 * self.share:.3g} % of the peak)"


class Comparison:
    """Several results, each measured against the first. `compare` makes it.

    Attributes:
        results: The results by name. The first is the reference.
        signals: The signals that were compared.
        differences: One for each signal of each further result, from the largest share down.
        tolerance: The largest share that passes, or None if none was given.
        warnings: What could not be compared.
    """

    def __init__(self, results: dict[str, Result], signals: list[str] | None, tolerance: float | None) -> None:
        self.results, self.tolerance = results, tolerance
        self.warnings: list[str] = []
        self._is_whole = True
        self.signals = self._shared_signals() if signals is None else self._checked(signals)
        reference, *others = results
        found = [difference for name in others for difference in self._differences(results[reference], name)]
        self.differences = sorted(found, key=lambda difference: -difference.share)

    @property
    def passed(self) -> bool:
        """Whether no signal differs by more than the tolerance. With no tolerance, any difference fails.

        So does a result that spans another time than the reference, or lacks a signal that was to be compared.
        """
        return self._is_whole and all(difference.share <= (self.tolerance or 0) for difference in self.differences)

    def plot(self, *names: str, unit: str | None = None, ax: Any = None) -> Figure:
        """Plot the results over each other, in a panel for each signal.

        Args:
            *names: The signals; by default those that differ most.
            unit: The unit to show them in, such as "rpm"; by default SI.
            ax: The matplotlib axes to draw into, or a list with one for each signal; by default a new figure.

        Returns:
            The figure.

        Raises:
            ModelError: A signal is missing from a result, or cannot be shown in that unit.
        """
        return presentation.plot("comparison", self, self._checked(list(names)) if names else [], unit, ax=ax)

    def __str__(self) -> str:
        reference, *others = self.results
        differing = [difference for difference in self.differences if difference.largest]
        equal = "They are equal." if self._is_whole else "They are equal as far as they could be compared."
        counted = f"{len(self.signals)} signals" if self.signals[1:] else self.signals[0]
        lines = [f"{listing(others)} against {reference}, in {counted}:"]
        lines += [f"  {difference}" for difference in differing[:_LINES_SHOWN]] or [f"  {equal}"]
        if len(differing) > _LINES_SHOWN:
            lines.append(f"  and {len(differing) - _LINES_SHOWN} smaller differences")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.results)} results, {len(self.signals)} signals>"

    def _repr_html_(self) -> str:
        return presentation.html("comparison in a notebook", self)

    def _shared_signals(self) -> list[str]:
        every = dict.fromkeys(name for result in self.results.values() for name in result)
        shared = [name for name in every if all(name in result for result in self.results.values())]
        if not shared:
            raise ModelError("the results have no signal in common", "results")
        if unshared := [name for name in every if name not in set(shared)]:
            self.warnings.append(f"these signals are not in all results, so they are left out: {listing(unshared)}")
            reference = next(iter(self.results.values()))
            self._is_whole = not any(name in reference for name in unshared)
        return self._checked(shared)

    def _checked(self, signals: list[str]) -> list[str]:
        if not signals:
            raise ModelError("name at least one, or leave this out to compare all", "signals")
        for signal in signals:
            for name, result in self.results.items():
                if signal not in result:
                    raise ModelError(f"{name} has no signal '{signal}'. {nearest(signal, result)}", "signals")
            units = {result.unit(signal) for result in self.results.values()} - {"", "1"}
            if len(units) > 1:
                raise ModelError(f"'{signal}' has different units in the results: {listing(sorted(units))}", "signals")
        return list(dict.fromkeys(signals))

    def _differences(self, reference: Result, name: str) -> Iterable[Difference]:
        result = self.results[name]
        times = self._shared_times(reference, name)
        for signal in self.signals:
            expected = np.interp(times, reference.time, reference[signal])
            gap = np.interp(times, result.time, result[signal]) - expected
            worst, peak = int(np.abs(gap).argmax()), float(np.abs(expected).max())
            size = abs(float(gap[worst]))
            share = size / peak if peak else np.inf if size else 0.0
            rms = float(np.sqrt(np.trapezoid(gap**2, times) / (times[-1] - times[0])))
            yield Difference(name, signal, float(gap[worst]), float(times[worst]), rms, share, reference.unit(signal))

    def _shared_times(self, reference: Result, name: str) -> np.ndarray[Any, Any]:
        """Return the instants to compare at: the rows of the result that has fewer, within the time that both span."""
        first, second = reference.time, self.results[name].time
        if min(len(first), len(second)) < 2 or max(first[0], second[0]) >= min(first[-1], second[-1]):
            raise ModelError(f"{name} and the reference share no stretch of time", "results")
        start, stop = max(first[0], second[0]), min(first[-1], second[-1])
        slack = _SAME_TIME * (stop - start)
        if abs(first[0] - second[0]) > slack or abs(first[-1] - second[-1]) > slack:
            self._is_whole = False
            self.warnings.append(f"{name} spans another time, so only {start:g} s to {stop:g} s is compared")
        coarse, fine = sorted((times[(times > start) & (times < stop)] for times in (first, second)), key=len)
        nearest_rows = np.searchsorted(fine, coarse - slack).clip(max=max(len(fine) - 1, 0))
        if len(coarse) and np.abs(fine[nearest_rows] - coarse).max() > slack:
            self.warnings.append(
                f"{name} has its rows at other times, so values are interpolated, which can show differences at jumps "
                "and peaks that are not there. Give the runs the same interval"
            )
        return np.concatenate([[start], coarse, [stop]])


def compare(
    results: Mapping[str, Result] | Sequence[Result],
    signals: Iterable[str] | None = None,
    *,
    tolerance: float | str | None = None,
) -> Comparison:
    """Compare results, signal by signal, with the first of them.

    The differences are taken at the rows, so a peak between the rows is not seen. Where the results have their rows at
    different times, those of the one with fewer rows are used, and the other is interpolated linearly.

    Args:
        results: Two or more results, by name. Those in a list are called "run 1", "run 2" and so on.
        signals: The signals to compare; by default all that every result has.
        tolerance: The largest difference that passes, as a share of each signal's peak, such as 0.001 or "0.1 %".

    Returns:
        The differences, with a plot of all results. What could not be compared is raised as SimulationWarning.

    Raises:
        ModelError: There are fewer than two results, a signal is missing, or they share no time.

    Example:
        >>> import shaftline as sl
        >>> light = sl.load_scenario("clutch_engagement").run().result
        >>> heavy = sl.load_scenario("clutch_engagement", overrides={"engine.J": 0.3}).run().result
        >>> comparison = sl.compare({"light": light, "heavy": heavy}, ["engine.w"], tolerance="1 %")
        >>> comparison.passed
        False
    """
    if isinstance(results, Mapping):
        named = {str(name): result for name, result in results.items()}
    else:
        listed = results if isinstance(results, Sequence) else [results]
        named = {f"run {number}": result for number, result in enumerate(listed, 1)}
    if len(named) < 2 or not all(isinstance(result, Result) for result in named.values()):
        raise ModelError('expected two or more results, as in {"before": first, "after": second}', "results")
    with inside("tolerance"):
        share = None if tolerance is None else checked_si(tolerance, "1", "tolerance", at_least=0)
    chosen = [signals] if isinstance(signals, str) else signals
    comparison = Comparison(named, None if chosen is None else list(chosen), share)
    warn(comparison.warnings)
    return comparison
