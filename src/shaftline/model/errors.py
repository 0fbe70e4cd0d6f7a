"""The errors that bad input raises, and the wording they share."""

import difflib
from collections.abc import Iterable

_LEAST_LIKENESS = 0.65
"""The share of matching letters from which a name is offered as the one that was meant. One slip in three passes."""


class ShaftlineError(Exception):
    """The base of every error that shaftline raises on purpose."""


class ModelError(ShaftlineError, ValueError):
    """The model or its settings are wrong, so nothing was simulated.

    Attributes:
        key: The dotted name at fault, or "" where there is none.
        cause: The message without that name.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> try:
        ...     rotational.Inertia(J="2 kg")
        ... except sl.ModelError as error:
        ...     print(error.key)
        J
    """

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(f"{key}: {cause}" if key else cause)
        self.cause = cause
        self.key = key


def explanation(error: BaseException) -> str:
    """Word any error for a user who sees no traceback."""
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory. Record fewer outputs or rows, or use a smaller model or file"
    if isinstance(error, ShaftlineError | KeyboardInterrupt):
        return str(error)
    return f"{type(error).__name__}: {error}. This is a fault in shaftline; --debug shows where"


def join(*parts: str) -> str:
    """The dotted name made of the parts that are not empty."""
    return ".".join(filter(None, parts))


def listing(names: Iterable[str], most: int = 8) -> str:
    """Word some names as "a, b and c", without repeats, and cut short after `most` of them."""
    unique = list(dict.fromkeys(names))
    if len(unique) > most:
        return f"{', '.join(unique[:most])} and {len(unique) - most} more"
    return " and ".join(filter(None, [", ".join(unique[:-1]), *unique[-1:]]))


def nearest(name: object, valid: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right one."""
    names = list(valid)
    if not names:
        return "There are none."
    folded = {candidate.lower(): candidate for candidate in names}
    word = str(name).lower()
    match = [key for key in folded if key == word or key.endswith(f".{word}") or key.startswith(f"{word}.")]
    match = sorted(match, key=lambda key: key != word) or difflib.get_close_matches(word, folded, 1, _LEAST_LIKENESS)
    first = word.partition("_")[0]
    if first in folded and not (match and match[0].startswith(first)):  # stop_time means stop, not start_time
        match = [first]
    if match:
        return f"Did you mean '{folded[match[0]]}'?"
    return f"Valid names: {listing(names, 12)}."
