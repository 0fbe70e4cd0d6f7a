"""The benchmark models in other tools. Each function sets one up, and returns a run that gives a row for each speed."""

import ctypes
from pathlib import Path

import numpy as np

from . import clutches_scipy

HERE = Path(__file__).parent
TOLERANCE = 1e-6
CLUTCH_TIMES = np.arange(1501) / 1000
CHAIN_TIMES = np.arange(1001) / 1000
BODIES = 100


def chain_start(bodies):
    """The chain's speeds, then its twists."""
    return np.r_[10, np.zeros(2 * bodies - 2)]


def scipy_clutches():
    return lambda: clutches_scipy.simulate(TOLERANCE, CLUTCH_TIMES)


def rumoca_clutches():
    import rumoca

    model = rumoca.Session().load(HERE / "Clutches.mo", model="Clutches")
    config = rumoca.SimConfig(rtol=TOLERANCE, atol=TOLERANCE)

    def run():
        result = model.simulate(1.5, dt=1e-3, config=config)
        return [np.interp(CLUTCH_TIMES, result.time, result[f"w{i}"]) for i in (1, 2, 3, 4)]

    return run


def exact_chain(bodies=BODIES, times=CHAIN_TIMES):
    """The speeds from the chain's modes, which are cosines along it."""
    k, body = np.arange(1, bodies), np.arange(bodies)[:, None]
    shapes, weight = np.cos(np.pi * k * (body + 0.5) / bodies), 4 * np.sin(np.pi * k / (2 * bodies)) ** 2
    decay = weight[:, None] / 2
    turn = np.sqrt(2e4 * decay - decay**2)
    swings = np.exp(-decay * times) * (np.cos(turn * times) - decay / turn * np.sin(turn * times))
    return 10 / bodies * (1 + 2 * (shapes * shapes[0]) @ swings)


def scipy_chain(bodies=BODIES, times=CHAIN_TIMES):
    from scipy.integrate import solve_ivp

    def rates(_, y):
        slip = y[1:bodies] - y[: bodies - 1]
        torque = 1e4 * y[bodies:] + slip
        return np.concatenate([torque[:1], torque[1:] - torque[:-1], -torque[-1:], slip])

    start = chain_start(bodies)
    return lambda: solve_ivp(rates, (0, 1), start, t_eval=times, rtol=TOLERANCE, atol=TOLERANCE).y[:bodies]


def cvodes_chain():
    import casadi

    speeds, twists = casadi.SX.sym("w", BODIES), casadi.SX.sym("phi", BODIES - 1)
    slip = casadi.diff(speeds)
    rates = casadi.vertcat(casadi.diff(casadi.vertcat(0, 1e4 * twists + slip, 0)), slip)
    problem = {"x": casadi.vertcat(speeds, twists), "ode": rates}
    run = casadi.integrator("chain", "cvodes", problem, 0, CHAIN_TIMES, {"reltol": TOLERANCE, "abstol": TOLERANCE})
    start = chain_start(BODIES)
    return lambda: run(x0=start)["xf"].full()[:BODIES]


def opentorsion_chain():
    import opentorsion as ot

    shafts = [ot.Shaft(i, i + 1, k=1e4, c=1, I=0) for i in range(BODIES - 1)]
    assembly = ot.Assembly(shafts, disk_elements=[ot.Disk(i, I=1) for i in range(BODIES)])

    def run():
        # These are the steps of `Assembly.dsim`, which in 0.3.2 fails when it is given a start.
        a, b, _, _ = assembly.state_space(minimal_representation=True)
        step, _ = assembly.continuous_2_discrete(a, b, 1e-3)
        rows = np.zeros((len(CHAIN_TIMES), len(a)))
        rows[0] = 10 * assembly.X[:, BODIES]  # the states are the shafts' torques, then the speeds
        for i in range(1, len(rows)):
            rows[i] = step @ rows[i - 1]
        return rows[:, BODIES - 1 :].T

    return run


def c_chain():
    from shaftline.runtime.toolchain import load_library

    chain = load_library({"chain.c": (HERE / "chain.c").read_text()}).chain
    chain.argtypes = ctypes.c_double, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p

    def run():
        speeds = np.empty((len(CHAIN_TIMES), BODIES))
        chain(TOLERANCE, len(speeds), CHAIN_TIMES.ctypes.data, speeds.ctypes.data)
        return speeds.T

    return run


def rumoca_build():
    """Returns a function that goes from the chain's text to its first rows."""
    import rumoca

    parts = [f"Inertia J{i}(w(start = {0 if i else 10}, fixed = true));" for i in range(BODIES)]
    parts += [f"SpringDamper shaft{i};" for i in range(1, BODIES)]
    joints = [f"connect(J{i - 1}.b, shaft{i}.a); connect(shaft{i}.b, J{i}.a);" for i in range(1, BODIES)]
    text = "\n".join([(HERE / "Parts.mo").read_text(), "model Chain", *parts, "equation", *joints, "end Chain;"])
    return lambda: rumoca.Session().loads(text, model="Chain").simulate(1e-3, dt=1e-3)
