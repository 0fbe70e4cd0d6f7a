"""The XML files of an SSP system, and the files that they refer to."""

import contextlib
import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from urllib.parse import unquote, urlsplit

from shaftline.model import ModelError, limits
from shaftline.runtime.toolchain import spare_folder
from shaftline.tables.confinement import require_within_reach

from ..importing import archive
from ..markup import parse_xml
from ..units import BASES, Conversion, conversion
from . import MAIN_FILE


class Node:
    """An XML element. Namespaces are ignored, since tools disagree on them and some files declare none."""

    def __init__(self, element: Any, place: "Place") -> None:
        self._element, self.place = element, place
        self.tag: str = element.tag.rpartition("}")[2].rpartition(":")[2]

    def children(self, path: str = "*") -> list["Node"]:
        """Return the elements at a path of tags such as "Elements/Component". A star stands for any tag."""
        first, _, rest = path.partition("/")
        own = (Node(child, self.place) for child in self._element if isinstance(child.tag, str))
        found = [child for child in own if first in ("*", child.tag)]
        return [inner for child in found for inner in child.children(rest)] if rest else found

    def child(self, path: str) -> "Node | None":
        """Return the first of those elements, if there is one."""
        return next(iter(self.children(path)), None)

    def descendants(self, tag: str) -> list["Node"]:
        """Return the elements with a tag, at any depth."""
        nodes = (Node(element, self.place) for element in self._element.iter() if isinstance(element.tag, str))
        return [node for node in nodes if node.tag == tag]

    def text(self, name: str, default: str | None = None) -> str:
        """Read an attribute, which is required unless it has a default."""
        value = self._element.get(name, default)
        if value is None:
            raise self.error(f"<{self.tag}> lacks the attribute '{name}'")
        return str(value)

    def number(self, name: str, default: float | None = None) -> float:
        """Read an attribute that is a number."""
        text = self.text(name, None if default is None else repr(default))
        with contextlib.suppress(ValueError):
            if "_" not in text and not math.isnan(value := float(text)):
                return value
        raise self.error(f"'{name}' must be a number, not '{text}'")

    def flag(self, name: str, default: str | None = "false") -> bool:
        """Read an attribute that is true or false."""
        text = self.text(name, default).strip().lower()
        if text not in ("true", "false", "1", "0"):
            raise self.error(f"'{name}' must be true or false, not '{text}'")
        return text in ("true", "1")

    def error(self, cause: str) -> ModelError:
        """Make an error that names this element's file and line."""
        where = f"{self.place.label}, " if self.place.label else ""
        return ModelError(f"{where}line {self._element.sourceline}: {cause}")


class Units:
    """The units that some files define. The first file to define a name decides."""

    def __init__(self, *roots: Node) -> None:
        units = [unit for root in reversed(roots) for unit in root.children("Units/Unit")]
        self._bases = {unit.text("name"): unit.child("BaseUnit") for unit in units}

    def __getitem__(self, name: str) -> Conversion:
        """Return how a unit relates to SI. Its `unit` is empty if that is not known."""
        if (node := self._bases.get(name)) is None:
            return conversion(name, None, False)
        powers = {base: node.number(base, 0) for base in BASES}
        base = SimpleNamespace(**powers, factor=node.number("factor", 1), offset=node.number("offset", 0))
        return conversion(name, base, False)


@dataclass(frozen=True)
class Place:
    """A file of a system. `label` is its name for the user, and `limit` the folder of the archive that it is from."""

    path: Path
    label: str = ""
    limit: Path | None = None


class Files:
    """Finds and opens the files of one system. Archives stay unpacked for as long as the process runs."""

    def __init__(self) -> None:
        self._unpacked: dict[Path, Path] = {}
        self._bytes = 0

    @cached_property
    def _folder(self) -> Path:
        return spare_folder()

    def find(self, node: Node, beside: Place | None = None) -> Place:
        """Find the file that an element's `source` names, relative to the element's own file or else to `beside`."""
        source, base = node.text("source"), beside or node.place
        address = urlsplit(source.replace("\\", "/"))
        if address.scheme or address.netloc or address.path.startswith("/"):
            raise node.error(f"the source '{source}' is not read, as it is not a relative path")
        # The standard asks for percent-encoding, but some tools write a file's name as it is.
        names = (unquote(address.path), source.replace("\\", "/"))
        paths = [Path(os.path.normpath(base.path.parent / name)) for name in names if "\0" not in name]
        for each in () if base.limit else paths:
            require_within_reach(each)
        path = next((path for path in paths if os.path.isfile(path)), None)
        if base.limit and not all(each.is_relative_to(base.limit) for each in paths):
            raise node.error(f"the source '{source}' is not read, as it lies outside the archive")
        if path is None:
            raise node.error(f"there is no file '{source}'")
        inner = Place(path, source, base.limit)
        return self.inside(inner, unquote(address.fragment)) if address.fragment and path == paths[0] else inner

    def inside(self, packed: Place, name: str) -> Place:
        """Unpack an archive, and return the place of a file in it, whether or not that is there."""
        if packed.path not in self._unpacked:
            self._bytes += archive.unpacked_size(packed.path)
            limits.at_most(archive.MOST_BYTES, self._bytes, "bytes in its archives")
            folder = self._unpacked[packed.path] = Path(tempfile.mkdtemp(dir=self._folder))
            archive.unpack(packed.path, folder)
        folder = self._unpacked[packed.path]
        path = Path(os.path.normpath(folder / name))
        if not path.is_relative_to(folder):
            raise ModelError(f"'{name}' is not read, as it lies outside the archive")
        return Place(path, f"{name} in {packed.label}" if packed.label else name, folder)

    def structure(self, place: Place) -> Node:
        """Read a system structure description, which may be the main one of an archive."""
        if place.path.suffix.lower() == ".ssp":
            place = self.inside(place, MAIN_FILE)
            if not place.path.is_file():
                raise ModelError(f"this is not an SSP archive: it has no {MAIN_FILE} at its root")
        return self.read(place, "SystemStructureDescription")

    def read(self, place: Place, tag: str) -> Node:
        """Read an XML file, whose root must have this tag."""
        where = f"{place.label}: " if place.label else ""
        try:
            limits.at_most(limits.SCENARIO_BYTES, place.path.stat().st_size, "bytes in it")
            root = Node(parse_xml(place.path.read_bytes()), place)
        except OSError as error:
            raise ModelError(f"{where}cannot read the file: {error.strerror}") from None
        except ModelError as error:
            raise ModelError(where + error.cause) from None
        if root.tag != tag:
            raise root.error(f"expected <{tag}>, but found <{root.tag}>")
        return root


@contextlib.contextmanager
def blamed_on(node: Node, subject: str, place: Place | None = None) -> Iterator[None]:
    """Give any error an element's line and a subject. A file is called by its label, not by where it was unpacked."""
    try:
        yield
    except ModelError as error:
        cause = error.cause.replace(str(place.path.absolute()), place.label) if place else error.cause
        key = f"{error.key}: " if error.key not in ("", "path") else ""
        raise node.error(f"{subject}: {key}{cause}") from None
