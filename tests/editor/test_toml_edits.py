"""An edit changes the values that it is asked to, and leaves every other character of the file alone."""

import copy
import random
import tomllib

import pytest

import shaftline as sl
from shaftline.editor import toml_edits as edits
from shaftline.editor.encoding import bytes_like
from shaftline.editor.keys import all_values, path_of, typed_value, value_at
from shaftline.tables.decoding import decode

AWKWARD = '''\
# a [comment], with = signs
format = 1  # kept
when = 2027-01-02 07:30:00
"a.b" . 'c d' = """three "" quotes ] # \\""" and
a line end"""
literal = \'\'\'it's # no comment\'\'\'
connections = [ # first
  ["a.x", "b.y"],  # one
  # between
  ["c.x", "d.y", "e.z"]
  , ["f.x", "g.y"]
]
empty = []

[[plot]]
signals = ["a.w",'b.w',]
[ components ]
  a = {type="T",start.w=1,start.phi=2}
  b = { type = "U", table = [[0, 1],
     [2, 3]], start = {} }
  c.J = 2
[[check]]
max = 1
[[plot]]
signals = ["c.w"]
[plot.extra]
k = -inf
[components.d]
J = 1e3'''


def texts():
    return [AWKWARD, *(path.read_text("utf-8") for path in list(sl.shipped_scenarios().values())[::5])]


def comments_on_their_own_lines(text):
    return [line.strip() for line in text.split("\n") if line.startswith("#")]


def without_empty_tables(tables):
    """A table that is written by dotted keys, or as [[entries]], goes with its last value."""
    if isinstance(tables, list):
        return [without_empty_tables(entry) for entry in tables]
    if not isinstance(tables, dict):
        return tables
    inner = {key: without_empty_tables(value) for key, value in tables.items()}
    return {key: value for key, value in inner.items() if value not in ({}, [])}


def test_every_value_is_found_where_it_is_spelt():
    for text in texts():
        tables = tomllib.loads(text)
        spelt = edits.spellings(text)
        assert all(tomllib.loads(f"x = {words}")["x"] == value_at(tables, path) for path, words in spelt.items())
        assert {path for path, value in all_values(tables) if not isinstance(value, dict | list)} <= spelt.keys()


def test_random_edits_do_to_the_text_what_they_do_to_the_tables():
    chance = random.Random(1)
    for text in [*texts(), *[AWKWARD] * 15]:
        for step in range(12):
            tables = tomllib.loads(text)
            expected, places = copy.deepcopy(tables), list(all_values(tables))[1:]
            spelt = edits.spellings(text)
            path, value = chance.choice(places)
            action = chance.choice(["set", "remove", "rename"])
            if action == "remove":
                paths = {path, *(each for each, _ in chance.sample(places, 2) if len(each) > 1)}
                edited = edits.without(text, paths)
                for each, _ in reversed(places):
                    if each in paths:
                        del value_at(expected, each[:-1])[each[-1]]
            elif action == "rename" and isinstance(path[-1], str):
                edited = edits.with_keys_renamed(text, {path: f"new näme[{step}]"})
                table = value_at(expected, path[:-1])
                table[f"new näme[{step}]"] = table.pop(path[-1])
            elif isinstance(value, dict):
                edited = edits.with_values(text, {(*path, f"k{step}", "w"): 'a "b"', (*path, f"j{step}"): [1.5]})
                value_at(expected, path).update({f"k{step}": {"w": 'a "b"'}, f"j{step}": [1.5]})
            elif isinstance(value, list) and path in spelt:
                edited = edits.with_elements(text, path, [["p", "q"], 4])
                value_at(expected, path).extend([["p", "q"], 4])
            elif path in spelt:
                edited = edits.with_values(text, {path: "2 rpm"})
                value_at(expected, path[:-1])[path[-1]] = "2 rpm"
            else:
                continue
            assert without_empty_tables(tomllib.loads(edited)) == without_empty_tables(expected), (text, action, path)
            assert comments_on_their_own_lines(edited) == comments_on_their_own_lines(text)
            text = edited


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("[c]\na  = { J = 1 }  # why\n", {("c", "a", "J"): 2}, "[c]\na  = { J = 2 }  # why\n"),
        ("[c]\na = { J = 1 }\n", {("c", "a", "start", "w"): 3}, "[c]\na = { J = 1, start = { w = 3 } }\n"),
        ("[c]\na.J = 1\nb.J = 1\n\n[d]\n", {("c", "a", "k"): 3}, "[c]\na.J = 1\na.k = 3\nb.J = 1\n\n[d]\n"),
        ("f = 1\n\n[c]\n", {("title",): "x"}, 'f = 1\ntitle = "x"\n\n[c]\n'),
        ("f = 1", {("s", "stop"): 2, ("s", "step"): 1}, "f = 1\n\n[s]\nstop = 2\nstep = 1\n"),
        ("[c]\na.t.file = 'x'\na.J = 1\n", {("c", "a", "t"): 0.5}, "[c]\na.J = 1\na.t = 0.5\n"),
    ],
)
def test_a_value_goes_where_a_person_would_write_it(text, values, expected):
    assert edits.with_values(text, values) == expected


def test_a_removal_leaves_tidy_text():
    assert edits.without("a = { b = 1, c = 2, d = 3 }", [("a", "c"), ("a", "d")]) == "a = { b = 1 }"
    assert edits.without("a = [1, 2, 3]", [("a", 0)]) == "a = [2, 3]"
    assert edits.without("a = [\n  1,  # one\n  2,\n]\n", [("a", 0)]) == "a = [\n  2,\n]\n"


def test_a_dotted_key_is_found_however_it_is_written():
    for line in ("start.w = 1", '"start.w" = 1', "start = { w = 1 }"):
        tables = tomllib.loads(f"[components.a]\n{line}")
        assert value_at(tables, path_of(tables, "components.a.start.w")) == 1


@pytest.mark.parametrize("typed", ["1 # x", "1\n[simulate]", '1, type = "x"', "2000 rpm", "1]\nb = [2", '"a" } # '])
def test_what_is_typed_stays_one_value(typed):
    edited = edits.with_values("a = { J = 0, k = 1 }", {("a", "J"): typed_value(typed)})
    assert tomllib.loads(edited) == {"a": {"J": typed.strip(), "k": 1}}


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_keeps_its_encoding_and_its_line_ends(codec, line_end):
    lines = ["# 20\xa0°C", 'gap = "5 µm"', "J = 1", ""]
    original = line_end.join(lines).encode(codec)
    text = decode(original, "file")
    lines[1] = 'gap = "7 µm"'
    assert bytes_like(original, text, text.replace("5", "7")) == line_end.join(lines).encode(codec)


def test_a_changed_line_keeps_its_own_line_end():
    original = b"a = 1\r\nb = 2\nc = 3\r\n"
    text = decode(original, "file")
    assert bytes_like(original, text, text.replace("2", "7")) == original.replace(b"2", b"7")
