"""The equations of signals that read a variable by its name, and not through a connection."""

from shaftline.model import Map, ModelError, Output, Table
from shaftline.model.errors import join, nearest
from shaftline.model.expr import Equation, Expr, Symbol, Value

from .flat import FlatModel


def read_by_name(flat: FlatModel) -> None:
    """Add the equation of each `Reads` statement. A name counts from the system that holds the reader."""
    if not flat.reads:
        return
    known: dict[str, Expr] = {join(path, contact.name, "mode"): contact.mode for contact, path in flat.contacts}
    known |= {name: symbol for symbol, name in flat.names.items() if not isinstance(symbol.declaration, Table | Map)}
    for reads, path in flat.reads:
        system = path.rpartition(".")[0]
        name, key = join(system, reads.name), join(path, reads.key)
        if name not in known:
            prefix = f"{system}." if system else ""
            nearby = (other.removeprefix(prefix) for other in known if other.startswith(prefix) and ":" not in other)
            advice = nearest(reads.name, nearby)
            if reads.name.startswith("energy."):
                advice = "The energy balance only observes the model, so no equation can read it."
            raise ModelError(f"there is no variable '{reads.name}' in the system around this block. {advice}", key)
        source = known[name]
        if source is reads.variable:
            raise ModelError("a block cannot read its own output", key)
        if isinstance(source, Symbol) and source not in flat.values and source not in flat.derived:
            flat.readings.append([reads.variable, source])
        flat.equations.append((Equation(reads.variable, as_sent(name, source, flat)), path))


def as_sent(name: str, source: Expr, flat: FlatModel) -> Value:
    """Return what the receivers of an output get, so that a loop which is opened there is open for its readers too."""
    if not (
        flat.probes and flat.is_probed(name) and isinstance(source, Symbol) and isinstance(source.declaration, Output)
    ):
        return source
    if name not in flat.probes.placed:
        return flat.probes.insert(name, source)
    passed = flat.probes.placed[name].passed
    return next(symbol for symbol, other in flat.names.items() if other == passed)
