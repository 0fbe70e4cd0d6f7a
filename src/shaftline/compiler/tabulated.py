"""Writes a stage as a table of instructions, which one short C function steps through.

A table is some times slower to run than statements, and far quicker to compile. Both round alike.
"""

from collections.abc import Callable, Mapping, Sequence

_ARRAYS = ("w", "numbers", "t", "x", "p", "u", "d", "f", "z", "v", "k")
_BANKS = {name: bank for bank, name in enumerate(_ARRAYS)}
_BANK_CODES = 16
"""An operand is its index times this, plus the code of its array. The interpreter takes it apart by 4 bits."""
_OPERATION_CODES = 64
"""An instruction begins with its target times this, plus its operation. The interpreter takes that apart by 6 bits."""
COPY = -1
"""The operation that stores its operand as a result."""

_INTERPRETER = """\
/* An instruction is: 64*target + operation, and two operands, each 16*index + array. */
SL_HOT void interpret(const int *code, int length, SL_ARGUMENTS) {{
    const double *const p = at->p;
    const double *const arrays[] = {{at->w, numbers, &at->t, at->x, p, at->u, at->d, at->f, at->z, at->v, at->k}};
    double *const w = at->w;
    for (; length-- > 0; code += 3) {{
        const double a = arrays[code[1] & 15][code[1] >> 4], b = arrays[code[2] & 15][code[2] >> 4];
        const int target = code[0] >> 6;
        switch (code[0] & 63) {{
        case 0: out[target] = a; break;
{cases}
        }}
    }}
}}"""


class Tables:
    """Encodes stages. `formats` has the C of each operation. `numbers` and `scratch` grow with what is encoded."""

    def __init__(self, formats: Mapping[int, str]) -> None:
        self.numbers: dict[str, int] = {}
        self.scratch = 0
        self.used = False
        self._formats = formats
        self._codes = {COPY: 0}

    def encode(self, statements: Sequence[tuple[int, int, tuple[int, ...]]], leaf: Callable[[int], str]) -> list[int]:
        """Make the table for some statements, each of which is (operation, node or place of result, operands).

        `leaf` gives the C of what is not computed. A slot in the scratch array is used again after its last reading.
        """
        self.used = True
        last_read = {arg: i for i, (_, _, args) in enumerate(statements) for arg in args}
        slots: dict[int, int] = {}
        free: list[int] = []
        leaves: dict[int, int] = {}
        table = []
        for i, (op, target, args) in enumerate(statements):
            operands = []
            for arg in args:
                if arg not in slots and arg not in leaves:
                    leaves[arg] = self._leaf(leaf(arg))
                operands.append(_BANK_CODES * slots[arg] if arg in slots else leaves[arg])
            for arg in args:
                if last_read[arg] == i and arg in slots:
                    free.append(slots.pop(arg))
            place = target
            if op != COPY:
                place = free.pop() if free else len(slots)
                slots[target] = place
            code = self._codes.setdefault(op, len(self._codes))
            table += [_OPERATION_CODES * place + code, operands[0], operands[-1]]
        self.scratch = max(self.scratch, len(slots) + len(free))
        return table

    def interpreter(self) -> str:
        """Return the C function that runs the tables. It reads the array `numbers`."""
        cases = (
            f"        case {code}: w[target] = {self._formats[op].format('a', 'b')}; break;"
            for op, code in self._codes.items()
            if op != COPY
        )
        return _INTERPRETER.format(cases="\n".join(cases))

    def _leaf(self, text: str) -> int:
        """Encode an operand that is given as C: an entry of an array, or else a number."""
        name, _, index = text.partition("[")
        if name in _BANKS:
            return _BANK_CODES * int(index[:-1] or 0) + _BANKS[name]
        return _BANK_CODES * self.numbers.setdefault(text, len(self.numbers)) + _BANKS["numbers"]
