within Modelica.Mechanics.Translational;
package Components "Bodies, springs and friction"
  import Modelica.Blocks.Interfaces.RealInput;
  import Modelica.Blocks.Types.Regularization;
  import Modelica.Units.SI;

  model Fixed "A flange that does not move"
    parameter SI.Position s0 = 0 "Its position";
    Interfaces.Flange_b flange;
  equation
    shaftline_part("translational.Fixed");
  end Fixed;

  model Mass "A rigid body that slides"
    extends Interfaces.PartialTwoFlanges;
    parameter SI.Mass m(min = 0, start = 1) "Mass";
    parameter SI.Length L = 0 "Length from a to b";
    parameter StateSelect stateSelect = StateSelect.default "A hint for solvers";
    SI.Position s(start = 0, stateSelect = stateSelect) "Position of the centre";
    SI.Velocity v(start = 0, stateSelect = stateSelect) "Speed";
    SI.Acceleration a(start = 0) "Acceleration";
  equation
    shaftline_part("translational.Mass");
  end Mass;

  model Rod "A massless rod. Its length may have either sign"
    extends Interfaces.PartialRigid;
  equation
    shaftline_icon("translational.Rod");
    flange_b.f = -flange_a.f;
  end Rod;

  model Spring "A linear spring"
    extends Interfaces.PartialTwoFlanges;
    parameter SI.TranslationalSpringConstant c(min = 0, start = 1) "Stiffness";
    parameter SI.Distance s_rel0 = 0 "Length at which it is unloaded";
    SI.Position s_rel(start = 0) "Position of b minus a";
    SI.Force f "Force that pulls a forward and holds b back";
  equation
    shaftline_part("translational.Spring");
  end Spring;

  model Damper "A linear damper"
    extends Mapped.Compliant;
    parameter SI.TranslationalDampingConstant d(min = 0, start = 0) "Damping";
  equation
    shaftline_part("builtin.LinearDamper");
    lossPower = d*v_rel^2;
  end Damper;

  model SpringDamper "A spring and a damper in parallel"
    extends Mapped.Compliant;
    parameter SI.TranslationalSpringConstant c(min = 0, start = 1) "Stiffness";
    parameter SI.TranslationalDampingConstant d(min = 0, start = 1) "Damping";
    parameter SI.Position s_rel0 = 0 "Length at which it is unloaded";
  equation
    shaftline_part("builtin.LinearSpringDamper");
    lossPower = d*v_rel^2;
  end SpringDamper;

  model ElastoGap "An elastic contact, which pushes but never pulls"
    extends Mapped.Compliant;
    parameter SI.TranslationalSpringConstant c(min = 0, start = 1) "Stiffness";
    parameter SI.TranslationalDampingConstant d(min = 0, start = 1) "Damping in contact";
    parameter SI.Position s_rel0 = 0 "Length at which it touches";
    parameter Real n(min = 1) = 1 "Exponent of the depth";
    parameter SI.Length s_ref(min = Modelica.Constants.eps) = 1 "Depth at which the spring force is f_ref";
    parameter SI.Force f_ref(min = 0) = c*s_ref "Spring force at that depth";
    Boolean contact = s_rel < s_rel0 "Whether it touches";
  equation
    shaftline_part("builtin.ElastoGap");
    lossPower = (f + f_ref*(max(s_rel0 - s_rel, 0)/s_ref)^n)*v_rel;
  end ElastoGap;

  model SupportFriction "Dry friction between a rod and its housing"
    extends Mapped.OnRod(f0 = shaftline_lookup(f_pos, 0, true));
    parameter Real f_pos[:, 2] = [0, 1] "Sliding force over speed";
  equation
    shaftline_part("builtin.SupportFriction", f_pos = f_pos);
  end SupportFriction;

  model Brake "A dry brake"
    extends Mapped.OnRod(f0 = mu0*cgeo*fn);
    parameter Real mu_pos[:, 2] = [0, 0.5] "Friction coefficient over speed";
    parameter Real cgeo(min = 0) = 1 "Number of faces, or any other factor of geometry";
    parameter SI.Force fn_max(min = 0, start = 1) "Normal force at full command";
    RealInput f_normalized "Normal force over fn_max";
    SI.Force fn "Normal force";
    Real mu0 = shaftline_lookup(mu_pos, 0, true) "Friction coefficient at rest";
  equation
    shaftline_part("builtin.LinearBrake", mu = mu_pos);
  end Brake;

  model MassWithStopAndFriction "A mass with Stribeck friction between two rigid stops"
    extends Mapped.Friction(s(start = 0), v(start = 0), a(start = 0), f0 = F_Coulomb + F_Stribeck,
      f0_max = breakAway*f0);
    parameter SI.Mass m(start = 1) "Mass";
    parameter SI.Length L(start = 0) "Length from a to b";
    parameter SI.Position smin(start = -25) "Position of the stop for flange a";
    parameter SI.Position smax(start = 25) "Position of the stop for flange b";
    parameter SI.Force F_Coulomb(start = 5) "Constant part of the friction";
    parameter Real F_prop(unit = "N.s/m", min = 0, start = 1) "Viscous friction";
    parameter SI.Force F_Stribeck(start = 10) "Extra friction at rest";
    parameter Real fexp(unit = "s/m", min = 0, start = 2) "Decay of the extra friction with speed";
    Integer stopped "-1 at the lower stop, 1 at the upper stop, and 0 between them";
  protected
    constant Real breakAway = 1.001 "Break-away force over the friction at rest";
  equation
    shaftline_part("builtin.MassWithStopAndFriction", peak = breakAway);
  end MassWithStopAndFriction;

  model RollingResistance "The rolling resistance of a wheel, which reverses smoothly with the motion"
    extends Interfaces.PartialForce;
    parameter SI.Force fWeight(start = 0) "Weight on the wheel";
    parameter Boolean useCrInput = false "Whether the coefficient follows a signal";
    parameter Real CrConstant = 0.01 "Resistance over the load on the road, if it does not";
    parameter Boolean useInclinationInput = false "Whether the slope follows a signal";
    parameter Real inclinationConstant = 0 "Rise over run, if it does not";
    parameter Regularization reg = Regularization.Exp "Shape of the reversal";
    parameter SI.Velocity v0(min = Modelica.Constants.eps) = 0.1 "Speed below which it reverses";
    RealInput cr if useCrInput;
    RealInput inclination if useInclinationInput;
    SI.Velocity v = der(s) "Speed relative to the road";
    SI.Force f_nominal "Force that pushes forward while it rolls forward";
  protected
    Real coefficient = if useCrInput then cr else CrConstant;
    Real slope = if useInclinationInput then inclination else inclinationConstant;
  equation
    shaftline_icon("translational.RollingResistance");
    f_nominal = -coefficient*fWeight/sqrt(1 + slope^2);
    f = -f_nominal*Modelica.Blocks.Types.softSign(v/v0, reg);
  end RollingResistance;

  model Vehicle "A mass on driven wheels, with air drag, rolling resistance and a slope"
    parameter SI.Mass m "Mass";
    parameter SI.Inertia J "Moment of inertia of all that turns with the wheels";
    parameter SI.Length R "Radius of the wheels";
    parameter SI.Acceleration g = Modelica.Constants.g_n "Gravity";
    parameter SI.Area A(start = 1) "Frontal area";
    parameter Real Cd(start = 0.5) "Drag coefficient";
    parameter SI.Density rho = 1.2 "Density of the air";
    parameter Boolean useWindInput = false "Whether the wind follows a signal";
    parameter SI.Velocity vWindConstant = 0 "Tailwind, if it does not";
    parameter Boolean useCrInput = false "Whether the rolling resistance follows a signal";
    parameter Real CrConstant = 0.015 "Rolling resistance over the load on the road, if it does not";
    parameter SI.Velocity vReg = 1e-3 "Speed below which the rolling resistance reverses";
    parameter Boolean useInclinationInput = false "Whether the slope follows a signal";
    parameter Real inclinationConstant = 0 "Rise over run, if it does not";
    Modelica.Mechanics.Rotational.Interfaces.Flange_a flangeR;
    Interfaces.Flange_b flangeT;
    RealInput vWind(unit = "m/s") if useWindInput;
    RealInput cr if useCrInput;
    RealInput inclination if useInclinationInput;
    SI.Position s(start = 0) = mass.s "Position";
    SI.Velocity v(start = 0) = mass.v "Speed";
    SI.Acceleration a = mass.a "Acceleration";

    Modelica.Mechanics.Rotational.Components.Inertia inertia(final J = J);
    IdealRollingWheel idealRollingWheel(final radius = R);
    Mass mass(final m = m);
    Sources.Speed windSpeed(v_ref = if useWindInput then vWind else vWindConstant);
    Sources.QuadraticSpeedDependentForce fDrag(final useSupport = true, final ForceDirection = false,
      final v_nominal = 1, final f_nominal = -rho/2*Cd*A);
    RollingResistance fRoll(final fWeight = m*g, final reg = Regularization.Linear, final v0 = vReg,
      final useCrInput = useCrInput, final CrConstant = CrConstant,
      final useInclinationInput = useInclinationInput, final inclinationConstant = inclinationConstant);
    Modelica.Blocks.Math.Atan atan(u = if useInclinationInput then inclination else inclinationConstant);
    Modelica.Blocks.Math.Sin sin(u = atan.y);
    Modelica.Blocks.Math.Gain gravForceGain(final k = -m*g, u = sin.y);
    Sources.Force fGrav(f = gravForceGain.y);
  equation
    shaftline_icon("vehicles.Body");
    connect(inertia.flange_a, flangeR);
    connect(idealRollingWheel.flangeR, inertia.flange_b);
    connect(mass.flange_a, idealRollingWheel.flangeT);
    connect(flangeT, mass.flange_b);
    connect(fDrag.flange, mass.flange_b);
    connect(fRoll.flange, mass.flange_b);
    connect(fGrav.flange, mass.flange_b);
    connect(windSpeed.flange, fDrag.support);
    connect(fRoll.cr, cr);
    connect(fRoll.inclination, inclination);
  end Vehicle;

  model IdealGearR2T "A rack and pinion"
    extends Modelica.Mechanics.Rotational.Components.IdealGearR2T;
  end IdealGearR2T;

  model IdealRollingWheel "A wheel that rolls without slip"
    extends Modelica.Mechanics.Rotational.Components.IdealRollingWheel;
  end IdealRollingWheel;

  model RelativeStates "Gives the relative motion of two flanges, and no force"
    extends Interfaces.PartialTwoFlanges;
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    SI.Position s_rel(start = 0, stateSelect = stateSelect) = flange_b.s - flange_a.s "Position of b minus a";
    SI.Velocity v_rel(start = 0, stateSelect = stateSelect) = der(s_rel) "Speed of b minus a";
    SI.Acceleration a_rel(start = 0) = der(v_rel) "Acceleration of b minus a";
  equation
    0 = flange_a.f;
    0 = flange_b.f;
  end RelativeStates;

  model InitializeFlange "Takes the motion at the start from signals"
    parameter Boolean use_s_start = true "Whether the position is given";
    parameter Boolean use_v_start = true "Whether the speed is given";
    parameter Boolean use_a_start = true "Whether the acceleration is given";
    parameter StateSelect stateSelect = StateSelect.default "A hint for solvers";
    RealInput s_start(unit = "m") if use_s_start;
    RealInput v_start(unit = "m/s") if use_v_start;
    RealInput a_start(unit = "m/s2") if use_a_start;
    Interfaces.Flange_b flange;
    SI.Position s_flange(stateSelect = stateSelect) = flange.s "Position";
    SI.Velocity v_flange(stateSelect = stateSelect) = der(s_flange) "Speed";
  initial equation
    if use_s_start then
      s_flange = s_start;
    end if;
    if use_v_start then
      v_flange = v_start;
    end if;
    if use_a_start then
      der(v_flange) = a_start;
    end if;
  equation
    flange.f = 0;
  end InitializeFlange;

  model GeneralPositionToForceAdaptor "Moves its flange as signals say, and gives the force that this takes"
    extends Modelica.Blocks.Interfaces.Adaptors.PotentialToFlowAdaptor(final use_fder = false, final use_fder2 = false,
      p(unit = "m"), pder(unit = "m/s"), pder2(unit = "m/s2"), f(unit = "N"));
    Interfaces.Flange_b flange;
  equation
    shaftline_icon("translational.MotionInAdaptor");
    flange.s = u;
    flange.f = y;
  end GeneralPositionToForceAdaptor;

  model GeneralForceToPositionAdaptor "Takes a force in through its flange, and gives the motion"
    extends Modelica.Blocks.Interfaces.Adaptors.FlowToPotentialAdaptor(final use_fder = false, final use_fder2 = false,
      p(unit = "m"), pder(unit = "m/s"), pder2(unit = "m/s2"), f(unit = "N"));
    Interfaces.Flange_a flange;
  equation
    shaftline_icon("translational.ForceInAdaptor");
    flange.s = y;
    flange.f = u;
  end GeneralForceToPositionAdaptor;
end Components;
