within Modelica.Mechanics.Rotational;
package Interfaces "Flanges, and the partial models that parts extend"
  import Modelica.Units.SI;

  connector Flange "A cut through a shaft"
    SI.Angle phi "Angle";
    flow SI.Torque tau "Torque into the part";
  end Flange;

  connector Flange_a
    extends Flange;
  end Flange_a;

  connector Flange_b
    extends Flange;
  end Flange_b;

  connector Support "The housing of a part"
    extends Flange;
  end Support;

  model InternalSupport "Lets equations use a support that may be switched off"
    input SI.Torque tau "Torque into the flange";
    SI.Angle phi = flange.phi "Angle";
    Flange_a flange;
  equation
    tau = flange.tau;
  end InternalSupport;

  partial model PartialTwoFlanges
    Flange_a flange_a;
    Flange_b flange_b;
  end PartialTwoFlanges;

  partial model PartialCompliant "A massless link that twists"
    extends PartialTwoFlanges;
    SI.Angle phi_rel(start = 0) "Angle of b minus a";
    SI.Torque tau "Torque that turns a forward and holds b back";
  equation
    flange_a.phi + phi_rel = flange_b.phi;
    tau = flange_b.tau;
    tau = -flange_a.tau;
  end PartialCompliant;

  partial model PartialCompliantWithRelativeStates "A massless link that twists, with its relative motion"
    extends PartialCompliant(phi_rel(stateSelect = stateSelect));
    parameter SI.Angle phi_nominal(min = 0) = 1e-4 "A hint for solvers";
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    SI.AngularVelocity w_rel(start = 0, stateSelect = stateSelect) "Speed of b minus a";
    SI.AngularAcceleration a_rel(start = 0) "Acceleration of b minus a";
  equation
    der(phi_rel) = w_rel;
    der(w_rel) = a_rel;
  end PartialCompliantWithRelativeStates;

  partial model PartialOneFlangeAndSupport "For a part of parts, which connect to internalSupport"
    extends Mapped.InnerHousing;
    Flange_b flange;
  end PartialOneFlangeAndSupport;

  partial model PartialTwoFlangesAndSupport "For a part of parts, which connect to internalSupport"
    extends Mapped.InnerHousing;
    extends PartialTwoFlanges;
  end PartialTwoFlangesAndSupport;

  partial model PartialElementaryOneFlangeAndSupport2 "For equations, which read phi_support"
    extends Mapped.Housing(support(tau = -flange.tau));
    Flange_b flange;
  end PartialElementaryOneFlangeAndSupport2;

  partial model PartialElementaryTwoFlangesAndSupport2 "For equations, which read phi_support"
    extends Mapped.Housing(support(tau = -(flange_a.tau + flange_b.tau)));
    extends PartialTwoFlanges;
  end PartialElementaryTwoFlangesAndSupport2;

  partial model PartialElementaryOneFlangeAndSupport "Of version 3.2: for equations, which read internalSupport.phi"
    extends Mapped.FormerHousing(reaction = -flange.tau);
    Flange_b flange;
  end PartialElementaryOneFlangeAndSupport;

  partial model PartialElementaryTwoFlangesAndSupport "Of version 3.2: for equations, which read internalSupport.phi"
    extends Mapped.FormerHousing(reaction = -(flange_a.tau + flange_b.tau));
    extends PartialTwoFlanges;
  end PartialElementaryTwoFlangesAndSupport;

  partial model PartialElementaryRotationalToTranslational "For equations that turn rotation into travel"
    extends Mapped.RotaryToLinear;
  protected
    InternalSupport internalSupportR(tau = -flangeR.tau);
    Modelica.Mechanics.Translational.Interfaces.InternalSupport internalSupportT(f = -flangeT.f);
    Components.Fixed fixedR if not useSupportR;
    Modelica.Mechanics.Translational.Components.Fixed fixedT if not useSupportT;
  equation
    connect(supportR, internalSupportR.flange);
    connect(fixedR.flange, internalSupportR.flange);
    connect(supportT, internalSupportT.flange);
    connect(fixedT.flange, internalSupportT.flange);
  end PartialElementaryRotationalToTranslational;

  partial model PartialTorque "A source that acts between its housing and its flange"
    extends PartialElementaryOneFlangeAndSupport2;
    SI.Angle phi "Angle relative to the housing";
  equation
    phi_support + phi = flange.phi;
  end PartialTorque;

  partial model PartialAbsoluteSensor "A sensor on one shaft, which it does not load"
    Flange_a flange;
  equation
    flange.tau = 0;
  end PartialAbsoluteSensor;

  partial model PartialRelativeSensor "A sensor between two shafts"
    extends PartialTwoFlanges;
  equation
    flange_b.tau = -flange_a.tau;
  end PartialRelativeSensor;
end Interfaces;
