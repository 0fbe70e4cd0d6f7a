"""Finds class definitions in files and folders, and lays the built-in classes over those of the user's libraries."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path

from shaftline.model.errors import ModelError, listing
from shaftline.modelica.places import BUILTIN_FOLDER, Place, refusal
from shaftline.modelica.syntax import tree
from shaftline.modelica.syntax.parser import parse_file
from shaftline.tables.confinement import require_within_reach

PACKAGE_FILE = "package.mo"
_STORED_NAME = re.compile(r"([A-Za-z_]\w*)(?:[ -](\d.*?))?(\.mo)?", re.ASCII)
"""The name of a file or folder that holds a class, with the version that a library's name may have."""

_builtin_file = cache(parse_file)


@dataclass(eq=False)
class _Source:
    """One text of a class. A package may have several, which are merged."""

    syntax: tree.Class | None
    """None for a package that only a folder or a `within` clause implies."""
    folder: Path | None = None
    is_builtin: bool = False
    given: dict[str, _Source] = field(default_factory=dict)
    """The classes that lead to the file that the user named."""

    @property
    def is_package(self) -> bool:
        return self.syntax is None or self.syntax.kind == "package"

    @cached_property
    def inner(self) -> dict[str, tree.Class]:
        elements = self.syntax.elements if self.syntax else []
        return {element.name: element for element in elements if isinstance(element, tree.Class)}

    @cached_property
    def stored(self) -> dict[str, Path]:
        found = _stored_in(self.folder, self.is_builtin) if self.folder else []
        return {name: path for name, version, path in found if not version}


def _stored_in(folder: Path, needs_no_package_file: bool = False) -> list[tuple[str, str, Path]]:
    """The name, version and path of each class that is stored in a folder."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise ModelError(f"cannot read the folder {folder}: {error.strerror}") from None
    found = []
    for entry in entries:
        match = _STORED_NAME.fullmatch(entry.name)
        if not match or entry.name == PACKAGE_FILE:
            continue
        if match[3]:
            holds_class = os.path.isfile(entry)
        elif needs_no_package_file:
            holds_class = os.path.isdir(entry)
        else:
            holds_class = os.path.isfile(os.path.join(entry, PACKAGE_FILE))
        if holds_class:
            found.append((match[1], match[2] or "", Path(entry)))
    return found


class Definition:
    """A class as it is written, and the classes within it. Their files are parsed when they are first needed."""

    def __init__(self, name: str, sources: list[_Source], library: Library) -> None:
        self.name = name
        self.library = library
        self._sources = sources
        self._children: dict[str, Definition] = {}
        self.texts = [source.syntax for source in sources if source.syntax]
        """More than one for a merged package, with the built-in text first."""
        self.syntax = self.texts[0] if self.texts else tree.Class(name, "package", frozenset(), Place(name, 1))

    @property
    def is_only_builtin(self) -> bool:
        """Whether it is a built-in class that no library folder adds to."""
        return self._sources[0].is_builtin and not any(s.syntax for s in self._sources if not s.is_builtin)

    @property
    def folder(self) -> Path | None:
        """The user's folder that the class is stored as, or that its file lies in."""
        for source in self._sources:
            if source.syntax and not source.is_builtin:
                return source.folder or Path(source.syntax.place.file).parent
        return None

    @cached_property
    def elements(self) -> list[tree.Component | tree.Class | tree.Extends]:
        """The elements of its text. Of a merged package's, each name is taken once."""
        found: list[tree.Component | tree.Class | tree.Extends] = []
        taken: set[str] = set()
        for text in self.texts:
            own: set[str] = set()
            for element in text.elements:
                if not isinstance(element, tree.Extends):
                    if element.name in own:
                        raise refusal(element.place, f"it is declared twice in {self.name}", element.name)
                    own.add(element.name)
                if isinstance(element, tree.Extends) or element.name not in taken:
                    found.append(element)
            taken |= own
        return found

    @cached_property
    def stored_names(self) -> list[str]:
        """The names of the classes within it that have files of their own."""
        return list(dict.fromkeys(name for source in self._sources for name in (*source.given, *source.stored)))

    def child(self, name: str) -> Definition:
        """The class of that name within this one."""
        if name not in self._children:
            given = [source.given[name] for source in self._sources if name in source.given]
            found = (self._source_of(name, source) for source in self._sources)
            self._children[name] = Definition(f"{self.name}.{name}", _overlaid(given, found), self.library)
        return self._children[name]

    def local(self, syntax: tree.Class) -> Definition:
        """A class that is defined in this one's text, be it in a modifier."""
        if any(source.inner.get(syntax.name) is syntax for source in self._sources):
            return self.child(syntax.name)
        return Definition(f"{self.name}.{syntax.name}", [_Source(syntax)], self.library)

    def _source_of(self, name: str, source: _Source) -> _Source | None:
        if name in source.inner:
            if name in source.stored:
                raise refusal(source.inner[name].place, f"it is defined in {source.stored[name]} too", name)
            return _Source(source.inner[name], None, source.is_builtin)
        if name in source.stored:
            return self.library.read(source.stored[name], name, self.name, source.is_builtin)
        return None


def _overlaid(given: list[_Source], others: Iterable[_Source | None]) -> list[_Source]:
    """Choose among the texts of a class. The user's own file wins, and then the built-in one. Packages are merged."""
    if given and not given[0].is_package:
        return given
    chosen = list(given)
    for source in others:
        if source is None or (not source.is_builtin and any(s.syntax and not s.is_builtin for s in chosen)):
            continue
        if not source.is_package:
            if not any(s.syntax or s.is_builtin for s in chosen):
                return [source]
        else:
            chosen.append(source)
    if any(s.syntax and not s.is_builtin for s in chosen):
        chosen = [source for source in chosen if not _only_renames(source)]
    return sorted(chosen, key=lambda source: not source.is_builtin)


def _only_renames(source: _Source) -> bool:
    """Whether it is a built-in package under a former name, as `SIunits` is. A folder's package replaces it."""
    elements = source.syntax.elements if source.is_builtin and source.syntax else ()
    return any(isinstance(element, tree.Extends) for element in elements)


class Library:
    """All top-level classes: those of the user's file or package, of the library folders, and the built-in ones."""

    def __init__(self, path: Path, libraries: Sequence[Path]) -> None:
        self._files: dict[Path, tree.File] = {}
        self._top: dict[str, Definition | None] = {}
        self._given: dict[str, _Source] = {}
        self._stored: list[tuple[str, str, Path]] = []
        self._nearby: list[tuple[str, str, Path]] = []
        """What lies beside the user's file and libraries. It counts only if they lack a name."""
        self._versions: dict[str, str] = {}
        self._builtin = _Source(None, BUILTIN_FOLDER if BUILTIN_FOLDER.is_dir() else None, is_builtin=True)
        self.within: tuple[str, ...] = ()
        """The package around the user's file."""
        self.given_names: list[str] = []
        """The classes that the user's file or folder holds, within that package."""
        self.digests: set[str] = set()
        """One for each of the user's texts and tables that has been read."""
        self.folder = path if path.is_dir() else path.parent
        for given in (path, *libraries):
            require_within_reach(given)
        neighbours = [self._open(path)]
        for library in libraries:
            neighbours += self._add_library(library)
        for folder in dict.fromkeys(neighbours):
            with suppress(ModelError):  # Nobody asked for this folder, so it need not be readable.
                require_within_reach(folder)
                self._nearby += _stored_in(folder)

    def top(self, name: str) -> Definition | None:
        """The top-level class of that name, if there is one."""
        if name not in self._top:
            given = [self._given[name]] if name in self._given else []
            builtin = self._builtin.stored.get(name)
            found = [self.read(builtin, name, "", True) if builtin else None]
            if not (given and given[0].syntax) and (path := self._path_of(name)):
                found.append(self.read(path, name, "", False))
            sources = _overlaid(given, found)
            self._top[name] = Definition(name, sources, self) if sources else None
        return self._top[name]

    def top_names(self) -> list[str]:
        """The names of all top-level classes."""
        return [*self._given, *self._builtin.stored, *(name for name, _, _ in self._stored + self._nearby)]

    def _path_of(self, name: str) -> Path | None:
        """Where a top-level class is stored. Among versions in one folder, the `uses` annotation chooses."""
        found = [(version, path) for stored, version, path in self._stored if stored == name]
        found = found or [(version, path) for stored, version, path in self._nearby if stored == name]
        if not found:
            return None
        wanted = self._versions.get(name, "").split(".")

        def likeness(version: str) -> tuple[int, list[int]]:
            shared = takewhile(bool, map(str.__eq__, wanted, re.split(r"[.+ ]", version)))
            return len(list(shared)), [int(number) for number in re.findall(r"\d+", version)]

        rivals = [(version, path) for version, path in found if path.parent == found[0][1].parent]
        return max(rivals, key=lambda rival: likeness(rival[0]))[1]

    def read(self, path: Path, name: str, within: str, builtin: bool) -> _Source:
        """Parse the file or folder that is to hold the class of that name."""
        folder = path if path.is_dir() else None
        file = path / PACKAGE_FILE if folder else path
        if builtin and not file.exists():
            return _Source(None, folder, builtin)
        parsed = _builtin_file(file) if builtin else self._parsed(file)
        syntax = next((each for each in parsed.classes if each.name == name), None)
        if syntax is None:
            held = listing(each.name for each in parsed.classes) or "no class"
            raise refusal(Place(str(file), 1), f"the file should define this class, but it holds {held}", name)
        if parsed.within is not None and ".".join(parsed.within) != within:
            cause = f"its file says 'within {'.'.join(parsed.within)}', but lies in {within or 'no package'}"
            raise refusal(syntax.place, cause, name)
        if not within and not builtin:
            self._note_versions(syntax)
        return _Source(syntax, folder, builtin)

    def _parsed(self, file: Path) -> tree.File:
        require_within_reach(file)
        key = file.resolve()
        if key not in self._files:
            self._files[key] = parse_file(file)
            self.digests.add(self._files[key].digest)
        return self._files[key]

    def _note_versions(self, syntax: tree.Class) -> None:
        for used in syntax.annotations["uses"].arguments if "uses" in syntax.annotations else []:
            for setting in used.modification.arguments if used.modification else []:
                value = setting.modification.value if setting.modification else None
                if setting.name == ("version",) and isinstance(value, tree.Literal):
                    self._versions.setdefault(used.name[0], str(value.value))

    def _open(self, path: Path) -> Path:
        """Take in the user's file or folder. Give the folder in which its top-level package lies."""
        if path.is_dir() and not (path / PACKAGE_FILE).is_file():
            self.given_names = [name for name, _, _ in _stored_in(path)]
            if not self.given_names:
                raise ModelError(f"the folder {path} holds no Modelica files")
            self._stored += _stored_in(path)
            return path
        file = path / PACKAGE_FILE if path.is_dir() else path
        parsed = self._parsed(file)
        folder = file.parent if file.name == PACKAGE_FILE else None
        self.within = parsed.within or ()
        given = self._given
        for name in self.within:
            given = given.setdefault(name, _Source(None)).given
        for syntax in parsed.classes:
            if syntax.name in given:
                raise refusal(syntax.place, "it is defined twice", syntax.name)
            given[syntax.name] = _Source(syntax, folder)
            self._note_versions(syntax)
        self.given_names = list(given)
        home = Path(os.path.abspath(folder or file))
        if len(home.parents) > len(self.within) > 0:
            root = home.parents[len(self.within) - 1]
            if (root / PACKAGE_FILE).is_file() and self._names_in(root / PACKAGE_FILE) == [self.within[0]]:
                self._stored.append((self.within[0], "", root))
                return root.parent
        return home.parent

    def _names_in(self, file: Path) -> list[str]:
        return [syntax.name for syntax in self._parsed(file).classes]

    def _add_library(self, path: Path) -> list[Path]:
        """Take in a package or a folder of packages. Give the folders in which what it uses may lie."""
        if not path.exists():
            raise ModelError(f"the library {path} does not exist")
        if path.name == PACKAGE_FILE:
            path = path.parent
        file = path / PACKAGE_FILE if path.is_dir() else path
        if not file.is_file():
            if not (found := _stored_in(path)):
                raise ModelError(f"the library folder {path} holds neither {PACKAGE_FILE} nor any Modelica package")
            self._stored += found
            return []
        if within := self._parsed(file).within:
            raise ModelError(f"the library {path} is only a part of {within[0]}. Give the folder of {within[0]} itself")
        self._stored += [(name, "", path) for name in self._names_in(file)]
        return [Path(os.path.abspath(path)).parent]
