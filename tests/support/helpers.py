"""Short ways to write small systems, and to run a test under both kinds of integrator."""

import itertools

import pytest

from shaftline import System
from shaftline.components import blocks
from shaftline.components import rotational as rot


def system(*connections, **parts):
    """Each connection is port names separated by spaces. "a > b > c" joins flange_b to flange_a along a line."""
    whole = System()
    for name, part in parts.items():
        whole.add(name, part)
    for connection in connections:
        if ">" not in connection:
            whole.connect(*connection.split())
            continue
        names = [name.strip() for name in connection.split(">")]
        for left, right in itertools.pairwise(names):
            whole.connect(end(whole, left, "flange_b"), end(whole, right, "flange_a"))
    return whole


def end(whole, name, usual):
    if "." in name:
        return name
    return f"{name}.{usual if hasattr(whole[name], usual) else 'flange'}"


def inertia(J=1.0, **start):
    return rot.Inertia(J=J, start=start)


def constant(k=1.0):
    return blocks.Constant(k=k)


def torque(tau):
    return rot.ConstantTorque(tau_constant=tau)


def lagging(pi):
    """Three lags in a row, under a controller."""
    return system(
        "goal.y pi.u_s", "pi.y a.u", "a.y b.u", "b.y c.u", "c.y pi.u_m", goal=constant(), pi=pi,
        a=blocks.FirstOrder(T=1), b=blocks.FirstOrder(T=0.2), c=blocks.FirstOrder(T=0.1),
    )  # fmt: skip


def log_of(result, component=None):
    return [(e.component, e.what) for e in result.events if component in (None, e.component)]


explicit_and_implicit = pytest.mark.parametrize("method", ["explicit", "implicit"])
auto_and_implicit = pytest.mark.parametrize("method", ["auto", "implicit"])
