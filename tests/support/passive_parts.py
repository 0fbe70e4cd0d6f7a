"""The parts of the library that have no source of energy, with values to try them at."""

import shaftline as sl
from shaftline.components import (
    actuators,
    belts,
    blocks,
    brakes,
    clutches,
    electrical,
    flywheels,
    gears,
    magnetic,
    shafts,
)
from shaftline.components import hydraulic as hyd
from shaftline.components import rotational as rot
from shaftline.components import translational as tr
from shaftline.systems import FourSpeedGearbox
from tests.support.gear_sets import SETS, ravigneaux, simpson
from tests.support.helpers import constant, inertia, system

BASIC_PARTS = {
    "Spring": lambda: rot.Spring(c=300, phi_rel0=0.1),
    "Damper": lambda: rot.Damper(d=2),
    "SpringDamper": lambda: rot.SpringDamper(c=300, d=2),
    "ElastoBacklash": lambda: rot.ElastoBacklash(c=3000, d=30, b=0.1),
    "EndStop": lambda: rot.EndStop(c=3000, d=30, phi_min=-0.05, phi_max=0.1),
    "HardStop": lambda: rot.HardStop(phi_min=-0.05, phi_max=0.1),
    "Clutch": lambda: rot.Clutch(fn_max=8, mu=[[0, 0.5], [2, 0.3]], peak=1.2),
    "Brake": lambda: rot.Brake(fn_max=8, peak=1.2),
    "OneWayClutch": lambda: rot.OneWayClutch(fn_max=2),
    "BearingFriction": lambda: rot.BearingFriction(tau_pos=[[0, 2], [5, 4]]),
    "IdealGear": lambda: rot.IdealGear(ratio=-2.5),
    "tr.Spring": lambda: tr.Spring(c=300, s_rel0=0.1),
    "tr.Damper": lambda: tr.Damper(d=2),
    "tr.SpringDamper": lambda: tr.SpringDamper(c=300, d=2),
    "tr.ElastoGap": lambda: tr.ElastoGap(c=3000, d=30, n=1.5, s_rel0=-0.02),
    "tr.HardStop": lambda: tr.HardStop(s_min=-0.05, s_max=0.1),
    "tr.Brake": lambda: tr.Brake(fn_max=8),
    "tr.SupportFriction": lambda: tr.SupportFriction(f_pos=3, peak=1.3),
    "tr.MassWithStopAndFriction": lambda: tr.MassWithStopAndFriction(
        m=1, smin=-0.1, smax=0.1, F_Coulomb=2, F_Stribeck=1
    ),
}


GEAR_PARTS = {
    "lossy": lambda: rot.LossyGear(ratio=-3, eta_mf1=0.8, eta_mf2=0.4, tau_bf1=0.2, tau_bf2=1),
    "pair": lambda: gears.GearPair(teeth_a=17, teeth_b=40),
    "internal": lambda: gears.GearPair(teeth_a=17, teeth_b=40, internal=True, efficiency=0.9, drag=0.1),
    "elastic": lambda: gears.ElasticGearPair(
        teeth_a=17, teeth_b=40, module=0.004, c=1e6, d=300, backlash=1e-3, efficiency=0.9
    ),
    **{name: lambda make=make: make(efficiency=0.95) for name, (make, *_) in SETS.items()},
    "ravigneaux": lambda: ravigneaux(efficiency=0.95, J_inner=0.01, J_outer=0.02),
    "simpson": lambda: simpson(efficiency=0.95, J_planets=0.01),
    "open": lambda: gears.Differential(ratio=3),
    "limited": lambda: gears.Differential(ratio=3, bias_ratio=3, preload=1),
    "joint": lambda: gears.UniversalJoint(angle=0.5),
    "dog": gears.DogClutch,
    "timed": lambda: gears.TimedSynchronizer(blocker=True),
    "sleeve": lambda: gears.Synchronizer(start={"v": 3}, c=100),
    "gearbox": lambda: FourSpeedGearbox(efficiency=0.95, drag=0.1),
}

DAMPER = {"S1": 20, "H1": 2, "phi1": 0.05, "S2": 800, "H2": 30, "phi2": 0.1, "S2_coast": 500, "H2_coast": 12, "d": 0.1}
DUAL_MASS = {"J_primary": 0.1, "J_secondary": 0.05, "c": 400, "H": 4, "phi_play": 0.03, "phi_stop": 0.1, "m_springs": 1}
DRIVELINE_PARTS = {
    "DryClutch": lambda: clutches.DryClutch(r_o=0.1, r_i=0.06, fn_max=500, mu=[[0, 0.35], [30, 0.25]], peak=1.2),
    "WetClutch": lambda: clutches.WetClutch(r_o=0.07, r_i=0.05, faces=8, mu=[[0, 0.12], [30, 0.14]], A=1e-4),
    "TorqueConverter": lambda: clutches.TorqueConverter(tau_lockup_max=1),
    "ClutchDamper": lambda: clutches.ClutchDamper(**DAMPER),
    "push_only": lambda: clutches.ClutchDamper(**DAMPER, stages=3, S3=2000, H3=90, phi3=0.15, push_only=True),
    "DiscFlywheel": lambda: flywheels.DiscFlywheel(r_o=0.15, thickness=0.02),
    "DualMassFlywheel": lambda: flywheels.DualMassFlywheel(**DUAL_MASS),
    "TorsionBar": lambda: shafts.TorsionBar(diameter=0.007, length=0.14, phi_stop=0.12, d=0.05, d_stop=20),
    "Shaft": lambda: shafts.Shaft(diameter=0.03, bore=0.02, length=1, d=0.5, elements=3),
}

FLUID = {"mu": 0.1, "tau_B": 3e4, "i_max": 1}
DISC = {**FLUID, "r_o": 0.03, "r_s": 0.01}
DRUM = {**FLUID, "r": 0.02, "length": 0.01, "gap": 5e-4}
RING = {"length": 0.02, "r_o": 0.02, "r_i": 0.018}
BELT = {"r_a": 0.05, "r_b": 0.1, "distance": 0.4, "mu": 0.3, "m": 0.1, "preload": 400, "EA": 50e3}
CHAIN = {"teeth_a": 17, "teeth_b": 34, "pitch": 0.0127, "distance": 0.4, "EA": 2e5}
VARIATOR = {"r": 0.055, "distance": 0.17, "ratio_min": 0.5, "ratio_max": 2.5, "fn_max": 100}
RIG_PARTS = [
    actuators.Solenoid(R=4, m=0.05, c=900, stroke=2e-3, L0=0.02, gap=3e-3),
    belts.BeltDrive(**BELT | {"preload": 20}, d=20),
    belts.ChainDrive(**CHAIN, preload=5, d=100),
    belts.CVT(**VARIATOR),
    belts.IdealCVT(),
    brakes.BandBrake(r=0.1, wrap=4, width=0.04, fn_max=4, mu=0.3),
    brakes.CVFT1h(**DISC, gap=0.02),
    brakes.CVFT2h(**DISC, gap=0.02),
    brakes.DiscBrake(fn_max=20, r_o=0.1, r_i=0.06),
    brakes.DrumBrake(fn_max=10, r=0.1, a=0.25, b=0.15, c=0.05, gamma=1.5, width=0.04),
    brakes.EddyCurrentBrake(tau_nominal=1, w_nominal=5),
    brakes.MRClutch(**DISC, gap=5e-4),
    brakes.MRCoil(R=3, L=0.2),
    brakes.MRDiscBrake(**DISC),
    brakes.MRDrumBrake(**DRUM),
    brakes.MRHystereticBrake(R=3, L=0.2, i_c=0.1, tau_ref=1),
    brakes.MRHystereticCoil(R=3, L=0.2, i_c=0.1),
    brakes.MRMultiGapBrake(**DRUM, pitch=0.003),
    brakes.MRTableBrake(yield_torque=[[0, 0], [1, 0.5], [3, 0.7]], flux_linkage=[[0, 0], [1, 0.3], [3, 0.5]], R=3),
    clutches.CentrifugalClutch(r=0.2, r_shoe=0.15, m_shoe=0.3, shoes=3, w_engage=2),
    electrical.Battery(capacity=100, ocv=[[0, 2.5], [1, 3]], R0=0.1, R1=0.1, T1=0.2, coulombic_efficiency=0.9),
    electrical.Capacitor(C=0.01),
    electrical.DCMotor(k=0.5, R=1, L=0.01, J=0.01),
    electrical.IdealClosingSwitch(Ron=0.1),
    electrical.IdealDiode(Vknee=0.7),
    electrical.IdealOpeningSwitch(Goff=0.1),
    electrical.Inductor(L=0.1),
    electrical.Resistor(R=2),
    electrical.RotationalEMF(k=0.5),
    gears.LeadScrew(lead=3e-3, d_m=0.01, mu=0.15),
    gears.WormGear(ratio=4, lead_angle=0.2, mu=0.08),
    magnetic.AirGap(area=1e-4),
    magnetic.ConstantReluctance(R_m=1e6),
    magnetic.FluxTube(length=0.1, area=1e-4),
    magnetic.HalfCylinder(length=0.5),
    magnetic.HalfHollowCylinder(length=0.5, ratio=2),
    magnetic.HollowCylinderAxialFlux(**RING),
    magnetic.HollowCylinderRadialFlux(**RING),
    magnetic.Leakage(R_m_useful=1e5, coupling=0.7),
    magnetic.LeakageAroundPoles(width=0.01, r=0.02),
    magnetic.QuarterCylinder(length=0.5),
    magnetic.QuarterHollowCylinder(length=0.5, ratio=2),
    magnetic.SlidingAirGap(r_o=0.02, r_i=0.018),
    rot.Disc(),
    rot.Flywheel(J=0.1),
    rot.Gearbox(ratio=-2, eta_mf1=0.9, tau_bf1=0.1, c=300, d=0.5),
    rot.IdealGearR2T(ratio=2e3),
    rot.IdealPlanetary(ratio=2),
    rot.IdealRollingWheel(radius=5e-4),
    tr.EddyCurrentForce(f_nominal=1, v_nominal=0.05),
    tr.FrictionDamper(f_c=1, s_turn=1e-4),
    tr.Rod(),
    tr.RollingResistance(f_weight=50),
]
HYDRAULIC_PARTS = {
    "Accumulator": lambda: hyd.Accumulator(V0=1e-4, p0=5e3),
    "CheckValve": lambda: hyd.CheckValve(G=1e-9),
    "Cylinder": lambda: hyd.Cylinder(A=1e-4, V0=1e-4, air=0.005),
    "Orifice": lambda: hyd.Orifice(d=1e-3),
    "Piston": lambda: hyd.Piston(A=1e-3, V0=1e-4, m=0.1, c=1e3, F_dry=1, clearance=1e-3, c_plates=1e5, d_plates=50),
    "ProportionalValve": lambda: hyd.ProportionalValve(d=1e-3),
    "Pump": lambda: hyd.Pump(D=1e-6, G_leak=1e-11, eta_m=0.8),
    "ReliefValve": lambda: hyd.ReliefValve(p_open=5e3, G=1e-9),
    "TwoWayValve": lambda: hyd.TwoWayValve(d=1e-3),
    "Volume": lambda: hyd.Volume(V=1e-3, air=0.005),
}
COMMANDS = {
    "control": 1,
    "i": 0.6,
    "f_normalized": 1,
    "gap": 5e-4,
    "engage": 1,
    "gear": 2,
    "ratio": 1.5,
    "u": 0.5,
    "p": 2e5,
}


def fresh(part):
    return type(part)(**{name: value for name, value in part._values.items() if name not in part._defaulted})


def on_the_rig(part):
    """Every port is shaken by a source of its own, through something that stores energy."""
    parts, joints = {"part": part}, []
    ports = {name: kind for name, kind in part._declarations.items() if isinstance(kind, sl.Port) and not kind.grounded}
    for number, (name, port) in enumerate(ports.items()):
        wave = {f"{name}_wave": blocks.Sine(amplitude=2, f=2 + number, phase=number)}
        if isinstance(port, sl.Flange):
            parts |= wave | {f"{name}_body": inertia(0.02), f"{name}_drive": rot.Torque()}
            joints += [f"part.{name} {name}_body.flange_a {name}_drive.flange", f"{name}_wave.y {name}_drive.tau"]
        elif isinstance(port, sl.LinearFlange):
            rest = (
                0.01 if isinstance(part, magnetic.AirGap | magnetic.SlidingAirGap | magnetic.LeakageAroundPoles) else 0
            )
            parts |= wave | {
                f"{name}_body": tr.Mass(m=1, start={"s": rest} if rest else {}),
                f"{name}_drive": tr.Force(),
            }
            parts |= {f"{name}_spring": tr.Spring(c=2e3, s_rel0=rest), f"{name}_wall": tr.Fixed()}
            joints += [f"part.{name} {name}_body.flange_a {name}_drive.flange {name}_spring.flange_b"]
            joints += [f"{name}_wave.y {name}_drive.f", f"{name}_spring.flange_a {name}_wall.flange"]
        elif isinstance(port, sl.HydraulicPort):
            parts |= wave | {f"{name}_gain": blocks.Gain(k=1e4), f"{name}_drive": hyd.SignalPressure()}
            parts |= {f"{name}_feed": hyd.Orifice(d=2e-3), f"{name}_line": hyd.Volume(V=1e-4, air=0.01)}
            joints += [f"{name}_wave.y {name}_gain.u", f"{name}_gain.y {name}_drive.p"]
            joints += [f"{name}_drive.port {name}_feed.port_a", f"{name}_feed.port_b {name}_line.port part.{name}"]
    if "port_p" in ports:
        parts |= {"coil": magnetic.Coil(N=200), "yoke": magnetic.Ground()}
        joints += ["coil.port_p part.port_p", "coil.port_n part.port_n yoke.port"]
    if load := "part" if "p" in ports else "coil" * ("port_p" in ports):
        parts |= {"v_wave": blocks.Sine(amplitude=2, f=3), "v_drive": electrical.SignalVoltage()}
        parts |= {"lead": electrical.Resistor(R=1), "earth": electrical.Ground()}
        joints += ["v_wave.y v_drive.v", "v_drive.p lead.p", f"lead.n {load}.p", f"{load}.n v_drive.n earth.p"]
    for name in COMMANDS.keys() & part._declared(sl.Input).keys():
        parts[f"{name}_command"] = constant(COMMANDS[name])
        joints.append(f"{name}_command.y part.{name}")
    return system(*joints, **parts)
