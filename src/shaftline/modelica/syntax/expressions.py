"""Parses expressions."""

import math

from . import tree
from .tokens import Tokens, is_name

_OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER = range(7)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "<>"], _RELATION),
    **dict.fromkeys(["+", "-", ".+", ".-"], _SUM),
    **dict.fromkeys(["*", "/", ".*", "./"], _PRODUCT),
    **dict.fromkeys(["^", ".^"], _POWER),
}
_CALLED_KEYWORDS = ("der", "initial", "pure")
_DIGITS = frozenset("0123456789")
_LONGEST_INTEGER = 18
"""A whole number with more digits than this is read as a Real."""


class ExpressionParser(Tokens):
    """The rules of the grammar for expressions."""

    def expression(self) -> tree.Expression:
        """Parse any expression."""
        self.descend()
        result: tree.Expression
        if self.accept("if"):
            result = self._choice()
        else:
            result = self._operation(_OR)
            if self.accept(":"):
                second = self._operation(_OR)
                has_step = self.accept(":")
                result = tree.Range(result, second if has_step else None, self._operation(_OR) if has_step else second)
        self.depth -= 1
        return result

    def _choice(self) -> tree.Choice:
        branches = []
        while True:
            condition = self.expression()
            self.expect("then")
            branches.append((condition, self.expression()))
            if not self.accept("elseif"):
                self.expect("else")
                if not self.accept("if"):
                    return tree.Choice(branches, self.expression())

    def _operation(self, lowest: int) -> tree.Expression:
        """Parse operators of that precedence and higher ones."""
        left: tree.Expression
        if self.token == "not" and lowest <= _NOT:
            left = tree.Unary(self.take(), self._operation(_RELATION))
        elif lowest <= _SUM and _PRECEDENCE.get(self.token) == _SUM:
            left = tree.Unary(self.take()[-1], self._operation(_PRODUCT))
        else:
            left = self._primary()
        while (level := _PRECEDENCE.get(self.token, -1)) >= lowest:
            rest: list[tuple[str, tree.Expression]] = []
            while _PRECEDENCE.get(self.token) == level:
                if rest and level in (_RELATION, _POWER):
                    self.fail(f"'{self.token}' cannot follow '{rest[0][0]}' without parentheses")
                rest.append((self.take(), self._operation(level + 1)))
            left = tree.Chain(left, rest)
        return left

    def _primary(self) -> tree.Expression:
        token = self.token
        if is_name(token) or token == ".":
            name = self.reference()
            return self.call(name) if self.token == "(" else name
        if token[:1] in _DIGITS or (token[:1] == "." and token[1:2] in _DIGITS):
            return self._number()
        if token.startswith('"'):
            return tree.Literal(self.string())
        if token in ("true", "false"):
            return tree.Literal(self.take() == "true")
        if token in _CALLED_KEYWORDS:
            place = self.place()
            return self.call(tree.Name((self.take(),), ((),), place))
        if self.accept("("):
            return self._parentheses()
        if self.accept("{"):
            items = [] if self.token == "}" else self._expressions()
            iterators = self.iterators() if len(items) == 1 and self.accept("for") else []
            self.expect("}")
            return tree.Braces(items, iterators)
        if self.accept("["):
            rows = [self._expressions()]
            while self.accept(";"):
                rows.append(self._expressions())
            self.expect("]")
            return tree.Brackets(rows)
        if self.accept("end"):
            return tree.Word("end")
        if token in ("-", "+"):
            self.fail("a sign after an operator needs parentheses, as in 2 * (-x)")
        return self.unexpected("an expression")

    def _number(self) -> tree.Literal:
        if self.token.isdigit() and len(self.token) <= _LONGEST_INTEGER:
            return tree.Literal(int(self.take()))
        if math.isinf(float(self.token)):
            self.fail("this number is too large")
        return tree.Literal(float(self.take()))

    def _parentheses(self) -> tree.Expression:
        items = [None if self.token in (",", ")") else self.expression()]
        while self.accept(","):
            items.append(None if self.token in (",", ")") else self.expression())
        self.expect(")")
        inner = items[0] if len(items) == 1 and items[0] is not None else tree.Outputs(items)
        place = self.place()
        return tree.Subscripted(inner, self.subscripts(), place) if self.token == "[" else inner

    def _expressions(self) -> list[tree.Expression]:
        items = [self.expression()]
        while self.accept(","):
            items.append(self.expression())
        return items

    def iterators(self) -> tree.Iterators:
        """Parse what follows `for`."""
        found: tree.Iterators = []
        while not found or self.accept(","):
            found.append((self.identifier(), self.expression() if self.accept("in") else None))
        return found

    def subscripts(self) -> tree.Subscripts:
        """Parse `[…]`, if it is there."""
        if not self.accept("["):
            return ()
        found: list[tree.Expression] = []
        while not found or self.accept(","):
            found.append(tree.Word(":") if self.accept(":") else self.expression())
        self.expect("]")
        return tuple(found)

    def reference(self, *, has_subscripts: bool = True) -> tree.Name:
        """Parse a dotted name."""
        place = self.place()
        parts: list[str] = []
        subscripts: list[tree.Subscripts] = []
        if self.accept("."):
            parts.append("")
            subscripts.append(())
        while True:
            parts.append(self.identifier())
            subscripts.append(self.subscripts() if has_subscripts else ())
            if not self.accept("."):
                return tree.Name(tuple(parts), tuple(subscripts), place)

    def call(self, function: tree.Name) -> tree.Call:
        """Parse the arguments of a call."""
        self.descend()
        call = tree.Call(function, [], {}, [])
        self.expect("(")
        while self.token != ")":
            if self.following() == "=":
                if self.token in call.named:
                    self.fail(f"the argument {self.token} is given twice")
                name = self.identifier()
                self.take()
                call.named[name] = self._argument()
            elif call.named:
                self.fail("an argument without a name cannot follow one with a name")
            else:
                call.arguments.append(self._argument())
                if len(call.arguments) == 1 and self.accept("for"):
                    call.iterators = self.iterators()
            if not self.accept(","):
                break
            if self.token == ")":
                self.unexpected("an argument")
        self.expect(")")
        self.depth -= 1
        return call

    def _argument(self) -> tree.Expression:
        if not self.accept("function"):
            return self.expression()
        call = self.call(self.reference(has_subscripts=False))
        call.is_partial = True
        return call
