"""The file to which each run is added as it finishes: one line of JSON each, after a line that says of what model."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import json
import math
import os
import sys
from pathlib import Path
from typing import Any

from shaftline.model import ModelError

from ..studied_model import Function, Subject
from ..table import Point, Row
from .fingerprints import fingerprint, refers_to_ours
from .model_digests import model_digest
from .repeated_runs import Sample, is_repeated

FORMAT = 3
"""The format of the file.

A heading has `checkpoint_of`, the digest of the user's model; `as_built`, the fingerprint of what one installation made
of it; and `written_by`, which names that installation. Another that goes on adds its own heading before its runs. With
`starts_again`, that heading makes all runs before it void.

Before format 3, `checkpoint_of` was a fingerprint that included the version and the generated code. In format 1,
metrics were also taken from the recorded rows. A run whose line has no `format` is of that kind.
"""
_FIRST_WITH_DIGEST = 3
_FIRST_RELEASE = "0.1.0"
_FROM_ROWS = (
    "this run was saved in format 1, so its metrics come from the recorded rows and may miss a peak between them"
)
_REPEATS, _REPEATS_WITHOUT_DIGEST = 8, 32
"""How many of another release's runs are done again, beside the extreme ones. Without a digest, only they tell."""
_SAME, _NEARLY_SAME = 1e-6, 1e-4
"""Relative: how closely a run is repeated by the same installation, and at best by another."""
_ERROR_GROWTH = 100
"""Two solvers that keep the same tolerance in each step may end this many times further apart."""


class Checkpoint:
    """A file of saved runs, open for reading and adding.

    Runs are found by their inputs, so they serve any study of the same model. Only their places are in memory.

    Raises:
        ModelError: The file is no checkpoint, or the model has changed since its runs were saved.
    """

    def __init__(self, path: str | os.PathLike[str], subject: Subject) -> None:
        self._path, self._subject = Path(path), subject
        self._heading = {
            "format": FORMAT,
            "checkpoint_of": model_digest(subject),
            "as_built": subject._fingerprint(),
            "written_by": installation(),
        }
        self._due: list[dict[str, Any]] = []
        """The heading, if it has yet to be written before any runs. So a file that is only read stays as it is."""
        self._places: dict[bytes, int] = {}
        self._rows_differ = False
        """Whether runs of format 1 have other metrics than they would have now."""
        self.doubt = ""
        """What the study has to say about the saved runs."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a+b")
        try:
            self._file.seek(0)
            self.resumed = bool(head := self._file.readline())
            if self.resumed:
                self._resume(head)
            else:
                self._write([self._heading])
        except BaseException:
            self._file.close()
            raise

    def saved(self, point: Point) -> Row | None:
        """Give the row of an earlier run with these inputs, if there is one. Each is handed out once."""
        place = self._places.pop(_key(point), None) if self._places else None
        if place is None:
            return None
        _, row, is_from_rows = self._run_at(place)
        warnings = [row.warning, _FROM_ROWS if is_from_rows and self._rows_differ else ""]
        return row._replace(warning="; ".join(filter(None, warnings)))

    def add(self, points: list[Point], rows: list[Row]) -> None:
        """Save some runs."""
        runs = zip(points, rows, strict=True)
        self._write([*self._due, *({"inputs": point, **_plain(row), "format": FORMAT} for point, row in runs)])
        self._due = []

    def close(self) -> None:
        """Close the file, and keep it."""
        self._file.close()

    def _write(self, entries: list[dict[str, Any]]) -> None:
        self._append("".join(f"{json.dumps(entry)}\n" for entry in entries).encode())

    def _append(self, content: bytes) -> None:
        self._file.seek(0, os.SEEK_END)  # or the buffer would take it for a change of what was last read
        self._file.write(content)
        self._file.flush()

    def _run_at(self, place: int) -> tuple[Point, Row, bool]:
        self._file.seek(place)
        return _run(json.loads(self._file.readline()))

    def _resume(self, head: bytes) -> None:
        """Find the saved runs, and make sure that they are runs of this subject."""
        headings, is_cut_off = self._read(head)
        if not self._places:
            self._file.truncate(0)
            self._write([self._heading])
            return
        last = headings[-1]
        if not self._may_be_same_model(last):
            raise self._refusal(last)
        if not self._heading.items() <= last.items():
            self._due = [self._heading]
        if all(heading.get("written_by") == self._heading["written_by"] for heading in headings):
            # A function may read files, which no digest covers. So one saved run is also done again.
            first = next((place for place in self._places.values() if self._run_at(place)[1].responses), None)
            if first is not None and not self._is_repeated(first, _SAME, {}):
                raise self._refusal(last)
        else:
            self._take_over(headings)
        if is_cut_off:
            self._append(b"\n")

    def _read(self, head: bytes) -> tuple[list[dict[str, Any]], bool]:
        """Note the places of the runs. Return their headings, and whether the last line lacks its end."""
        try:
            headings = [_heading(json.loads(head))]
        except (ValueError, LookupError, TypeError):
            raise ModelError(f"{self._path} is not the checkpoint of a study. Choose another file") from None
        place, line = len(head), head
        for line in self._file:
            try:
                entry = json.loads(line)
                if "checkpoint_of" not in entry:
                    self._places[_key(_run(entry)[0])] = place
                elif entry.get("starts_again"):
                    headings, self._places = [_heading(entry)], {}
                else:
                    headings.append(_heading(entry))
            except (ValueError, LookupError, TypeError, AttributeError):
                pass  # cut off by a kill, so that run is done again
            place += len(line)
        if (newest := max(heading["format"] for heading in headings)) > FORMAT:
            raise ModelError(f"{self._path}: format {newest} needs a newer shaftline")
        return headings, not line.endswith(b"\n")

    def _may_be_same_model(self, heading: dict[str, Any]) -> bool:
        """Tell whether a heading leaves it possible that its runs are of this model."""
        if heading["format"] < _FIRST_WITH_DIGEST:
            # Where 0.1.0's fingerprint holds nothing of that release but its number, it can still be computed.
            can_tell = isinstance(self._subject, Function) and not refers_to_ours(self._subject.function)
            return self._is_known(heading) or heading["format"] > 1 or not can_tell
        if heading.get("written_by") == self._heading["written_by"]:
            return bool(heading.get("as_built") == self._heading["as_built"])
        return bool(heading["checkpoint_of"] == self._heading["checkpoint_of"])

    def _is_known(self, heading: dict[str, Any]) -> bool:
        """Tell whether a heading that has been accepted proves the model to be the same."""
        as_first_release = fingerprint(_FIRST_RELEASE, self._heading["as_built"])
        return bool(heading["format"] >= _FIRST_WITH_DIGEST or heading["checkpoint_of"] == as_first_release)

    def _take_over(self, headings: list[dict[str, Any]]) -> None:
        """Repeat a sample of the runs that another installation saved, and decide by it what becomes of them all."""
        is_known, sample = all(map(self._is_known, headings)), Sample()
        for key, place in list(self._places.items()):
            point, row, _ = self._run_at(place)
            if row.responses:
                sample.add(place, point, row)
            elif not is_known:
                del self._places[key]  # It failed, and the model may have been changed so that it does not.
        places = sample.chosen(_REPEATS if is_known else _REPEATS_WITHOUT_DIGEST)
        accuracy = self._subject._accuracy()
        tolerance, floors = max(_NEARLY_SAME, _ERROR_GROWTH * accuracy), sample.floors(accuracy)
        saved, repeated = f"the {len(sample):,} results in {self._path}", f"{len(places):,} of them"
        if all(self._is_repeated(place, tolerance, floors) for place in places):
            if not is_known and places:
                self.doubt = (
                    f"{saved} go back to a release whose checkpoints do not tell whether the model has changed. They "
                    f"were kept, as {repeated} were repeated and gave the same. A change that those runs do not feel "
                    "would go unnoticed, so delete that file if you have changed the model"
                )
            elif len(places) < len(sample):
                self.doubt = (
                    f"{saved} go back to another installation of shaftline. They were kept, as the model is unchanged, "
                    f"and {repeated} were repeated and gave the same"
                )
        elif self._is_known(headings[-1]):
            self._places, self._due = {}, [self._heading | {"starts_again": True}]
            self.doubt = (
                f"{saved} were not used, as a run that another installation of shaftline saved now gives another "
                "result. Shaftline has corrected it, or a file that the model reads has changed"
            )
        else:
            raise self._refusal(headings[-1], "or this release has corrected their results")

    def _is_repeated(self, place: int, tolerance: float, floors: dict[str, float]) -> bool:
        """Do a saved run again, and tell whether it gives the same."""
        point, saved, is_from_rows = self._run_at(place)
        if is_repeated(self._subject._row(point), saved, tolerance, floors):
            return True
        from_rows = self._subject._row_from_rows(point) if is_from_rows else None
        if from_rows is None or not is_repeated(from_rows, saved, tolerance, floors):
            return False
        self._rows_differ = True
        return True

    def _refusal(self, heading: dict[str, Any], other_cause: str = "") -> ModelError:
        if not other_cause and heading["format"] < _FIRST_WITH_DIGEST:
            other_cause = "or another version of Python saved them"
        causes = [f"the model has changed since the {len(self._places):,} runs in {self._path} were saved", other_cause]
        return ModelError(
            f"{', '.join(filter(None, causes))}, so the study cannot go on from them. Undo the change, or delete that "
            "file to start again"
        )


@functools.cache
def installation() -> str:
    """Name all that decides what is made of a model. The source counts, as installs from git may share a version."""
    digest = hashlib.sha256()
    for folder, inner, files in os.walk(Path(__file__).parents[2], followlinks=True):
        inner.sort()
        for name in sorted(name for name in files if name.endswith((".py", ".c", ".h", ".mo"))):
            digest.update(Path(folder, name).read_bytes())
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("shaftline", "casadi", "numpy", "pint")]
    return ", ".join([*versions, f"Python {sys.version.split()[0]}", f"source {digest.hexdigest()[:16]}"])


def _key(point: Point) -> bytes:
    return hashlib.blake2b(repr(sorted(point.items())).encode(), digest_size=12).digest()


def _plain(row: Row) -> dict[str, Any]:
    responses = {name: None if math.isnan(value) else value for name, value in row.responses.items()}
    return {"responses": responses, "error": row.error, "warning": row.warning}


def _heading(entry: dict[str, Any]) -> dict[str, Any]:
    """Read the line of a heading, which must have the two keys that every format has."""
    return entry | {"format": int(entry["format"]), "checkpoint_of": str(entry["checkpoint_of"])}


def _run(entry: dict[str, Any]) -> tuple[Point, Row, bool]:
    """Read the line of a run: the inputs, the row, and whether it is of format 1."""
    responses = {name: math.nan if value is None else float(value) for name, value in entry["responses"].items()}
    return entry["inputs"], Row(responses, entry["error"], entry["warning"]), "format" not in entry
