"""The energy balance of a run."""

import operator
from dataclasses import dataclass, field

from shaftline.compiler.program import Program

JUMPS = "(jumps at events)"
"""The account for stored energy that changes at an instant with no impact, as when a prescribed speed steps."""
LEAST_SCALE = 1e-6
"""In joules. A system at rest would otherwise have rounding alone to measure its error against."""
_ROUNDING = 1e-10
"""Of the scale. Smaller jumps are left by the arithmetic of an event, and get no account."""


@dataclass(frozen=True)
class EnergyBalance:
    """The energy of a whole run, in joules by component. What is supplied should be what is stored or dissipated.

    Attributes:
        supplied: What each source has put in.
        stored: What each store has gained since the start.
        dissipated: What each part has turned into heat.
        scale: The largest amount of energy involved, and at least a microjoule.
        coupling: In a co-simulation, an estimate of what each mechanical coupling created. It is no part of `residual`.

    Example:
        >>> import shaftline as sl
        >>> result = sl.load_scenario("clutch_engagement").run().result
        >>> result.energy.error < 1e-5
        True
    """

    supplied: dict[str, float]
    stored: dict[str, float]
    dissipated: dict[str, float]
    scale: float
    coupling: dict[str, float] = field(default_factory=dict)

    @property
    def residual(self) -> float:
        """The joules that are not accounted for."""
        return sum(self.supplied.values()) - sum(self.stored.values()) - sum(self.dissipated.values())

    @property
    def error(self) -> float:
        """The residual as a share of `scale`."""
        return abs(self.residual) / self.scale

    def __str__(self) -> str:
        supplied, stored, dissipated = (sum(part.values()) for part in (self.supplied, self.stored, self.dissipated))
        return (
            f"supplied {supplied:.6g} J, stored {stored:.6g} J, dissipated {dissipated:.6g} J; "
            f"balance error {self.error:.1e}"
        ) + (f"; created by coupling {sum(self.coupling.values()):.3g} J" if self.coupling else "")


def balance(
    program: Program, energies: list[float], switching: float, largest: float, coupling: dict[str, float]
) -> EnergyBalance:
    """Sort the runtime's energies into accounts."""
    supplied = dict(zip(program.powers[: program.supplies], energies, strict=False))
    dissipated = dict(zip(program.powers[program.supplies :], energies[program.supplies :], strict=False))
    stores = energies[len(program.powers) :]
    before, after = stores[: len(program.stores)], stores[len(program.stores) :]
    scale = max(largest, sum(map(abs, supplied.values())), sum(map(abs, before)), sum(map(abs, after)), LEAST_SCALE)
    if abs(switching) > _ROUNDING * scale:
        supplied[JUMPS] = switching
    gains = dict(zip(program.stores, map(operator.sub, after, before), strict=True))
    return EnergyBalance(supplied, gains, dissipated, scale, dict(coupling))
