"""Times the schematic of a synthetic driveline of 200 parts: routing alone, and with automatic placing."""

import dataclasses
import time

from shaftline.components import blocks, rotational
from shaftline.report.schematic import Position, arrange, data_of, describe, outline_of

LINES, STAGES, REPEATS = 5, 10, 5


def driveline():
    """Describe parallel lines from one hub, of stages that each have an inertia, a shaft and a clutch with a ramp."""
    kinds = {"wheel": rotational.Inertia, "shaft": rotational.Spring, "clutch": rotational.Clutch, "ramp": blocks.Ramp}
    parts, connections = {}, []
    for line in range(LINES):
        before = "wheel0_0.flange_a"
        for stage in range(STAGES):
            wheel, shaft, clutch, ramp = names = [f"{kind}{line}_{stage}" for kind in kinds]
            parts |= dict(zip(names, map(outline_of, kinds.values()), strict=True))
            connections += [[before, f"{wheel}.flange_a"], [f"{wheel}.flange_b", f"{shaft}.flange_a"]]
            connections += [[f"{shaft}.flange_b", f"{clutch}.flange_a"], [f"{ramp}.y", f"{clutch}.f_normalized"]]
            before = f"{clutch}.flange_b"
    return describe(parts, connections)


def best_time(layout):
    """Return the least processor time, in seconds, from a description to the data of its drawing."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        data_of(arrange(layout))
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    free = driveline()
    positions = {name: Position(part.x, part.y, part.symbol.flip) for name, part in arrange(free).parts.items()}
    print(f"Routing {len(free.parts)} parts: {best_time(dataclasses.replace(free, positions=positions)):.2f} s")
    print(f"Placing and routing them: {best_time(free):.2f} s")
