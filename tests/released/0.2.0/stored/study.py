"""The study whose twelve runs are saved in checkpoint.jsonl. Give it a copy of that file.

Its model has one of each kind of thing that the digest of a model covers.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import shaftline as sl
from shaftline import design
from shaftline.components import blocks, rotational, vehicles


@dataclass
class Limits:
    speed: float = 1000.0


LIMITS = Limits()


class Fan(sl.Component):
    """A drag that grows with the square of the speed, up to a limit that no run reaches."""

    flange = sl.Flange()
    k = sl.Parameter("N*m*s^2", "drag over the square of the speed", 1e-3, at_least=0)

    def equations(self):
        w = sl.minimum(sl.der(self.flange.phi), LIMITS.speed)
        yield self.flange.tau == self.k * w * abs(w)
        yield sl.dissipates(self.flange.power())


def fastest(result):
    return min(max(abs(w) for w in result["wheel.w"]), 2000)


line = sl.System()
line.add("drive", rotational.ConstantTorque(tau_constant="40 N*m"))
line.add("wheel", rotational.Inertia(J=1, start={"w": "300 rpm"}))
line.add("fan", Fan())
line.add("bearing", rotational.BearingFriction(tau_pos=2, peak=1.1))
line.connect("drive.flange", "wheel.flange_a")
line.connect("wheel.flange_b", "fan.flange", "bearing.flange_a")
line.add("lag", sl.load_modelica(Path(__file__).with_name("Lag.mo"), parameters={"T": 0.5}))
line.add("driver", vehicles.ManualDriver(trace=0))
line.set("driver.pedals.Ti", 4)
line.add("zero", blocks.Constant(k=0))
line.connect("zero.y", "driver.v", "driver.w_engine", "driver.w_clutch", "driver.engaged_gear")

subject = design.Simulated(line, stop=1, metrics={"fastest": fastest, "lag": "lag.x"}, tolerance=1e-7)
factors = {"wheel.J": [0.5, 1, 2, 4], "fan.k": [1e-3, 2e-3, 4e-3]}
swept = design.sweep(subject, factors, checkpoint=sys.argv[1])
print(swept.table.resumed, "runs resumed")
