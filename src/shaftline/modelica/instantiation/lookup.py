"""Looks up names, and flattens inheritance. This follows chapters 5 and 7 of the Modelica specification."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from shaftline.model.errors import nearest
from shaftline.modelica.builtin import FORMER_NAMES
from shaftline.modelica.places import Place, is_builtin, refusal
from shaftline.modelica.syntax import tree

from . import terms
from .library import Definition, Library
from .limits import DECLARATION_WORK, MAX_LEVELS, Budget, Fault, Located, unsupported
from .modifiers import Layer, check_final, is_same_text, layer_of, layers_for, renamed
from .restrictions import check_base, check_class_extends, check_name, check_prefixes
from .scopes import Body, Class, Member, Resolved, Scope, Site, Stage

_PREDEFINED = {
    str(type): type
    for type in (terms.REAL, terms.INTEGER, terms.BOOLEAN, terms.STRING, terms.STATE_SELECT, terms.ASSERTION_LEVEL)
}
_OWN_FRICTION = "classes that extend PartialFriction. Build on Clutch, Brake, BearingFriction or SupportFriction"
_UNSUPPORTED_CLASSES = {
    "Modelica.Mechanics.MultiBody": "the MultiBody library",
    "Modelica.Fluid": "the Fluid library",
    "Modelica.Clocked": "clocks",
    "Modelica.Mechanics.Rotational.Interfaces.PartialFriction": _OWN_FRICTION,
    "Modelica.Mechanics.Translational.Interfaces.PartialFriction": _OWN_FRICTION,
}
_UNSUPPORTED_NAMES = {"Clock": "clocks", "ExternalObject": "external objects", "Complex": "Complex numbers"}
_LIBRARY_ADVICE = "Give the folder of {} with --library, or with `library` in Python or in a scenario"
_SHARED_PREFIXES = frozenset(["input", "output", "flow", "stream", "partial", "expandable", "operator"])
"""What a short class takes from its base."""


@contextmanager
def answering(member: Member, question: object) -> Iterator[None]:
    """Notice if something about a member is needed to work out that very thing."""
    if question in member.pending:
        raise refusal(member.place, "its definition depends on itself", member.path)
    member.pending.add(question)
    try:
        yield
    finally:
        member.pending.discard(question)


class Lookup:
    """Finds the classes and components that names mean."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.budget = Budget()
        self._top = {name: Class(name, None, primitive=type) for name, type in _PREDEFINED.items()}
        self._resolving: list[Class] = []

    def top_class(self, name: str) -> Class | None:
        """The top-level class or predefined type of that name."""
        if name not in self._top and (definition := self.library.top(name)):
            self._top[name] = Class(name, definition)
        return self._top.get(name)

    def find_first(self, name: str, scope: Scope | None, *, is_base: bool = False) -> Member | Class | None:
        """Look up the first part of a name. That of a base class is not looked for among inherited members."""
        start = scope
        while scope is not None:
            if name in (scope.local if is_base and scope is start else scope.visible):
                member = scope.body.members.get(name) or scope.visible[name]
                if scope is not start and isinstance(member.syntax, tree.Component):
                    self.require_constant(member)
                return member
            if start and (imported := self._imported(name, scope, is_builtin(start.definition.syntax.place))):
                return imported
            if "encapsulated" in scope.definition.syntax.prefixes:
                return self._top[name] if name in _PREDEFINED else None
            scope = scope.enclosing
        return self.top_class(name)

    def require_constant(self, member: Member) -> None:
        """Refuse a component that is reached through a class, unless it is a constant."""
        if "constant" not in member.prefixes:
            raise Fault(
                f"{member.name} belongs to {member.scope.definition.name}, whose constants alone can be used here"
            )

    def _imported(self, name: str, scope: Scope, is_for_builtin: bool) -> Member | Class | None:
        texts = scope.definition.texts
        for text in texts if is_for_builtin else reversed(texts):
            found = []
            for alias in (name, ""):
                for clause in text.imports:
                    if clause.alias == alias:
                        with Located(clause.place, ".".join(clause.path)):
                            found += self._import(clause, name)
                if len(set(found)) > 1:
                    raise Fault(f"{name} is imported more than once in {scope.definition.name}")
                if found:
                    return found[0]
        return None

    def _import(self, clause: tree.Import, name: str) -> list[Member | Class]:
        if clause.alias:
            return [self.find_path(("", *clause.path), None)]
        package = self.as_class(self.find_path(("", *clause.path), None))
        if type := self.resolve(package).primitive:
            return [self.member_of(package, name)] if name in type.literals else []
        member = self.contents(package).scopes[0].visible.get(name)
        return [self.member_of(package, name)] if member and not member.is_protected else []

    def find_start(self, parts: Sequence[str], scope: Scope | None, is_base: bool = False) -> Member | Class:
        """Look up the first part of a name, or the second if the name starts with a dot."""
        name = parts[0] or parts[1]
        found = self.find_first(name, scope if parts[0] else None, is_base=is_base)
        if found is not None:
            return found
        if name in _UNSUPPORTED_NAMES:
            raise unsupported(_UNSUPPORTED_NAMES[name])
        known = list(_PREDEFINED)
        while scope is not None:
            known = [*scope.visible, *known]
            scope = scope.enclosing
        hint = nearest(name, [*known, *self.library.top_names()])
        if not hint.startswith("Did") or hint == f"Did you mean '{name}'?":
            is_dotted = len(parts) > 1 and name[0].isupper()
            hint = f"Is it a library? {_LIBRARY_ADVICE.format(name)}" if is_dotted else ""
        raise Fault(f"{name} is not declared. {hint}".removesuffix(". "))

    def find_path(self, parts: Sequence[str], scope: Scope | None, is_base: bool = False) -> Member | Class:
        """Look up a dotted name, all of whose parts but the last are classes."""
        found = self.find_start(parts, scope, is_base)
        for name in parts[1 if parts[0] else 2 :]:
            found = self.member_of(self.as_class(found), name)
        return found

    def find_class(self, name: tree.Name, scope: Scope | None, is_base: bool = False) -> Class:
        """Look up the name of a class."""
        with Located(name.place, str(name)):
            found = self.as_class(self.find_path(name.parts, scope, is_base))
            if found.literal:
                raise Fault("it is a value of an enumeration, but a class is needed here")
            return found

    def member_of(self, holder: Class, name: str) -> Member | Class:
        """A class or constant within a class, or a value of an enumeration."""
        if what := _UNSUPPORTED_CLASSES.get(f"{holder.name}.{name}"):
            raise unsupported(what)
        if type := self.resolve(holder).primitive:
            name = FORMER_NAMES.get(str(type), {}).get(name, name)
            if name not in type.literals or holder.literal:
                raise Fault(f"{holder.name} has no value {name}. {nearest(name, type.literals)}")
            return Class(
                f"{holder.name}.{name}", None, primitive=type, literal=terms.Term(type, type.literals.index(name) + 1)
            )
        contents = self.contents(holder)
        scope = contents.scopes[0]
        member = contents.member(name)
        if member is None:
            hint = nearest(name, scope.visible)
            if scope.definition.is_only_builtin and scope.definition.syntax.kind == "package":
                advice = _LIBRARY_ADVICE.format("the Modelica Standard Library")
                guess = f". {hint}" if hint.startswith("Did") else ""
                raise Fault(f"{holder.name}.{name} is not built in. {advice}{guess}")
            raise Fault(f"{holder.name} has no element {name}. {hint}")
        if member.is_protected:
            raise Fault(f"{name} is protected in {holder.name}")
        if isinstance(member.syntax, tree.Component):
            self.require_constant(member)
        return member

    def inner_of(self, member: Member) -> Member | None:
        """The `inner` element that an `outer` one stands for."""
        body = member.scope.body.site.parent
        while body is not None:
            found = body.members.get(member.name)
            if found is not None and "inner" in found.prefixes:
                return found
            body = body.site.parent
        return None

    def as_class(self, found: Member | Class) -> Class:
        """The class that a member is, with its redeclarations and modifiers."""
        if isinstance(found, Class):
            return found
        if isinstance(found.syntax, tree.Component):
            raise Fault(f"{found.name} is a component, but a class is needed here")
        if "outer" in found.prefixes and (inner := self.inner_of(found)):
            return self.as_class(inner)
        if found.found_class is None:
            with answering(found, "class"):
                found.found_class = self._redeclared_class(
                    found, [each for each in found.layers if not each.is_implied]
                )
        return found.found_class

    def _redeclared_class(self, member: Member, layers: list[Layer]) -> Class:
        original = member.scope.definition.child(member.name)
        for layer in layers:
            if layer.binding or isinstance(layer.replacement, tree.Component):
                raise refusal(layer.place, "it is a class, so only a class can replace it", member.path)
        syntax, scope, outer, inner = self.redeclared(original.syntax, member.scope, layers, member.path)
        assert isinstance(syntax, tree.Class)
        check_final([*outer, Layer(syntax.place, is_final="final" in syntax.prefixes)], member.path)
        definition = original if syntax is original.syntax else scope.definition.local(syntax)
        found = Class(definition.name, definition, scope, None, outer, inner)
        if syntax.form == "extends" and definition is not original:
            position = next(index for index, layer in enumerate(layers) if layer.replacement)
            found.replaced, found.inner_layers = self._redeclared_class(member, layers[position + 1 :]), []
        elif definition is not original and original.syntax.constraint:
            self.check_constraint(found, original.syntax.constraint.type, member.scope, syntax.place)
            self.check_later_constraints(found, layers, syntax.place)
        return found

    def redeclared(
        self, original: tree.Component | tree.Class, scope: Scope, layers: list[Layer], name: str
    ) -> tuple[tree.Component | tree.Class, Scope, list[Layer], list[Layer]]:
        """Find the declaration that holds. Give its scope, and the layers outside and inside its own modifiers."""
        current = original
        outer: list[Layer] = []
        inner = self._constraining_layers(original, scope)
        for position in reversed(range(len(layers))):
            layer = layers[position]
            if layer.replacement is None:
                outer.insert(0, layer)
                continue
            if "final" in current.prefixes or any(each.is_final for each in outer):
                raise refusal(layer.place, "it is final, so it cannot be redeclared", name)
            if "replaceable" not in current.prefixes and not self._keeps_type(current, scope, layer):
                raise refusal(layer.place, f"it is not replaceable ({current.place})", name)
            if layer.replacement.prefixes & {"protected"} > current.prefixes & {"protected"}:
                raise refusal(layer.place, "it is public, so it cannot be redeclared as protected", name)
            if current is original and original.constraint is None:
                inner = self._own_layers(original, scope)
            current, scope = layer.replacement, layer.scope
            inner = self._constraining_layers(current, scope) + outer + inner
            outer = [replace(layer, replacement=None, is_final=False)]
        return current, scope, outer, inner

    def _keeps_type(self, current: tree.Component | tree.Class, scope: Scope, layer: Layer) -> bool:
        if not isinstance(current, tree.Component) or not isinstance(layer.replacement, tree.Component):
            return False
        old = self.resolve(self.find_class(current.type, scope))
        new = self.resolve(self.find_class(layer.replacement.type, layer.scope))
        return old.base.definition is new.base.definition and old.primitive == new.primitive

    def _constraining_layers(self, syntax: tree.Component | tree.Class, scope: Scope) -> list[Layer]:
        return [layer_of(syntax.constraint.modification, scope, syntax.place)] if syntax.constraint else []

    def _own_layers(self, syntax: tree.Component | tree.Class, scope: Scope) -> list[Layer]:
        if isinstance(syntax, tree.Component):
            return [layer_of(syntax.modification, scope, syntax.place)]
        base = syntax.elements[0] if syntax.form == "short" else None
        return [layer_of(base.modification, scope, syntax.place)] if isinstance(base, tree.Extends) else []

    def check_later_constraints(self, found: Class, layers: list[Layer], place: Place) -> None:
        """Check a replacement against the `constrainedby` clauses of all redeclarations."""
        for layer in layers:
            if layer.replacement and layer.replacement.constraint:
                self.check_constraint(found, layer.replacement.constraint.type, layer.scope, place)

    def check_constraint(self, found: Class, constraint: tree.Name, scope: Scope, place: Place) -> None:
        """Refuse a replacement that lacks a public component of the class that constrains it."""
        wanted = self.find_class(constraint, scope)
        new, old = self.resolve(found).primitive, self.resolve(wanted).primitive
        if new != old and not (new and old and new.literals and old.name == "enumeration" and not old.literals):
            raise refusal(place, f"it cannot stand for {wanted.name}, which is of another type", found.name)
        if new is None:
            members = self.contents(found).members
            for member in self.contents(wanted).components:
                if not member.is_protected and (member.name not in members or members[member.name].is_protected):
                    raise refusal(place, f"it cannot stand for {wanted.name}, since it lacks {member.name}", found.name)

    def resolve(self, found: Class) -> Resolved:
        """Follow a class's short definitions."""
        if found.resolved is None:
            if found in self._resolving or len(self._resolving) > MAX_LEVELS:
                raise Fault(f"{found.name} is defined by itself, or through more than {MAX_LEVELS} other classes")
            self._resolving.append(found)
            try:
                found.resolved = self._resolved(found)
            finally:
                self._resolving.pop()
        return found.resolved

    def _resolved(self, found: Class) -> Resolved:
        if found.definition is None:
            return Resolved((found.name,), "type", frozenset(), [], found, found.primitive)
        syntax = found.definition.syntax
        prefixes = syntax.prefixes & _SHARED_PREFIXES
        if syntax.form == "der":
            raise refusal(syntax.place, str(unsupported("functions that are defined by der()")), found.name)
        bases = [element for element in syntax.elements if isinstance(element, tree.Extends)]
        is_long_type = syntax.form == "long" and syntax.kind in ("type", "connector")
        for clause in bases if syntax.form == "short" or is_long_type else []:
            scope = found.enclosing
            if is_long_type:
                placeholder = Resolved((found.name,), syntax.kind, prefixes, [], found, None)
                scope = Scope(Body(Site(found.name, syntax.place), placeholder), found.definition, found.enclosing)
                self._declare_locals(scope, [])
            with Located(clause.place, found.name):
                base = self.resolve(self.find_class(clause.type, scope))
                if is_long_type and base.primitive is None:
                    continue
                if any(isinstance(element, tree.Component) for element in syntax.elements) or syntax.sections:
                    raise Fault(f"a class that extends {base.primitive} can have no components or equations")
                for other in (self.find_class(each.type, scope) for each in bases if each is not clause):
                    if self.resolve(other).primitive or self.contents(other).components:
                        raise Fault(f"a class that extends {base.primitive} cannot extend {other.name} too")
                check_base(syntax.kind, base)
            layers = [*found.outer_layers, layer_of(clause.modification, scope, clause.place), *found.inner_layers]
            stages = [Stage(syntax.dimensions, scope, layers), *base.stages]
            kind = base.kind if syntax.kind == "class" else syntax.kind
            names = (found.name, *base.names)
            absolute = getattr(syntax.annotations.get("absoluteValue"), "value", None)
            is_difference = absolute.value is False if isinstance(absolute, tree.Literal) else base.is_difference
            return Resolved(names, kind, prefixes | base.prefixes, stages, base.base, base.primitive, is_difference)
        type = terms.Type("enumeration", syntax.literals, found.name) if syntax.form == "enumeration" else None
        stages = [Stage((), None, found.outer_layers + found.inner_layers)]
        return Resolved((found.name,), syntax.kind, prefixes, stages, found, type)

    def contents(self, found: Class) -> Body:
        """The members of a class that is used as a package."""
        if found.contents is None:
            resolved = self.resolve(found)
            assert found.definition is not None
            # It is kept before it is filled, since a package may extend a class that lies within itself.
            around = found.enclosing.body if found.enclosing else None
            found.contents = Body(Site(found.name, found.definition.syntax.place, around), resolved)
            try:
                self.fill(found.contents, [layer for stage in resolved.stages for layer in stage.layers])
            except BaseException:
                found.contents = None
                raise
        return found.contents

    def fill(self, body: Body, layers: list[Layer]) -> None:
        """Give a body the members and sections of its class and of that one's bases."""
        body.base_names += body.resolved.names[1:]
        scope = self._include(body, body.resolved.base, layers, (), False)
        _check_modified_names(layers, scope, body.site.path)

    def _declare_locals(self, scope: Scope, layers: list[Layer]) -> Layer:
        """Make the members that a scope's own text declares. Its redeclarations become a layer for its bases."""
        definition = scope.definition
        redeclarations = Layer(definition.syntax.place)
        for name in definition.stored_names:
            scope.local[name] = Member(name, None, scope, layers_for(name, layers))
        for element in definition.elements:
            if isinstance(element, tree.Extends):
                continue
            check_name(element)
            if isinstance(element, tree.Component):
                check_prefixes(element, definition.syntax.kind)
            if "redeclare" in element.prefixes or (isinstance(element, tree.Class) and element.form == "extends"):
                redeclarations.children[element.name] = Layer(element.place, replacement=element, scope=scope)
            else:
                is_protected = "protected" in element.prefixes
                own = layers_for(element.name, layers)
                scope.local[element.name] = Member(element.name, element, scope, own, is_protected)
        scope.visible.update(scope.local)
        self.budget.spend(DECLARATION_WORK + len(scope.local))
        return redeclarations

    def _include(
        self, body: Body, found: Class, layers: list[Layer], heirs: tuple[Definition, ...], is_protected: bool
    ) -> Scope:
        definition = found.definition
        assert definition is not None
        if definition in heirs or len(heirs) > MAX_LEVELS:
            raise Fault(f"it extends itself, or more than {MAX_LEVELS} levels of classes")
        scope = Scope(body, definition, found.enclosing)
        is_repeated = definition in body.definitions
        body.definitions.add(definition)
        body.scopes.append(scope)
        former = FORMER_NAMES.get(definition.name, {}) if is_builtin(definition.syntax.place) else {}
        former = {old: new for old, new in former.items() if not any(old in each.local for each in body.scopes)}
        layers = [renamed(layer, former) for layer in layers] if former else layers
        redeclarations = self._declare_locals(scope, layers)
        inherited: set[str] = set()
        for element in definition.elements:
            if not isinstance(element, tree.Extends):
                if element.name in scope.local:
                    _add_member(body, scope.local[element.name], is_protected)
                continue
            with Located(element.place, definition.name):
                base = self._base_of(found, element, scope)
                own = [layer_of(element.modification, scope, element.place)]
                own += [layer for stage in base.stages for layer in stage.layers]
                body.base_names += base.names
                first = len(body.scopes)
                is_hidden = is_protected or element.is_protected
                passed = [*layers, redeclarations, *own]
                base_scope = self._include(body, base.base, passed, (*heirs, definition), is_hidden)
                _check_modified_names(own, base_scope, body.site.path)
                _remove(element.removals, body.scopes[first:])
            inherited.update(base_scope.visible)
            scope.visible = base_scope.visible | scope.visible
        for name in definition.stored_names:
            body.members.setdefault(name, scope.local[name])
        for name, layer in redeclarations.children.items():
            if name not in inherited:
                raise refusal(layer.place, f"{definition.name} inherits nothing of this name to redeclare", name)
            check_class_extends(layer.replacement, body.scopes[body.scopes.index(scope) + 1 :])
        scope.visible |= {old: scope.visible[new] for old, new in former.items()}
        if not is_repeated:
            body.sections += [(section, scope) for section in definition.syntax.sections]
        return scope

    def _base_of(self, found: Class, clause: tree.Extends, scope: Scope) -> Resolved:
        syntax = scope.definition.syntax
        if syntax.form == "extends" and clause is syntax.elements[0]:
            if found.replaced is None:
                raise Fault("it has no inherited class of its name to extend")
            base = self.resolve(found.replaced)
        else:
            base = self.resolve(self.find_class(clause.type, scope, is_base=True))
        if base.primitive or any(stage.dimensions for stage in base.stages):
            raise Fault(f"a {syntax.kind} cannot extend {base.names[0]}, which is a predefined type or an array")
        if base.base.definition and base.base.definition.elements:
            check_base(syntax.kind, base)
        return base


def _add_member(body: Body, member: Member, is_protected: bool) -> None:
    """Two declarations of one name must be the same."""
    member.is_protected |= is_protected
    present = body.members.setdefault(member.name, member)
    if present is member:
        return
    if not (is_same_text(present.syntax, member.syntax) and is_same_text(present.layers, member.layers)):
        cause = f"it is declared twice, and differently. The other declaration is in {present.place}"
        raise refusal(member.place, cause, member.path)


def _check_modified_names(layers: list[Layer], scope: Scope, path: str) -> None:
    for layer in layers:
        for name, child in layer.children.items():
            if name not in scope.visible:
                cause = f"{scope.definition.name} has no element {name} to modify. {nearest(name, scope.visible)}"
                raise refusal(child.place, cause, f"{path}.{name}" if path else name)


def _remove(removals: list[str | tree.Connect], scopes: list[Scope]) -> None:
    """Apply the `break` items of an extends clause to the scopes that it brings in."""
    for removal in removals:
        if isinstance(removal, tree.Connect):
            raise unsupported("'break connect'")
        member = scopes[0].visible.get(removal)
        if member is None or not isinstance(member.syntax, tree.Component):
            raise Fault(f"{scopes[0].definition.name} has no component {removal} to leave out")
        member.is_present = False
