"""Writes a stage as a table of instructions, which one short C function steps through.

A table is some times slower to run than statements, and far quicker to compile. Both round alike. A table can have
millions of instructions, so NumPy makes it, and it is written as strings, which C compilers read faster than numbers.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .nodes import FORMATS, Nodes, array

_Integers: TypeAlias = NDArray[np.int64]

_ARRAYS = ("w", "out", "numbers", "t", "x", "p", "u", "d", "f", "z", "v", "k")
_BANKS = {name: bank for bank, name in enumerate(_ARRAYS)}
_BANK_CODES = 16
"""An operand is its index times this, plus the code of its array. The interpreter takes it apart by 4 bits."""
_OPERATION_CODES = 64
"""The operations that store in `w` have the codes below this, and those that store in `out` the next as many."""
_COPY = 0
"""The code of the operation that stores its operand."""
_UNPLACED = -1
_RING = 64
"""Values that are soon read for the last time take turns in this many places of `w`, which so stay in the cache."""
_INSTRUCTION_BYTES = 12
_ROW_BYTES = 64 * _INSTRUCTION_BYTES
"""A table is cut into strings of this length, since compilers limit that."""
_FLIPPED = 0x40404040
"""These bits of each word are inverted, so that small bytes become letters, which need no escape."""
_CHARACTERS = np.array(
    [chr(b) if ord(" ") <= b <= ord("~") and chr(b) not in '"\\?01234567' else f"\\{b:o}" for b in range(256)], "S4"
)
"""How each byte is written in a string. A digit could be taken for a part of the escape before it."""

_INTERPRETER = """\
typedef unsigned char table_row[{row_bytes} + 1];

static inline unsigned long word(const unsigned char *b) {{
    return (b[0] | (unsigned long)b[1] << 8 | (unsigned long)b[2] << 16 | (unsigned long)b[3] << 24) ^ {flipped:#x};
}}

/* An instruction is three words: 128*index + 64*array + operation for its target, and 16*index + array for each of
   two operands. */
SL_HOT void interpret(const table_row *rows, long bytes, SL_ARGUMENTS) {{
    const double *const p = at->p;
    const double *const arrays[] = {{at->w, out, numbers, &at->t, at->x, p, at->u, at->d, at->f, at->z, at->v, at->k}};
    double *const w = at->w;
    for (; bytes > 0; bytes -= {row_bytes}, rows++) {{
        const unsigned char *code = *rows, *const end = code + (bytes < {row_bytes} ? bytes : {row_bytes});
        for (; code < end; code += {instruction_bytes}) {{
            const unsigned long head = word(code), first = word(code + 4), second = word(code + 8), target = head >> 7;
            const double a = arrays[first & 15][first >> 4];
            if ((head & 63) == 0) {{
                out[target] = a;
                continue;
            }}
            const double b = arrays[second & 15][second >> 4];
            switch (head & 127) {{
            {cases}
            }}
        }}
    }}
}}"""


class Tables:
    """Writes stages as tables. `scratch` is the size of `w` that those need.

    `keep` gives the places in `k` of nodes that an earlier stage has to compute.
    """

    def __init__(self, nodes: Nodes, keep: Callable[[list[int]], list[int]]) -> None:
        self.scratch = 0
        self.used = False
        self._nodes, self._keep = nodes, keep
        self._numbers: dict[str, int] = {}
        self._codes: dict[int, int] = {}
        self._leaves = np.full(len(nodes.ops), _UNPLACED)
        """The operand that reads each node where it is not computed, once that has been asked for."""

    def function(self, name: str, computed: Sequence[int], results: Sequence[int], places: Sequence[int]) -> str:
        """Write the stage that computes some nodes in their order, and stores the `results` at their `places`."""
        self.used = True
        table = self._encode(*(np.array(each, np.int64) for each in (computed, results, places)))
        code = (table ^ _FLIPPED).astype("<u4").view(np.uint8).ravel()
        rows = (_CHARACTERS.take(code[i : i + _ROW_BYTES]) for i in range(0, len(code), _ROW_BYTES))
        text = '",\n    "'.join(row.tobytes().translate(None, b"\0").decode() for row in rows)
        call = f"interpret({name}_code, {len(code)}, at, out);"
        return f'static const table_row {name}_code[] = {{"{text}"}};\nSL_COLD void {name}(SL_ARGUMENTS) {{ {call} }}'

    def interpreter(self) -> str:
        """Return the C function that runs the tables, after the numbers that it reads."""
        cases = [
            f"case {_OPERATION_CODES * _BANKS[name] + code}: {name}[target] = {FORMATS[op].format('a', 'b')}; break;"
            for op, code in self._codes.items()
            for name in ("w", "out")
        ]
        function = _INTERPRETER.format(
            cases="\n            ".join(cases),
            row_bytes=_ROW_BYTES,
            instruction_bytes=_INSTRUCTION_BYTES,
            flipped=_FLIPPED,
        )
        return array("double", "numbers", list(self._numbers)) + "\n" + function

    @functools.cached_property
    def _graph(self) -> _Integers:
        """Three rows, with the operation, the first operand and the last operand of each node."""
        args = self._nodes.args
        return np.array([self._nodes.ops, *([each[i] if each else 0 for each in args] for i in (0, -1))])

    def _encode(self, computed: _Integers, results: _Integers, places: _Integers) -> _Integers:
        """Return the instructions, one in each row: the nodes by their numbers, and then the copies."""
        ops, first, second = self._graph[:, computed]
        code_of = np.zeros(ops.max(initial=0) + 1, np.int64)
        for op in np.flatnonzero(np.bincount(ops)).tolist():
            code_of[op] = self._codes.setdefault(op, len(self._codes) + 1)

        stored = _BANK_CODES * places + _BANKS["out"]
        operands = self._with_leaves(np.concatenate([first, second, results]), computed)
        operands[computed] = _BANK_CODES * self._slots(computed, first, second, results) + _BANKS["w"]
        # A result is computed straight into the first of its places, and is copied to any others.
        distinct, own = np.unique(results, return_index=True)
        own = own[np.isin(distinct, computed, kind="table")]
        operands[results[own]] = stored[own]
        copied, copies = np.delete(results, own), np.delete(stored, own)

        index, bank = np.divmod(np.concatenate([operands[computed], copies]), _BANK_CODES)
        codes = np.concatenate([code_of[ops], np.full(len(copies), _COPY)])
        reads = (operands[np.concatenate([each, copied])] for each in (first, second))
        return np.column_stack([_OPERATION_CODES * (2 * index + bank) + codes, *reads])

    def _slots(self, computed: _Integers, first: _Integers, second: _Integers, results: _Integers) -> _Integers:
        """Return a place in `w` for each computed node: its turn in the ring, or one of its own if it is read later."""
        steps = np.arange(len(computed))
        last_read = np.zeros(len(self._leaves), np.int64)
        for operands in (first, second):
            np.maximum.at(last_read, operands, steps)
        last_read[results] = 0
        lasts = last_read[computed] - steps > _RING
        slots = np.where(lasts, _RING + np.cumsum(lasts) - 1, steps % _RING)
        self.scratch = max(self.scratch, int(slots.max(initial=-1)) + 1)
        return slots

    def _with_leaves(self, read: _Integers, computed: _Integers) -> _Integers:
        """Return an array by node that has the operand of each one which is `read`, but is not `computed`."""
        is_new = np.zeros(len(self._leaves), bool)
        is_new[read] = True
        is_new[computed] = False
        new, text = np.flatnonzero(is_new & (self._leaves == _UNPLACED)).tolist(), self._nodes.text
        kept, given = [node for node in new if node not in text], [node for node in new if node in text]
        self._leaves[kept] = _BANK_CODES * np.array(self._keep(kept), np.int64) + _BANKS["k"]
        self._leaves[given] = [self._leaf(text[node]) for node in given]
        return self._leaves.copy()

    def _leaf(self, text: str) -> int:
        """Encode an operand that is given as C: an entry of an array, or else a number."""
        name, _, index = text.partition("[")
        if name in _BANKS:
            return _BANK_CODES * int(index[:-1] or 0) + _BANKS[name]
        return _BANK_CODES * self._numbers.setdefault(text, len(self._numbers)) + _BANKS["numbers"]
