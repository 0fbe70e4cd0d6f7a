"""The text that is being edited, with its history, its file, and the draft that outlives the server."""

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Literal

from shaftline.model import ModelError, limits
from shaftline.runtime.files import replacing
from shaftline.scenario.schema import FORMAT
from shaftline.scenario.text import ScenarioError
from shaftline.tables.decoding import decode, read_bytes

from .encoding import bytes_like

EMPTY_SCENARIO = f"format = {FORMAT}\nconnections = []\n\n[components]\n\n[simulate]\nstop = 1\n"
DRAFT_FORMAT = 1
_MOST_UNDONE = 500
"""The steps that can be undone."""


class ChangedOnDiskError(ModelError):
    """Another program has changed the file, so saving would overwrite its work."""


class Document:
    """A scenario's text.

    Attributes:
        path: Its file, which need not exist yet.
        text: The text as edited, with plain line ends.
        revision: Goes up with each change of the text.
        notice: What the user should know about where the text came from.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.revision = 0
        self.notice = ""
        self._earlier: list[str] = []
        self._undone: list[str] = []
        self._adopt(self._read())
        self.text = self._saved_text
        self._restore_draft()

    @property
    def draft_path(self) -> Path:
        """The file beside the scenario that holds unsaved work."""
        return self.path.with_name(f".{self.path.name}.unsaved")

    @property
    def is_modified(self) -> bool:
        """Whether there is work that the file lacks."""
        return self.text != self._saved_text or self.is_gone

    @property
    def is_gone(self) -> bool:
        """Whether the file has been deleted or moved since it was read."""
        return self._saved is not None and not self.path.exists()

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back."""
        return bool(self._earlier)

    @property
    def can_redo(self) -> bool:
        """Whether a change has just been taken back."""
        return bool(self._undone)

    def has_changed_on_disk(self) -> bool:
        """Tell whether there is a file that differs from the one on which the text is based."""
        try:
            return _digest(self._read()) not in (self._based_on, _digest(None))
        except ModelError:
            return True

    def change(self, text: str) -> None:
        """Take a new text, as one step that can be undone."""
        if text != self.text:
            self._earlier = [*self._earlier, self.text][-_MOST_UNDONE:]
            self._undone.clear()
            self._show(text)

    def undo(self) -> None:
        """Take the last change back."""
        if self._earlier:
            self._undone.append(self.text)
            self._show(self._earlier.pop())

    def redo(self) -> None:
        """Make the last change again that was taken back."""
        if self._undone:
            self._earlier.append(self.text)
            self._show(self._undone.pop())

    def save(self, on_conflict: Literal["ask", "overwrite"] = "ask") -> None:
        """Replace the file in one step.

        Raises:
            ChangedOnDiskError: Another program has changed it, and the user has not chosen to overwrite that.
        """
        has_changed = self.has_changed_on_disk()
        if has_changed and on_conflict == "ask":
            raise ChangedOnDiskError(f"{self.path.name} has changed on disk since it was opened")
        data = bytes_like(self._saved, self._saved_text, self.text) if self._saved else self.text.encode()
        if has_changed or self.is_gone or data != self._saved:
            with replacing(self.path) as (file,):
                file.buffer.write(data)
                if self.path.exists():
                    shutil.copymode(self.path, file.name)
        self._adopt(data)
        self.notice = ""
        self._keep_draft()

    def reload(self) -> None:
        """Take the file as it is now. Undoing that brings the edited text back."""
        self._adopt(self._read())
        self.change(self._saved_text)
        self.notice = ""
        self._keep_draft()

    def _read(self) -> bytes | None:
        try:
            return read_bytes(self.path, limits.SCENARIO_BYTES)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise ScenarioError(self.path, f"cannot read the file: {error.strerror}") from None
        except ModelError as error:
            raise ScenarioError(self.path, error.cause) from None

    def _adopt(self, data: bytes | None) -> None:
        """Note what the file holds. One that is missing or empty starts as an empty scenario."""
        try:
            self._saved_text = decode(data, self.path) if data else EMPTY_SCENARIO
        except ModelError as error:
            raise ScenarioError(self.path, error.cause) from None
        self._saved, self._based_on = data, _digest(data)

    def _show(self, text: str) -> None:
        self.text = text
        self.revision += 1
        self.notice = ""
        self._keep_draft()

    def _keep_draft(self) -> None:
        try:
            if not self.is_modified:
                self.draft_path.unlink(missing_ok=True)
                return
            with replacing(self.draft_path) as (file,):
                json.dump({"format": DRAFT_FORMAT, "based_on": self._based_on, "text": self.text}, file)
        except OSError as error:
            self.notice = f"Unsaved work cannot be kept in {self.draft_path.name}: {error.strerror}."

    def _restore_draft(self) -> None:
        if not self.draft_path.is_file() or self.draft_path.is_symlink():
            return
        try:
            draft = json.loads(self.draft_path.read_bytes())
            text, based_on = draft["text"], draft["based_on"]
            if draft["format"] > DRAFT_FORMAT or not isinstance(text, str):
                raise ValueError("unknown format")
        except (OSError, ValueError, LookupError, TypeError):
            cause = "this file of unsaved work is damaged, or needs a newer shaftline. Move it away, and start again"
            raise ScenarioError(self.draft_path, cause) from None
        if text != self.text:
            self._earlier, self.text, self._based_on = [self.text], text, based_on
            self.notice = "Your unsaved work from last time is back. Undo returns to the saved file."


def _digest(data: bytes | None) -> str:
    return "" if data is None else hashlib.sha256(data).hexdigest()


def scenario_path(file: str | os.PathLike[str]) -> Path:
    """Check the file that is to be edited, and return its path with links resolved."""
    path = Path(file)
    if path.is_dir():
        raise ScenarioError(file, "this is a folder, not a scenario file")
    if path.suffix.lower() != ".toml":
        if path.exists():
            raise ScenarioError(file, "the editor opens scenario files, whose names end in .toml")
        path = path.with_name(f"{path.name}.toml")
    if not path.absolute().parent.is_dir():
        raise ScenarioError(file, "its folder does not exist")
    return path.resolve()
