"""Writes the C file of a model: its stages, its tables, and the structure that points to them."""

from typing import Any, NamedTuple

from .graph import SX
from .nodes import array
from .writer import Writer

_HOT = ("rates", "terms", "coupling", "limits", "loop", "delayed", "corner_gaps", "balance", "travel")
"""How the names of the stages begin that run in every step."""
_RARE = ("defaults", "start", "given", "conditions", "stored", "derived", "delay_settings")
"""The stages that run about once in a simulation."""


class Contents(NamedTuple):
    """What goes into the file. It holds nothing else of the translation, whose memory is so free for the writing."""

    inputs: dict[str, SX]
    """The symbols of each array of `sl_point`."""
    stages: dict[str, SX]
    fields: dict[str, Any]
    """The scalar and array members of the C structure."""
    may_be_linear: bool
    """Whether the model has no contact, loop, delay or guard."""


def source_of(contents: Contents) -> str:
    """Write the C."""
    stages, states = dict(contents.stages), contents.fields["states"]
    writer = Writer(contents.inputs, stages)
    fields = contents.fields | {"guard_shapes": writer.held("shapes")}
    del stages["shapes"]
    fields["is_linear"] = contents.may_be_linear and writer.has_linear_rates(states)
    functions = writer.functions([name for name in stages if name.startswith(_HOT)], _RARE, states)
    fields |= {"constants": writer.constants, "scratch": writer.scratch, "cost": writer.cost}
    fields["widest"] = max(stage.numel() for stage in stages.values())
    names = ("prepare", "hold", "common", *stages)
    tables, members = [], [f".{name} = {name}" for name in names if not name[-1].isdigit()]
    for name, value in fields.items():
        if isinstance(value, int):
            members.append(f".{name} = {int(value)}")
            continue
        if isinstance(value, tuple):  # structures, after the name of their C type
            tables.append(array(value[0], name, value[1]))
        else:
            tables.append(array("double" if name == "nominal" else "int", name, value))
        members.append(f".{name} = {name}")
    structure = "static const sl_model model = {\n    " + ",\n    ".join(members) + "\n};"
    entry = "SL_EXPORT const sl_model *shaftline_model(void) { return &model; }"
    return "\n".join(['#include "model.h"', functions, *tables, structure, entry, ""])
