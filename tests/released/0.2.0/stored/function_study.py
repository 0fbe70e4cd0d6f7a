"""The study whose twenty runs are saved in function_checkpoint.jsonl. Give it a copy of that file."""

import sys

from shaftline import design

LIMIT = 500


def torque(force, radius):
    return min(0.4 * force * radius, LIMIT)


factors = {"force": [1000, 2000, 3000, 4000, 5000], "radius": [0.05, 0.1, 0.15, 0.2]}
swept = design.sweep(torque, factors, checkpoint=sys.argv[1])
print(swept.table.resumed, "runs resumed")
