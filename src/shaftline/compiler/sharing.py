"""Finds the work that the stages which run at every point need not repeat."""

from collections.abc import Collection, Mapping

import casadi

from .nodes import FORMATS, HELD, LOAD, MOVING, RECALL, REFRESH, SEARCH, Nodes

EVERY_POINT = ("terms", "limits", "rates", "corner_gaps")
"""They run in this order. A model with no corners lacks the last."""

_SLOW_CALLS = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sl_pow")
_SLOW_CALL_COST = 20
_COSTS = {op: _SLOW_CALL_COST for op, text in FORMATS.items() if text.startswith(_SLOW_CALLS)}
_COSTS |= {casadi.OP_DIV: 4, casadi.OP_SQRT: 4, SEARCH: 6, LOAD: 3}
"""The rough cost of each operation that takes longer than an addition, in additions."""
_WORTH_REMEMBERING = _SLOW_CALL_COST
"""Work is remembered only if it costs at least one slow call, since each look at its key takes time too."""
_LARGEST_MEMORY = 1000
"""In operations, as what is remembered together is computed by one function."""


def once_a_point(nodes: Nodes, computed: Mapping[str, set[int]]) -> set[int]:
    """Find the nodes that several stages need, given those that each one computes.

    `limits` counts as several stages, since it is repeated where a limit follows the load. Only a model with contacts
    has `terms`, and only for such a model does the runtime call `common`.
    """
    terms, limits, rates, gaps = (computed.get(name, set()) for name in EVERY_POINT)
    shared = limits | (terms & (rates | gaps))
    return {node for node in shared if nodes.pace[node] == MOVING and nodes.ops[node] not in (REFRESH, RECALL)}


def memories(nodes: Nodes, computed: Collection[int], states: int) -> dict[int, set[int]]:
    """Return the nodes that change between events only with one key, by that key, where the key often stays as it was.

    A key is the row of a table; a state whose rate changes only at events, and so is often zero; or the time, which
    the last two stages of a step share.
    """
    pace, rates = nodes.pace, nodes.results["rates"][:states]
    resting = {"t", *(f"x[{i}]" for i, rate in enumerate(rates) if pace[rate] <= HELD)}
    key_of = {node: node for node, text in nodes.text.items() if text in resting}
    members: dict[int, set[int]] = {}
    for node in sorted(computed):
        if nodes.ops[node] != SEARCH and key_of.keys().isdisjoint(nodes.args[node]):
            continue
        key, *others = {key_of.get(arg) for arg in nodes.args[node] if pace[arg] > HELD}
        if key is not None and not others:
            key_of[node] = key
            members.setdefault(key, set()).add(node)
        elif nodes.ops[node] == SEARCH:
            key_of[node] = node
    return {
        key: found
        for key, found in members.items()
        if len(found) <= _LARGEST_MEMORY and sum(_COSTS.get(nodes.ops[n], 1) for n in found) >= _WORTH_REMEMBERING
    }
