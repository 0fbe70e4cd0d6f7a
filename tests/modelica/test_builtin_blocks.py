"""The built-in blocks against closed forms, and their tables against SciPy."""

import math

import numpy as np
import pytest
from scipy import interpolate

import shaftline as sl

BLOCKS = """
model Blocks
  import Modelica.Blocks.Continuous.*;
  import Modelica.Blocks.Sources.*;
  import Modelica.Blocks.Tables.*;
  import Modelica.Blocks.Types.*;
  import Modelica.SIunits.Conversions.from_rpm;

  Sine sine(freqHz = 0.5, amplitude = from_rpm(30), offset = 1, startTime = 1);
  Pulse pulse(width = 25, period = 1, nperiod = 2);
  Trapezoid trapezoid(rising = 0.2, width = 0.3, falling = 0.4, period = 2, startTime = 0.5);
  TimeTable timeTable(table = [0, 0; 1, 1; 1, 3; 2, 4], timeScale = 0.5, startTime = 1);
  BooleanTable booleanTable(table = {0.5, 1.5}, startValue = true);

  FirstOrder lag(k = 2, T = 0.5, initType = Init.SteadyState, u = 1 + time);
  TransferFunction lead(b = {2, 1}, a = {1, 1}, initType = Init.InitialState, u = 1);
  LimIntegrator limited(outMax = 1, u = if time < 2 then 1 else -1);
  LimPID controller(controllerType = SimpleController.PI, k = 2, Ti = 0.1, Ni = 0.5, yMax = 1, u_s = 1, u_m = 0,
    initType = InitPID.DoNotUse_InitialIntegratorState);
  Modelica.Blocks.Discrete.ZeroOrderHold hold(samplePeriod = 0.4, u = time);
  Modelica.Blocks.Math.RootMeanSquare rms(f = 1, u = sin(2*Modelica.Constants.pi*time));

  model Curve = CombiTable1Ds(table = [0, 2; 0.3, 2; 0.9, -1; 1.2, 0; 1.7, 3; 2, 3.2], u = time - 0.5);
  Curve straight, holding(extrapolation = Extrapolation.HoldLastPoint);
  Curve periodic(extrapolation = Extrapolation.Periodic);
  Curve steps(smoothness = Smoothness.ConstantSegments), akima(smoothness = Smoothness.ContinuousDerivative);
  Curve monotone(smoothness = Smoothness.MonotoneContinuousDerivative1);
  CombiTable2Ds map(tableOnFile = true, fileName = "tables.txt", tableName = "product", u1 = time, u2 = 2 - time);
  CombiTimeTable measured(tableOnFile = true, fileName = "run.csv", delimiter = ";", nHeaderLines = 1, columns = {3});
end Blocks;
"""
X, Y = np.array([[0, 0.3, 0.9, 1.2, 1.7, 2], [2, 2, -1, 0, 3, 3.2]])


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blocks")
    (folder / "Blocks.mo").write_text(BLOCKS)
    (folder / "tables.txt").write_text("#1\ndouble product(3,3)\n0 0 1\n1 0 1\n2 0 2\n")
    (folder / "run.csv").write_text("t;a;b\n0;9;1\n1;9;3\n")
    return sl.simulate(sl.load_modelica(folder / "Blocks.mo"), 3, interval=0.01, tolerance=1e-9)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sine.y", {0.5: 1, 1.5: 1 + math.pi}),
        ("pulse.y", {0.2: 1, 0.3: 0, 1.2: 1, 2.2: 0}),
        ("trapezoid.y", {0.4: 0, 0.6: 0.5, 0.9: 1, 1.3: 0.25, 2: 0, 2.6: 0.5}),
        ("timeTable.y", {0.5: 0, 1.25: 0.5, 1.75: 3.5, 3: 6}),
        ("booleanTable.y", {0.2: 1, 1: 0, 2: 1}),
        ("lag.y", {0: 2, 1: 3 + math.exp(-2)}),
        ("lead.y", {0: 2, 1: 1 + math.exp(-1)}),
        ("limited.y", {0.5: 0.5, 1.5: 1, 2.5: 0.5}),
        ("controller.limiter.u", {0: 2, 3: 1 + 2 * 0.5}),
        ("hold.y", {0.3: 0, 1.3: 1.2}),
        ("rms.y", {0.5: 0, 1.5: math.sqrt(0.5)}),
        ("straight.y[1]", {1.1: 0.5, 2.8: 3.4}),
        ("holding.y[1]", {1.1: 0.5, 2.8: 3.2}),
        ("periodic.y[1]", {0.2: 3, 2.95: 1.25}),
        ("steps.y[1]", {1.1: 2, 1.5: -1, 2.8: 3.4}),
        ("map.y", {0.5: 0.75, 1.5: 0.75, 3: -3}),
        ("measured.y[1]", {0.5: 2, 2: 5}),
    ],
)
def test_a_block_follows_its_closed_form(result, name, expected):
    assert [result.at(name, time) for time in expected] == pytest.approx(list(expected.values()), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "spline", "low", "high"),
    [
        ("akima.y[1]", interpolate.Akima1DInterpolator, X[0], X[-1]),
        ("monotone.y[1]", interpolate.PchipInterpolator, X[1], X[-2]),  # SciPy's slopes at the ends are others.
    ],
)
def test_a_spline_is_that_of_scipy(result, name, spline, low, high):
    x = result.time - 0.5
    inside = (x >= low) & (x <= high)
    assert result[name][inside] == pytest.approx(spline(X, Y)(x[inside]), abs=1e-9)
