"""Times an exported FMU of a chain of 120 inertias beside SciPy's RK45."""

import ctypes
import functools
import tempfile
from pathlib import Path

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave
from peers import models
from scaling import chain
from timing import best_times

import shaftline as sl

BODIES = 120
SPEEDS = [f"J{i}.w" for i in range(BODIES)]
COMMUNICATION_STEPS = (1, 10, 100, 1000)
"""In the run of one second."""


def loaded(folder):
    """An instance of the chain's FMU, and the value references of its speeds."""
    path = sl.fmi.export(chain(BODIES), folder / "chain.fmu", outputs=SPEEDS, tolerance=models.TOLERANCE)
    description = fmpy.read_model_description(path)
    instance = FMU2Slave(
        guid=description.guid,
        unzipDirectory=fmpy.extract(path, folder / "chain"),
        modelIdentifier=description.coSimulation.modelIdentifier,
        instanceName="chain",
    )
    instance.instantiate()
    references = {variable.name: variable.valueReference for variable in description.modelVariables}
    return instance, (ctypes.c_uint * BODIES)(*(references[name] for name in SPEEDS))


def run(instance, references, steps):
    """Reset the FMU, run it for a second, and read all speeds at each communication point."""
    rows = np.empty((steps + 1, BODIES))
    row_of = ((ctypes.c_double * BODIES) * len(rows)).from_buffer(rows)
    instance.reset()
    instance.setupExperiment(startTime=0, stopTime=1)
    instance.enterInitializationMode()
    instance.exitInitializationMode()
    instance.fmi2GetReal(instance.component, references, BODIES, row_of[0])
    for i in range(steps):
        instance.doStep(i / steps, 1 / steps)
        instance.fmi2GetReal(instance.component, references, BODIES, row_of[i + 1])
    return rows.T


def idle(instance, references, steps):
    """Do the same loop at the end of a run, with steps of no length that read nothing. It times the calls alone."""
    rows = np.empty((steps + 1, BODIES))
    row_of = ((ctypes.c_double * BODIES) * len(rows)).from_buffer(rows)
    for i in range(steps):
        instance.doStep(1.0, 0.0)
        instance.fmi2GetReal(instance.component, references, 0, row_of[i + 1])


def main():
    """Print a row for each number of communication steps. SciPy records at the same instants."""
    print(f"  {'steps':>6}{'error':>9}{'ms':>8} |{'SciPy error':>12}{'ms':>7}{'ratio':>7} |{'idle, ms':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        instance, references = loaded(Path(folder))
        for steps in COMMUNICATION_STEPS:
            times = np.arange(steps + 1) / steps
            runs = functools.partial(run, instance, references, steps), models.scipy_chain(BODIES, times)
            error, their_error = (np.abs(each() - models.exact_chain(BODIES, times)).max() for each in runs)
            ours, theirs, floor = 1e3 * best_times(*runs, functools.partial(idle, instance, references, steps))
            print(
                f"  {steps:6}{error:9.1e}{ours:8.2f} |{their_error:12.1e}{theirs:7.1f}{theirs / ours:7.1f} |"
                f"{floor:9.3f}{theirs / floor:7.0f}"
            )
        instance.freeInstance()


if __name__ == "__main__":
    main()
