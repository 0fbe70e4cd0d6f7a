"""Modelica files and folders are found and parsed however they were saved, and faulty text is shown."""

import re
from collections import Counter

import pytest

from shaftline import ModelError
from shaftline.modelica.instantiation import instantiate
from shaftline.modelica.syntax.parser import parse
from shaftline.tables.confinement import confined_to
from tests.modelica import fuzzing


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    lines = ["model M // Größe", "/* a", 'comment */ Real \'x y\' = 1 "Maß \\"a\\"" + "b";', "end M;"]
    (tmp_path / "any name.mo").write_bytes(line_end.join(lines).encode(encoding))
    scalar = instantiate(tmp_path / "any name.mo").scalars["'x y'"]
    assert (scalar.description, scalar.place.line) == ('Maß "a"b', 3)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Real x = 1", "expected ';' at the end of this line"),
        ("Real x = 2 * -1;", "needs parentheses"),
        ("Real x = 2 ^ 3 ^ 4;", "without parentheses"),
        ("Real end;", "the keyword 'end'"),
        ('Real x "open;', "string is never closed"),
        ("/* open", "comment is never closed"),
        ("Real x annotation(a = {1));", "expected '}'"),
        ("Real x = 1e999;", "too large"),
        ("Real x = " + "(" * 5000, "nested more than 60"),
    ],
    ids=lambda text: text[:20],
)
def test_a_syntax_error_shows_its_line(line, cause):
    with pytest.raises(ModelError, match=rf"a.mo, line 2: syntax error: .*{re.escape(cause)}") as caught:
        parse(f"model M\n  {line}\n  Real y;\nend M;", "a.mo")
    assert line[:100] in str(caught.value)


PACKAGE = {
    "Lib/package.mo": "package Lib constant Real c = 2; end Lib;",
    "Lib/Broken.mo": "this is never read",
    "Lib/Sub/package.mo": "within Lib; package Sub end Sub;",
    "Lib/Sub/Rig.mo": "within Lib.Sub; model Rig parameter Real p = c; end Rig;",
}


@pytest.mark.parametrize(
    ("path", "model"),
    [
        ("Lib", "Lib.Sub.Rig"),
        ("Lib/package.mo", "Lib.Sub.Rig"),
        ("Lib/Sub", "Rig"),
        ("Lib/Sub/Rig.mo", None),
        (".", "Lib.Sub.Rig"),
    ],
)
def test_a_package_is_entered_anywhere_and_read_lazily(tmp_path, path, model):
    write(tmp_path, PACKAGE)
    instance = instantiate(tmp_path / path, model)
    assert (instance.class_name, instance.scalars["p"].value) == ("Lib.Sub.Rig", 2)


@pytest.mark.parametrize(("library", "value"), [("libs", 1), ("libs/Lib 2.0", 2), ("libs/Lib 2.0/package.mo", 2)])
def test_a_library_is_named_by_itself_or_by_its_parent(tmp_path, library, value):
    write(tmp_path, {f"libs/Lib {n}.0/package.mo": f"package Lib constant Real c = {n}; end Lib;" for n in (1, 2)})
    write(tmp_path, {"M.mo": 'model M parameter Real p = Lib.c; annotation(uses(Lib(version = "1.0"))); end M;'})
    assert instantiate(tmp_path / "M.mo", libraries=[tmp_path / library]).scalars["p"].value == value
    with pytest.raises(ModelError, match=r"Lib is not declared.*--library"):
        instantiate(tmp_path / "M.mo")


def test_built_in_classes_lie_over_those_of_a_folder(tmp_path):
    files = {
        "msl/Modelica/package.mo": "package Modelica end Modelica;",
        "msl/Modelica/Units.mo": "within Modelica; package Units package SI type Angle = Real;"
        ' type Own = Real(unit = "m"); end SI; end Units;',
        "M.mo": "model M Modelica.Units.SI.Angle a = 1; Modelica.Units.SI.Own b = 1; end M;",
    }
    write(tmp_path, files)
    scalars = instantiate(tmp_path / "M.mo", libraries=[tmp_path / "msl"]).scalars
    assert (scalars["a"].unit, scalars["b"].unit) == ("rad", "m")
    with pytest.raises(ModelError, match=r"Modelica.Units.SI.Own is not built in.*--library"):
        instantiate(tmp_path / "M.mo")
    with confined_to(tmp_path / "msl"), pytest.raises(ModelError, match="leads out of it"):
        instantiate(tmp_path / "M.mo")


@pytest.mark.parametrize("model", [None, "Rig", "Rig.Rig"])
def test_a_model_may_have_the_name_of_its_package(tmp_path, model):
    write(tmp_path, {"Rig/package.mo": "package Rig end Rig;", "Rig/Rig.mo": "within Rig; model Rig end Rig;"})
    assert instantiate(tmp_path / "Rig/Rig.mo", model).class_name == "Rig.Rig"


def test_the_model_may_be_left_out_only_if_it_is_clear(tmp_path):
    write(tmp_path, {"a.mo": "package P model Part end Part; model Rig Part part; end Rig; end P;"})
    write(tmp_path, {"b.mo": "package P model A end A; model B end B; partial model C end C; end P;"})
    assert instantiate(tmp_path / "a.mo").class_name == "P.Rig"
    with pytest.raises(ModelError, match=r"several models.*P.A and P.B$"):
        instantiate(tmp_path / "b.mo")
    with pytest.raises(ModelError, match=r"no model D. It holds P.A and P.B"):
        instantiate(tmp_path / "b.mo", "D")


def test_mutated_text_is_instantiated_or_refused(tmp_path):
    outcomes = Counter(fuzzing.outcome(number, tmp_path) for number in range(300))
    assert min(outcomes[kind] for kind in ("syntax error", "refused", "instantiated")) > 10
