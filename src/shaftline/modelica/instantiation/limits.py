"""The limits that keep any text from exhausting time or memory, and the means by which a fault gets its place."""

from types import TracebackType

from shaftline.modelica.places import Place, Refusal, is_builtin, refusal

MAX_ARRAY_SIZE = 100_000
"""Elements of one array."""
MAX_DIMENSIONS = 8
"""Dimensions of one array."""
MAX_ITERATIONS = 100_000
"""Rounds of one loop."""
MAX_OPEN_ROUNDS = 100
"""Rounds of a while-loop whose condition depends on variables. A simulation that needs more of them fails."""
MAX_LEVELS = 50
"""Parts within parts, and classes that extend classes."""
MAX_CALL_DEPTH = 64
"""Functions that call functions."""
MAX_EVALUATION_DEPTH = 400
"""Expressions and statements that wait for each other, through calls, constants and sizes."""
MAX_STRING_LENGTH = 100_000
"""Letters of a string that is joined from others."""
MAX_INTEGER = 2**53
"""Up to here, a simulation's floating-point numbers hold every whole number."""
MAX_WORK = 5_000_000
"""Steps for one model. An operation or an array element is one step, and a declaration is `DECLARATION_WORK`."""
DECLARATION_WORK = 10


class Fault(Exception):
    """Something is wrong with the text at hand. The `Located` block around it adds the place."""


class Located:
    """A `with` block that turns a `Fault` into a ModelError with file, line and name.

    If it stands in the user's text, it also takes over any error that points into a built-in class.
    """

    __slots__ = ("name", "place")

    def __init__(self, place: Place, name: str = "") -> None:
        self.place = place
        self.name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, Fault):
            raise refusal(self.place, str(error), self.name) from None
        if isinstance(error, RecursionError):
            raise refusal(self.place, "the definitions are nested too deeply", self.name) from None
        if isinstance(error, Refusal) and is_builtin(error.arguments[0]) and not is_builtin(self.place):
            _, cause, name = error.arguments
            raise refusal(self.place, cause, name if name.startswith(self.name) else self.name) from None


class Budget:
    """Counts the work for one model."""

    def __init__(self) -> None:
        self.left = MAX_WORK

    def spend(self, steps: int) -> None:
        """Count some steps, and refuse the model if they are too many."""
        self.left -= steps
        if self.left < 0:
            raise Fault(f"the model is too large: expanding it takes more than {MAX_WORK:,} steps")


def unsupported(what: str) -> Fault:
    """Make the fault for valid Modelica that shaftline cannot run."""
    return Fault(f"shaftline does not support {what}")
