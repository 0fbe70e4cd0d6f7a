"""The C sources of an exported FMU."""

import re
from pathlib import Path

from shaftline.model.statements import BACKWARD, FORWARD, OPEN, STUCK
from shaftline.runtime.failures import CAUSES, subjects
from shaftline.runtime.native import Status
from shaftline.runtime.settings import Run
from shaftline.runtime.toolchain import runtime_sources

from .variables import VariableTable

_PLAIN = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 _.,:;()[]-+='`")


def fixed_sources(fmi: int) -> dict[str, str]:
    """Return the runtime and the FMI layer, which are the same in every FMU of one version."""
    layer = {path.name: path.read_text("utf-8") for path in sorted(Path(__file__).with_name("c").glob("*.[ch]"))}
    del layer["fmi3.c" if fmi == 2 else "fmi2.c"]
    sources = runtime_sources() | layer
    sources["model.h"] = f'#define SL_EXPORT\n#include "prefix.h"\n{sources["model.h"]}'
    return sources | {"prefix.h": _prefix_header(fmi, sources)}


def _prefix_header(fmi: int, sources: dict[str, str]) -> str:
    """Write a header that gives all shared symbols the FMI functions' prefix, so that FMUs can be linked together.

    It also sets apart the copy of the runtime that a binary holds for processors with AVX2.
    """
    headers = "".join(text for name, text in sources.items() if name.endswith(".h"))
    names = sorted({*re.findall(r"\b((?:sl|fmu|shaftline)_\w+)\(", headers), "shaftline_fmu"})
    return "\n".join(
        [
            f"/* To link several FMUs together, compile all files of each with its own FMI{fmi}_FUNCTION_PREFIX. */",
            f"#if defined(FMI{fmi}_FUNCTION_PREFIX) && !defined(SL_PREFIXED)",
            "#define SL_PASTED(prefix, name) prefix##name",
            "#define SL_JOINED(prefix, name) SL_PASTED(prefix, name)",
            f"#define SL_PREFIXED(name) SL_JOINED(FMI{fmi}_FUNCTION_PREFIX, name)",
            "#elif defined(FMU_IS_AVX2_COPY)",
            "#define SL_PREFIXED(name) avx2_##name",
            "#endif",
            "#ifdef SL_PREFIXED",
            *(f"#define {name} SL_PREFIXED({name})" for name in names),
            "#endif",
            "",
        ]
    )


def literal(text: str) -> str:
    """Write any text as a C string. All but plain letters become octal escapes."""
    return '"' + "".join(chr(b) if b in _PLAIN else f"\\{b:03o}" for b in text.encode("utf-8", "replace")) + '"'


def description_source(table: VariableTable, run: Run, token: str) -> str:
    """Write the C file that defines `shaftline_fmu`."""
    from shaftline.compiler.nodes import array, number  # loads CasADi

    program, vector = table.boundary.program, table.values.vector()
    rows = [
        f"\n    {{{literal(v.name)}, {v.kind:d}, {v.index}, {v.sign}, {v.rules:d}, {number(v.low)}, {number(v.high)}}}"
        for v in table.variables
    ]
    named = subjects(program)
    lists = {tuple(names): f"names{i}" for i, names in enumerate(named.values())}
    # The C code puts the name and the two numbers of a failure in place of the characters 1, 2 and 3.
    words = {status: literal(cause.format(name="\1", a="\2", b="\3")) for status, cause in CAUSES.items()}
    failures = [f"\n    {{{words[s]}, {lists[tuple(named[s])]}}}" if s else "{0, 0}" for s in Status]
    modes = (BACKWARD, STUCK, FORWARD, OPEN)
    events = [(name, log.get(mode, "")) for name, log in program.contacts for mode in modes] + program.clauses
    native = run.native
    longest = number(run.given.get("max_step", float("inf")))
    return "\n".join(
        [
            '#include "fmu.h"',
            array("fmu_variable", "variable", rows),
            array("double", "parameter", vector.tolist()),
            array("double", "input", [table.boundary.starts[name] for name in program.inputs]),
            array("double", "nominal", table.nominals()),
            array("int", "state_sign", [state.sign for state in table.states]),
            *(array("char *const", name, list(map(literal, names))) for names, name in lists.items()),
            array("fmu_failure", "failure", failures),
            array("char *const", "event_words", [literal(what and f"{name} {what}") for name, what in events]),
            "const fmu_description shaftline_fmu = {",
            f"    {literal(token)},",
            f"    {{{number(native.tolerance)}, {number(native.step)}, {longest}, {native.method}, 0, 0}},",
            f"    {len(table.variables)}, {len(vector)}, {len(program.derived)},",
            "    variable, parameter, input, nominal, state_sign, failure, event_words,",
            "};",
            "",
        ]
    )
