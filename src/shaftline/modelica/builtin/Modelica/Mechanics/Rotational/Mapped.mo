within Modelica.Mechanics.Rotational;
package Mapped "What the built-in parts share. A variable without an equation is one of the library part's"
  import Modelica.Units.SI;

  partial model Housing "A support that is fixed unless it is switched on"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support(phi = phi_support) if useSupport;
  protected
    SI.Angle phi_support "Angle of the housing";
  equation
    if not useSupport then
      phi_support = 0;
    end if;
  end Housing;

  partial model InnerHousing "Such a support as a connector for inner parts"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support if useSupport;
  protected
    Interfaces.Support internalSupport;
    Components.Fixed fixed if not useSupport;
  equation
    connect(internalSupport, support);
    connect(fixed.flange, internalSupport);
  end InnerHousing;

  partial model FormerHousing "Such a support as an inner part"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support if useSupport;
  protected
    SI.Torque reaction "Torque into the support";
    Interfaces.InternalSupport internalSupport(tau = reaction);
    Components.Fixed fixed if not useSupport;
  equation
    connect(support, internalSupport.flange);
    connect(fixed.flange, internalSupport.flange);
  end FormerHousing;

  partial model RotaryToLinear
    parameter Boolean useSupportR = false "Whether the housing has a flange";
    parameter Boolean useSupportT = false "Whether the track has a flange";
    Interfaces.Flange_a flangeR;
    Interfaces.Support supportR if useSupportR;
    Modelica.Mechanics.Translational.Interfaces.Flange_b flangeT;
    Modelica.Mechanics.Translational.Interfaces.Support supportT if useSupportT;
  end RotaryToLinear;

  partial model Losses
    parameter Boolean useHeatPort = false "Whether the losses leave through a port";
    Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a heatPort if useHeatPort;
    SI.Power lossPower "Power that becomes heat";
  end Losses;

  partial model Compliant
    extends Interfaces.PartialTwoFlanges;
    extends Losses;
    parameter SI.Angle phi_nominal(min = 0) = 1e-4 "A hint for solvers";
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    SI.Angle phi_rel(start = 0, stateSelect = stateSelect) "Angle of b minus a";
    SI.AngularVelocity w_rel(start = 0, stateSelect = stateSelect) "Speed of b minus a";
    SI.AngularAcceleration a_rel(start = 0) "Acceleration of b minus a";
    SI.Torque tau "Torque that turns a forward and holds b back";
  equation
    a_rel = der(w_rel);
  end Compliant;

  partial model Backlash
    extends Compliant;
    parameter SI.RotationalSpringConstant c(min = Modelica.Constants.small, start = 1e5) "Stiffness";
    parameter SI.RotationalDampingConstant d(min = 0, start = 0) "Damping in contact";
    parameter SI.Angle b(min = 0) = 0 "Total play";
    parameter SI.Angle phi_rel0 = 0 "Twist at the middle of the play";
  end Backlash;

  partial model OnShaft
    extends Interfaces.PartialTwoFlanges;
    extends Housing;
    extends Losses;
    SI.Angle phi "Angle relative to the housing";
    SI.AngularVelocity w "Speed relative to the housing";
    SI.AngularAcceleration a "Acceleration relative to the housing";
    SI.Torque tau "Torque that holds the shaft back";
  equation
    a = der(w);
    lossPower = tau*w;
  end OnShaft;

  partial model Tabulated "Has a table of friction"
    parameter Modelica.Blocks.Types.Smoothness smoothness = Modelica.Blocks.Types.Smoothness.LinearSegments;
  equation
    assert(smoothness == Modelica.Blocks.Types.Smoothness.LinearSegments,
      "smoothness must be LinearSegments: friction tables are interpolated along straight lines");
  end Tabulated;

  partial model Modes "Has a contact that sticks and slips"
    constant Integer Backward = -1;
    constant Integer Stuck = 0;
    constant Integer Forward = 1;
    constant Integer Free = 2;
    constant Integer Unknown = 3;
    Integer mode(start = Unknown) "-1 slipping backward, 0 stuck, 1 slipping forward, 2 open";
    Boolean locked "Whether it sticks";
    Boolean free "Whether it is open";
    Boolean startForward = mode == Forward and pre(mode) <= Stuck "True at the instant when it breaks away forward";
    Boolean startBackward = mode == Backward and (pre(mode) == Stuck or pre(mode) == Forward) "Likewise backward";
  end Modes;

  function curveParameter "The one number that tells the place on the characteristic of dry friction"
    input Integer mode;
    input Real force;
    input Real acceleration;
    input Real breakAway;
    output Real sa = if mode == 0 then force elseif mode == 2 then acceleration else acceleration + mode*breakAway;
  end curveParameter;

  partial model Friction
    extends Modes;
    extends Tabulated;
    parameter SI.AngularVelocity w_small = 1e10 "A hint for solvers";
    SI.AngularVelocity w_relfric "Slip";
    SI.AngularAcceleration a_relfric "Rate of the slip";
    SI.Torque tau0 "Sliding torque at no slip";
    SI.Torque tau0_max "Greatest torque while it sticks";
    Real sa "The torque while it sticks, and otherwise the rate of the slip, offset by tau0_max";
  end Friction;

  partial model Pressed
    parameter Real mu_pos[:, 2] = [0, 0.5] "Friction coefficient over slip speed";
    parameter Real peak(min = 1) = 1 "Break-away torque over sliding torque at no slip";
    parameter Real cgeo(min = 0) = 1 "Friction radius times the number of faces";
    parameter SI.Force fn_max(min = 0, start = 1) "Normal force at full command";
    Modelica.Blocks.Interfaces.RealInput f_normalized "Normal force over fn_max";
    SI.Force fn "Normal force";
    Real mu0 = shaftline_lookup(mu_pos, 0, true) "Friction coefficient at no slip";
  end Pressed;

  partial model Source "A source of the library, between its housing and its flange"
    extends Housing;
    Interfaces.Flange_b flange;
  end Source;
end Mapped;
