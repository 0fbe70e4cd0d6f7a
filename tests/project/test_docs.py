"""The manual is whole and up to date, and its examples run and print what they promise."""

import itertools
import re
import runpy
import shlex

import matplotlib
import matplotlib.pyplot as plt
import pytest
import typer.main
import yaml

import shaftline as sl
from docs.tooling import DOCS, PICTURES, ROOT, TOP_PAGES, api_reference, examples, gallery
from docs.tooling.examples import Block
from shaftline.cli.app import app

matplotlib.use("agg")
LARGEST_PICTURE = 100_000  # bytes; each renewal of a picture stays in the repository's history
TUTORIALS = sorted(examples.TUTORIALS.glob("*.md"))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def is_model(block):
    return block.language == "modelica" and bool(block.title)


def blocks_by_page(language):
    """The tutorials are left out, since their blocks build on their other steps. Named Modelica files come along."""
    found = {
        page.relative_to(ROOT).as_posix(): [b for b in examples.blocks(page) if b.language == language or is_model(b)]
        for page in examples.pages()
        if page not in TUTORIALS
    }
    return [pytest.param(blocks, id=name) for name, blocks in found.items() if not all(map(is_model, blocks))]


def links(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    return re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text)


@pytest.mark.parametrize("blocks", blocks_by_page("python"))
def test_python_examples(blocks):
    assert any(examples.promises(block) for block in blocks), "no comment after a `print` states a result"
    examples.follow(blocks)


@pytest.mark.parametrize("blocks", blocks_by_page("toml"))
def test_scenario_examples(blocks):
    examples.follow(list(filter(is_model, blocks)))
    for block in itertools.filterfalse(is_model, blocks):
        examples.try_scenario(block)


@pytest.mark.tutorial
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_tutorials(page):
    steps = examples.blocks(page)
    assert {"python", "sh"} <= {step.language for step in steps}
    examples.follow(steps)


@pytest.mark.parametrize(
    "steps",
    [
        [Block("python", "", "print(1.234)  # 1.235")],
        [Block("python", "", "print('locked')"), Block("text", "", "slipping")],
        [Block("sh", "", "shaftline run no_such_scenario")],
        [Block("toml", "", "format = 1")],
    ],
    ids=["wrong comment", "wrong output", "failing command", "file with no name"],
)
def test_a_wrong_step_is_noticed(steps):
    with pytest.raises(AssertionError):
        examples.follow(steps)


def test_every_command_that_is_shown_exists_with_its_options():
    commands = typer.main.get_command(app).commands
    shell = [block.text for page in examples.pages() for block in examples.blocks(page) if block.language == "sh"]
    lines = [line for text in shell for line in text.replace("\\\n", "").splitlines() if line.startswith("shaftline ")]
    assert len(lines) > len(sl.shipped_scenarios())
    for line in lines:
        _, name, *arguments = shlex.split(line, comments=True)
        commands[name].make_context(name, arguments)  # raises an error for an unknown option or a missing argument


def test_the_component_reference_is_up_to_date():
    maker = runpy.run_path(str(DOCS / "make_reference.py"))
    pages = maker["pages"]()
    assert (DOCS / "reference/icons.svg").read_text("utf-8") == maker["icons"](), "run `make docs`"
    stored = {file.name: file.read_text("utf-8") for file in (DOCS / "reference").glob("*.md")}
    assert stored == pages, "run `make docs`"
    assert "J*a = flange_a.tau + flange_b.tau" in pages["rotational.md"]


def test_the_api_reference_has_every_public_name():
    text = "\n".join(api_reference.pages().values())
    packages = {package: names for package, names in api_reference.listed_names().items() if package}
    assert sorted(name.name for name in packages["shaftline"]) == sorted(sl.__all__)
    missing = [
        f"{package}.{name.name}"
        for package, names in packages.items()
        for name in names
        if not re.search(rf"(?m)^(:::|#+) {package}\.{name.name}$|^\| \[`{name.name}`\]", text)
    ]
    assert missing == []
    assert re.search(r'::: shaftline.Result\n.*"to_csv"', text)


def test_the_gallery_has_every_shipped_scenario():
    assert sorted(entry.name for entry in gallery.entries()) == sorted(sl.shipped_scenarios()), "see gallery.toml"
    assert (DOCS / "gallery.md").read_text("utf-8") == gallery.page(), "run `make pictures`"


def test_every_page_is_in_the_navigation():
    def leaves(entry):
        if isinstance(entry, str):
            return [entry]
        children = entry.values() if isinstance(entry, dict) else entry
        return [leaf for child in children for leaf in leaves(child)]

    navigation = leaves(yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"])
    written = [page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")]
    assert sorted(navigation) == sorted([*written, *TOP_PAGES.values(), *api_reference.pages()])


def test_every_picture_is_small_and_is_shown():
    shown = {(page.parent / file).resolve() for page in examples.pages() for file, _ in links(page)}
    pictures = [*PICTURES.rglob("*.png"), *PICTURES.rglob("*.svg")]
    assert [picture.name for picture in pictures if picture not in shown] == []
    assert [picture.name for picture in pictures if picture.stat().st_size > LARGEST_PICTURE] == []


def test_every_link_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

    broken = []
    for page in examples.pages():
        for file, anchor in links(page):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
