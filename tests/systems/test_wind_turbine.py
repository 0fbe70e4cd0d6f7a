"""The wind turbine, against the figures of the 5 MW reference turbine (NREL/TP-500-38060) and against closed forms."""

import math

import fmpy
import numpy as np
import pytest

import shaftline as sl
from shaftline import analysis, bench, controllers, tuning
from shaftline.components import blocks
from shaftline.components import rotational as rot
from tests.support.helpers import constant, inertia, system
from tests.support.paths import reference_file

RPM = math.tau / 60
RATIO, W_RATED, P_RATED = 97, 122.9096, 5296610
INERTIA = 38677041 + RATIO**2 * 534.116
PUBLISHED_GAINS = (-0.01882681, -0.008068634)
HALVING, SENSITIVITY = 0.1099965, -25.52e6
PUBLISHED_PITCH = {12: 3.83, 14: 8.70, 16: 12.06, 18: 14.92, 20: 17.47, 25: 23.47}
PITCH_FROM_THE_TABLE = {12: 3.60, 14: 8.58, 16: 11.96, 18: 14.77, 20: 17.35, 25: 22.84}
RULE = tuning.PolePlacement(w_n=0.6, zeta=0.7)


@pytest.fixture(scope="module")
def turbine():
    return sl.build(sl.load_scenario("wind_turbine").system)


@pytest.fixture(scope="module")
def with_the_table():
    table = {"file": str(reference_file("nrel_5mw/cp.csv")), "units": ["1", "", "1"]}
    return sl.build(sl.load_scenario("wind_turbine", overrides={"turbine.cp": table}).system)


def settled(model, wind, pitch, **changes):
    parameters = {"wind.offset": wind, "wind.height": 0, "turbine.pitch_start": math.radians(pitch), **changes}
    result = model.simulate(400, interval=100, parameters=parameters)
    return {name.removeprefix("turbine."): result[name][-1] for name in model.signals}


@pytest.mark.parametrize("wind", PUBLISHED_PITCH)
def test_above_the_rated_wind_it_holds_speed_and_power(turbine, wind):
    found = settled(turbine, wind, PUBLISHED_PITCH[wind])
    rated = [found[name] for name in ("w", "power", "torque_law.tau", "shaft.tau", "shaft.phi_rel")]
    assert rated == pytest.approx([W_RATED, 5e6, 43093.5, 4.18007e6, 4.8178e-3], rel=1e-5)
    # The analytic rotor is fitted to these angles, so this guards its defaults and validates nothing.
    assert math.degrees(found["pitch"]) == pytest.approx(PUBLISHED_PITCH[wind], abs=0.5)


def test_the_table_gives_its_steady_states(with_the_table):
    for wind, pitch in PITCH_FROM_THE_TABLE.items():
        assert math.degrees(settled(with_the_table, wind, pitch)["pitch"]) == pytest.approx(pitch, abs=0.005)
    light = settled(with_the_table, 8, 0)
    found = [light["hub.w"] / RPM, light["rotor.tip_speed_ratio"], light["power"]]
    assert found == pytest.approx([9.0651, 7.476, 1.7190e6], rel=5e-5)


def test_a_gust_matches_a_separate_integration_with_the_table(with_the_table):
    result = with_the_table.simulate(90, interval=0.0125)
    after = result.time >= 30
    time, speed = result.time[after] - 30, result["turbine.w"][after] / RPM
    assert (speed.max(), speed.min()) == pytest.approx((1245.7, 1161.5), abs=0.2)
    assert (time[speed.argmax()], time[abs(speed / 1173.7 - 1) > 0.01][-1]) == pytest.approx((3.03, 12.0), abs=0.05)
    assert math.degrees(result["turbine.pitch"].max()) == pytest.approx(12.83, abs=0.005)
    assert result["turbine.shaft.tau"].max() == pytest.approx(4.638e6, abs=500)


def test_the_pitch_keeps_its_rate_limit_and_comes_off_its_stop_at_once(turbine):
    """A long calm must not wind the integrator up."""
    storm = {"wind.offset": 9, "wind.height": 16, "wind.start_time": 200, "turbine.pitch_start": 0}
    with pytest.warns(sl.SimulationWarning, match="is not valid"):  # the slow pitch overshoots
        result = turbine.simulate(300, interval=0.0125, parameters=storm | {"turbine.controller.rate_max": 0.02})
    pitch = result["turbine.pitch"]
    assert np.abs(np.diff(pitch)).max() == pytest.approx(0.02 * 0.0125)
    assert np.argmax(pitch > 0) == pytest.approx(np.argmax(result["turbine.filter.y"] > W_RATED), abs=1)


def test_the_torque_law_has_the_published_regions():
    ramp = blocks.Ramp(height=150, duration=150)
    stand = system("ramp.y law.w", ramp=ramp, law=controllers.TurbineTorqueLaw(period=0.5))
    result = sl.simulate(stand, 150, interval=0.5)
    w = result.time
    regions = [w < 70.16224, w < 91.21091, w < 119.0138, w < 121.6805]
    line = 2.332287 * 91.21091**2 * (w - 70.16224) / (91.21091 - 70.16224)
    laws = [0, line, 2.332287 * w**2, 3935.04 * (w - 110.6186)]
    assert result["law.tau"] == pytest.approx(np.select(regions, laws, P_RATED / np.maximum(w, 1)), rel=1e-5)


def test_the_analytic_rotor_starts_from_rest():
    with pytest.warns(sl.SimulationWarning, match="tip-speed ratio is outside 2 to 14.5"):
        found = settled(sl.build(sl.load_scenario("wind_turbine", overrides={"turbine.w_start": 0}).system), 8, 0)
    assert found["torque_law.tau"] == pytest.approx(2.332287 * found["w"] ** 2)
    assert found["power"] == pytest.approx(1.7190e6, rel=0.01)


def test_a_feathered_analytic_rotor_warns(turbine):
    with pytest.warns(sl.SimulationWarning, match="pitch is outside -5° to 30°"):
        turbine.simulate(0.1, parameters={"turbine.pitch_start": "80 deg"})


def test_it_waits_at_rest_in_a_calm_until_the_wind_rises():
    calm = {"wind.offset": 0, "wind.height": 8, "turbine.w_start": 0, "turbine.pitch_start": 0}
    with pytest.warns(sl.SimulationWarning, match="tip-speed ratio"):
        result = sl.simulate(sl.load_scenario("wind_turbine", overrides=calm).system, 400, interval=10)
    assert not result["turbine.w"][:3].any()
    assert result["turbine.power"][-1] == pytest.approx(1.7190e6, rel=0.01)


def test_below_the_rated_wind_tune_says_that_the_pitch_is_at_its_limit():
    with pytest.raises(sl.ShaftlineError, match=r"turbine\.controller is at a limit.*below the rated wind"):
        sl.load_scenario("wind_turbine", overrides={"wind.offset": 8}).tune(progress=False)


SYNTHETIC = "ratio,pitch_0_deg,pitch_10_deg,pitch_20_deg\n3,0.2,0.15,0.1\n9,0.5,0.15,-0.2\n"


@pytest.fixture
def synthetic(tmp_path):
    path = tmp_path / "cp.csv"
    path.write_text(SYNTHETIC)
    return {"turbine.cp": {"file": str(path), "units": ["1", "", "1"]}}


def test_a_table_with_named_headings_is_interpolated(synthetic):
    result = sl.simulate(sl.load_scenario("wind_turbine", overrides=synthetic).system, 1)
    ratio = W_RATED / RATIO * 63 / 14
    expected = np.interp(8.7, [0, 10], [np.interp(ratio, [3, 9], [0.2, 0.5]), 0.15])
    assert result["turbine.rotor.power_coefficient"][0] == pytest.approx(expected, rel=1e-6)


def test_numbered_channels_are_not_taken_for_a_map(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("speed [rad/s],torque_1_Nm,torque_2_Nm\n0,1,2\n10,3,4\n")
    assert {len(row) for row in bench.read_map(path, units=["rad/s", "N*m"])} == {2}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wind.height": 20}, "the tip-speed ratio is outside the table"),
        ({"turbine.pitch_start": "25 deg"}, "the pitch is outside the table"),
        ({"turbine.cp": 45}, "Betz"),
        ({"wind.offset": 0}, "wind speed must be above zero"),
        ({"turbine.controller.Kp": 0.02}, "must be negative"),
        ({"turbine.pitch_start": "-1 deg"}, "pitch_start must lie between"),
    ],
)
def test_what_it_cannot_know_is_refused(synthetic, changes, message):
    with pytest.raises(sl.ShaftlineError, match=message):
        sl.simulate(sl.load_scenario("wind_turbine", overrides=synthetic | changes).system, 40)


def test_the_drivetrain_has_its_free_free_frequency():
    with pytest.warns(sl.SimulationWarning, match="sampled parts"):
        found = analysis.modes(sl.load_scenario("wind_turbine").system)
    assert found.frequencies_hz[-1] == pytest.approx(2.2229, abs=1e-4)


def placed(sensitivity, damping=0.0, lag=0.0):
    """The gains that give a rigid turbine the poles of RULE. `sensitivity` is in watts per radian of the PI."""
    s = 0.6 * complex(-0.7, math.sqrt(1 - 0.7**2))
    # Constant power undoes the damping of the rotor's own torque P/w, but only through the filter.
    damping += P_RATED * (RATIO / W_RATED) ** 2 * (1 - 1 / (lag * s + 1))
    plant = RATIO**2 * sensitivity / W_RATED / (INERTIA * s + damping) / (lag * s + 1)
    controller = -1 / plant
    Ki = controller.imag / (1 / s).imag
    return (controller - Ki / s).real, Ki


def test_a_steady_start_in_light_wind_is_where_a_long_run_ends(turbine):
    """The pitch rests on its limit, where the controller's sampled variables seem to act on nothing."""
    wind = {"wind.offset": 6.27945, "wind.height": 0}
    settled = turbine.simulate(400, interval=400, parameters=wind)["turbine.w"][-1]
    steady = turbine.simulate(1, initial="steady", parameters=wind)
    assert steady["turbine.w"] == pytest.approx(settled, rel=1e-6)
    assert steady["turbine.generator.phi"][0] == 0


def test_on_the_model_of_their_design_tune_gives_the_published_gains():
    rigid = system(
        "setpoint.y pi.u_s",
        "pi.y rotor.u",
        "rotor.y air.tau",
        "air.flange shaft.flange_a sensor.flange",
        "sensor.w pi.u_m",
        setpoint=constant(W_RATED),
        pi=controllers.PitchPI(Kp=-0.01, Ki=-0.01, pitch_halving=HALVING, pitch_min=-0.05, pitch_start=0, period=0.01),
        rotor=blocks.Gain(k=SENSITIVITY / W_RATED),
        air=rot.Torque(),
        shaft=inertia(INERTIA / RATIO**2, w=W_RATED),
        sensor=rot.SpeedSensor(),
    )
    assert placed(SENSITIVITY) == pytest.approx(PUBLISHED_GAINS, rel=2e-3)
    assert list(tuning.tune(rigid, "pi", RULE).parameters.values()) == pytest.approx(PUBLISHED_GAINS, rel=0.01)


def test_on_the_whole_turbine_tune_allows_for_what_that_model_leaves_out():
    whole = sl.load_scenario("wind_turbine").system
    pitch = analysis.trim(whole)["turbine.pitch"]

    def power(pitch, w=W_RATED / RATIO):
        ratio = w * 63 / 14
        induction = 0.19 * ratio * (1 - 0.7135 * ratio * (pitch - 0.0183)) / (4 + 0.19 * ratio)
        return 1.225 * math.pi / 2 * 63**2 * 14**3 * 0.795 * 4 * induction * (1 - induction) ** 2

    assert power(pitch) == pytest.approx(P_RATED)
    sensitivity = power(pitch + 1e-20j).imag / 1e-20 / (1 + 2 * pitch / HALVING)
    damping = -power(pitch, W_RATED / RATIO + 1e-20j).imag / 1e-20 / (W_RATED / RATIO)
    expected = placed(sensitivity, damping, lag=1 / (0.25 * math.tau))
    found = tuning.tune(whole, "turbine.controller", RULE)
    assert list(found.parameters.values()) == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_its_fmu_gives_the_native_result(turbine, tmp_path):
    path = sl.fmi.export(sl.load_scenario("wind_turbine").system, tmp_path / "turbine.fmu", outputs=["turbine.w"])
    found = fmpy.simulate_fmu(str(path), stop_time=50, output_interval=0.5)
    assert found["turbine.w"] == pytest.approx(turbine.simulate(50, interval=0.5)["turbine.w"], abs=1e-4)
