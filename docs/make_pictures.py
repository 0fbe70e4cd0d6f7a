"""Renews the pictures of the manual in docs/pictures, and the gallery's page. `make pictures` runs it.

Pictures come from four places:

- Each public function in a Python file in docs/pictures returns a figure, which is saved under the function's name.
- Each entry of tooling/gallery.toml gives gallery/SCENARIO.png.
- Each entry of `SCHEMATICS` gives an SVG file.
- Each tutorial is followed step by step. The files that it leaves, and the schematics in its reports, give the pictures
  that its page shows from tutorials/.

Arguments choose some of them by a part of their name, as in `python docs/make_pictures.py launch gallery/mr_brake`.
"""

import contextlib
import functools
import inspect
import io
import re
import runpy
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image
from tooling import DOCS, PICTURES, examples, gallery
from tooling.screenshots import DOTS_PER_INCH

import shaftline as sl
from shaftline.compiler.connections import layout_of
from shaftline.report import schematic

SCHEMATICS = {"schematic_dc_drive": ("dc_drive", "")}
"""A shipped scenario and one of its systems, by the name of the picture."""
PALETTE_SIZE = 128  # enough for smooth lines and colour maps, at a third of the size of a file in full colour

Job = tuple[str, Callable[[], None]]


def main(wanted: list[str]) -> None:
    """Renew the pictures whose names contain one of the words, or all of them if there is none."""
    matplotlib.use("agg")
    (DOCS / "gallery.md").write_text(gallery.page(), "utf-8", newline="\n")
    for name, renew in _jobs():
        if wanted and not any(word in name for word in wanted):
            continue
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            renew()
        plt.close("all")


def _jobs() -> Iterator[Job]:
    for file in sorted(PICTURES.glob("*.py")):
        for name, function in runpy.run_path(str(file), run_name=file.stem).items():
            if inspect.isfunction(function) and function.__module__ == file.stem and not name.startswith("_"):
                yield name, functools.partial(_renew_figure, name, function)
    for name, source in SCHEMATICS.items():
        yield name, functools.partial(_renew_schematic, name, *source)
    for page in sorted(examples.TUTORIALS.glob("*.md")):
        yield f"tutorials/{page.stem}", functools.partial(_renew_tutorial, page)
    for entry in gallery.entries():
        yield entry.picture, functools.partial(_renew_figure, entry.picture, functools.partial(gallery.draw, entry))


def _renew_figure(name: str, draw: Callable[[], Figure]) -> None:
    image = io.BytesIO()
    draw().savefig(image, format="png", dpi=DOTS_PER_INCH)
    _save_small(image, PICTURES / f"{name}.png")


def _renew_tutorial(page: Path) -> None:
    """NAME.png is a file that the tutorial saves, and NAME.svg is the schematic in its out/NAME/report.html."""
    examples.follow(examples.blocks(page))
    for name in set(re.findall(r"\(\.\./pictures/tutorials/([\w.-]+)\)", page.read_text("utf-8"))):
        target = PICTURES / "tutorials" / name
        target.parent.mkdir(exist_ok=True)
        if target.suffix == ".svg":
            target.write_text(_schematic(Path("out", target.stem, "report.html")), "utf-8", newline="\n")
        else:
            _save_small(Path(name), target)


def _save_small(image: Path | io.BytesIO, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    with Image.open(image) as opened:
        reduced = opened.convert("RGB").quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    reduced.save(target, optimize=True)


def _schematic(report: Path) -> str:
    """The first schematic of a report as an SVG file."""
    element = re.search(r'<div class="diagram"[^>]*>(<svg.*?</svg>)', report.read_text("utf-8"), re.DOTALL)
    return schematic.svg_file(element[1])


def _renew_schematic(name: str, scenario: str, part: str) -> None:
    system = sl.load_scenario(scenario).system
    drawing = schematic.arrange(layout_of(system[part] if part else system))
    (PICTURES / f"{name}.svg").write_text(schematic.svg_file(schematic.svg_of(drawing)), "utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
