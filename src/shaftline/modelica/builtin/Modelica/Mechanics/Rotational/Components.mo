within Modelica.Mechanics.Rotational;
package Components "Bodies, springs, friction and gears"
  import Modelica.Blocks.Interfaces.RealInput;
  import Modelica.Blocks.Interfaces.RealOutput;
  import Modelica.Units.SI;

  model Fixed "A flange that does not turn"
    parameter SI.Angle phi0 = 0 "Its angle";
    Interfaces.Flange_b flange;
  equation
    shaftline_part("rotational.Fixed");
  end Fixed;

  model Inertia "A rigid body that turns"
    extends Interfaces.PartialTwoFlanges;
    parameter SI.Inertia J(min = 0, start = 1) "Moment of inertia";
    parameter StateSelect stateSelect = StateSelect.default "A hint for solvers";
    SI.Angle phi(stateSelect = stateSelect) "Angle";
    SI.AngularVelocity w(stateSelect = stateSelect) "Speed";
    SI.AngularAcceleration a "Acceleration";
  equation
    shaftline_part("rotational.Inertia");
  end Inertia;

  model Disc "A fixed angle between two flanges"
    extends Interfaces.PartialTwoFlanges;
    parameter SI.Angle deltaPhi = 0 "Angle of b minus a";
    SI.Angle phi "Angle midway between the flanges";
  equation
    shaftline_part("rotational.Disc", delta_phi = deltaPhi);
  end Disc;

  model Spring "A linear torsion spring"
    extends Interfaces.PartialTwoFlanges;
    parameter SI.RotationalSpringConstant c(min = 0, start = 1e5) "Stiffness";
    parameter SI.Angle phi_rel0 = 0 "Twist at which it is unloaded";
    SI.Angle phi_rel(start = 0) "Angle of b minus a";
    SI.Torque tau "Torque that turns a forward and holds b back";
  equation
    shaftline_part("rotational.Spring");
  end Spring;

  model Damper "A linear damper"
    extends Mapped.Compliant;
    parameter SI.RotationalDampingConstant d(min = 0, start = 0) "Damping";
  equation
    shaftline_part("builtin.Damper");
    lossPower = d*w_rel^2;
  end Damper;

  model SpringDamper "A spring and a damper in parallel"
    extends Mapped.Compliant;
    parameter SI.RotationalSpringConstant c(min = 0, start = 1e5) "Stiffness";
    parameter SI.RotationalDampingConstant d(min = 0, start = 0) "Damping";
    parameter SI.Angle phi_rel0 = 0 "Twist at which it is unloaded";
  equation
    shaftline_part("builtin.SpringDamper");
    lossPower = d*w_rel^2;
  end SpringDamper;

  model ElastoBacklash "Play between elastic flanks. The damper's torque is at most the spring's"
    extends Mapped.Backlash;
  equation
    shaftline_part("builtin.ElastoBacklash");
  end ElastoBacklash;

  model ElastoBacklash2 "Play between elastic flanks. The torque jumps at an impact"
    extends Mapped.Backlash;
  equation
    shaftline_part("builtin.ElastoBacklash2");
  end ElastoBacklash2;

  model BearingFriction "Dry friction between a shaft and its housing"
    extends Mapped.OnShaft;
    extends Mapped.Friction(w_relfric = w, a_relfric = a, tau0 = shaftline_lookup(tau_pos, 0, true),
      tau0_max = peak*tau0, sa = Mapped.curveParameter(mode, tau, a_relfric, tau0_max));
    parameter Real tau_pos[:, 2] = [0, 1] "Sliding torque over speed";
    parameter Real peak(min = 1) = 1 "Break-away torque over sliding torque at rest";
  equation
    shaftline_part("builtin.BearingFriction", tau_pos = tau_pos);
  end BearingFriction;

  model Brake "A dry brake"
    extends Mapped.OnShaft;
    extends Mapped.Pressed;
    extends Mapped.Friction(w_relfric = w, a_relfric = a, tau0 = mu0*cgeo*fn,
      tau0_max = peak*tau0, sa = Mapped.curveParameter(mode, tau, a_relfric, tau0_max));
  equation
    shaftline_part("builtin.Brake", mu = mu_pos);
  end Brake;

  model Clutch "A dry clutch"
    extends Mapped.Compliant;
    extends Mapped.Pressed;
    extends Mapped.Friction(w_relfric = w_rel, a_relfric = a_rel, tau0 = mu0*cgeo*fn,
      tau0_max = peak*tau0, sa = Mapped.curveParameter(mode, tau, a_relfric, tau0_max));
  equation
    shaftline_part("builtin.Clutch", mu = mu_pos);
    lossPower = tau*w_rel;
  end Clutch;

  model OneWayClutch "A clutch in parallel with a freewheel, which keeps b from falling behind a"
    extends Mapped.Compliant;
    extends Mapped.Pressed;
    extends Mapped.Modes;
    extends Mapped.Tabulated;
    parameter SI.AngularVelocity w_small = 1e10 "A hint for solvers";
    Real u = f_normalized "The command";
    Boolean stuck = locked "Whether it sticks";
  equation
    shaftline_part("builtin.OneWayClutch", mu = mu_pos);
    lossPower = tau*w_rel;
  end OneWayClutch;

  model IdealGear "A gear without inertia, elasticity or losses"
    extends Interfaces.PartialTwoFlanges;
    extends Mapped.Housing;
    parameter Real ratio(start = 1) "Speed of a over speed of b";
    SI.Angle phi_a = flange_a.phi - phi_support "Angle of a relative to the housing";
    SI.Angle phi_b = flange_b.phi - phi_support "Angle of b relative to the housing";
  equation
    shaftline_part("rotational.IdealGear");
  end IdealGear;

  model LossyGear "A gear with mesh efficiency and bearing friction, which can stick"
    extends Interfaces.PartialTwoFlanges;
    extends Mapped.Housing;
    extends Mapped.Losses;
    extends Mapped.Modes;
    extends Mapped.Tabulated;
    parameter Real ratio(start = 1) "Speed of a over speed of b";
    parameter Real lossTable[:, 5] = [0, 1, 1, 0, 0] "Rows of speed, eta_mf1, eta_mf2, tau_bf1 and tau_bf2";
    SI.Angle phi_a = flange_a.phi - phi_support "Angle of a relative to the housing";
    SI.Angle phi_b = flange_b.phi - phi_support "Angle of b relative to the housing";
    SI.AngularVelocity w_a "Speed of a relative to the housing";
    SI.AngularAcceleration a_a "Acceleration of a relative to the housing";
    Real eta_mf1 "Mesh efficiency while a drives";
    Real eta_mf2 "Mesh efficiency while b drives";
    SI.Torque tau_bf1 "Bearing friction while a drives";
    SI.Torque tau_bf2 "Bearing friction while b drives";
    SI.Torque tauLoss = flange_a.tau + flange_b.tau/ratio "Torque that friction takes from side a";
    Boolean ideal = free "Whether it has no losses";
  equation
    shaftline_part("builtin.LossyGear",
      eta_1 = lossTable[:, {1, 2}], eta_2 = lossTable[:, {1, 3}],
      bearing_1 = lossTable[:, {1, 4}], bearing_2 = lossTable[:, {1, 5}],
      losses = size(lossTable, 1) - 1 + sum(abs(lossTable[1, :] - {0, 1, 1, 0, 0})));
    a_a = der(w_a);
    lossPower = tauLoss*w_a;
    for row in 1:size(lossTable, 1) loop
      assert(lossTable[row, 2] < 1 or lossTable[row, 3] < 1 or abs(lossTable[row, 4] - lossTable[row, 5]) <= 0,
        "where both efficiencies of lossTable are 1, its two bearing frictions must be equal");
    end for;
  end LossyGear;

  model Gearbox "A lossy gear, followed by backlash"
    extends Interfaces.PartialTwoFlangesAndSupport;
    extends Modelica.Thermal.HeatTransfer.Interfaces.PartialConditionalHeatPort(final T = 293.15);
    parameter Real ratio(start = 1) "Speed of a over speed of b";
    parameter Real lossTable[:, 5] = [0, 1, 1, 0, 0] "As for LossyGear";
    parameter SI.RotationalSpringConstant c(min = Modelica.Constants.small, start = 1e5) "Stiffness";
    parameter SI.RotationalDampingConstant d(min = 0, start = 0) "Damping in contact";
    parameter SI.Angle b(min = 0) = 0 "Total play";
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    LossyGear lossyGear(final ratio = ratio, final lossTable = lossTable, final useSupport = true,
      final useHeatPort = true);
    ElastoBacklash elastoBacklash(final c = c, final d = d, final b = b, final phi_rel0 = 0, final useHeatPort = true);
    SI.Angle phi_rel(start = 0) = elastoBacklash.phi_rel "Twist of the backlash";
    SI.AngularVelocity w_rel(start = 0) = elastoBacklash.w_rel "Its speed";
    SI.AngularAcceleration a_rel(start = 0) = elastoBacklash.a_rel "Its acceleration";
  equation
    shaftline_icon("rotational.Gearbox");
    connect(lossyGear.flange_a, flange_a);
    connect(elastoBacklash.flange_a, lossyGear.flange_b);
    connect(flange_b, elastoBacklash.flange_b);
    connect(internalSupport, lossyGear.support);
    connect(internalHeatPort, lossyGear.heatPort);
    connect(internalHeatPort, elastoBacklash.heatPort);
  end Gearbox;

  model IdealPlanetary "A planetary gear without inertia, elasticity or losses. Its ratio may have either sign"
    parameter Real ratio(start = 2) "Ring teeth over sun teeth";
    Interfaces.Flange_a sun;
    Interfaces.Flange_a carrier;
    Interfaces.Flange_b ring;
  equation
    shaftline_icon("rotational.IdealPlanetary");
    sun.phi - carrier.phi = ratio*(carrier.phi - ring.phi);
    ratio*sun.tau = ring.tau;
    sun.tau + carrier.tau + ring.tau = 0;
  end IdealPlanetary;

  model IdealGearR2T "A rack and pinion"
    extends Mapped.RotaryToLinear;
    parameter Real ratio(unit = "rad/m", start = 1) "Angle over travel";
  equation
    shaftline_part("rotational.IdealGearR2T");
  end IdealGearR2T;

  model IdealRollingWheel "A wheel that rolls without slip"
    extends Mapped.RotaryToLinear;
    parameter SI.Distance radius(start = 0.3) "Rolling radius";
  equation
    shaftline_part("rotational.IdealRollingWheel");
  end IdealRollingWheel;

  model RelativeStates "Gives the relative motion of two flanges, and no torque"
    extends Interfaces.PartialTwoFlanges;
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    parameter SI.Angle phi_nominal(min = 0) = 1 "A hint for solvers";
    SI.Angle phi_rel(start = 0, stateSelect = stateSelect) = flange_b.phi - flange_a.phi "Angle of b minus a";
    SI.AngularVelocity w_rel(start = 0, stateSelect = stateSelect) = der(phi_rel) "Speed of b minus a";
    SI.AngularAcceleration a_rel(start = 0) = der(w_rel) "Acceleration of b minus a";
  equation
    0 = flange_a.tau;
    0 = flange_b.tau;
  end RelativeStates;

  model InitializeFlange "Takes the motion at the start from signals"
    parameter Boolean use_phi_start = true "Whether the angle is given";
    parameter Boolean use_w_start = true "Whether the speed is given";
    parameter Boolean use_a_start = true "Whether the acceleration is given";
    parameter StateSelect stateSelect = StateSelect.default "A hint for solvers";
    RealInput phi_start(unit = "rad") if use_phi_start;
    RealInput w_start(unit = "rad/s") if use_w_start;
    RealInput a_start(unit = "rad/s2") if use_a_start;
    Interfaces.Flange_b flange;
    SI.Angle phi_flange(stateSelect = stateSelect) = flange.phi "Angle";
    SI.AngularVelocity w_flange(stateSelect = stateSelect) = der(phi_flange) "Speed";
  initial equation
    if use_phi_start then
      phi_flange = phi_start;
    end if;
    if use_w_start then
      w_flange = w_start;
    end if;
    if use_a_start then
      der(w_flange) = a_start;
    end if;
  equation
    flange.tau = 0;
  end InitializeFlange;

  model AngleToTorqueAdaptor "Moves its flange as signals say, and gives the torque that this takes"
    parameter Boolean use_w = true "Whether the speed is given";
    parameter Boolean use_a = true "Whether the acceleration is given";
    Interfaces.Flange_b flange;
    RealInput phi(unit = "rad");
    RealInput w(unit = "rad/s") if use_w or use_a;
    RealInput a(unit = "rad/s2") if use_a;
    RealOutput tau(unit = "N.m") = -flange.tau;
  equation
    shaftline_icon("rotational.MotionInAdaptor");
    if use_a then
      flange.phi = shaftline_with_rates(phi, w, a);
    elseif use_w then
      flange.phi = shaftline_with_rates(phi, w);
    else
      flange.phi = phi;
    end if;
  end AngleToTorqueAdaptor;

  model TorqueToAngleAdaptor "Takes a torque in through its flange, and gives the motion"
    parameter Boolean use_w = true "Whether it gives the speed";
    parameter Boolean use_a = true "Whether it gives the acceleration";
    Interfaces.Flange_a flange;
    RealInput tau(unit = "N.m");
    RealOutput phi(unit = "rad") = flange.phi;
    RealOutput w(unit = "rad/s") = der(phi) if use_w;
    RealOutput a(unit = "rad/s2") = if use_w then der(w) else 0 if use_a;
  equation
    shaftline_icon("rotational.TorqueInAdaptor");
    tau = flange.tau;
  end TorqueToAngleAdaptor;

  model GeneralAngleToTorqueAdaptor "Moves its flange as signals say, and gives the torque that this takes"
    extends Modelica.Blocks.Interfaces.Adaptors.PotentialToFlowAdaptor(final use_fder = false, final use_fder2 = false,
      p(unit = "rad"), pder(unit = "rad/s"), pder2(unit = "rad/s2"), f(unit = "N.m"));
    Interfaces.Flange_b flange;
  equation
    shaftline_icon("rotational.MotionInAdaptor");
    flange.phi = u;
    flange.tau = y;
  end GeneralAngleToTorqueAdaptor;

  model GeneralTorqueToAngleAdaptor "Takes a torque in through its flange, and gives the motion"
    extends Modelica.Blocks.Interfaces.Adaptors.FlowToPotentialAdaptor(final use_fder = false, final use_fder2 = false,
      p(unit = "rad"), pder(unit = "rad/s"), pder2(unit = "rad/s2"), f(unit = "N.m"));
    Interfaces.Flange_a flange;
  equation
    shaftline_icon("rotational.TorqueInAdaptor");
    flange.phi = y;
    flange.tau = u;
  end GeneralTorqueToAngleAdaptor;
end Components;
