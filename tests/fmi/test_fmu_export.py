"""Exported FMUs, as other tools see them."""

import ctypes
import math
import re
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app
from shaftline.components import blocks, electrical
from shaftline.components import rotational as rot
from shaftline.controllers import PI
from shaftline.systems import MRBrakeRig
from tests.support.fmus import DRIVER, HEADERS, MODELS, ZIG, Opened, drive, export, exported, miss, opened, unpacked
from tests.support.helpers import constant, inertia, system
from tests.support.runaway import Runaway

versions = pytest.mark.parametrize("fmi", [2, 3])
kinds = pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
models = pytest.mark.parametrize("name", MODELS)
linux = pytest.mark.skipif(fmpy.platform_tuple != "x86_64-linux", reason="reads or runs Linux x86-64 binaries")


def simulate(path, kind, stop, interval=0.01, **options):
    return fmpy.simulate_fmu(
        str(path), fmi_type=kind, stop_time=stop, output_interval=interval, record_events=False, **options
    )


@versions
@models
def test_two_checkers_accept_it(name, fmi):
    assert validate_fmu(str(exported(name, fmi))) == []
    tool = Path(sys.executable).with_name("fmutool")
    checked = subprocess.run(
        [tool, "-input", exported(name, fmi), "-check"], capture_output=True, text=True, check=True
    )
    assert "No semantic error" in checked.stdout + checked.stderr
    assert not re.search("ERROR|WARNING", checked.stdout + checked.stderr)


@kinds
@versions
@models
def test_fmpy_gets_the_native_result(name, fmi, kind):
    _, stop, outputs, _ = MODELS[name]
    rows = simulate(exported(name, fmi), kind, stop)
    worst = miss(name, np.column_stack([rows[output] for output in outputs]))
    print(f"{name}, FMI {fmi}, {kind}: {worst:.1e}")
    assert worst < 1e-4


LIBCOSIM = """
import sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

execution = CosimExecution.from_step_size(10_000_000)
slave = CosimLocalSlave(fmu_path=sys.argv[1], instance_name="model")
index = execution.add_local_slave(local_slave=slave)
observer = CosimObserver.create_last_value()
execution.add_observer(observer=observer)
for _ in range(int(sys.argv[2])):
    assert execution.step(1)
    print("row", *observer.last_real_values(index, [int(reference) for reference in sys.argv[3:]]), flush=True)
"""


@models
def test_libcosim_gets_it_too(name):
    pytest.importorskip("libcosimpy")
    _, stop, outputs, _ = MODELS[name]
    references = {v.name: str(v.valueReference) for v in fmpy.read_model_description(exported(name)).modelVariables}
    arguments = [exported(name), str(round(stop * 100)), *(references[output] for output in outputs)]
    done = subprocess.run([sys.executable, "-c", LIBCOSIM, *arguments], capture_output=True, text=True, check=True)
    worst = miss(name, np.loadtxt([line[4:] for line in done.stdout.splitlines() if line.startswith("row")]))
    print(f"{name}, libcosim: {worst:.1e}")
    assert worst < 1e-4


@linux
@models
def test_a_c_program_runs_it_with_no_python(name, tmp_path):
    subprocess.run([*ZIG, f"-I{HEADERS}", DRIVER, "-o", tmp_path / "driver"], check=True)
    library = unpacked(exported(name)) / f"binaries/linux64/{name}.so"
    worst = miss(name, drive(name, [tmp_path / "driver"], library, env={}))
    print(f"{name}, C: {worst:.1e}")
    assert worst < 1e-4
    assert set(re.findall(rb"lib\w+\.so\.\d", library.read_bytes())) <= {b"libc.so.6", b"libm.so.6"}
    assert max(int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", library.read_bytes())) <= 17


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("qemu-x86_64"), reason="it needs QEMU to stand in for an old processor")
def test_it_runs_alike_on_a_processor_without_avx2(tmp_path):
    subprocess.run([*ZIG, "-mcpu=baseline", f"-I{HEADERS}", DRIVER, "-o", tmp_path / "driver"], check=True)
    make, stop, outputs, inputs = MODELS["rig"]
    rig = make()
    for i in range(12):  # so many states earn the copy with AVX2
        rig.add(f"spare{i}", rot.Inertia(J=1, start={"w": i}))
    library = unpacked(export(rig, "rig", stop=stop, outputs=outputs, inputs=inputs)) / "binaries/linux64/rig.so"
    assert len(library.read_bytes()) > 1.5 * len((unpacked(exported("rig")) / "binaries/linux64/rig.so").read_bytes())
    old, new = (
        drive("rig", ["qemu-x86_64", "-cpu", name, tmp_path / "driver"], library) for name in ("Nehalem", "Haswell")
    )
    assert miss("rig", old) < 1e-4
    assert old == pytest.approx(new, rel=1e-9)  # the C library's own functions round by the processor


@versions
def test_repeated_loading_and_several_instances(fmi):
    path, folder = exported("clutches", fmi), unpacked(exported("clutches", fmi))

    def run():
        with opened(path, folder=folder) as fmu:
            return fmu.begin().trace("J1.w", 0, 0.1, 15)

    expected = run()
    assert all(run() == expected for _ in range(50))
    with opened(path, folder=folder) as a, opened(path, folder=folder) as b:
        b["J1.J"] = 2
        a.begin(), b.begin()
        rows = [(a.trace("J1.w", i * 0.1, 0.1, 1)[0], b.trace("J1.w", i * 0.1, 0.1, 1)[0]) for i in range(15)]
        assert [row[0] for row in rows] == expected != [row[1] for row in rows]
    instances = [Opened(path, folder=folder).begin() for _ in range(4)]
    with ThreadPoolExecutor(2) as pool:
        traces = list(pool.map(lambda fmu: fmu.trace("J1.w", 0, 1e-4, 15000), instances))
    assert all(trace == traces[0] for trace in traces)


@versions
@pytest.mark.parametrize(("name", "output"), [("clutches", "J3.w"), ("rig", "brake.i")])
def test_the_communication_step_does_not_matter(name, output, fmi):
    def final(count):
        with opened(exported(name, fmi)) as fmu:
            return fmu.begin().trace(output, 0, 1.5 / count, count)[-1]

    assert [final(1), final(7)] == pytest.approx([final(1500)] * 2, rel=2e-5)


@versions
def test_derived_parameters_follow(fmi):
    with opened(export(MRBrakeRig(), fmi=fmi)) as fmu:
        fmu["mu"], fmu["w_ref"] = 0.2, 100
        assert fmu.begin()["tau_load"] == pytest.approx(2 * 53.487, abs=1e-3)
        fmu.doStep(0, 5)
        fmu["h_o"] = 100e-6
        assert fmu["load.tau"] == fmu["tau_load"] == pytest.approx(53.487, abs=1e-3)
        for name, value in (("tau_load", 1), ("J", 0), ("J", math.nan), ("flywheel.w", 1), ("w_ref", math.inf)):
            with pytest.raises(FMICallException):
                fmu[name] = value
        fmu.doStep(5, 10)
        assert fmu["w"] == pytest.approx(100, rel=1e-4)


def test_tables_and_start_values_are_parameters():
    part = system("a > bearing", a=inertia(w=1), bearing=rot.BearingFriction(tau_pos=[[0, 0], [10, 10]]))
    with opened(export(part, fmi=3)) as fmu:
        fmu["a.start.w"], fmu["bearing.tau_pos[2,2]"] = 3, 20
        assert fmu.begin().trace("a.w", 0, 1, 1) == pytest.approx([3 * math.exp(-2)], rel=1e-5)
        fmu["bearing.tau_pos[2,1]"] = -1
        for action in (lambda: fmu.doStep(1, 1), lambda: fmu.__setitem__("a.start.w", 1)):
            with pytest.raises(FMICallException):
                action()
        assert "row before" in fmu.log[0]
        assert "only before the start" in fmu.log[1]


@versions
@pytest.mark.parametrize(("name", "output"), [("clutches", "J2.w"), ("stiff", "shaft.tau"), ("rig", "brake.gap")])
def test_a_saved_state_replays_exactly_and_reset_resets_time(name, output, fmi):
    path = exported(name, fmi)
    with opened(path) as fmu, opened(path) as other:
        first = fmu.begin().trace(output, 0, 0.01, 60)
        state = fmu.getFMUState()
        later = fmu.trace(output, 0.6, 0.01, 60)
        fmu.setFMUState(state)
        assert fmu.trace(output, 0.6, 0.01, 60) == later
        stored = fmu.serializeFMUState(state)
        other.setFMUState(other.deserializeFMUState(stored))
        assert other.trace(output, 0.6, 0.01, 60) == later
        with pytest.raises(FMICallException):
            other.deserializeFMUState(stored[:-9] + bytes([stored[-9] ^ 1]) + stored[-8:])
        fmu.reset()
        assert fmu.begin()["time"] == 0
        assert fmu.trace(output, 0, 0.01, 60) == first


@versions
@pytest.mark.parametrize("start", [0, 1e6])
def test_sums_of_odd_steps_stay_with_the_models_clock(start, fmi):
    with opened(export(blocks.ZeroOrderHold(period=1 / 60), fmi=fmi)) as fmu:
        fmu.begin(start)
        time = start
        for i in range(1, 20_000):
            fmu.doStep(time, 1 / 60)
            time += 1 / 60
            fmu["u"] = i
            assert fmu["y"] == i


@versions
def test_divergence_is_an_error_with_a_message(fmi):
    path = export(system(part=Runaway(law="growth")), fmi=fmi)
    with opened(path) as fmu, pytest.raises(FMICallException):
        fmu.begin().doStep(0, 1)
    assert "part.x diverged" in fmu.log[0]
    with pytest.raises(FMICallException):
        simulate(path, "ModelExchange", 1, 1e-3, solver="Euler")


@versions
def test_wrong_calls_are_errors(fmi):
    with opened(exported("clutches", fmi)) as fmu:
        fmu.references["none"] = 10**6
        before = [lambda: fmu.doStep(0, 1), fmu.exitInitializationMode, fmu.terminate, lambda: fmu["J1.w"]]
        during = [fmu.enterInitializationMode, lambda: fmu["none"], lambda: fmu.__setitem__("none", 1)]
        during += [lambda: fmu.doStep(0.5, 1), lambda: fmu.doStep(0, -1), lambda: fmu.getBoolean([0])]
        for calls, then in ((before, fmu.begin), (during, fmu.terminate), ([lambda: fmu.doStep(0, 1)], fmu.reset)):
            for call in calls:
                with pytest.raises(FMICallException):
                    call()
            then()
        assert len(fmu.log) == 11
        fmu.fmu.guid = "{wrong}"
        kept = fmu.fmu.component
        with pytest.raises(Exception, match="instantiate"):
            fmu.instantiate()
        fmu.fmu.component = kept


@versions
def test_the_description_is_true(fmi):
    path = exported("rig", fmi)
    assert "modelDescription.xml" in zipfile.ZipFile(path).namelist()
    assert not any("\\" in name for name in zipfile.ZipFile(path).namelist())
    with opened(path) as fmu:
        variables = {variable.name: variable for variable in fmu.description.modelVariables}
        for name, variable in variables.items():
            assert variable.start is None or fmu[name] == float(variable.start)
    assert float(variables["controller.u_s"].start) == pytest.approx(4000 * math.tau / 60)
    units = {unit.name: unit.baseUnit for unit in fmu.description.unitDefinitions}
    torque, gain = units[variables["brake.tau"].unit], units[variables["controller.Kp2"].unit]
    assert (torque.kg, torque.m, torque.s, torque.factor) == (1, 2, -2, 1)
    assert (gain.A, gain.s, gain.rad) == (1, 1, -1)
    assert variables["flywheel.J"].description == "moment of inertia"
    follows = {unknown.variable.name: {v.name for v in unknown.dependencies} for unknown in fmu.description.outputs}
    assert follows["flywheel.w"] == {"flywheel.w"}
    assert {"controller.u_s", "controller.pi1.x", "flywheel.w"} <= follows["brake.gap"]
    starts = {
        unknown.variable.name: {v.name for v in unknown.dependencies} for unknown in fmu.description.initialUnknowns
    }
    assert starts["flywheel.w"] == {"flywheel.start.w"}
    assert fmu.description.coSimulation.canGetAndSetFMUstate
    # FMPy reads this flag only under its FMI 2 name.
    flag = f'providesDirectionalDerivative{"s" * (fmi == 3)}="true"'
    assert zipfile.ZipFile(path).read("modelDescription.xml").decode().count(flag) == 2


@linux
@versions
def test_exactly_the_api_is_exported_and_the_sources_build(fmi, tmp_path, monkeypatch):
    if not all(map(shutil.which, ("nm", "make", "cc"))):
        pytest.skip("needs binutils, make and a system compiler")
    path = shutil.copy(exported("clutches", fmi), tmp_path)
    api = set(re.findall(r"FMI\d_Export\s+\w+\s+(fmi\w+);", (HEADERS / f"fmi{fmi}Functions.h").read_text()))

    def symbols():
        (library,) = unpacked(path).glob(f"binaries/{'linux64' if fmi == 2 else 'x86_64-linux'}/clutches.so")
        listed = subprocess.run(["nm", "-D", "--defined-only", library], capture_output=True, text=True, check=True)
        return {line.split()[-1] for line in listed.stdout.splitlines()}, library.read_bytes()

    ours, binary = symbols()
    assert ours == api
    shipped = {file.name for file in unpacked(path).glob("sources/*.c")}
    assert set(fmpy.read_model_description(path).buildConfigurations[0].sourceFileSets[0].sourceFiles) == shipped
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    subprocess.run(["fmpy", "compile", path], check=True, capture_output=True)
    rebuilt, other = symbols()
    assert (rebuilt, other != binary) == (api, True)
    assert miss("clutches", np.array(simulate(path, "CoSimulation", 1.5).tolist())[:, 1:]) < 1e-4


@versions
def test_model_exchange_changes_modes_only_in_event_mode(fmi):
    part = system("a > bearing", a=inertia(w=1), bearing=rot.BearingFriction(tau_pos=2))
    with opened(export(part, fmi=fmi), "ModelExchange") as fmu:
        update = fmu.newDiscreteStates if fmi == 2 else fmu.updateDiscreteStates

        def at(speed):
            fmu.setContinuousStates((ctypes.c_double * 2)(0, speed), 2)
            indicators = (ctypes.c_double * 3)()
            fmu.getEventIndicators(indicators, 3)
            return min(indicators) > 0, fmu["bearing.mode"], fmu["der(a.w)"]

        fmu.begin(), update(), fmu.enterContinuousTimeMode()
        assert at(0) == at(-1e-13) == (True, 1, -2)
        assert at(-0.01) == (False, 1, -2)
        fmu.enterEventMode(), update(), fmu.enterContinuousTimeMode()
        assert fmu["a.w"] == 0
        assert at(0) == (True, 0, 0)


def test_a_clutch_follows_a_speed_input_whose_slope_model_exchange_does_not_know():
    part = system("on.y clutch.f_normalized", "clutch > a", on=constant(), clutch=rot.Clutch(fn_max=6), a=inertia(2))
    path = export(part, inputs=["clutch.flange_a.w"], outputs=["a.w"])
    speed = np.array([(0, 0), (1, 1), (2, 4), (5, 4)], dtype=[("time", float), ("clutch.flange_a.w", float)])
    rows = simulate(path, "ModelExchange", 4, 0.001, input=speed)
    assert rows["a.w"] == pytest.approx(np.interp(rows["time"], [0, 1, 3, 4], [0, 1, 4, 4]), abs=2e-3)


@versions
@pytest.mark.parametrize("locked", [True, False])
def test_directional_derivatives_know_whether_a_clutch_is_locked(locked, fmi):
    part = system(
        "on.y clutch.f_normalized",
        "drive > a > clutch > b > spring > wall",
        on=constant(),
        drive=rot.Torque(),
        a=inertia(1, w=0 if locked else 5),
        clutch=rot.Clutch(fn_max=10),
        b=inertia(3),
        spring=rot.Spring(c=8),
        wall=rot.Fixed(),
    )
    with opened(export(part, fmi=fmi, inputs=["clutch.f_normalized"]), "ModelExchange") as fmu:
        unknowns = [fmu.references[name] for name in ("der(a.w)", "der(b.w)", "clutch.tau")]
        fmu.begin()
        by = {
            name: fmu.getDirectionalDerivative(unknowns, [fmu.references[name]], [1])
            for name in ("drive.tau", "spring.phi_rel", "clutch.f_normalized")
        }
    assert by["drive.tau"] == pytest.approx([0.25, 0.25, -0.75] if locked else [1, 0, 0])
    assert by["spring.phi_rel"] == pytest.approx([2, 2, 2] if locked else [0, 8 / 3, 0])
    assert by["clutch.f_normalized"] == pytest.approx([0, 0, 0] if locked else [-5, 5 / 3, -5])


@pytest.mark.parametrize("event_mode", [True, False])
def test_fmi_3_returns_early_at_events(event_mode):
    with opened(exported("clutches", 3), eventModeUsed=event_mode, earlyReturnAllowed=True, loggingOn=True) as fmu:
        fmu.begin()
        time, stops, needs_event = 0, [], event_mode
        while time < 1.5:
            if needs_event:
                fmu.enterEventMode(), fmu.updateDiscreteStates(), fmu.enterStepMode()
            needs_event, _, early, time = fmu.doStep(time, 1.5 - time)
            assert needs_event == (early and event_mode)
            stops.append(time)
        assert stops == pytest.approx(
            [0.4, 0.70962, 0.79166, 0.83111, 0.9, 0.90685, 1.0003, 1.14397, 1.25, 1.5], abs=2e-4
        )
        assert fmu.log[2].startswith("clutch1 locked at 0.7916")


@linux
@pytest.mark.parametrize(("name", "method"), [("clutches", "explicit"), ("stiff", "implicit")])
def test_fixed_steps_allocate_nothing(name, method, tmp_path):
    folder = unpacked(exported(name, step=1e-3, method=method))
    counted = [f"-D{function}=counted_{function}" for function in ("malloc", "calloc", "realloc")]
    subprocess.run(
        [*ZIG, f"-I{HEADERS}", *counted, "-O1", "-c", *folder.glob("sources/*.c"), "-o", tmp_path / "fmu.o"], check=True
    )
    subprocess.run(
        [*ZIG, f"-I{HEADERS}", "-DLINKED", "-DCOUNTING", DRIVER, tmp_path / "fmu.o", "-o", tmp_path / "driver"],
        check=True,
    )
    assert miss(name, drive(name, [tmp_path / "driver"], folder / "binaries/linux64/unused")) < 1e-4


@pytest.mark.parametrize(
    ("part", "inputs", "outputs"),
    [
        (lambda: rot.Inertia(J=1), "flange_a.tau flange_b.tau", "flange_a.phi flange_a.w flange_b.phi flange_b.w"),
        (lambda: rot.Clutch(fn_max=1), "flange_a.w flange_b.w f_normalized", "flange_a.reaction flange_b.reaction"),
        (lambda: PI(Kp=1, Ki=1), "u_s u_m u_ff manual u_manual", "y"),
        (
            lambda: electrical.DCMotor(k=1, R=1, L=1, J=1),
            "p.v n.v flange.tau",
            "p.reaction n.reaction flange.phi flange.w",
        ),
    ],
    ids=["Inertia", "Clutch", "PI", "DCMotor"],
)
def test_a_lone_component_gets_a_boundary_that_suits_it(part, inputs, outputs):
    path = export(part())
    variables = fmpy.read_model_description(path).modelVariables
    assert {v.name for v in variables if v.causality == "input"} == set(inputs.split())
    assert {v.name for v in variables if v.causality == "output"} == set(outputs.split())
    assert validate_fmu(str(path)) == []


@pytest.mark.parametrize(
    ("outputs", "offered"), [(["a.w"], {"shared", "leader"}), (["a.w", "step.y"], {"shared", "leader", "step"})]
)
def test_a_source_that_is_cut_off_offers_no_parameters(outputs, offered, tmp_path):
    class Line(sl.System):
        def build(self):
            self.add("step", blocks.Step(offset=1, start_time=0.5))
            self.add("gain", blocks.Gain(k=3))
            self.add("shared", constant(5))
            self.add("a", inertia(J=self.add("leader", constant(2)).k))
            self.connect("a.flange_a", *(self.add(f"t{i}", rot.Torque()).flange for i in (1, 2, 3, 4)))
            for wire in ("step.y gain.u", "gain.y t1.tau", "shared.y t2.tau t3.tau", "leader.y t4.tau"):
                self.connect(*wire.split())

    path = sl.fmi.export(Line(), tmp_path / "cut.fmu", inputs=["t1.tau", "t2.tau", "t4.tau"], outputs=outputs)
    assert validate_fmu(str(path)) == []
    names = [v.name for v in fmpy.read_model_description(str(path)).modelVariables if v.causality == "parameter"]
    assert {name.partition(".")[0] for name in names} == offered
    rows = simulate(path, "CoSimulation", 1, start_values={"shared.k": 7, "leader.k": 4})
    assert rows["a.w"][-1] == pytest.approx((3 + 5 + 7 + 2) / 4)


def test_a_steady_start_is_exported_as_start_values():
    part = system(
        "drive > a > drag",
        drive=rot.ConstantTorque(tau_constant=6),
        a=inertia(),
        drag=rot.LinearSpeedDependentTorque(tau_nominal=-2, w_nominal=1),
    )
    assert simulate(export(part, initial="steady", outputs=["a.w"]), "CoSimulation", 1)["a.w"] == pytest.approx(3)


def test_text_stays_text_and_equal_models_give_equal_files():
    nasty = '"*/ ??/ \\ %s %n <script>&\x01 ğ\n'

    class Part(sl.Component):
        ağırlık = sl.Variable(nasty, nasty)

        def equations(self):
            yield sl.der(sl.der(sl.der(self.ağırlık))) == 6
            yield sl.require(self.ağırlık < 1, nasty)

    path = export(Part(), "1 my-model", fmi=3, title=nasty, description=nasty)
    assert path.read_bytes() == export(Part(), "1 my-model", fmi=3, title=nasty, description=nasty).read_bytes()
    assert validate_fmu(str(path)) == []
    assert fmpy.read_model_description(path).description == nasty.replace("\x01", "\ufffd")
    assert "<script>" not in (unpacked(path) / "documentation/index.html").read_text("utf-8")
    log = []
    with pytest.raises(FMICallException):
        simulate(path, "CoSimulation", 2, logger=lambda *arguments: log.append(arguments[-1].decode()))
    assert log == [f"at 1 s: Part: {nasty}"]


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return CliRunner().invoke(app, ["export", *arguments])

    assert (
        run("mr_brake_dual_pi").exit_code == run("controllers.PI", "--set=Kp=1", "--set=Ki=2", "--fmi=3").exit_code == 0
    )
    assert [fmpy.read_model_description(name).fmiVersion for name in ("mr_brake_dual_pi.fmu", "PI.fmu")] == [
        "2.0",
        "3.0",
    ]
    before = Path("PI.fmu").read_bytes()
    Path("a.toml").write_text('format = 1\nbase = "mr_brake_dual_pi"\n[interface]\ninputs = ["controller.us"]\n')
    for arguments, message in (
        (["controllers.PI"], "controllers.PI.Kp: PI needs a value"),
        (["controllers.Pi"], "Did you mean 'controllers.PI'"),
        (["a.toml"], "a.toml: interface.inputs: 'controller.us' is neither"),
        (["mr_brake_dual_pi", "--platform", "window"], "Did you mean 'windows'"),
        (["mr_brake_dual_pi", "--set", "flywheel.J=-1"], "must be at least 0"),
        (["mr_brake_cosimulation"], "Export this system to a file that ends in .ssp"),
    ):
        done = run(*arguments, "--out", "PI.fmu")
        assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    assert Path("PI.fmu").read_bytes() == before


def test_an_input_that_would_need_its_derivative_is_refused():
    with pytest.raises(sl.ModelError, match=r"flange_a\.w: the model needs the derivative"):
        export(rot.Inertia(J=1), inputs=["flange_a.w"])
