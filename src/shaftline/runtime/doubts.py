"""When a run gets a warning, and in which words. A page that runs the model fills in the same templates."""

MOST_LOGGED = 100_000
"""The length of the event log. A sampled controller's events would otherwise fill the memory."""
TOLERATED_STEP_ERROR = 1e-2
"""Of a state's range. A fixed step has no error control, so one with a larger error gets a warning."""
_TOLERATED_ENERGY_ERROR = 1e-3
_ENERGY_ERROR_PER_TOLERANCE = 10
"""The errors of single steps add up, so a loose tolerance allows a balance this many times worse than itself."""

STOPPED = "the simulation stopped at {time:.9g} s: {why}"
TOO_MANY_EVENTS = "there were more events than the limit of {limit:,}. Shorten the run, or lengthen the sample periods"
FULL_LOG = "the event log holds only the first {limit:,} events"
LOGGED_WARNING = "{name}, first at {time:.6g} s: {what}"
BEYOND_BOUND = (
    "{name}, first at {time:.6g} s: it is beyond its {attribute} of {limit:g}, and reaches {worst:.6g} ({place})"
)
LONG_STEP = (
    "the fixed step is too long: the error of {name} in one step reached {error:.0%} of its range. Shorten the step"
)
OVERRUN = (
    "a `when` of {name} stopped a motion, which then went on past that point. The condition stayed true, so it did not "
    "act again. Use `contact` for a state of rest"
)
SHARED_LOAD = (
    "{stop} and {gear} held a load together, and rigid parts do not determine how they share it. The force shown for "
    "{stop} is as if {gear} had no friction. For the real force, put in the stiffness between them: a spring, or an "
    "elastic stop such as ElastoGap or EndStop"
)
ENERGY_ERROR = (
    "the energy balance is off by {error:.2%} ({residual:.3g} J). Use a tighter tolerance or a shorter step, and check "
    "what your own components say they store and dissipate"
)


def tolerated_energy_error(tolerance: float) -> float:
    """Return the share of the energy that may be unaccounted for in a run with this tolerance."""
    return max(_TOLERATED_ENERGY_ERROR, _ENERGY_ERROR_PER_TOLERANCE * tolerance)
