"""Times that can be compared, on a machine whose speed comes and goes."""

import math
import time
import timeit

import numpy as np


def best_times(*runs, rounds=15):
    """The best mean CPU time of each over batches of 50 ms, taken in turns so that all meet the same machine load."""
    timers = [timeit.Timer(run, timer=time.process_time) for run in runs]
    batches = [(timer, math.ceil(0.05 / max(timer.timeit(1), 1e-5))) for timer in timers]
    return np.min([[timer.timeit(size) / size for timer, size in batches] for _ in range(rounds)], axis=0)
