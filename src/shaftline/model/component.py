"""The base class of everything that can be put into a system."""

from __future__ import annotations

import contextlib
import copy
import inspect
import itertools
import keyword
import re
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

from . import presentation
from .arrays import ArrayOf, ParameterArray, Shape, array_name, lay_out, spread
from .declarations import Declaration, Quantity
from .errors import ModelError, join, nearest
from .expr import Expr, Symbol
from .icon import Icon
from .parameters import REQUIRED, DoubtfulRows, Option, Parameter, Setting, symbolic
from .statements import Equations

if TYPE_CHECKING:
    from .system import System

_D = TypeVar("_D", bound=Declaration)
_revisions = itertools.count()
RESERVED = {"start", "set", "equations", "build", "add", "connect", "replace", "type"}
"""The names of methods, and the keys that a scenario gives a meaning of its own."""
_CHANGEABLE = ("_values", "_starts", "_defaulted", "_doubts", "_declarations", "_shapes")
"""What `set` may change in a component."""


@contextlib.contextmanager
def symbolic_parameters() -> Iterator[None]:
    """Let parameters read as symbols."""
    token = symbolic.set(True)
    try:
        yield
    finally:
        symbolic.reset(token)


def start_parameter(variable: Declaration) -> Parameter:
    """What a start value of the variable has to be."""
    return getattr(variable, "_start_rule", None) or Parameter(variable.unit, "start value")


def declared(component: Component | type[Component], kind: type[_D]) -> dict[str, _D]:
    """Return the declarations of one kind by name. A component has those of its arrays' elements too."""
    return {name: member for name, member in component._declarations.items() if isinstance(member, kind)}


@contextlib.contextmanager
def restoring(component: Component, *, only_on_error: bool = False) -> Iterator[None]:
    """Give a component its parameters and start values back when the block ends."""
    kept = {name: copy.copy(getattr(component, name)) for name in _CHANGEABLE}
    has_failed = True
    try:
        yield
        has_failed = False
    finally:
        if has_failed or not only_on_error:
            vars(component).update(kept)
            component._touch()


@dataclass_transform(kw_only_default=True, eq_default=False)
class _Declarative:
    """Lets editors and type checkers read a subclass's annotated parameters as its keyword arguments."""


class Component(_Declarative):
    """A part with ports, parameters, variables and equations. Subclass it, declare those, and write `equations`.

    For its look in schematics, a subclass may say `icon=` after its base class, with an `Icon` or another part's class.

    Args:
        start: Start values by the name of the variable, such as {"w": "1500 rpm"}.
        **values: The parameters by name, as SI numbers, texts such as "2000 rpm", or pint quantities.

    Raises:
        ModelError: A parameter is unknown or missing, has the wrong unit, or is out of its bounds.

    Example:
        >>> import shaftline as sl
        >>> class Fan(sl.Component):
        ...     flange = sl.Flange()
        ...     k = sl.Parameter("N*m*s^2", "drag over the square of the speed", at_least=0)
        ...
        ...     def equations(self):
        ...         w = sl.der(self.flange.phi)
        ...         yield self.flange.tau == self.k * w * abs(w)
        ...         yield sl.dissipates(self.flange.power())
        >>> Fan(k=2e-4)
        Fan(k=0.0002)
    """

    if TYPE_CHECKING:
        start: Mapping[str, Any] | None = None
    else:
        start = property(lambda self: MappingProxyType(self._starts), doc="The start values that were given.")

        def __getattr__(self, name):
            """Find a member that this component has and its class does not, such as the element "x[1]"."""
            if name not in self._declarations:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            return self._declarations[name].__get__(self, type(self))

    _declarations: ClassVar[dict[str, Declaration]] = {}
    _loops: ClassVar[tuple[Any, ...]] = ()
    """The loops of a controller that can be tuned."""
    _built: tuple[int | None, Any] = (None, None)
    """The model that was last built from it, with the revision that it had then."""
    """Those of the class. A component with arrays has its own, which hold their elements too."""
    _arrays: ClassVar[tuple[ArrayOf, ...]] = ()
    _shapes: dict[str, Shape] = {}  # noqa: RUF012 - a component with arrays gets its own
    _caveats: tuple[str, ...] = ()
    """What its values rest on, if every result and FMU has to say so."""
    _places: ClassVar[Mapping[str, str] | None] = None
    """For a component that was read from text: where it (under "") and each member stand. Its equations may determine
    the variables of other components, so they are counted only in the model as a whole."""
    _experiment: Mapping[str, float] = MappingProxyType({})
    """The settings of a run that came with it."""
    _rebindable: ClassVar[frozenset[str]] = frozenset()
    """The parameters and start values that may follow from others, and yet be given values of their own for a run."""
    _dispensable: ClassVar[frozenset[str]] = frozenset()
    """The variables that may be left out, if they only show a derivative that the model cannot give."""
    _stated_ports: frozenset[str] = frozenset()
    """The ports that equations determine, and that so get none of their own while they are not connected."""
    _icon: Icon | type[Component] | None = None
    """Its own icon, or the type whose icon it shows. It is given in the head of the class, where no name can clash."""

    def __init_subclass__(cls, icon: Icon | type[Component] | None = None) -> None:
        if isinstance(icon, Icon) or (isinstance(icon, type) and issubclass(icon, Component)):
            cls._icon = icon
        elif icon is not None:
            raise ModelError("an icon is an sl.Icon, or a class such as rotational.Damper", f"{cls.__name__}.icon")
        members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
        cls._declarations = {name: member for name, member in members.items() if isinstance(member, Declaration)}
        if reserved := sorted(cls._declarations.keys() & RESERVED):
            raise ModelError("this name is reserved, so choose another", f"{cls.__name__}.{reserved[0]}")
        cls._arrays = tuple(declared(cls, ArrayOf).values())
        for array, (name, member) in itertools.product(cls._arrays, cls._declarations.items()):
            if f"[{array.name}]" in member.unit:
                raise ModelError(f"a unit cannot follow the array '{array.name}'", f"{cls.__name__}.{name}")
        defaults = {name: setting.default for name, setting in cls._declared(Setting).items()} | {"start": None}
        names = [name for name in defaults if name.isidentifier() and not keyword.iskeyword(name)]
        keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name]) for name in names]
        cls.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]

    def __init__(self, /, *positional: Any, start: Mapping[str, Any] | None = None, **values: Any) -> None:
        self._values: dict[str, Any] = {}
        self._starts: dict[str, Any] = {}
        self._symbols: dict[str, Symbol] = {}
        self._defaulted: set[str] = set()
        self._doubts: dict[str, str] = {}
        """The caveats that came with its tables, by parameter."""
        self._parent: System | None = None
        self._revision = next(_revisions)
        settings = self._declared(Setting)
        if positional:
            example = f"{type(self).__name__}({next(iter(settings), 'name')}=...)"
            raise ModelError(f"parameters are given by name, as in {example}")
        # An entry of another setting, such as "b[1]", exists only once that setting has been laid out.
        entries = [name for name in values if name not in settings and re.split(r"[.\[]", name)[0] in settings]
        for name, value in values.items():
            if name not in entries:
                self._set_value(name, value)
        self._set_defaults([setting for name, setting in settings.items() if name not in values])
        self._assemble()
        for name in entries:
            self._set_value(name, values[name])
        if start is not None:
            self._set_starts(start)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the built model out of a copy or a pickle, since it holds machine code."""
        return {name: value for name, value in vars(self).items() if name != "_built"}

    def equations(self) -> Equations:
        """State how the component behaves. Here its parameters are symbols, and its options are plain values.

        Returns:
            One equation for each variable, output and physical port, and any other statements. Write it as a generator.
        """
        return ()

    def set(self, name: str, value: Any) -> None:
        """Change a parameter or a start value.

        Args:
            name: A parameter such as "J", or a start value such as "start.w".
            value: An SI number, a text such as "2000 rpm", or a pint quantity.

        Raises:
            ModelError: There is no such name, or the value does not suit it.

        Example:
            >>> from shaftline.components import rotational
            >>> wheel = rotational.Inertia(J=1)
            >>> wheel.set("J", 2.5)
            >>> wheel.J
            2.5
        """
        first, _, rest = name.partition(".")
        if first == "start":
            self._set_starts({rest: value} if rest else value)
        else:
            self._set_value(name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            object.__setattr__(self, name, value)
        else:
            self.set(name, value)

    def __repr__(self) -> str:
        own = ((name, value) for name, value in self._values.items() if name in type(self)._declarations)
        values = ", ".join(f"{name}={value!r}" for name, value in own if not isinstance(value, Expr))
        return f"{type(self).__name__}({values})"

    def _repr_html_(self) -> str:
        return presentation.html("component in a notebook", self)

    @classmethod
    def _declared(cls, kind: type[_D]) -> dict[str, _D]:
        return declared(cls, kind)

    def _set_defaults(self, missing: list[Setting]) -> None:
        """Set the plain defaults, lay out the arrays, and then set the defaults that may follow from both."""
        scalars = [setting for setting in missing if not isinstance(setting, ParameterArray)]
        for setting in scalars:
            if not callable(setting.default):
                self._set_value(setting.name, self._default(setting))
        if self._arrays:
            with symbolic_parameters():
                lay_out(self)
        for setting in scalars:
            if callable(setting.default):
                self._set_value(setting.name, self._default(setting))
        self._defaulted |= {setting.name for setting in missing}

    def _assemble(self) -> None:
        """Finish the component. This runs once the parameters are set, and before the start values are."""

    def _default(self, setting: Setting) -> Any:
        if setting.default is REQUIRED:
            unit = f", in {setting.unit}" if setting.unit not in ("", "1") and "[" not in setting.unit else ""
            raise ModelError(f"{type(self).__name__} needs a value here: the {setting.description}{unit}", setting.name)
        if not callable(setting.default):
            return setting.default
        with symbolic_parameters():
            return setting.default(self)

    def _set_value(self, name: str, value: Any) -> None:
        setting = self._declarations.get(name)
        if not isinstance(setting, Setting):
            advice = self._advice_on_index(name) or nearest(name, declared(self, Setting))
            variable = name.removesuffix("_start")
            if isinstance(self._declarations.get(variable), Quantity) or self._is_array_of_variables(variable):
                advice = f"'{variable}' is a variable: give its start value as 'start.{variable}'."
            elif isinstance(value, Component):
                advice = f"A part comes into a system by add({name!r}, ...), or by replace."
            raise ModelError(f"{type(self).__name__} has no such parameter. {advice}", name)
        if isinstance(setting, Option) and getattr(self, "_children", None):
            raise ModelError("an option of a system can be given only when the system is made", name)
        if self._shapes and (isinstance(setting, Option) or array_name(name) in self._shapes):
            with restoring(self, only_on_error=True):
                self._store(setting, value)
                self._lay_out_again(name)
        else:
            self._store(setting, value)

    def _lay_out_again(self, changed: str) -> None:
        """Bring the arrays up to date, after a change of an option, of an array of parameters or of an element."""
        array, shapes = self._declarations[array_name(changed)], self._shapes
        if isinstance(array, ParameterArray) and array.name != changed:
            self._values[array.name] = array.values_in(self)
            self._defaulted.discard(array.name)
        try:
            with symbolic_parameters():
                lay_out(self)
        except ModelError as error:
            raise ModelError(error.cause if error.key == changed else str(error), changed) from None
        if self._shapes != shapes and getattr(self, "_children", None):
            raise ModelError("the size of a system's array can be given only when the system is made", changed)

    def _is_array_of_variables(self, name: str) -> bool:
        array = self._declarations.get(name)
        return isinstance(array, ArrayOf) and isinstance(array.element, Quantity)

    def _advice_on_index(self, name: str) -> str:
        """Say which elements an array has, if the name is that of one with a wrong index."""
        array, bracket, _ = name.partition("[")
        if not bracket or array not in self._shapes or name in self._declarations:
            return ""
        return f"The indices of '{array}' run {' and '.join(f'from 1 to {size}' for size in self._shapes[array])}."

    def _store(self, setting: Setting, value: Any) -> None:
        name = setting.name
        try:
            self._values[name] = setting.accept(value)
        except ModelError as error:
            raise ModelError(error.cause, name) from None
        self._defaulted.discard(name)
        self._doubts.pop(name, None)
        if isinstance(value, DoubtfulRows):
            self._doubts[name] = value.caveat
        self._touch()

    def _set_starts(self, starts: Any) -> None:
        if not isinstance(starts, Mapping):
            raise ModelError("start values are given by variable name, such as w = '1500 rpm'", "start")
        for name, value in starts.items():
            self._set_start(str(name), value)

    def _set_start(self, name: str, value: Any) -> None:
        if self._is_array_of_variables(name):
            try:
                starts = spread(name, value, self._shapes[name])
            except ModelError as error:
                raise ModelError(error.cause, join("start", name)) from None
            self._set_starts(starts)
            return
        variable = self._declarations.get(name)
        if not isinstance(variable, Quantity):
            advice = self._advice_on_index(name) or nearest(name, declared(self, Quantity))
            raise ModelError(f"{type(self).__name__} has no such variable. {advice}", join("start", name))
        try:
            self._starts[name] = start_parameter(variable).accept(value)
        except ModelError as error:
            raise ModelError(error.cause, join("start", name)) from None
        self._touch()

    def _touch(self) -> None:
        """Mark this component, and the systems around it, as changed."""
        self._revision = next(_revisions)
        if self._parent is not None:
            self._parent._touch()
