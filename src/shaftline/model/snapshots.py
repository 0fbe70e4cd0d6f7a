"""What a component had been given at one moment, which later changes to the component leave as it is."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .component import Component
from .internal import children_of
from .system import End, System


class Snapshot(NamedTuple):
    """A component's values, start values, parts and connections. `defaulted` names the values that nobody gave."""

    component: Component
    values: Mapping[str, Any]
    defaulted: tuple[str, ...]
    starts: Mapping[str, Any]
    parts: Mapping[str, Snapshot]
    connections: tuple[tuple[End, ...], ...]


class Source(NamedTuple):
    """What shaftline made a component from, such as a Modelica text, and the component as it came out."""

    data: tuple[Any, ...]
    as_made: Snapshot


def snapshot(component: Component) -> Snapshot:
    """Record a component and its parts as they are now."""
    parts = {name: snapshot(part) for name, part in children_of(component).items()}
    connections = tuple(component._connections) if isinstance(component, System) else ()
    defaulted = tuple(component._defaulted)
    return Snapshot(component, dict(component._values), defaulted, dict(component._starts), parts, connections)


def set_source(component: Component, *data: Any) -> None:
    """Say what a component has just been made from. The data must be the user's, and the same in every release."""
    vars(component)["_shaftline_source"] = Source(data, snapshot(component))


def source_of(component: Component) -> Source | None:
    """Return what `set_source` was told about a component, if anything."""
    return vars(component).get("_shaftline_source")
