"""What the other packages of shaftline may read of a component.

A component's attribute names belong to its ports, parameters and variables, so it keeps its own data under private
names. These functions are the way to that data from outside this package. They are not part of the public API.

A subclass, in any package, may also override `_assemble`, `_default`, `_set_value` and `_set_start`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from .arrays import ArrayOf, element_name, indices
from .component import Component
from .component import declared as declared
from .component import restoring as restoring
from .declarations import Declaration
from .errors import join
from .external import External
from .parameters import Parameter, Table
from .system import End, System

_T = TypeVar("_T")


def declarations_of(component: Component | type[Component]) -> Mapping[str, Declaration]:
    """Return the declarations of all ports, parameters and variables, by name."""
    return component._declarations


def outlined(kind: type[Component]) -> dict[str, Declaration]:
    """Return a type's declarations, with each array as its element under a name such as "u[nin]"."""
    members = kind._declarations.items()
    return dict((each.outline, each.element) if isinstance(each, ArrayOf) else (name, each) for name, each in members)


def add_declarations(component: Component, members: Mapping[str, Declaration]) -> None:
    """Give one component members that its class does not declare. Each parameter gets its default."""
    for name, member in members.items():
        member.name = name
    vars(component)["_declarations"] = {**component._declarations, **members}
    for name, member in members.items():
        if isinstance(member, Parameter):
            component._store(member, member.default)
            component._defaulted.add(name)


def values_of(component: Component) -> Mapping[str, Any]:
    """Return the value of every parameter and option. One that follows from others is an expression."""
    return component._values


def starts_of(component: Component) -> Mapping[str, Any]:
    """Return the start values that were given, by the name of the variable."""
    return component._starts


def is_default(component: Component, name: str) -> bool:
    """Tell whether a parameter has its default, because no value was given for it."""
    return name in component._defaulted


def own_attributes_of(component: Component) -> dict[str, Any]:
    """Return what a subclass has stored on a component, beside its declarations and what every component keeps."""
    usual = {*vars(System()), *vars(System), *vars(Component), *component._declarations}
    return {name: value for name, value in vars(component).items() if name.startswith("_") and name not in usual}


def caveats_of(component: Component) -> Sequence[str]:
    """Return what the component's values rest on, where every result and FMU has to say so."""
    return component._caveats


def set_caveats(component: Component, caveats: Iterable[str]) -> None:
    """Say what the component's values rest on."""
    component._caveats = tuple(caveats)


def table_caveats_of(component: Component) -> Mapping[str, str]:
    """Return the caveats that came with tables from files, by the name of the parameter."""
    return component._doubts


def places_of(component: Component | type[Component]) -> Mapping[str, str] | None:
    """Return where a component (under "") and its members stand in the text that it was read from, if it was."""
    return component._places


def state_ports(component: Component, names: Iterable[str]) -> None:
    """Say which of a component's ports equations determine."""
    component._stated_ports = frozenset(names)


def experiment_of(component: Component) -> Mapping[str, float]:
    """Return the settings of a run that came with a model, as from the `experiment` annotation of Modelica."""
    return getattr(component, "_experiment", {})  # Whatever is no component is refused later, in better words.


def is_whole(declaration: object) -> bool:
    """Tell whether a variable takes only whole numbers, as a Boolean or an Integer of Modelica does."""
    return bool(getattr(getattr(declaration, "_start_rule", None), "is_whole", False))


def is_rebindable(component: Component, name: str) -> bool:
    """Tell whether a parameter that follows from others can be given a value of its own for one run."""
    return name in component._rebindable


def is_dispensable(component: Component, name: str) -> bool:
    """Tell whether a variable may be left out, if it only shows a derivative that the model cannot give."""
    return name in component._dispensable


def stated_ports_of(component: Component) -> frozenset[str]:
    """Return the ports that equations determine, in the place of a connection."""
    return component._stated_ports


def control_loops_of(component: Component | None) -> Sequence[Any]:
    """Return the loops that a controller declares for the tuner. Any other component has none."""
    return () if component is None else component._loops


def children_of(component: Component) -> Mapping[str, Component]:
    """Return the parts of a system by name. Any other component has none."""
    return component._children if isinstance(component, System) else {}


def adopt(system: System, name: str, part: Component) -> None:
    """Add a part under a name that another language allows, such as one in quotes. It must hold no dot."""
    system._adopt(name, part)


def all_parts(component: Component, path: str = "") -> Iterator[tuple[str, Component]]:
    """Yield the component, and then its parts at any depth, each with its dotted name."""
    yield path, component
    for name, child in children_of(component).items():
        yield from all_parts(child, join(path, name))


def split_at_part(component: Component, name: str) -> tuple[str, Component, str]:
    """Follow a dotted name through the parts. Return the last part's path, that part, and the rest of the name."""
    path = ""
    while "." in name and (first := name.partition(".")[0]) in children_of(component):
        path, component, name = join(path, first), children_of(component)[first], name.partition(".")[2]
    return path, component, name


def with_elements(component: Component, names: Iterable[str]) -> list[str]:
    """Return some dotted names, with that of each array replaced by the names of its elements."""
    found = []
    for name in names:
        path, part, rest = split_at_part(component, str(name))
        if rest in part._shapes:
            found += [join(path, element_name(rest, index)) for index in indices(part._shapes[rest])]
        else:
            found.append(name)
    return found


def connections_of(system: System) -> Sequence[tuple[End, ...]]:
    """Return the connections of a system, in the order in which they were made."""
    return system._connections


def domain_of(system: System, end: End) -> str:
    """Return the physical domain of one end of a connection, or "signal"."""
    return system._kind(end)


def parent_of(component: Component) -> System | None:
    """Return the system that a component is part of."""
    return component._parent


def name_of(component: Component) -> str:
    """Return the name under which a component was added to its system, or "" if it is part of none."""
    return component._parent._names[id(component)] if component._parent else ""


def root_of(component: Component) -> tuple[Component, str]:
    """Return the outermost system around a component, and the component's dotted name in it."""
    path = ""
    while component._parent is not None:
        component, path = component._parent, join(name_of(component), path)
    return component, path


def connected_ports(component: Component) -> list[str]:
    """Return the names of the ports that the component's system has connected."""
    return component._parent._connected(name_of(component)) if component._parent else []


def set_own_value(component: Component, name: str, value: Any) -> None:
    """Set a parameter of the component itself. Unlike `set`, this takes no dot in the name for a path."""
    component._set_value(name, value)


def store_unchecked(component: Component, name: str, value: Any, *, is_start: bool = False) -> None:
    """Put a value that is in SI already in the place of a parameter or a start value."""
    (component._starts if is_start else component._values)[name] = value
    component._touch()


def kept_build(component: Component) -> Any:
    """Return what `keep_build` was given, or None if the component or a part of it has changed since."""
    revision, model = component._built
    return model if revision == component._revision else None


def keep_build(component: Component, model: _T) -> _T:
    """Keep the model that was built from a component, and return it."""
    component._built = (component._revision, model)
    return model


def master_of(external: External) -> Callable[[Any], None]:
    """Return the function that runs a simulation with this external component in it."""
    return external._master()


def internal_signals_of(external: External) -> dict[str, str]:
    """Return the units, by name, of the signals inside an external component that can be recorded."""
    return external._internals()


def identity_of(external: External) -> object:
    """Return plain data that changes whenever what computes an external component does, such as the bytes of an FMU."""
    return external._identity()


def table_rows(value: Any) -> tuple[tuple[Any, Any], ...]:
    """Return what was given for a `Table` as rows of two cells, which are not yet converted or checked."""
    return Table._rows(value)
