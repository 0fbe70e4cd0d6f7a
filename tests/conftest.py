"""Settings for the whole suite."""

import os

import pytest

pytest_plugins = ["tests.support.browser"]
pytest.register_assert_rewrite("tests.support.live_pages")

# The matrices here are small, and the tests already use every core. Threads of the linear algebra library would only
# spin while they wait for each other. Each library reads these as it is loaded, and the workers inherit them.
for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(variable, "1")
