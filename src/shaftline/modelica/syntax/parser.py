"""Parses files: classes, their elements, and modifications."""

import hashlib
from pathlib import Path

from shaftline.model.errors import ModelError

from . import tree
from .clauses import ClauseParser
from .tokens import END_OF_FILE, decoded

MAX_FILE_BYTES = 32 * 2**20
"""The size of the largest file that is read. MSL's largest has under 1 MiB."""

_KINDS = frozenset(["class", "model", "record", "block", "connector", "type", "package", "function"])
_CLASS_STARTS = _KINDS | {"encapsulated", "partial", "expandable", "pure", "impure", "operator"}
_TYPE_PREFIXES = (("flow", "stream"), ("discrete", "parameter", "constant"), ("input", "output"))
_ELEMENT_PREFIXES = (("redeclare",), ("final",), ("inner",), ("outer",), ("replaceable",))
_CLASS_PREFIXES = (("encapsulated",), ("partial",), ("expandable", "pure", "impure"), ("operator",))
_MEANINGFUL_ANNOTATIONS = ("experiment", "uses", "GenerateEvents", "absoluteValue")


def parse(text: str, file: str = "<text>") -> tree.File:
    """Parse the text of a file, or raise a ModelError that shows the faulty line."""
    return _Parser(text, file).stored_definition()


def parse_file(path: Path) -> tree.File:
    """Read and parse a file."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(f"{path} is larger than the {MAX_FILE_BYTES // 2**20} MiB that a Modelica file may have")
    return parse(decoded(content), str(path))


def parse_expression(text: str, origin: str) -> tree.Expression:
    """Parse one expression that comes from elsewhere than a file."""
    parser = _Parser(text, origin)
    expression = parser.expression()
    if parser.token != END_OF_FILE:
        parser.unexpected("the end")
    return expression


class _Parser(ClauseParser):
    def stored_definition(self) -> tree.File:
        within = None
        if self.accept("within"):
            within = () if self.token == ";" else self._type().parts
            self.expect(";")
        classes = []
        while self.token != END_OF_FILE:
            classes.append(self._class(self._prefixes((("final",),))))
            self.expect(";")
        text = " ".join(filter(None, self.tokens)).encode(errors="backslashreplace")
        return tree.File(within, classes, hashlib.sha256(text).hexdigest())

    def _type(self) -> tree.Name:
        return self.reference(has_subscripts=False)

    def _prefixes(self, groups: tuple[tuple[str, ...], ...]) -> frozenset[str]:
        """Take at most one word of each group, in their order."""
        return frozenset([self.take() for group in groups if self.token in group])

    def _class(self, prefixes: frozenset[str]) -> tree.Class:
        self.descend()
        place = self.place()
        prefixes |= self._prefixes(_CLASS_PREFIXES)
        if self.token not in _KINDS and "operator" not in prefixes:
            self.unexpected("a class, such as 'model' or 'package'")
        kind = self.take() if self.token in _KINDS else "operator"
        is_extending = self.accept("extends")
        base = tree.Name((self.token,), ((),), place)
        definition = tree.Class(self.identifier(), kind, prefixes, place)
        if is_extending:
            definition.form = "extends"
            definition.elements.append(tree.Extends(base, self._optional_arguments(), place))
        if not is_extending and self.accept("="):
            self._short_class(definition)
        else:
            definition.description = self.description()
            self._composition(definition)
            if self.token != definition.name:
                self.unexpected(f"'end {definition.name}'")
            self.take()
        self.depth -= 1
        return definition

    def _short_class(self, definition: tree.Class) -> None:
        if self.accept("enumeration"):
            definition.form = "enumeration"
            definition.literals = self._literals()
        elif self.accept("der"):
            definition.form = "der"
            self.skip_brackets()
        else:
            definition.form = "short"
            definition.prefixes |= self._prefixes(_TYPE_PREFIXES)
            base = self._type()
            definition.dimensions = self.subscripts()
            definition.elements.append(tree.Extends(base, self._optional_arguments(), base.place))
        definition.description = self.description()
        if self.accept("annotation"):
            self._class_annotation(definition)

    def _literals(self) -> tuple[str, ...]:
        self.expect("(")
        literals: dict[str, None] = {}
        if not self.accept(":") and self.token != ")":
            while not literals or self.accept(","):
                if self.token in literals:
                    self.fail(f"the enumeration has {self.token} twice")
                literals[self.identifier()] = None
                self.comment()
        self.expect(")")
        return tuple(literals)

    def _composition(self, definition: tree.Class) -> None:
        visibility: frozenset[str] = frozenset()
        while not self.accept("end"):
            if self.token in ("public", "protected"):
                visibility = frozenset([self.take()]) - {"public"}
            elif self.at_section():
                definition.sections.append(self.section())
            else:
                if self.accept("annotation"):
                    self._class_annotation(definition)
                elif self.token == "external":
                    self._external(definition)
                elif self.accept("import"):
                    definition.imports += self._imports()
                elif self.accept("extends"):
                    definition.elements.append(self._extends(is_protected=bool(visibility)))
                elif self.token == END_OF_FILE:
                    self.unexpected(f"'end {definition.name}'")
                else:
                    definition.elements += self._element(visibility | self._prefixes(_ELEMENT_PREFIXES))
                self.expect(";")

    def _class_annotation(self, definition: tree.Class) -> None:
        start = self.position
        self.skip_brackets()
        end, depth = self.position, 0
        tokens = self.tokens[start:end]
        if not any(name in tokens for name in _MEANINGFUL_ANNOTATIONS):
            return
        for offset, token in enumerate(tokens):
            depth += (token == "(") - (token == ")")
            if depth == 1 and token in _MEANINGFUL_ANNOTATIONS and tokens[offset - 1] in ("(", ","):
                self.move_to(start + offset + 1)
                if modification := self._modification():
                    definition.annotations[token] = modification
        self.move_to(end)

    def _external(self, definition: tree.Class) -> None:
        definition.external = self.place()
        self.take()
        definition.external_language = self.string() if self.token.startswith('"') else "C"
        definition.external_name = definition.name
        if self.token not in (";", "annotation"):
            name = self.reference()
            if self.accept("="):
                name = self.reference()
            definition.external_name = str(name)
            definition.external_arguments = tuple(map(str, self.call(name).arguments))
        self.comment()

    def _imports(self) -> list[tree.Import]:
        place = self.place()
        if self.following() == "=":
            alias = self.identifier()
            self.take()
            found = [tree.Import(alias, tuple(filter(None, self._type().parts)), place)]
        else:
            self.accept(".")
            path = [self.identifier()]
            while self.token == "." and self.following() not in ("*", "{"):
                self.take()
                path.append(self.identifier())
            if self.accept(".*") or (self.accept(".") and self.accept("*")):
                found = [tree.Import("", tuple(path), place)]
            elif self.accept("{"):
                found = []
                while not found or self.accept(","):
                    name = self.identifier()
                    found.append(tree.Import(name, (*path, name), place))
                self.expect("}")
            else:
                found = [tree.Import(path[-1], tuple(path), place)]
        self.comment()
        return found

    def _extends(self, is_protected: bool) -> tree.Extends:
        base = self._type()
        clause = tree.Extends(base, None, base.place, is_protected)
        if self.token == "(":
            clause.modification = tree.Modification(self._arguments(clause.removals), None, base.place)
        self.comment()
        return clause

    def _element(self, prefixes: frozenset[str], *, is_single: bool = False) -> list[tree.Component | tree.Class]:
        found: list[tree.Component | tree.Class] = []
        if self.token in _CLASS_STARTS:
            found.append(self._class(prefixes))
        else:
            prefixes |= self._prefixes(_TYPE_PREFIXES)
            kind = self._type()
            shared = self.subscripts()
            while not found or (not is_single and self.accept(",")):
                place = self.place()
                name = self.identifier()
                dimensions = self.subscripts() + shared
                modification = self._modification()
                condition = self.expression() if not is_single and self.accept("if") else None
                description = self.comment()
                found.append(
                    tree.Component(name, kind, prefixes, dimensions, modification, condition, description, place)
                )
        if "replaceable" in prefixes and self.accept("constrainedby"):
            constraint = tree.Constraint(self._type(), self._optional_arguments())
            description = self.comment()
            for element in found:
                element.constraint = constraint
                element.description = element.description or description
        return found

    def _modification(self) -> tree.Modification | None:
        if self.token not in ("(", "=", ":="):
            return None
        place = self.place()
        arguments = self._arguments() if self.token == "(" else []
        value = None
        if self.accept("=") or self.accept(":="):
            value = tree.Word("break") if self.accept("break") else self.expression()
        return tree.Modification(arguments, value, place)

    def _optional_arguments(self) -> tree.Modification | None:
        place = self.place()
        return tree.Modification(self._arguments(), None, place) if self.token == "(" else None

    def _arguments(self, removals: list[str | tree.Connect] | None = None) -> list[tree.Argument]:
        self.descend()
        self.expect("(")
        arguments = []
        has_more = self.token != ")"
        while has_more:
            if removals is not None and self.accept("break"):
                removals.append(self.connect() if self.token == "connect" else self.identifier())
            else:
                arguments.append(self._modifier())
            has_more = self.accept(",")
        self.expect(")")
        self.depth -= 1
        return arguments

    def _modifier(self) -> tree.Argument:
        place = self.place()
        prefixes = self._prefixes((("redeclare",), ("each",), ("final",), ("replaceable",)))
        is_each, is_final = "each" in prefixes, "final" in prefixes
        if prefixes & {"redeclare", "replaceable"}:
            (element,) = self._element(prefixes - {"each"}, is_single=True)
            return tree.Argument((element.name,), None, place, is_each, is_final, element)
        name = self._type()
        if self.token == "[":
            self.fail(f"a modifier cannot name one element of {name}. Give the whole array a value")
        modification = self._modification()
        self.description()
        return tree.Argument(name.parts, modification, place, is_each, is_final)
