"""Parses equations and statements, and passes over the comments that follow them."""

from . import tree
from .expressions import ExpressionParser
from .tokens import END_OF_FILE

_SECTION_ENDS = frozenset(["end", "equation", "algorithm", "public", "protected", "external", "annotation"])
_BODY_ENDS = frozenset(["end", "else", "elseif", "elsewhen"])
_CLOSING = {"(": ")", "{": "}", "[": "]"}
_BRACKETS = frozenset([*"(){}[]", END_OF_FILE])


class ClauseParser(ExpressionParser):
    """The rules of the grammar for `equation` and `algorithm` sections."""

    def at_section(self) -> bool:
        """Whether a section starts here."""
        return (self.following() if self.token == "initial" else self.token) in ("equation", "algorithm")

    def section(self) -> tree.Section:
        """Parse a section."""
        place = self.place()
        is_initial = self.accept("initial")
        is_algorithm = self.take() == "algorithm"
        clauses = []
        while self.token not in _SECTION_ENDS and not self.at_section():
            clauses.append(self._clause(is_algorithm))
        return tree.Section(is_algorithm, is_initial, clauses, place)

    def description(self) -> str:
        """Parse a description string, if there is one."""
        if not self.token.startswith('"'):
            return ""
        pieces = [self.string()]
        while self.accept("+"):
            pieces.append(self.string())
        return "".join(pieces)

    def comment(self) -> str:
        """Parse a description, and pass over an annotation."""
        text = self.description()
        if self.accept("annotation"):
            self.skip_brackets()
        return text

    def skip_brackets(self) -> None:
        """Pass over `(…)`. Only the pairing of its brackets is checked."""
        start = self.position
        self.expect("(")
        tokens, awaited = self.tokens, [")"]
        for position in range(start + 1, len(tokens)):
            token = tokens[position]
            if token not in _BRACKETS:
                continue
            if token in _CLOSING:
                awaited.append(_CLOSING[token])
            elif token == END_OF_FILE:
                self.move_to(start)
                self.fail("this annotation is never closed")
            elif token != awaited[-1]:
                self.move_to(position)
                self.unexpected(f"'{awaited[-1]}'")
            else:
                awaited.pop()
                if not awaited:
                    self.move_to(position + 1)
                    return

    def connect(self) -> tree.Connect:
        """Parse `connect(a, b)`."""
        place = self.place()
        self.expect("connect")
        self.expect("(")
        left = self.reference()
        self.expect(",")
        right = self.reference()
        self.expect(")")
        return tree.Connect(left, right, place)

    def _clause(self, is_algorithm: bool) -> tree.Clause:
        place = self.place()
        clause: tree.Clause
        if self.accept("if"):
            branches = self._branches("elseif", is_algorithm)
            clause = tree.If(branches, self._body(is_algorithm) if self.accept("else") else [], place)
            self._end("if")
        elif self.accept("when"):
            clause = tree.When(self._branches("elsewhen", is_algorithm), place)
            self._end("when")
        elif self.accept("for"):
            iterators = self.iterators()
            self.expect("loop")
            clause = tree.For(iterators, self._body(is_algorithm), place)
            self._end("for")
        elif is_algorithm and self.accept("while"):
            condition = self.expression()
            self.expect("loop")
            clause = tree.While(condition, self._body(is_algorithm), place)
            self._end("while")
        elif is_algorithm and self.token in ("break", "return"):
            clause = tree.Jump(self.take(), place)
        elif not is_algorithm and self.token == "connect":
            clause = self.connect()
        else:
            left = self.expression()
            if isinstance(left, tree.Call) and self.token not in ("=", ":="):
                clause = tree.Invocation(left, place)
            else:
                self.expect(":=" if is_algorithm else "=")
                clause = tree.Equals(left, self.expression(), place)
        self.comment()
        self.expect(";")
        return clause

    def _branches(self, further: str, is_algorithm: bool) -> list[tuple[tree.Expression, list[tree.Clause]]]:
        branches: list[tuple[tree.Expression, list[tree.Clause]]] = []
        while not branches or self.accept(further):
            condition = self.expression()
            self.expect("then")
            branches.append((condition, self._body(is_algorithm)))
        return branches

    def _body(self, is_algorithm: bool) -> list[tree.Clause]:
        self.descend()
        clauses = []
        while self.token not in _BODY_ENDS:
            clauses.append(self._clause(is_algorithm))
        self.depth -= 1
        return clauses

    def _end(self, word: str) -> None:
        if self.token != "end" or self.following() != word:
            self.fail(f"expected 'end {word}'")
        self.move_to(self.position + 2)
