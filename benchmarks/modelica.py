"""From Modelica text to first rows, beside pymoca's flattening alone. `python benchmarks/modelica.py MSL_FOLDER`.

MSL_FOLDER is the folder `Modelica` of the Modelica Standard Library 4.0.0, which holds the example's text.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shaftline.runtime.toolchain import cache_folder

MODEL = "Modelica.Mechanics.Rotational.Examples.CoupledClutches"
OURS = f"import sys, shaftline as sl; sl.simulate(sl.load_modelica(sys.argv[1], '{MODEL}'))"
ANOTHER_MODEL = "import shaftline as sl; sl.build(sl.load_scenario('flywheel_fit').system)"
PYMOCA = (
    "import pathlib, sys; from pymoca import parser, tree;"
    "root = parser.modelicapath_to_tree([pathlib.Path(sys.argv[1]).parent]);"
    f"assert tree.flatten_class(root, '{MODEL}').equations"
)


def seconds(python, code, folder, **environment):
    """The processor time of a new process with all that it starts. Where that is not known, it is the wall time."""
    before, began = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run([python, "-c", code, folder], env=os.environ | environment, check=True)
    return sum(os.times()[2:4]) - before or time.perf_counter() - began


def main(folder, peer=sys.executable):
    """Time each once, as a whole process that has seen neither the text nor the model before."""
    if folder is None or not Path(folder, "Mechanics", "Rotational", "Examples").is_dir():
        print("  skipped: it needs the folder `Modelica` of the Modelica Standard Library, as in --msl MSL/Modelica")
        return
    folder = os.path.abspath(folder)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        zig = os.environ.get("ZIG_GLOBAL_CACHE_DIR", str(cache_folder() / "zig"))
        empty = {"SHAFTLINE_CACHE": os.path.join(cache, "shaftline"), "ZIG_GLOBAL_CACHE_DIR": zig}
        seconds(sys.executable, ANOTHER_MODEL, folder, **empty)  # The solver is built once for all models.
        ours = seconds(sys.executable, OURS, folder, **empty)
        print(f"  {'shaftline':19}{ours:.2f} s, to the last row")
        if subprocess.run([peer, "-c", "import pymoca"], capture_output=True, check=False).returncode:
            print(f"  {'pymoca':19}missing")
            return
        theirs = seconds(peer, PYMOCA, folder, XDG_CACHE_HOME=cache)
        print(f"  {'pymoca':19}{theirs:.2f} s, to the flat model  ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", metavar="MSL_FOLDER")
    parser.add_argument("--peer", default=sys.executable, metavar="PYTHON", help="the Python that has pymoca")
    main(**vars(parser.parse_args()))
